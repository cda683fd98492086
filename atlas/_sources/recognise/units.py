"""Units as files spell them."""

import re

from atlas._support.errors import InputError

_SPEEDS = {
    1.0: "m/s ms-1 m/sec mps ms meterpersecond meterspersecond metrepersecond metrespersecond "
    "meter/second meters/second metre/second metres/second metersecond-1 meterssecond-1 msec-1",
    1852 / 3600: "knot knots kn kt kts",
    1 / 3.6: "km/h kmh-1 kmh kph km/hr kmhr-1 km/hour kilometersperhour kilometresperhour",
    0.44704: "mph mi/h milesperhour",
    0.01: "cm/s cms-1",
    0.3048: "ft/s fts-1",
}
_LENGTHS = {1.0: "m meter meters metre metres magl masl", 1000.0: "km", 0.3048: "ft feet foot"}


def _factor(units: str, table: dict[float, str]) -> float | None:
    spelling = re.sub(r"[\s*^._{}]", "", units.lower().replace("⁻¹", "-1").replace("−", "-"))
    return next((factor for factor, names in table.items() if spelling in names.split()), None)


def known_speed_factor(units: str) -> float | None:
    return _factor(units, _SPEEDS)


def speed_factor(units: str, variable: str) -> float:
    """What turns the units into m/s. No units are taken as m/s."""
    factor = known_speed_factor(units) if units else 1.0
    if factor is None:
        raise InputError(
            f"'{variable}' is in '{units}', which is not a known speed. "
            "Convert it to m/s, knots, km/h or mph."
        )
    return factor


def length_factor(units: str) -> float | None:
    """What turns the units into m, if they are a length."""
    return _factor(units, _LENGTHS)


def ratio_factor(units: str) -> float:
    """What turns a humidity in g/kg into kg/kg; 1 for any other units."""
    return _factor(units, {0.001: "g/kg gkg-1"}) or 1.0
