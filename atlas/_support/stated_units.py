"""Find a unit of speed in a table's header or title line."""

import re

_SECOND, _HOUR = r"s(?:ec(?:ond)?)?", r"h(?:r|our)?"


def _rate(length: str, time: str) -> str:
    return rf"(?:{length})(?:[ _]?(?:/|per)[ _]?{time}|[ .·*_]*{time}[*^{{ ]*(?:[-−]1|⁻¹)}}?)"


_FACTORS = {
    _rate("m|met(?:er|re)s?", _SECOND) + "|mps": 1.0,
    "knots?|knoten|kts?|kn": 1852 / 3600,
    _rate("km|kilomet(?:er|re)s?", _HOUR) + "|km_?h|kph|kmph": 1 / 3.6,
    _rate("mi|miles?", _HOUR) + "|mph|mp/h": 0.44704,
    _rate("cm", _SECOND): 0.01,
    _rate("ft|feet", _SECOND) + "|fps": 0.3048,
}
_SPEED_UNIT = re.compile(
    r"(?:(?<![\d.])(0[.,]0*1) ?\*? ?|(?<![a-z]))(?:"
    + "|".join(f"({spellings})" for spellings in _FACTORS)
    + r")(?![a-z])"
)
KNOWN_SPEEDS = "m/s, knots, km/h, mph, cm/s or ft/s"


def find_speed_unit(text: str) -> tuple[str, float] | None:
    """The first unit of speed in a text, in lower case, and its factor to m/s; or None."""
    match = _SPEED_UNIT.search(text.lower())
    if match is None:
        return None
    tenths, *spelt = match.groups()
    factor = next(f for f, found in zip(_FACTORS.values(), spelt, strict=True) if found)
    return match[0], factor * float((tenths or "1").replace(",", "."))


def titled_speed_unit(lines: list[str]) -> str:
    """The unit in a title line such as "Wind speed units: knots" or "All speeds in mph", or ""."""
    for line in lines:
        said = re.search(
            r"(?:^\W*units?|speeds?(?: units?| (?:are|is))?(?: given)?)(?: in |[\s:=(\[]+)(.*)",
            line.lower(),
        )
        if said and (unit := find_speed_unit(said[1])) and said[1].startswith(unit[0]):
            return unit[0]
    return ""
