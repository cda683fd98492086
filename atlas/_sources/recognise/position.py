"""The one place that decides where a variable's columns lie: by coordinates or a grid mapping."""

import re
from typing import NamedTuple

from pyproj import CRS
from pyproj.exceptions import CRSError

from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise.axes import base_name, values_of, words_of
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.stated_crs import is_rotated, stated_crs
from atlas._sources.recognise.units import angle_factor, length_factor, stated_units
from atlas._support.errors import InputError

_DEGREE_NAMES = {
    "longitude": r"(nav_|[xrc]|grid)?lon(g|gitude)?s?(_m|_0|cell|_rho)?",
    "latitude": r"(nav_|[xrc]|grid)?lat(itude)?s?(_m|_0|cell|_rho)?",
}
_DEGREE_UNITS = {"longitude": r"degrees?_?e(ast)?", "latitude": r"degrees?_?n(orth)?"}
_AXIS_NAMES = {
    "x": r"xc|nx|west_east|rlon|grid_longitude|((utm|proj|projection|grid)_?)?(x|east|eastings?)"
    r"(_?(utm|m|km|coords?|coordinate))?|utm_?e|e_?utm",
    "y": r"yc|ny|south_north|rlat|grid_latitude|((utm|proj|projection|grid)_?)?(y|north|northings?)"
    r"(_?(utm|m|km|coords?|coordinate))?|utm_?n|n_?utm",
}
_AXIS_WORDS = {"x": r"\beasting\b|^x.coordinate", "y": r"\bnorthing\b|^y.coordinate"}


class Position(NamedTuple):
    """The coordinates that place a variable. `evidence` is empty if it has none."""

    dims: dict[str, str]  # by role. A list of sites has only x, and a point neither.
    degrees: tuple[str, str] | None  # the variables of true longitude and latitude
    crs: CRS | None  # the file's own, else the recipe's
    evidence: str
    xy: tuple[str, str] | None = None  # the variables of x and y in that CRS


def find_position(
    file: Container, variable: Variable, time_dim: str | None, context: Context
) -> Position:
    own, stated = _grid_mapping(file, variable, context), context.named.crs
    crs = own or (stated_crs(stated) if stated else None)
    lon, lat = (_degrees(file, variable, axis, time_dim, context) for axis in _DEGREE_NAMES)
    axes = {role: dim for dim in variable.dims if (role := axis_role(file, dim))}
    x, y = (_projected(file, variable, role, axes, time_dim) if crs else None for role in "xy")
    if lon and lat and stated and crs and crs.is_projected and _in_metres(file, lon, lat, context):
        x, y, lon, lat = lon, lat, None, None
    if lon and lat:
        roles = _roles(lon, lat, axes, time_dim)
        # Converters call the axes of a rotated grid lon and lat too.
        is_own_axes = {*lon.dims} - {time_dim} != {*lat.dims} - {time_dim}
        is_own_axes &= not context.named.latitude
        if is_own_axes and (is_rotated(crs) if crs else _seems_rotated(file, variable)):
            axes, x, y = roles, lon, lat
        elif roles or len(axes) < 2 or crs is None:
            units = stated_units(lat, context.named) or "degrees"
            words = f"`{base_name(lon.name)}` and `{base_name(lat.name)}`, in "
            unit = "radians" if units.lower().startswith("rad") else "degrees"
            xy = (x.name, y.name) if x and y and _roles(x, y, axes, time_dim) == roles else None
            return Position(roles, (lon.name, lat.name), crs, words + unit, xy)
    if not (crs and x and y):
        return Position(axes, None, None, "")
    how = crs.coordinate_operation.method_name if crs.coordinate_operation else "degrees"
    by = "its grid mapping" if own else "the recipe's `crs`"
    words = f"`{x.name}` and `{y.name}`, by {by} ({how})"
    return Position(_roles(x, y, axes, time_dim), None, crs, words, (x.name, y.name))


def _roles(x: Variable, y: Variable, axes: dict[str, str], time_dim: str | None) -> dict[str, str]:
    """The dimensions that two coordinates run along, keyed by "x" and "y"."""
    across, up = ([dim for dim in one.dims if dim != time_dim] for one in (x, y))
    dims = list(dict.fromkeys(up + across))
    if len(dims) == 2 and across == up and dims[0] == axes.get("x"):
        dims.reverse()
    return {"y": up[0]} if up and not across else dict(zip("xy", dims[::-1], strict=False))


def no_position(variable: Variable) -> InputError:
    return InputError(
        f"'{variable.name}' has neither true longitudes and latitudes, nor x and y with a grid "
        "mapping that can be read. State the projection of x and y, as `variables: {crs: "
        "EPSG:25832}`, or name the coordinates under `variables: {latitude: …, longitude: …}`, or "
        "both."
    )


def _in_metres(file: Container, lon: Variable, lat: Variable, context: Context) -> bool:
    """Whether what is called or named longitude and latitude is a projection's x and y."""
    if units := stated_units(lat, context.named):
        return length_factor(units) is not None
    return any(abs(values_of(file, one.name)).max() > 360 for one in (lon, lat))


def _projected(
    file: Container, variable: Variable, role: str, axes: dict[str, str], time_dim: str | None
) -> Variable | None:
    """The variable that holds a projection's x or y: the dimension's own, or one beside it."""
    if axes.get(role, "") in file.names:
        return file.variable(axes[role])
    plane = set(variable.dims) - {time_dim}
    every = map(file.variable, file.names)
    fitting = (
        x for x in every if len(x.dims) <= 2 and {*x.dims} <= plane and x.dtype.kind in "iuf"
    )
    return next((one for one in fitting if axis_role(file, one.name) == role), None)


def _degrees(
    file: Container, variable: Variable, axis: str, time_dim: str | None, context: Context
) -> Variable | None:
    """The variable of true longitude or latitude: the recipe's, else the likeliest, or None."""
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
    said, words = [base_name(dim).lower()], ""
    if dim in file.names:
        said += [file.variable(dim).text(key).lower() for key in ("standard_name", "axis")]
        words = words_of(file.variable(dim))
    named = (r for r, names in _AXIS_NAMES.items() if any(re.fullmatch(names, x) for x in said))
    return next(named, None) or next((r for r in "xy" if re.search(_AXIS_WORDS[r], words)), None)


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
    """Whether a file's attributes speak of a rotated pole, though no mapping can be read."""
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
