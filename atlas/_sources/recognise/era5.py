"""ERA5 on model levels or single levels: from the old and new CDS, GRIB, ARCO and NCAR."""

import numpy as np

from atlas._physics import model_levels
from atlas._physics.weather import Weather
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.placement import Placement, rectilinear
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Field, Packing, Vertical
from atlas._sources.read.fixed_heights import FixedHeights, by_profile, from_components
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.surface import kelvins, pascals, pressure_quantity
from atlas._sources.read.unpacking import Unpacked
from atlas._sources.recognise import axes
from atlas._sources.recognise.scan import Context, Scan
from atlas._sources.recognise.units import ratio_factor, speed_factor
from atlas._support.errors import InputError

NAME = "ERA5"
CREDIT = "Contains modified Copernicus Climate Change Service information"
WIND = ("u_model", "v_model", "u", "v")

_GET_HOURLY = (
    "Download hourly u and v on model levels 124–137 (reanalysis-era5-complete), or hourly 10 "
    "and 100 m winds (reanalysis-era5-single-levels). `atlas fetch` does both."
)
_ON_LEVELS = {
    "u_model": ("u", "u_component_of_wind"),
    "v_model": ("v", "v_component_of_wind"),
    "t_model": ("t", "temperature"),
    "q_model": ("q", "specific_humidity"),
    # Not `z`: in ECMWF's own model-level files that is the surface's, on level 1 alone.
    "geopotential": ("geopotential",),
}
_SINGLE = {
    **{
        (c, float(h)): (
            f"{c}{h}",
            f"{h}{c}",
            f"var_{h}{c}",
            f"{h}m_{c}_component_of_wind",
            f"{c}{h}m",
        )
        for c in "uv"
        for h in (10, 100)
    },
    ("pressure", SURFACE): ("sp", "surface_pressure"),
    ("log_pressure", SURFACE): ("lnsp",),
    ("air_temperature", SURFACE): ("t2m", "2t", "var_2t", "2m_temperature"),
    ("dew_point", SURFACE): ("d2m", "2d", "var_2d", "2m_dewpoint_temperature"),
    ("sea_temperature", SURFACE): ("sst", "sstk", "sea_surface_temperature"),
    ("surface_geopotential", SURFACE): ("geopotential_at_surface",),
}
_QUANTITIES: dict[str, tuple[str, float | None]] = {
    **{name: (quantity, None) for quantity, names in _ON_LEVELS.items() for name in names},
    **{name: key for key, names in _SINGLE.items() for name in names},
}
_MODEL_LEVEL_NAMES = ("model_level", "hybrid", "level", "lev", "mlev")
_PRESSURE_LEVEL_NAMES = ("pressure_level", "isobaricinhpa", "plev")


def recognises(file: Container, context: Context) -> bool:
    names = {axes.base_name(name) for name in file.names}
    return bool(names & set(axes.LATITUDE_NAMES)) and bool(names & set(axes.LONGITUDE_NAMES))


def scan(file: Container, context: Context) -> Scan:
    result = Scan([])
    times: dict[str | None, np.ndarray | None] = {}
    for name in file.names:
        quantity, height = _QUANTITIES.get(axes.base_name(name).lower(), ("", None))
        if not quantity or (variable := file.variable(name)).dims == (name,):
            continue
        level_dim, numbers, on_pressure = _levels(file, variable, scalar_too=height is None)
        if height is not None:
            # lnsp lives on level 1 alone, beside whatever other levels the file has.
            if level_dim and len(numbers) > 1 and 1 not in numbers:
                continue
            levels = {height: numbers.index(1) if 1 in numbers else 0}
        elif on_pressure or not numbers:
            if quantity in WIND:
                kind = "pressure levels, of which only two or three lie under 500 m"
                result.unusable = (
                    f"its winds are on {kind if on_pressure else 'no level that is named'}: "
                    f"they can't show jets. {_GET_HOURLY}"
                )
            continue
        elif level_dim in ("level", "lev") and not _are_model_levels(
            file.variable(level_dim), numbers
        ):
            result.unusable = (
                f"its '{level_dim}' has no units, and doesn't look like model levels. "
                f"If it is height in m, say so with `variables: {{height: {level_dim}}}`."
            )
            continue
        else:
            levels = {n: at for at, n in enumerate(numbers) if n >= model_levels.HIGHEST_LEVEL}
            if not levels and quantity in WIND:
                result.unusable = f"its model levels all lie above 5 km. {_GET_HOURLY}"
        time_dim = axes.time_dimension(file, variable)
        if time_dim not in times:
            times[time_dim] = axes.read_times(file, time_dim, context)
        if levels:
            result.fields.append(
                _field(
                    file, variable, quantity, levels, level_dim, time_dim, times[time_dim], context
                )
            )
    return result


def _are_model_levels(coordinate: Variable, numbers: list[float]) -> bool:
    said = f"{coordinate.text('long_name')} {coordinate.text('standard_name')}".lower()
    return "model" in said or "hybrid" in said or max(numbers) > 130


def _levels(
    file: Container, variable: Variable, scalar_too: bool
) -> tuple[str | None, list[float], bool]:
    """A variable's level dimension, the levels' numbers, and whether they are pressures."""
    known = _MODEL_LEVEL_NAMES + _PRESSURE_LEVEL_NAMES
    scalars = [
        n for n in file.names if scalar_too and n.lower() in known and not file.variable(n).dims
    ]
    for name in (*variable.dims, *scalars):
        if axes.base_name(name).lower() in known and name in file.names:
            numbers = axes.values_of(file, name).reshape(-1)
            on_pressure = (
                axes.base_name(name).lower() in _PRESSURE_LEVEL_NAMES
                or file.variable(name)
                .text("units")
                .lower()
                .startswith(("mb", "milli", "hpa", "hecto", "pa"))
                or numbers.max() > model_levels.LOWEST_LEVEL
            )
            return (
                name if name in variable.dims else None,
                numbers.round().tolist(),
                bool(on_pressure),
            )
    return None, [], False


def _field(
    file: Container,
    variable: Variable,
    quantity: str,
    levels: dict[float, int],
    level_dim: str | None,
    time_dim: str | None,
    times: np.ndarray | None,
    context: Context,
) -> Field:
    lat, lon = (
        next((d for d in variable.dims if axes.base_name(d) in names), None)
        or file.first_of(*names)
        for names in (axes.LATITUDE_NAMES, axes.LONGITUDE_NAMES)
    )
    assert lat and lon
    if quantity in WIND:
        if times is None:
            raise InputError(f"'{variable.name}' has no time. {_GET_HOURLY}")
        axes.refuse_means(variable, times, _GET_HOURLY)
        if any(file.variable(name).dims not in ((), (name,)) for name in (lat, lon)):
            raise InputError(
                "it is not on a latitude–longitude grid. Download it with grid 0.25/0.25."
            )
    elif quantity == "surface_geopotential" and times is not None and len(times) == 1:
        times = None

    def locate() -> Placement:
        x, y = (axes.values_of(file, name).reshape(-1) for name in (lon, lat))
        placement = context.once(lambda: rectilinear(x, y, context.region, 0.25), x, y)
        if placement is None:
            raise InputError("its grid is not evenly spaced. Download it with grid 0.25/0.25.")
        return placement

    roles = {time_dim: "time", level_dim: "level", lat: "y", lon: "x", "expver": "expver"}
    factor = (
        speed_factor(variable.text("units"), variable.name)
        if quantity in WIND
        else ratio_factor(variable.text("units"))
    )
    dims = axes.assign_axes(variable, roles)
    return Field(
        file.ref, variable, quantity, dims, levels, times, Packing.of(variable, factor), locate
    )


def vertical(inventory: Inventory) -> Vertical:
    if inventory.levels("u_model", "v_model"):
        return _ModelLevels(inventory)
    return FixedHeights(inventory)


class _ModelLevels(Vertical):
    quantities = ("u_model", "v_model")

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._numbers = inventory.levels(*self.quantities)[::-1]
        self.heights = tuple(model_levels.standard_height(int(n)) for n in self._numbers)
        self.moving = bool(inventory.levels("t_model", "geopotential"))

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        inventory, numbers = self._inventory, self._numbers[levels]
        decoder = _ModelLevelDecoder(numbers, self.heights[levels])
        column = [float(n) for n in range(model_levels.LOWEST_LEVEL, int(numbers[-1]) - 1, -1)]
        pressure = pressure_quantity(inventory)
        if inventory.has("geopotential", numbers) and inventory.has("surface_geopotential"):
            decoder.wanted |= {"geopotential": numbers, "surface_geopotential": [SURFACE]}
            decoder.height_basis = "true heights, from the geopotential"
        elif pressure and inventory.has("t_model", column):
            decoder.wanted |= {"t_model": column, pressure: [SURFACE]}
            decoder.height_basis = "true heights, from temperature and surface pressure"
            if inventory.has("q_model", column):
                decoder.wanted["q_model"] = column
                decoder.height_basis += ", with humidity"
        else:
            decoder.height_caveat = (
                "Heights are those of the standard atmosphere, and can be 5 % off."
            )
            decoder.warning = (
                f"{decoder.height_caveat} True heights need t on every level from 137 to "
                f"{numbers[-1]:g}, and sp or lnsp, at all times."
            )
        decoder.moving = not decoder.warning
        return decoder


class _ModelLevelDecoder(Decoder):
    height_basis = "standard-atmosphere heights"

    def __init__(self, numbers: list[float], heights: tuple[float, ...]) -> None:
        self.heights = heights
        self.wanted = {"u_model": numbers, "v_model": numbers}

    def weather(self, raw: Unpacked) -> Weather:
        if "geopotential" in self.wanted:
            above_ground = by_profile(raw["geopotential"] - raw["surface_geopotential"])
            height = above_ground / np.float32(model_levels.GRAVITY)
        elif "t_model" in self.wanted:
            humidity = by_profile(raw["q_model"]) if "q_model" in self.wanted else None
            pressure = pascals(raw)
            assert pressure is not None
            height = model_levels.true_heights(
                kelvins(by_profile(raw["t_model"])), humidity, pressure
            )
            if len(height) > len(self.heights):
                height = height[
                    [int(model_levels.LOWEST_LEVEL - n) for n in self.wanted["u_model"]]
                ]
        else:
            height = np.array(self.heights, np.float32)[:, None]
        return from_components(raw, "u_model", "v_model", height)
