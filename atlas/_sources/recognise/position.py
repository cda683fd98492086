"""The one place that decides where a variable's columns lie: by coordinates or a grid mapping."""

import re
from typing import NamedTuple

from pyproj import CRS
from pyproj.exceptions import CRSError

from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.scan import Context
from atlas._sources.recognise.units import angle_factor, stated_units
from atlas._support.errors import InputError

_DEGREE_NAMES = {
    "longitude": r"(nav_|[xrc]|grid)?lon(g|gitude)?s?(_m|_0|cell|_rho)?",
    "latitude": r"(nav_|[xrc]|grid)?lat(itude)?s?(_m|_0|cell|_rho)?",
}
_DEGREE_UNITS = {"longitude": r"degrees?_?e(ast)?", "latitude": r"degrees?_?n(orth)?"}
_AXES = {
    "x": (
        "x",
        "xc",
        "nx",
        "west_east",
        "rlon",
        "easting",
        "projection_x_coordinate",
        "grid_longitude",
    ),
    "y": (
        "y",
        "yc",
        "ny",
        "south_north",
        "rlat",
        "northing",
        "projection_y_coordinate",
        "grid_latitude",
    ),
}


class Position(NamedTuple):
    """Both `degrees` and `crs` are None where nothing says where the variable is."""

    dims: dict[str, str]  # by role. A list of sites has only x, and a point neither.
    degrees: tuple[str, str] | None  # the variables of true longitude and latitude
    crs: CRS | None
    evidence: str


def find_position(
    file: Container, variable: Variable, time_dim: str | None, context: Context
) -> Position:
    crs = _grid_mapping(file, variable, context)
    lon, lat = (_degrees(file, variable, axis, time_dim, context) for axis in _DEGREE_NAMES)
    axes = {role: dim for dim in variable.dims if (role := axis_role(file, dim))}
    if lon and lat:
        across, up = ([dim for dim in one.dims if dim != time_dim] for one in (lon, lat))
        dims = list(dict.fromkeys(up + across))
        if len(dims) == 2 and across == up and dims[0] == axes.get("x"):
            dims.reverse()
        roles = {"y": up[0]} if up and not across else dict(zip("xy", dims[::-1], strict=False))
        # Converters call the axes of a rotated grid lon and lat too.
        is_own_axes = across != up and not context.named.latitude
        if is_own_axes and (is_rotated(crs) if crs else _seems_rotated(file, variable)):
            axes = roles
        elif dims or len(axes) < 2 or crs is None:
            units = stated_units(lat, context.named) or "degrees"
            words = f"`{base_name(lon.name)}` and `{base_name(lat.name)}`, in "
            unit = "radians" if units.lower().startswith("rad") else "degrees"
            return Position(roles, (lon.name, lat.name), crs, words + unit)
    if crs is None or not all(axes.get(role, "") in file.names for role in "xy"):
        return Position(axes, None, None, "")
    how = crs.coordinate_operation.method_name if crs.coordinate_operation else "degrees"
    return Position(
        axes, None, crs, f"`{axes['x']}` and `{axes['y']}`, by its grid mapping ({how})"
    )


def no_position(variable: Variable) -> InputError:
    return InputError(
        f"'{variable.name}' has neither true longitudes and latitudes, nor x and y with a grid "
        "mapping that can be read. Add one, or name them under `variables: {latitude: …, "
        "longitude: …}`."
    )


def is_rotated(crs: CRS) -> bool:
    return crs.source_crs is not None and not crs.is_projected and not crs.is_bound


def _degrees(
    file: Container, variable: Variable, axis: str, time_dim: str | None, context: Context
) -> Variable | None:
    """The true longitude or latitude: one that the variable names, then one in two dimensions."""
    if chosen := getattr(context.named, axis):
        return file.variable(chosen)
    stated, ranked = variable.text("coordinates").split(), []
    for one in map(file.variable, file.names):
        dims = set(one.dims) - {time_dim}
        if len(dims) > 2 or not dims <= set(variable.dims) or one.dtype.kind not in "iuf":
            continue
        name, units = base_name(one.name).lower(), stated_units(one, context.named)
        by_name = re.fullmatch(_DEGREE_NAMES[axis], name) or one.text("standard_name") == axis
        if not (by_name or re.fullmatch(_DEGREE_UNITS[axis], units.lower())):
            continue
        words = words_of(one)
        is_own_axis = name[:4] in ("rlon", "rlat") or re.search(r"rotated|grid l", words)
        if (is_own_axis and len(dims) < 2) or re.search("wind|dir", words):
            continue
        if not units or units == "1" or angle_factor(units):
            ranked.append(((bool(by_name), len(dims), one.name in stated), one))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def axis_role(file: Container, dim: str) -> str | None:
    said = [base_name(dim).lower()]
    if dim in file.names:
        said += [file.variable(dim).text(key).lower() for key in ("standard_name", "axis")]
    return next((role for role, names in _AXES.items() if set(said) & set(names)), None)


def _grid_mapping(file: Container, variable: Variable, context: Context) -> CRS | None:
    # Tools often name it on one variable and forget the others, or name it on none.
    every = list(map(file.variable, file.names))
    alike = [variable, *(one for one in every if one.dims[-2:] == variable.dims[-2:])]
    stated = next(filter(None, (one.text("grid_mapping") for one in alike)), "").partition(":")[0]
    loose = [one.name for one in every if "rotated" in one.text("grid_mapping_name")]
    if name := file.first_of(stated, "crs", "spatial_ref", *loose):
        attrs = dict(file.variable(name).attrs)
    elif "grid_north_pole_latitude" in file.attrs:
        attrs = {key: file.attrs[key] for key in file.attrs if "north_pole" in key}
        attrs["grid_mapping_name"] = "rotated_latitude_longitude"
    else:
        return None
    return context.once(lambda: _crs(attrs), repr(attrs))


def _seems_rotated(file: Container, variable: Variable) -> bool:
    """Whether something speaks of a rotated pole, though no mapping can be read."""
    if re.search("(?i)rotat|pole", variable.text("grid_mapping") + variable.text("GRIB_gridType")):
        return True
    poles = [key for key in file.attrs if re.search("(?i)pole?_?lat|lat.*pole", key)]
    return any(not re.fullmatch(r"-?90(\.0*)?", str(file.attrs[key])) for key in poles)


def _crs(attrs: dict) -> CRS | None:
    # Whole descriptions first: CF's separate attributes often lack the false origin.
    keys = ("crs_wkt", "proj4", "proj4_params", "proj4_string", "spatial_ref", "epsg_code")
    for text in [*(attrs[key] for key in keys if key in attrs), None]:
        try:
            return CRS.from_cf(attrs) if text is None else CRS(text)
        except (CRSError, KeyError):
            continue
    return None
