"""Power curves: from the turbine-models package, or from a user's table."""

import importlib.util
import math
import re
from itertools import pairwise
from pathlib import Path

import yaml

from atlas._support.errors import InputError, suggestion
from atlas._support.text import number, read_text, split_rows

Curve = tuple[tuple[float, ...], tuple[float, ...]]
_KILOWATTS = {"mw": 1000.0, "kw": 1.0, "w": 0.001}


def from_library(name: str) -> tuple[str, dict, Curve | None]:
    """A turbine's name as the package spells it, its listed facts, and its curve."""
    # Found without importing it: the package loads pandas and matplotlib.
    spec = importlib.util.find_spec("turbine_models")
    assert spec and spec.submodule_search_locations
    library = Path(spec.submodule_search_locations[0])
    specs = {path.stem: path for path in sorted(library.glob("specs/*/*.y*ml"))}
    found = next((known for known in specs if known.lower() == name.strip().lower()), None)
    if found is None:
        offshore_first = sorted(specs, key=lambda known: specs[known].parent.name != "Offshore")
        raise InputError(
            f"turbine: turbine-models has no '{name}'. {suggestion(name, offshore_first)}"
        )
    listed = yaml.safe_load(read_text(specs[found], "turbine"))
    table = library / "data" / str(listed.get("power_curve_file"))
    rated = listed.get("rated_power")
    try:
        return found, listed, read_power_curve(table, rated)
    except InputError:
        return found, listed, None


def read_power_curve(path: Path, rated_power: float | None = None) -> Curve:
    """A table with a speed and a power column. Power is in kW unless its header says MW or W."""
    rows = list(enumerate(split_rows([read_text(path, "power curve")]), start=1))
    header_line, speed_column, power_column, label = _find_columns(rows, path)
    points: dict[float, float] = {}
    for line, row in rows[header_line:]:
        cells = [row[n] if n < len(row) else "" for n in (speed_column, power_column)]
        if not any(re.match(r"['+]?[.,]?\d", cell) for cell in cells[: 1 + bool(header_line)]):
            label += "" if points else f" {cells[1].lower()}"  # a row of units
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
    unit = re.search(r"(?<![a-z])([mk]?w)(?![a-z])", re.sub(r"\b([mk]) w\b", r"\1w", label))
    scale = _KILOWATTS[unit[1]] if unit else (rated_power or 1.0) if "[-]" in label else 1.0
    speeds = tuple(sorted(points))
    powers = tuple(points[speed] * scale for speed in speeds)
    _check_plausible(path, speeds, powers, stated_unit=bool(unit or rated_power))
    return speeds, powers


def _find_columns(rows: list[tuple[int, list[str]]], path: Path) -> tuple[int, int, int, str]:
    """The header's line (0 if none), the speed and power columns, and the power's header."""
    found = None
    for line, row in rows:
        labels = [cell.lower() for cell in row]
        speeds = [n for n, x in enumerate(labels) if re.search(r"speed|wind|m/s|^(ws|v|u)\b", x)]
        powers = [
            n
            for n, x in enumerate(labels)
            if re.search(r"power|output|(?<![a-z])[mk]w\b|^p\b", x)
            and not re.search(r"coef|\bc[pt]\b", x)
            and n not in speeds
        ]
        if speeds and powers:
            found = found or (line, speeds[0], powers[0], labels[powers[0]])
    if found:
        return found
    widths = {sum(map(bool, row)) for _, row in rows if row and re.match(r"\d", row[0])}
    if widths == {2}:
        return 0, 0, 1, ""
    raise InputError(
        f"{path}: found no speed and power columns. Head them 'wind speed (m/s)' and 'power (kW)'."
    )


def _without_thousands(cell: str, rows: list[tuple[int, list[str]]]) -> str:
    """A power without its thousands marks, which are whatever the table's decimal mark is not."""
    cell = re.sub(r"(?<=\d)[ '’](?=\d{3})", "", cell)
    for mark, decimal in (",.", ".,"):
        grouped = re.fullmatch(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{decimal}\d+)?", cell)
        if grouped and any(re.search(rf"^[\d.,]*\d\{decimal}\d+$", x) for _, r in rows for x in r):
            return cell.replace(mark, "")
    return cell


def _check_plausible(
    path: Path, speeds: tuple[float, ...], powers: tuple[float, ...], stated_unit: bool
) -> None:
    if len(speeds) < 2 or max(powers) <= 0 or speeds[-1] > 120:
        raise InputError(f"{path}: a power curve needs two or more speeds in m/s, with powers.")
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
