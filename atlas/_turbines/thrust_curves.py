"""Thrust curves: the column of thrust coefficients in a turbine's table."""

import re
from pathlib import Path

from atlas._support.errors import InputError
from atlas._support.named_columns import read_columns
from atlas._support.stated_units import find_speed_unit, titled_speed_unit
from atlas._turbines.power_curves import Curve

_HEADERS = {
    "ct": r"c ?t|thrust ?coef\w*|schubbeiwert",
    "speed": r"(wind ?)?(speed|velocity)|wind(geschwindigkeit)?|ws|v|u",
}


def read_thrust_curve(path: Path, power: Curve) -> Curve | None:
    """A table's speeds (m/s) and thrust coefficients, extended over all of the power curve.

    Returns None if the table has no such column.
    """
    table = read_columns(path, "thrust curve", _HEADERS, lambda kinds: len(kinds) == 2)
    if table is None:
        return None
    # Rows of units and remarks have no speed, and a standing rotor may have no coefficient.
    cells = zip(table.cells["speed"], table.cells["ct"], strict=True)
    kept = [n for n, (speed, ct) in enumerate(cells) if ct and re.match(r"[.,]?\d", speed)]
    if len(kept) < 2:
        return None
    units = " ".join([table.headers["speed"], *table.cells["speed"][: kept[0]]])
    table.lines = [table.lines[n] for n in kept]
    table.cells = {kind: [column[n] for n in kept] for kind, column in table.cells.items()}
    unit = find_speed_unit(units) or find_speed_unit(titled_speed_unit(table.titles))
    factor = unit[1] if unit else 1.0
    points: dict[float, float] = {}
    for speed, ct in zip(table.numbers("speed"), table.numbers("ct", 0, 2), strict=True):
        # A cut-out is often two rows at one speed.
        points[speed * factor + 2e-4 * (speed * factor in points)] = ct
    return _over_all_of(power, sorted(points.items()), path)


def _over_all_of(power: Curve, points: list[tuple[float, float]], path: Path) -> Curve:
    turning = [speed for speed, kilowatts in zip(*power, strict=True) if kilowatts > 0]
    rated = next(u for u, kilowatts in zip(*power, strict=True) if kilowatts > 0.9 * max(power[1]))
    (first, first_ct), (last, last_ct) = points[0], points[-1]
    if first > turning[0] + 1 or last < rated or not any(ct for _, ct in points):
        raise InputError(
            f"{path}: the thrust curve must have values from {turning[0]:.3g} m/s to full power at "
            f"{rated:.3g} m/s, and it runs from {first:.3g} to {last:.3g}. Complete it."
        )
    before = [(turning[0], first_ct)] * (turning[0] < first)
    # At constant power, the coefficient falls about as the cube of the speed.
    beyond = sorted(u for u in {*range(int(last), int(turning[-1])), turning[-1]} if u > last)
    speeds, cts = zip(
        *before, *points, *((u, last_ct * (last / u) ** 3) for u in beyond), strict=True
    )
    return speeds, cts
