"""The one place that decides how high a wind blows."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from atlas._physics.model_levels import HIGHEST_LEVEL, LOWEST_LEVEL, standard_sigma
from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise import hybrid_terms
from atlas._sources.recognise.axes import base_name, values_of, words_of
from atlas._sources.recognise.units import length_factor, pressure_factor, stated_units
from atlas._support import limits
from atlas._support.errors import InputError, listing

_HEIGHT_NAME = re.compile(
    r"(heights?|z|height_?above_?ground|height_agl|level_height|range|z_zl)_?\d*"
)
_PRESSURE_NAME = re.compile(r"(pressure(_level)?|isobaric(inhpa)?|plev)_?\d*")
_NUMBERED = re.compile(r"generali[sz]ed|layer|level number|index|hybrid|sigma|model level|\beta\b")
ABOVE_SEA = re.compile(r"altitude|sea level|\b[am]sl\b|geopotential")
NOT_VERTICAL = (
    *("number", "member", "realization", "ensemble", "ensemble_member"),
    *("step", "u_v", "wspd_wdir"),
)
_LEAST_SIGMA = 0.5  # about 5 km: higher levels hold no low-level jet

Kind = Literal["fixed", "ecmwf", "numbered", "pressure", "unknown"]


class Levels(NamedTuple):
    """A variable's levels. `values` are heights in m if "fixed", and otherwise only labels."""

    kind: Kind
    dim: str | None
    values: list[float]
    words: str  # the evidence; for the last three kinds, what is lacking and the remedy
    assumed: bool = False
    # Of numbered levels that state a pressure's formula: the a (Pa) and b of those in the low air.
    terms: Mapping[float, tuple[float, float]] | None = None


def levels_along(file: Container, variable: Variable, dim: str, named: Variables) -> Levels | None:
    """The levels along one dimension of a variable; None if that is not vertical."""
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
    best = best or Levels("numbered", dim, list(map(float, range(size))), _no_heights(dim, size))
    for one in map(file.variable, () if best.kind == "fixed" else file.names):
        if one.dims == (dim,) and hybrid_terms.formula_terms(one):
            return _with_terms(file, one, best, named)
    return best


def _with_terms(file: Container, coordinate: Variable, levels: Levels, named: Variables) -> Levels:
    """`levels` as hybrid ones, by the formula that a coordinate along them states."""
    name = base_name(coordinate.name)
    try:
        pairs = hybrid_terms.coefficients(file, coordinate, named)
    except hybrid_terms.UnusableTerms as why:
        if levels.kind == "ecmwf":
            return levels
        words = (
            f"the formula_terms of '{name}' {why}. Keep the coefficients as the model wrote them, "
            "or list the levels' heights as `variables: {heights_m: [...]}`."
        )
        return levels._replace(kind="numbered", words=words, terms={})
    if levels.kind == "ecmwf" and hybrid_terms.are_ecmwfs(np.array(levels.values), pairs):
        return levels
    sigma, values = standard_sigma(*pairs.T), levels.values
    low = np.flatnonzero((sigma >= _LEAST_SIGMA) & (sigma < 1))
    if len({values[n] for n in low}) < len(low):  # too close for three decimals
        values = sigma.round(6).tolist()
    terms = {values[n]: (float(pairs[n, 0]), float(pairs[n, 1])) for n in low}
    words = f"'{name}' has no level under 5 km. Get the levels down to the surface."
    return Levels("numbered", levels.dim, values, "" if terms else words, terms=terms)


def scalar_level(file: Container, variable: Variable, named: Variables) -> Levels | None:
    """The one level that a variable's scalar coordinates give; None if they give none."""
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
    metres, is_chosen = length_factor(units), name == named.height
    if pressure_factor(units) and re.search("hybrid|sigma", words):  # at a standard pressure
        return _levels("numbered", values, _no_heights(name, len(values)))
    if pressure_factor(units) or (_PRESSURE_NAME.fullmatch(name.lower()) and not is_chosen):
        return _levels("pressure", values, f"coordinate `{name}`")
    if name == "Z_ZL" and (values < 0).all():
        return _levels("fixed", -values, "WRF's `Z_ZL`, negative for above ground, in m")
    if is_chosen and units and metres is None:
        raise InputError(
            f"'{name}' is in '{units}', not m, km or ft. Say which, as `variables: {{units: "
            f"{{{name}: m}}}}`, or list the heights as `heights_m`."
        )
    if is_chosen:
        evidence = f"coordinate `{name}`, named by the recipe, units {units or 'm'}"
        return _levels("fixed", values * (metres or 1), evidence)
    if metres:
        return _from_lengths(coordinate, values * metres, units)
    if _are_ecmwf_levels(name, words, values, wind):
        return _levels("ecmwf", values, f"coordinate `{name}`, ECMWF's model level numbers")
    return _from_numbers(coordinate, values, units)


def _levels(kind: Kind, values: np.ndarray, words: str, assumed: bool = False) -> Levels:
    return Levels(kind, None, values.round(3).tolist(), words, assumed)


def _from_lengths(coordinate: Variable, metres: np.ndarray, units: str) -> Levels:
    name, words = base_name(coordinate.name), words_of(coordinate)
    is_height = _HEIGHT_NAME.fullmatch(name.lower()) or re.search(r"\bheight", words)
    positive = coordinate.text("positive").lower()
    is_upward = positive == "up" or (
        not positive and (coordinate.text("axis") == "Z" or re.match(r"(?i)lev|alt", name))
    )
    above_sea = ABOVE_SEA.search(f"{name.lower()} {words}") or name == "Z_ZL"
    if (is_height or is_upward) and not above_sea and "depth" not in f"{name} {words}":
        return _levels("fixed", metres, f"coordinate `{name}`, units {units}")
    if is_height and re.search(r"sea level|\b[am]sl\b", words) and "altitude" not in words:
        said = f"the heights `{name}` are above sea level, which is the surface only at sea"
        return _levels("fixed", metres, said, assumed=True)
    why = f"'{name}' is not said to be height above ground. If it is, or over sea, say so with "
    return _levels("numbered", metres, f"{why}`variables: {{height: {name}}}`.")


def _from_numbers(coordinate: Variable, values: np.ndarray, units: str) -> Levels:
    name, start = base_name(coordinate.name), listing((f"{x:g}" for x in values), most=3)
    if _NUMBERED.search(words_of(coordinate)) or _are_layer_numbers(values):
        why = f"'{name}' ({start}) numbers layers. {_no_heights(name, len(values))}"
        return _levels("numbered", values, why)
    if not units and name.lower().startswith("height") and _are_metres(values):
        said = f"`{name}` has no units, and is taken as m: confirm it with `variables: "
        return _levels("fixed", values, f"{said}{{height: {name}}}`", assumed=True)
    lacks, state = (
        (f"is in '{units}'", f", units: {{{name}: m}}") if units else ("has no units", "")
    )
    why = (
        f"'{name}' ({start}) {lacks}. If it is height in m, say so with `variables: {{height: "
        f"{name}{state}}}`; otherwise list its heights as `heights_m`."
    )
    return _levels("numbered", values, why)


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
    """Whether unitless levels must be in m, as they fit neither km nor the low air's hPa."""
    return bool(values.max() >= 10 and values.min() < 200)


def _are_ecmwf_levels(name: str, words: str, values: np.ndarray, wind: Variable) -> bool:
    if wind.text("GRIB_centre") not in ("", "ecmf") or wind.text("GRIB_NV") not in ("", "0", "276"):
        return False
    whole = (values == values.round()).all() and HIGHEST_LEVEL <= values.max() <= LOWEST_LEVEL
    if name.lower() in ("model_level", "hybrid", "mlev") or re.search("model|hybrid", words):
        return bool(whole)
    in_a_row = len(values) > 1 and np.diff(np.sort(values)).min() == 1
    return bool(whole and name.lower() in ("level", "lev") and values.max() > 130 and in_a_row)
