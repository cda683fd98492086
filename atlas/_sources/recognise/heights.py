"""The one place that decides how high a wind blows."""

import re
from typing import Literal, NamedTuple

import numpy as np

from atlas._physics.model_levels import GRAVITY, HIGHEST_LEVEL, LOWEST_LEVEL
from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise.axes import base_name, values_of, words_of
from atlas._sources.recognise.units import (
    is_geopotential,
    length_factor,
    pressure_factor,
    stated_units,
)
from atlas._support import limits
from atlas._support.errors import InputError, listing

_HEIGHT_NAME = re.compile(
    r"(heights?|z|height_?above_?ground|height_agl|level_height|range|z_zl)_?\d*"
)
_PRESSURE_NAME = re.compile(r"(pressure(_level)?|isobaric(inhpa)?|plev)_?\d*")
_NUMBERED = re.compile(r"generali[sz]ed|layer|level number|index|hybrid|sigma|model level|\beta\b")
_ABOVE_SEA = re.compile(r"altitude|sea level|\b[am]sl\b|geopotential")
NOT_VERTICAL = ("number", "member", "realization", "ensemble", "step", "u_v", "wspd_wdir")


class Levels(NamedTuple):
    """`values` are heights in m if "fixed", and otherwise tell the levels apart."""

    kind: Literal["fixed", "ecmwf", "numbered", "pressure", "unknown"]
    dim: str | None
    values: list[float]
    words: str  # the evidence; for the last three kinds, what is lacking and the remedy
    assumed: bool = False


def levels_along(file: Container, variable: Variable, dim: str, named: Variables) -> Levels | None:
    """What a dimension's coordinates say; None if they say that it is not vertical."""
    size = variable.shape[variable.dims.index(dim)]
    limits.check_limit(size, limits.LEVELS, f"levels along '{dim}'", "Keep the lowest ones.")
    if base_name(dim).lower() in NOT_VERTICAL:
        return None
    if isinstance(named.heights_m, list):
        if len(named.heights_m) == size:
            return Levels("fixed", dim, list(named.heights_m), "the recipe's `heights_m`")
        if size > 1:
            raise InputError(f"variables.heights_m must list the {size} levels of '{dim}'.")
    names = [named.height, dim, *variable.text("coordinates").split(), "Z_ZL", "height", "z"]
    found = [
        _from_coordinate(file, one, variable, named)._replace(dim=dim)
        for name in dict.fromkeys(names)
        if name and name in file.names and _lies_along(one := file.variable(name), dim)
    ]
    best = next((one for one in found if one.kind == "fixed"), found[0] if found else None)
    return best or Levels("numbered", dim, list(map(float, range(size))), _no_heights(dim, size))


def scalar_level(file: Container, variable: Variable, named: Variables) -> Levels | None:
    """What the variable's coordinates without a dimension say."""
    stated = variable.text("coordinates").split()
    # Some tools drop the attribute that ties them to it.
    loose = [n for n in file.names if re.fullmatch("(?i)(model_|pressure_)?level|hybrid|plev", n)]
    for name in filter(None, [named.height, *stated, *loose, "height"]):
        if name in file.names and not (one := file.variable(name)).dims and one.dtype.kind in "iuf":
            levels = _from_coordinate(file, one, variable, named)
            if levels.kind in ("fixed", "ecmwf", "pressure"):
                return levels
    return None


def _lies_along(coordinate: Variable, dim: str) -> bool:
    own = coordinate.dims == (dim,) or (coordinate.name == "Z_ZL" and dim in coordinate.dims)
    return own and coordinate.dtype.kind in "iuf"


def _from_coordinate(
    file: Container, coordinate: Variable, wind: Variable, named: Variables
) -> Levels:
    name, words = base_name(coordinate.name), words_of(coordinate)
    values = _level_values(file, coordinate)
    units = stated_units(coordinate, named) or wind.text("vert_units")  # wrf-python's own
    units = "" if units.lower() in ("1", "-", "none", "level") else units

    def levels(kind: str, words: str, metres: float = 1.0, assumed: bool = False) -> Levels:
        return Levels(kind, None, (values * metres).round(3).tolist(), words, assumed)  # type: ignore[arg-type]

    metres = length_factor(units)
    if pressure_factor(units) and re.search("hybrid|sigma", words):  # at a standard pressure
        return levels("numbered", _no_heights(name, len(values)))
    if pressure_factor(units) or (name != named.height and _PRESSURE_NAME.fullmatch(name.lower())):
        return levels("pressure", f"coordinate `{name}`")
    if name == named.height:
        if units and metres is None:
            raise InputError(
                f"'{name}' is in '{units}', not m, km or ft. Say which, as `variables: {{units: "
                f"{{{name}: m}}}}`, or list the heights as `heights_m`."
            )
        return levels(
            "fixed", f"coordinate `{name}`, named by the recipe, {units or 'm'}", metres or 1
        )
    if _are_ecmwf_levels(name, words, values, wind) and not metres:
        return levels("ecmwf", f"coordinate `{name}`, ECMWF's model level numbers")
    is_height = _HEIGHT_NAME.fullmatch(name.lower()) or re.search(r"\bheight", words)
    is_upward = coordinate.text("axis") == "Z" or coordinate.text("positive").lower() == "up"
    is_depth = coordinate.text("positive").lower() == "down" or "depth" in f"{name} {words}"
    if metres and not is_depth and (is_height or is_upward or re.match(r"(?i)lev|alt", name)):
        above_sea = (
            _ABOVE_SEA.search(f"{name.lower()} {words}") or (name == "Z_ZL") != (values < 0).all()
        )
        if name == "Z_ZL" and not above_sea:
            return levels("fixed", "WRF's `Z_ZL`, negative for above ground, units m", -metres)
        if not above_sea:
            return levels("fixed", f"coordinate `{name}`, units {units}", metres)
        if is_height and name != "Z_ZL" and "altitude" not in coordinate.text("standard_name"):
            said = f"the heights `{name}` are above sea level, which is the surface only at sea"
            return levels("fixed", said, metres, assumed=True)
        why = f"'{name}' is not above the ground. If that is the same here, say so with "
        return levels("numbered", f"{why}`variables: {{height: {name}}}`.")
    counts = _NUMBERED.search(words) or _are_layer_numbers(values)
    if not units and not counts and name.lower().startswith("height") and _are_metres(values):
        said = f"`{name}` has no units, and is taken as m: confirm it with `variables: "
        return levels("fixed", f"{said}{{height: {name}}}`", assumed=True)
    start = listing((f"{value:g}" for value in values), most=3)
    if counts and not metres:
        return levels(
            "numbered", f"'{name}' ({start}) numbers layers. {_no_heights(name, len(values))}"
        )
    lacks = f"is in '{units}', but doesn't say that it is a height" if units else "has no units"
    state = "" if metres or not units else f", units: {{{name}: m}}"
    return levels(
        "numbered",
        f"'{name}' ({start}) {lacks}. If it is height in {units if metres else 'm'}, say so with "
        f"`variables: {{height: {name}{state}}}`; otherwise list its heights as `heights_m`.",
    )


def _level_values(file: Container, coordinate: Variable) -> np.ndarray:
    values = values_of(file, coordinate.name)
    if values.ndim < 2:
        return values.reshape(-1)
    by_time = values[np.abs(values).sum(axis=1) > 0]  # WRF's first frame may be all zeros.
    if not len(by_time) or (by_time != by_time[0]).any():
        raise InputError(f"'{coordinate.name}' changes with time. Give `variables: heights_m`.")
    return by_time[0]


def _no_heights(dim: str, size: int) -> str:
    return (
        f"Add a variable with the height above ground along '{base_name(dim)}', or list its {size} "
        "heights, in the file's order, as `variables: {heights_m: [...]}`."
    )


def _are_layer_numbers(values: np.ndarray) -> bool:
    whole = (values == values.round()).all() and len(values) > 1
    return bool(
        whole and (np.median(np.diff(np.sort(values))) < 4 or values.max() < 1.3 * values.min())
    )


def _are_metres(values: np.ndarray) -> bool:
    """Whether they can be neither km nor the hPa of the lower air."""
    return bool(values.max() >= 10 and values.min() < 200)


def _are_ecmwf_levels(name: str, words: str, values: np.ndarray, wind: Variable) -> bool:
    if wind.text("GRIB_centre") not in ("", "ecmf") or wind.text("GRIB_NV") not in ("", "0", "276"):
        return False
    whole = (values == values.round()).all() and HIGHEST_LEVEL <= values.max() <= LOWEST_LEVEL
    if name.lower() in ("model_level", "hybrid", "mlev") or re.search("model|hybrid", words):
        return bool(whole)
    in_a_row = len(values) > 1 and np.diff(np.sort(values)).min() == 1
    return bool(whole and name.lower() in ("level", "lev") and values.max() > 130 and in_a_row)


def height_field(
    variable: Variable, named: Variables, is_wrf: bool
) -> tuple[Literal["height_level", "altitude_level"], float] | None:
    """Whether a variable on levels holds their heights above ground or sea, and its factor to m."""
    name, words = base_name(variable.name).lower(), words_of(variable)
    units, chosen = stated_units(variable, named), variable.name == named.height
    if "geopotential" in f"{name} {words}" and is_geopotential(units):
        return "altitude_level", 1 / (9.81 if is_wrf else GRAVITY)
    metres = 1.0 if units == "gpm" or (chosen and not units) else length_factor(units)
    if metres is None:
        return None
    if re.search(r"agl\b|above.?(the )?(ground|surface)", f"{name} {words}"):
        return "height_level", metres
    if _ABOVE_SEA.search(f"{name} {words}".replace("_", " ")) or name in ("z_mc", "gh"):
        return "altitude_level", metres
    is_height = chosen or variable.text("standard_name") == "height"
    return ("height_level", metres) if is_height else None
