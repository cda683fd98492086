"""The one place that decides units, however files spell them."""

import math
import re
from fnmatch import fnmatchcase

from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Variable
from atlas._support.errors import InputError

_SPEEDS = {
    1.0: "m/s ms-1 m/sec mps ms meterpersecond meterspersecond metrepersecond metrespersecond "
    "m/second metresecond-1 metressecond-1 meters/sec meters/s "
    "meter/second meters/second metre/second metres/second metersecond-1 meterssecond-1 msec-1",
    1852 / 3600: "knot knots kn kt kts",
    1 / 3.6: "km/h kmh-1 kmh kph km/hr kmhr-1 km/hour kilometersperhour kilometresperhour",
    0.44704: "mph mi/h milesperhour",
    0.01: "cm/s cms-1",
    0.3048: "ft/s fts-1",
}
_LENGTHS = {
    1.0: "m meter meters metre metres magl masl",
    1000.0: "km",
    0.3048: "ft feet foot",
    0.01: "cm",
}
_PRESSURES = {
    1.0: "pa pascal pascals",
    100.0: "hpa mb mbar millibar millibars hectopascal",
    1000.0: "kpa",
}
_DURATIONS = {
    1.0: "s sec seconds",
    60.0: "min minutes",
    3600.0: "h hr hour hours",
    86400.0: "d days",
}


def _factor(units: str, table: dict[float, str]) -> float | None:
    spelling = re.sub(r"[\s*^._{}]", "", units.lower().replace("⁻¹", "-1").replace("−", "-"))
    return next((factor for factor, names in table.items() if spelling in names.split()), None)


def stated_units(variable: Variable, named: Variables) -> str:
    """A variable's units: as the recipe's `variables.units` give them, else as the file does."""
    if named.units:
        name = variable.name.partition("#")[0]
        for pattern, units in named.units.items():
            if pattern == name or fnmatchcase(name, pattern):
                return units
    return variable.text("units")


def known_speed_factor(units: str) -> float | None:
    return _factor(units, _SPEEDS)


def speed_factor(units: str, variable: str) -> float:
    """The factor from `units` to m/s; 1 for no units. Refuses units that are no speed."""
    factor = known_speed_factor(units) if units else 1.0
    if factor is None:
        raise InputError(
            f"'{variable}' is in '{units}', which is not a known speed. "
            f"If it is m/s, knots or km/h, say which: `variables: {{units: {{{variable}: m/s}}}}`."
        )
    return factor


def length_factor(units: str) -> float | None:
    """The factor from `units` to m; None if they are no length."""
    return _factor(units, _LENGTHS)


def pressure_factor(units: str) -> float | None:
    """The factor from `units` to Pa; None if they are no pressure."""
    return _factor(units, _PRESSURES)


def is_geopotential(units: str) -> bool:
    """Whether `units` are m²/s²."""
    return bool(re.fullmatch(r"m\W*2\W*s\W*2", units))


def duration_factor(units: str) -> float | None:
    """The factor from `units` to s; None if they are no duration."""
    return _factor(units, _DURATIONS)


def angle_factor(units: str) -> float | None:
    """The factor from `units` to degrees; None if they are no angle."""
    if re.match(r"(?i)rad(ians?)?$", units):
        return 180 / math.pi
    return 1.0 if re.match(r"(?i)(decimal.|arc.?)?deg|°", units) else None


def ratio_factor(units: str) -> float:
    """The factor from a humidity's `units` to kg/kg: 0.001 for g/kg, else 1."""
    return _factor(units, {0.001: "g/kg gkg-1"}) or 1.0
