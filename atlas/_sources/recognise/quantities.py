"""Which variables are winds, and which only look like them."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Variable
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.units import known_speed_factor

# By quantity: CF standard names; names without their height; and a pattern for long names.
_WINDS = {
    "direction": (
        "wind_from_direction wind_to_direction",
        "wd wdir winddir winddirection direction dd",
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
# Other things in m/s, or about wind.
_NOT_THE_WIND = re.compile(
    r"\b(max|min|maximum|minimum|std|stdev|standard (deviation|error)|variance|sigma|dispersion|"
    r"gusts?|vertical|upward|[wz][- ]wind|friction|neutral|geostrophic|stress|flux|shear|"
    r"tendency|storm|currents?|water|ocean current|waves?|ice|drift|error|uncertainty|anomaly|"
    r"perturbation|increment|spread|percentile|weibull|power|radial|line of sight|broadening|"
    r"layer mean|tropopause)\b"
)
_NOT_THE_WIND_NAME = re.compile(r"max|min(?!ute)|std|gust|vertical|sigma|dispersion|^s_zl$|^w$")
UNNAMED = (
    "nothing says which wind it is. If it is one, name it under `variables: {speed: …}` or "
    "`{u: …, v: …}`."
)
_FLAG = re.compile(r"(^|[_ ])(qc|flags?|quality)($|[_ ])")
_HEIGHT_IN_NAME = re.compile(
    r"(at_?)?\d+(\.\d+)?_?(m(_?above[a-z_]+|_?a[gs]l)?(?![a-z])|mb|hpa)?|[\W_]"
)


class Wind(NamedTuple):
    """A `quantity`, with how many of name, standard name and long name agree; or `why_not`."""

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
    """None for a variable that doesn't even look like wind."""
    if chosen := named_quantity(variable.name, named):
        return Wind(chosen, rank=9)
    name, words = base_name(variable.name).lower(), words_of(variable)
    standard, stem = variable.text("standard_name"), stem_of(name)
    by_standard = [q for q, known in _WINDS.items() if standard in known[0].split()]
    by_words = [q for q, known in _WINDS.items() if re.search(known[2], words)]
    by_name = [q for q, known in _WINDS.items() if stem in known[1].split()]
    # "Wind speed" is also said of components, as in "eastward wind speed".
    by_words.sort(key="speed".__eq__)
    quantity = next(iter(by_standard + by_words + by_name), "")
    units = variable.text("units")
    is_speed = units.lower() != "ms" and known_speed_factor(units) is not None
    if _FLAG.search(f"{name} {words}") or "flag_meanings" in variable.attrs:
        about_wind = quantity or re.search(r"wind|^(qc|flag|quality)(_flags?)?$", f"{name}")
        why = "quality flags are not applied. Set bad values to missing first."
        return Wind(why_not=why, matters=True) if about_wind else None
    if not (quantity or is_speed or re.search(r"\bwind\b", f"{name.replace('_', ' ')} {words}")):
        return None
    statistic = variable.text("cell_methods").lower().replace("_", " ")
    other_thing = re.fullmatch(r"[a-z]+(_[a-z]+)+", standard) and "wind" not in standard
    if (
        _NOT_THE_WIND.search(f"{'' if by_standard else words} {re.sub(r'[(].*', '', statistic)}")
        or re.search(r"\b(gusts?|maximum|minimum|neutral|standard deviation)\b", words)
        or _NOT_THE_WIND_NAME.search(name)
        or variable.text("GRIB_stepType") in ("max", "min", "accum")
        or (other_thing and quantity != "availability")
    ):
        return Wind(why_not="it is not the mean horizontal wind.")
    # A short name may mean anything where the units and the words speak of something else.
    by_name_alone = words and units and not (by_standard or by_words or is_speed)
    if not quantity or (by_name_alone and quantity in ("speed", "u", "v")):
        return Wind(why_not=UNNAMED, matters=is_speed)
    rival = quantity == "direction" and named.direction
    if rival or (quantity in ("speed", "u", "v") and (named.speed or named.u or named.v)):
        return Wind(why_not="the recipe's `variables` names another.")
    return Wind(quantity, 2 * (quantity in by_name) + (quantity in by_standard))
