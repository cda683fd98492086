"""Find the height of a wind that has no vertical dimension."""

import re

from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.heights import Levels, scalar_level
from atlas._sources.recognise.quantities import named_quantity, stem_of
from atlas._sources.recognise.units import length_factor

_LENGTH = re.compile(
    r"(?<![\d.])(\d+(?:\.\d+)?)[ -]?(m|metres?|meters?|km|ft|feet)"
    r"(?=$|[^a-z/\d]|above|a[gs]l)(?! ?s\b| ?per\b)"
)
_PRESSURE = re.compile(r"\d ?(hpa|mb|mbar|millibars?|pa)\b|pressure (level|surface)|isobaric")
_RANGE = re.compile(r"\d ?m? ?(-|to|and) ?\d+ ?(m|km|met)")
# The standard levels of the troposphere, in hPa. Those higher up are also usual heights in m.
_USUAL_PRESSURES = (250, 300, 400, 500, 600, 700, 750, 800, 850, 900, 925, 950, 975, 1000)
_HIGH_PRESSURES = {1, 2, 3, 5, 7, 10, 20, 30, 50, 70, 100, 125, 150, 175, 200, 225}
_AT_10_M = ("uas", "vas", "sfcwind")  # by CMIP's and CORDEX's tables
_ECMWF_AT_100_M = ("u", "v", "si", "varu", "varv")


def single_height(file: Container, variable: Variable, named: Variables) -> Levels:
    """A variable's one level: by its own words first, as a merge may add a scalar coordinate."""
    name = base_name(variable.name)
    if isinstance(named.heights_m, dict) and name in named.heights_m:
        return _fixed(named.heights_m[name], "the recipe's `heights_m`")
    said = " | ".join([words_of(variable), *map(variable.text, ("level", "height"))]).lower()
    texts = {"name": name.lower().replace("_", " "), "long name": said}
    stated = {
        round(float(number) * (length_factor(units) or 1), 3): where
        for where, text in texts.items()
        for number, units in _LENGTH.findall(text)
    }
    numbers = re.findall(r"\d+(?!\d|min)", name)
    number = float(numbers[0]) if len(numbers) == 1 else None
    if any(_PRESSURE.search(text) for text in texts.values()):
        return Levels("pressure", None, [], "")
    if stated and re.search(r"above ?(mean ?)?sea|m ?(asl|amsl|msl)\b", " ".join(texts.values())):
        return _unknown("its height is above sea level, and not above the surface.")
    if _RANGE.search(said):
        return _unknown("it is a mean over a layer.")
    # Arithmetic in xarray keeps a long name that is no longer true.
    bare = number is not None and number >= 10 and not _LENGTH.search(texts["name"])
    if len(stated) > 1 or (stated and bare and number not in stated):
        return _unknown("its name and its attributes give different heights.")
    for height, where in stated.items():
        return _fixed(height, f"each variable's {where}, with units")
    scalar = scalar_level(file, variable, named)
    is_known = number == 10 or (number == 100 and stem_of(name) in _ECMWF_AT_100_M)
    if name.lower() in _AT_10_M and not (scalar and scalar.values == [10]):
        if scalar and scalar.kind == "fixed":
            return _unknown("its name means 10 m, and its coordinate says otherwise.")
        return _fixed(10, "CMIP's names of the 10 m wind")
    if scalar and (number is None or scalar.values == [number]):
        return scalar
    if scalar and scalar.kind != "fixed" and not is_known:
        return scalar
    if number is None:
        return _unknown("nothing says how high it is.")
    family = {
        int(found[0])
        for other in file.names
        if stem_of(other) == stem_of(name) and (found := re.findall(r"\d+", base_name(other)))
    }
    if family & {number - 1, number + 1}:
        return _unknown("the number in its name seems to be a level's number.")
    if is_known:
        return _fixed(number, "the usual names of the 10 and 100 m winds")
    if not family & set(_USUAL_PRESSURES) and (named_quantity(name, named) or _are_metres(family)):
        words = (
            f"the numbers in names like `{stem_of(name)}{max(family)}` are taken as heights in m: "
            "confirm them with `variables: heights_m`"
        )
        return Levels("fixed", None, [number], words, assumed=True)
    return _unknown("the number in its name may be metres, hPa or a level's number.")


def _are_metres(numbers: set[int]) -> bool:
    """Whether the numbers in a family of names, as in u10 and u80, can be taken as metres."""
    is_round = all(number % 5 == 0 for number in numbers if number > 10)
    return is_round and (10 in numbers or len(numbers) > 3 or bool(numbers - _HIGH_PRESSURES))


def _fixed(height: float, evidence: str) -> Levels:
    return Levels("fixed", None, [float(height)], evidence)


def _unknown(why: str) -> Levels:
    remedy = "If it is at a height, give that in m, as `variables: {heights_m: {NAME: 100}}`."
    return Levels("unknown", None, [], f"{why} {remedy}")
