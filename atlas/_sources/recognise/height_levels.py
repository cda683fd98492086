"""Winds on fixed heights in NetCDF or Zarr: NEWA, DOWA, NORA3, or CF standard names."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import SURFACE, Field, Packing, Vertical
from atlas._sources.read.fixed_heights import FixedHeights
from atlas._sources.read.inventory import Inventory
from atlas._sources.recognise import axes
from atlas._sources.recognise.position import horizontal_dims, place
from atlas._sources.recognise.scan import Context, Scan
from atlas._sources.recognise.units import length_factor, ratio_factor, speed_factor
from atlas._support.errors import InputError, suggestion

NAME = "height levels"
CREDIT = ""
WIND = ("speed", "u", "v")

# By quantity: variable names in lower case, then CF standard names.
_KNOWN = {
    "speed": ("ws wspeed wind_speed windspeed wspd speed ff", "wind_speed"),
    "direction": (
        "wd wdir wind_direction winddirection direction dd",
        "wind_from_direction wind_to_direction",
    ),
    "u": ("u ua x_wind_z", "eastward_wind x_wind grid_eastward_wind"),
    "v": ("v va y_wind_z", "northward_wind y_wind grid_northward_wind"),
    "availability": ("data_availability availability", ""),
}
_SURFACE = {
    "air_temperature": ("t2", "t2m", "tas", "air_temperature_2m"),
    "sea_temperature": ("sst", "sea_surface_temperature"),
    "dew_point": ("d2m",),
    "mixing_ratio": ("q2",),
    "specific_humidity": ("huss", "specific_humidity_2m"),
    "pressure": ("psfc", "sp", "ps", "surface_air_pressure"),
}
_HEIGHT_NAMES = ("height", "heights", "z", "heightaboveground", "height_above_ground", "range")
_WITH_HEIGHT = re.compile(r"(.+?)_?(\d+)m?")
_NOT_MEAN = re.compile(r"max|min(?!ute)|std|gust|vertical|sigma|dispersion|^qc_")


def recognises(file: Container, context: Context) -> bool:
    named = context.spec.variables
    if file.first_of(named.speed, named.u, named.v, named.direction):
        return True
    # Components at just 10 and 100 m are left to the ERA5 module.
    return any(
        dim is not None or quantity in ("speed", "direction") or heights[0] not in (10, 100)
        for _, quantity, dim, heights in _winds(file, context)
    )


def scan(file: Container, context: Context) -> Scan:
    named = context.spec.variables
    for key in ("height", "time", "latitude", "longitude"):
        if (name := getattr(named, key)) and name not in file.names:
            raise InputError(
                f"it has no '{name}' (variables.{key}). {suggestion(name, file.names)}"
            )
    winds = list(_winds(file, context))
    if not winds:
        raise InputError(
            "its winds have no heights. Name their coordinate under `variables: height`."
        )
    main = max((v for v, *_ in winds), key=lambda v: len(v.dims))
    time_dim = axes.time_dimension(file, main, named.time)
    times = axes.read_times(file, time_dim, context, named.time)
    if times is None:
        raise InputError("it has no time series, as in a map of means. Use hourly or finer data.")
    axes.refuse_means(main, times, "Use hourly or finer data.")
    roles = {time_dim: "time", **horizontal_dims(file, main, named)}

    @cache
    def locate(grid_relative: bool) -> Placement:
        if grid_relative:
            return place(file, main, context)
        placement = locate(True)
        return context.once(lambda: replace(placement, turn=None), str(id(placement)))

    def field(variable: Variable, quantity: str, dim: str | None, levels: list[float]) -> Field:
        dims = axes.assign_axes(variable, {**roles, dim: "level"})
        positions = {height: n for n, height in enumerate(levels) if height > 0 or dim is None}
        return Field(
            file.ref,
            variable,
            quantity,
            dims,
            positions,
            times,
            _packing(variable, quantity),
            partial(locate, is_grid_relative(variable)),
        )

    fields = [field(*wind) for wind in winds if time_dim is None or time_dim in wind[0].dims]
    by_lower_case = {name.lower(): name for name in file.names}
    for quantity, names in _SURFACE.items():
        for variable in (file.variable(by_lower_case[n]) for n in names if n in by_lower_case):
            if {d for d, n in zip(variable.dims, variable.shape, strict=True) if n > 1} <= set(
                roles
            ) and time_dim in variable.dims:
                fields.append(field(variable, quantity, None, [SURFACE]))
    return Scan(fields)


def is_grid_relative(variable: Variable) -> bool:
    """Whether it is a component along the grid's own axes, not towards east or north."""
    name = variable.text("standard_name") or variable.name
    return bool(re.match(r"[xy]_wind|grid_", name) or variable.attrs.get("GRIB_uvRelativeToGrid"))


def _packing(variable: Variable, quantity: str) -> Packing:
    units = variable.text("units")
    if quantity in WIND:
        return Packing.of(variable, speed_factor(units, variable.name))
    packing = Packing.of(variable, 180 / np.pi if units.startswith("rad") else ratio_factor(units))
    towards = variable.text("standard_name") == "wind_to_direction"
    return packing._replace(offset=packing.offset - 180) if towards else packing


def _winds(
    file: Container, context: Context
) -> Iterator[tuple[Variable, str, str | None, list[float]]]:
    """Each wind variable with its quantity, its height dimension if any, and its heights in m."""
    named = context.spec.variables
    chosen = {getattr(named, q): q for q in ("speed", "direction", "u", "v") if getattr(named, q)}
    overridden = set(chosen.values()) | (set(WIND) if set(chosen.values()) & set(WIND) else set())
    for name in file.names:
        variable = file.variable(name)
        suffix = _WITH_HEIGHT.fullmatch(name.lower())
        stems = (name.lower(), suffix[1] if suffix else "")
        quantity = chosen.get(name) or next(
            (
                quantity
                for quantity, (names, standard) in _KNOWN.items()
                if quantity not in overridden
                and not _NOT_MEAN.search(f"{name} {variable.text('cell_methods')}".lower())
                and (
                    set(stems) & set(names.split())
                    or variable.text("standard_name") in standard.split()
                )
            ),
            None,
        )
        if quantity is None:
            continue
        scalars = [
            n
            for n in (*variable.text("coordinates").split(), named.height or "")
            if n in file.names and not file.variable(n).dims
        ]
        on_dim = (
            [named.height]
            if named.height and set(file.variable(named.height).dims) & set(variable.dims)
            else []
        )
        for coordinate in (*on_dim, *variable.dims, *([] if suffix else scalars)):
            if (heights := _heights(file, coordinate, named.height)) is not None:
                yield variable, quantity, next(iter(file.variable(coordinate).dims), None), heights
                break
        else:
            if suffix:
                yield variable, quantity, None, [float(suffix[2])]


def _heights(file: Container, name: str, named: str | None) -> list[float] | None:
    if name not in file.names:
        return None
    coordinate = file.variable(name)
    units, standard = coordinate.text("units"), coordinate.text("standard_name")
    is_height = (
        name == named
        or re.sub(r"\d+$", "", name.lower()) in _HEIGHT_NAMES
        or standard == "height"
        or (
            length_factor(units) is not None
            and (
                coordinate.text("axis") == "Z"
                or "positive" in coordinate.attrs
                or name.lower() in ("level", "lev")
            )
        )
    )
    if not is_height or (standard == "altitude" and name != named):
        return None
    factor = length_factor(units) if units else 1.0
    if factor is None or len(coordinate.dims) > 1:
        raise InputError(f"'{name}' must be one list of heights above the surface, in m, km or ft.")
    return (axes.values_of(file, name).reshape(-1) * factor).round(3).tolist()


def vertical(inventory: Inventory) -> Vertical:
    return FixedHeights(inventory)
