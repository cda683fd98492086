"""Which variables are winds, and which only look like them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Variable
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.units import angle_factor, known_speed_factor

# By quantity: CF standard names; names without their height; and a pattern for long names.
_WINDS = {
    "direction": (
        "wind_from_direction wind_to_direction",
        "wd wdir winddir winddirection windfromdirection windtodirection direction dd",
        r"wind (from |to )?direction",
    ),
    "speed": (
        "wind_speed",
        "ws wspeed windspeed wspd speed ff si sfcwind",
        r"wind ?speed",
    ),
    "u": (
        "eastward_wind x_wind grid_eastward_wind",
        "u ua uas ugrd uwnd uzl xwind xwindz xwindml varu ucomponentofwind",
        r"\b(eastward|zonal|[ux])[- ](near-surface )?(wind|component of (the )?wind)",
    ),
    "v": (
        "northward_wind y_wind grid_northward_wind",
        "v va vas vgrd vwnd vzl ywind ywindz ywindml varv vcomponentofwind",
        r"\b(northward|meridional|[vy])[- ](near-surface )?(wind|component of (the )?wind)",
    ),
    "availability": ("", "dataavailability availability", r"^data availability$"),
}
# Statistics other than the mean; and other things in m/s, or about wind.
_NOT_THE_MEAN = re.compile(
    r"\b(max|(?<![\d-])(?<!\d )min|maximum|minimum|gusts?|neutral|std|stdev|variance|dispersion|"
    r"standard (deviation|error)|percentile)\b"
)
_NOT_THE_WIND = re.compile(
    r"\b((vertical|upward|[wz])[- ](air )?(wind|velocity|speed|component)|friction|geostrophic|"
    r"stress|flux|wind shear|tendency|storm|currents?|(sea )?water velocity|sea water|waves?|"
    r"ice (velocity|drift)|error|uncertainty|anomaly|perturbation|increment|spread|weibull|"
    r"power density|radial|line of sight|broadening|layer mean|tropopause)\b"
)
_NOT_THE_WIND_NAME = re.compile(
    r"max|(?<!\d)min(?!ute)|std|gust|vertical|sigma|dispersion|^s_zl$|^w$"
)
_NAME_IT = "name it under `variables: {speed: …}` or `{u: …, v: …}`."
_PROFILE = ("speed", "u", "v")
_FLAG = re.compile(r"(^|[_ ])(qc|flags?|quality)($|[_ ])")
_HEIGHT_IN_NAME = re.compile(
    r"\d+min|(at_?)?\d+(\.\d+)?_?(m(_?above[a-z_]+|_?a[gs]l)?(?![a-z])|mb|hpa)?|[\W_]"
)


class Wind(NamedTuple):
    """The wind that a variable holds, and a `rank` of how surely; or else why it is not used."""

    quantity: str = ""
    rank: int = 0
    why_not: str = ""
    matters: bool = False


def stem_of(name: str) -> str:
    """A name in lower case, without its height and its punctuation."""
    return _HEIGHT_IN_NAME.sub("", base_name(name).lower())


def named_quantity(name: str, named: Variables) -> str | None:
    for quantity in ("speed", "direction", "u", "v"):
        pattern = getattr(named, quantity)
        if pattern and (base_name(name) == pattern or fnmatchcase(base_name(name), pattern)):
            return quantity
    return None


def as_wind(variable: Variable, named: Variables) -> Wind | None:
    """Which wind a variable holds, or why it isn't used; None if it doesn't look like wind."""
    if chosen := named_quantity(variable.name, named):
        return Wind(chosen, rank=9)
    name, words = base_name(variable.name).lower(), words_of(variable)
    units, standard = variable.text("units"), variable.text("standard_name")
    by_standard = _first(q for q, known in _WINDS.items() if standard in known[0].split())
    by_name = _first(q for q, known in _WINDS.items() if stem_of(name) in known[1].split())
    # "Wind speed" is also said of components, as in "eastward wind speed".
    in_words = [q for q, known in _WINDS.items() if re.search(known[2], words)]
    said = by_standard or _first(sorted(in_words, key="speed".__eq__))
    quantity = said or by_name
    is_speed = units.lower() != "ms" and known_speed_factor(units) is not None
    if "flag_meanings" in variable.attrs or (
        _FLAG.search(f"{name} {words}") and not (is_speed or angle_factor(units))
    ):
        about_wind = quantity or re.search(r"wind|^(qc|flag|quality)(_flags?)?$", name)
        why = "quality flags are not applied. Set bad values to missing first."
        return Wind(why_not=why, matters=True) if about_wind else None
    if not (quantity or is_speed or re.search(r"\bwind\b", f"{name.replace('_', ' ')} {words}")):
        return None
    if _is_something_else(variable) and quantity != "availability":
        return Wind(why_not="it is not the mean horizontal wind.")
    if _NOT_THE_MEAN.search(words) or (_NOT_THE_WIND.search(words) and not by_standard):
        why = f"by its long name it is not the mean horizontal wind. If it is, {_NAME_IT}"
        return Wind(why_not=why, matters=bool(by_name))
    # A short name may mean anything where the units and the words speak of something else.
    if not quantity or (quantity in _PROFILE and words and units and not (said or is_speed)):
        return Wind(
            why_not=f"nothing says which wind it is. If it is one, {_NAME_IT}", matters=is_speed
        )
    if (quantity == "direction" and named.direction) or (
        quantity in _PROFILE and (named.speed or named.u or named.v)
    ):
        return Wind(why_not="the recipe's `variables` names another.")
    # Arithmetic in xarray keeps the attributes of u. CAM's U10, though, is truly a speed.
    if by_name not in ("", quantity) and (by_name, quantity) != ("u", "speed"):
        return Wind(why_not=f"its name and its attributes disagree: {_NAME_IT}", matters=True)
    return Wind(quantity, 2 * (quantity == by_name) + (quantity == by_standard))


def _first(quantities: Iterable[str]) -> str:
    return next(iter(quantities), "")


def _is_something_else(variable: Variable) -> bool:
    """Whether a variable's name, standard name or cell methods rule out the mean wind."""
    standard, statistic = variable.text("standard_name"), variable.text("cell_methods").lower()
    is_other = re.fullmatch(r"[a-z]+(_[a-z]+)+", standard) and (
        "wind" not in standard or _NOT_THE_MEAN.search(standard.replace("_", " "))
    )
    return bool(
        is_other
        or _NOT_THE_MEAN.search(statistic.partition("(")[0].replace("_", " "))
        or _NOT_THE_WIND_NAME.search(base_name(variable.name).lower())
        or variable.text("GRIB_stepType") in ("max", "min", "accum")
    )
