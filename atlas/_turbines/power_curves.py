"""Power curves: from the turbine-models package, or from a user's table."""

import logging
import math
import re
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

import yaml

from atlas._support.bundle import package_folder
from atlas._support.errors import InputError, listing, suggestion
from atlas._support.named_columns import read_sheets
from atlas._support.stated_units import KNOWN_SPEEDS, find_speed_unit, titled_speed_unit
from atlas._support.text import number, read_text

log = logging.getLogger("atlas")
Curve = tuple[tuple[float, ...], tuple[float, ...]]
Rows = list[list[str]]
_KILOWATTS = {"g": 1e6, "m": 1000.0, "k": 1.0, "": 0.001}
_POWER_UNIT = re.compile(r"(?<![a-z])(?:([gmk]?) ?we?|(giga|mega|kilo|)watts?)(?![a-z/])")
_FULL_POWER = 0.9  # of the top: stall-regulated and small turbines end a little under it
_EARLY_END = 20  # m/s: few turbines cut out before this


class _Table(NamedTuple):
    rows: Rows
    start: int  # the first row under the header
    speed: int
    powers: list[int]


def from_library(name: str) -> tuple[str, dict, Curve | None]:
    """A turbine of turbine-models: its name there, its facts with its `table`, and its curve."""
    library = package_folder("turbine_models")
    specs = {path.stem: path for path in sorted(library.glob("specs/*/*.y*ml"))}
    found = next((known for known in specs if known.lower() == name.strip().lower()), None)
    if found is None:
        offshore_first = sorted(specs, key=lambda known: specs[known].parent.name != "Offshore")
        raise InputError(
            f"turbine: turbine-models has no '{name}'. {suggestion(name, offshore_first)}"
        )
    listed = yaml.safe_load(read_text(specs[found], "turbine"))
    table = library / "data" / str(listed.get("power_curve_file"))
    listed["table"] = table
    rated = listed.get("rated_power")
    try:
        curve, _ = _read(table, rated)
    except InputError:
        return found, listed, None
    cut_out = listed.get("cut_out_wind_speed")
    return found, listed, _run_on(curve, cut_out) if isinstance(cut_out, int | float) else curve


def read_power_curve(path: Path) -> Curve:
    """A power curve as speeds (m/s) and powers (kW), from a table in any units that it states."""
    curve, cut_out = _read(path, None)
    if cut_out is None and curve[0][-1] < _EARLY_END and _run_on(curve, _EARLY_END) != curve:
        log.warning(
            "%s ends at full power at %.3g m/s, and gives nothing above. If the turbine runs on, "
            "add a row for its cut-out speed, or a title line such as 'Cut-out: 25 m/s'.",
            *(path, curve[0][-1]),
        )
    return _run_on(curve, cut_out or 0)


def _run_on(curve: Curve, cut_out: float) -> Curve:
    """A power curve, continued up to the cut-out speed (m/s) if it ends at full power."""
    speeds, powers = curve
    if cut_out > speeds[-1] + 0.01 and powers[-1] >= _FULL_POWER * max(powers):
        return (*speeds, float(cut_out)), (*powers, powers[-1])
    return curve


def _read(path: Path, rated_power: float | None) -> tuple[Curve, float | None]:
    """A table's power curve (m/s, kW), and the cut-out speed (m/s) if a line states one."""
    rows, start, speed_column, (power_column, *others) = _find_table(path)
    columns = (speed_column, power_column)
    header = rows[start - 1] if start else ["", ""]
    if others and rated_power is None:
        unused = listing(repr(header[n]) for n in others)
        log.warning("%s: the power is from '%s', not from %s.", path, header[power_column], unused)
    labels = [header[n].lower() for n in columns]
    remarks = [" ".join(row).lower() for row in rows[: max(start - 1, 0)]]
    points: dict[float, float] = {}
    for line, row in enumerate(rows[start:], start + 1):
        cells = [row[n] if n < len(row) else "" for n in columns]
        remarks.append(" ".join(row).lower())
        is_number = [bool(re.match(r"['+]?[.,]?\d", cell)) for cell in cells]
        if not any(is_number[: 1 + bool(start)]) or re.match(r"\W*cut", remarks[-1]):
            if not points:  # a row of units
                labels = [f"{a} {b.lower()}" for a, b in zip(labels, cells, strict=True)]
            continue
        try:
            speed, power = number(cells[0]), number(_without_thousands(cells[1], rows))
        except ValueError:
            speed = power = math.nan
        if not (math.isfinite(speed) and math.isfinite(power)):
            raise InputError(f"{path}, line {line}: {cells} are not a speed and a power. Fix it.")
        # A cut-out is often two rows at one speed. It stays a step, a hair wide.
        if speed in points and points[speed] != power:
            speed += 2e-4
        points[speed] = power
    factor = _speed_factor(path, labels[0], remarks)
    scale = _power_factor(path, labels[1], remarks, rated_power)
    speeds = tuple(speed * factor for speed in sorted(points))
    powers = tuple(points[speed] * (scale or 1.0) for speed in sorted(points))
    _check_plausible(path, speeds, powers, stated_unit=bool(scale or rated_power))
    return (speeds, powers), _cut_out(remarks, factor)


def _speed_factor(path: Path, label: str, remarks: list[str]) -> float:
    if unit := find_speed_unit(label) or find_speed_unit(titled_speed_unit(remarks)):
        return unit[1]
    if unknown := re.search(r"[a-z]+ ?/ ?[a-z]+|\b(bft|beaufort)\b", label):
        raise InputError(f"{path}: the speeds are in '{unknown[0]}'. Give them in {KNOWN_SPEEDS}.")
    return 1.0


def _power_factor(
    path: Path, label: str, remarks: list[str], rated_power: float | None
) -> float | None:
    """The factor that turns a table's powers into kW, or None if it states no unit."""
    titled = re.search(
        r"(?<!rated )power(?: is| output)?(?: in| units?\W*) (\S+)", "\n".join(remarks)
    )
    if unit := _POWER_UNIT.search(label) or _POWER_UNIT.search(titled[1] if titled else ""):
        return _KILOWATTS[(unit[1] or unit[2] or "")[:1]]
    if "%" in label or re.search(r"\bhp\b", label):
        raise InputError(f"{path}: the powers are in '{label.strip()}'. Give them in kW, MW or W.")
    return rated_power if "[-]" in label else None


def _cut_out(remarks: list[str], factor: float) -> float | None:
    for line in remarks:
        if said := re.search(r"cut[ _-]?out[^\d]{0,30}(\d+(?:[.,]\d+)?) ?\S*", line):
            unit = find_speed_unit(said[0])
            return number(said[1]) * (unit[1] if unit else factor)
    return None


def _find_table(path: Path) -> _Table:
    """The power curve's table: the first sheet with speeds and powers, in columns or in rows."""
    every = read_sheets(path, "power curve")
    turned = [[list(row) for row in zip_longest(*rows, fillvalue="")] for rows in every]
    for rows in (*every, *turned):
        if found := _headed(rows):
            return found
    for rows in every:
        if {sum(map(bool, row)) for row in rows if row and re.match(r"\d", row[0])} == {2}:
            return _Table(rows, 0, 0, [1])
    raise InputError(
        f"{path}: found no speed and power columns. Head them 'wind speed (m/s)' and 'power (kW)'."
    )


def _headed(rows: Rows) -> _Table | None:
    for start, row in enumerate(rows, 1):
        labels = [cell.lower() for cell in row]
        speeds = [
            n
            for n, x in enumerate(labels)
            if (re.search(r"speed|wind|veloc|^(ws|v|u)\b", x) or find_speed_unit(x))
            and not re.search(r"rpm|rotor|tip|\b[mk]w\b", x)
        ]
        powers = [
            n
            for n, x in enumerate(labels)
            if re.search(r"power|output|leistung|(?<![a-z])[mk]w\b|^p\b", x)
            and not re.search(r"coef|\bc[pt]\b", x)
            and n not in speeds
        ]
        if speeds and powers and not re.search(r"cut.?(in|out)|rated", labels[speeds[0]]):
            return _Table(rows, start, speeds[0], powers)
    return None


def _without_thousands(cell: str, rows: Rows) -> str:
    """A cell without its thousands marks: whichever of , and . is not the table's decimal mark."""
    cell = re.sub(r"(?<=\d)[ '’](?=\d{3})", "", cell)
    for mark, decimal in (",.", ".,"):
        grouped = re.fullmatch(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d+)?", cell)
        if grouped and any(re.search(rf"^[\d.,]*\d\{decimal}\d+$", x) for r in rows for x in r):
            return cell.replace(mark, "")
    return cell


def _check_plausible(
    path: Path, speeds: tuple[float, ...], powers: tuple[float, ...], stated_unit: bool
) -> None:
    if len(speeds) < 2 or max(powers) <= 0 or speeds[-1] > 120:
        raise InputError(
            f"{path}: a power curve needs two or more speeds up to 120 m/s, with powers."
        )
    if not stated_unit and not 50 <= max(powers) <= 50_000:
        raise InputError(
            f"{path}: a top power of {max(powers):g} doesn't look like kW. "
            "Put the unit in the header, as 'power (MW)', 'power (kW)' or 'power (W)'."
        )
    for (_, before), (speed, after) in pairwise(zip(speeds, powers, strict=True)):
        if before > max(powers) / 2 and 0 < after < before / 100:
            raise InputError(
                f"{path}: power drops from {before:g} to {after:g} at {speed:g} m/s. "
                "If that is a thousands mark, save the table without them."
            )
