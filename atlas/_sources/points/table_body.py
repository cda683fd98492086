"""Read a table's rows a few thousand at a time, keeping only the numbers that are needed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from atlas._sources.points.columns import WIND_KINDS, Column, recognise
from atlas._sources.points.dialects import Row
from atlas._sources.points.layout import Layout, is_data
from atlas._sources.points.quality import test_of
from atlas._sources.points.time_columns import TimeColumns
from atlas._sources.points.time_stamps import looks_like_date
from atlas._support.errors import InputError
from atlas._support.text import number

_CELLS_AT_ONCE = 200_000


@dataclass
class Body:
    lines: list[int] = field(default_factory=list)
    stamps: list[str] = field(default_factory=list)
    # By column index: numbers, or for a quality column whether each cell is good.
    values: dict[int, np.ndarray] = field(default_factory=dict)
    undated: list[int] = field(default_factory=list)  # lines with numbers, but without a time
    wordy: dict[str, int] = field(default_factory=dict)  # by column, the first line with no number


Convert = Callable[[Column, np.ndarray], np.ndarray]


def read_body(
    layout: Layout, times: TimeColumns, columns: Sequence[Column], convert: Convert
) -> Body:
    """Read a table's stamps and `columns`, whose numbers each go through `convert`."""
    body, parts = Body(), {column.index: [] for column in columns}  # type: ignore[var-annotated]
    tests = {column.index: test_of(column) for column in columns if column.kind == "quality"}
    rows = _dated(layout, times, body)
    while some := list(islice(rows, _CELLS_AT_ONCE // len(layout.header) + 1)):
        by_column = list(zip(*some, strict=False))
        for column in columns:
            cells = by_column[column.index]
            if test := tests.get(column.index):
                parts[column.index].append(np.fromiter(map(test, cells), bool))
            else:
                values = _numbers(cells, column, body)
                parts[column.index].append(convert(column, values))
    if not body.lines:
        raise InputError("it has headers but no rows of data.")
    body.values = {index: np.concatenate(parts.pop(index)) for index in list(parts)}
    return body


def _dated(layout: Layout, times: TimeColumns, body: Body) -> Iterator[list[str]]:
    """The rows that have a time, padded to the header's width. Their stamps go into `body`."""
    header, width = layout.header, len(layout.header)
    for line, row in _without_half_a_cell(layout.rows):
        if len(row) < width:
            row = row + [""] * (width - len(row))
        elif any(row[width:]) and sum(bool(re.fullmatch(r"-?\d+", x)) for x in row) > width:
            raise InputError(
                f"line {line} has {len(row)} cells under {width} headers. If commas are both "
                "separators and decimal marks, save it with semicolons."
            )
        stamp = times.stamp(row)
        if stamp.lstrip("'")[:1].isdigit() or looks_like_date(stamp):
            body.lines.append(line)
            body.stamps.append(stamp)
            yield row
        elif is_data(row):
            body.undated.append(line)
        elif row != header and _is_another_header(row, layout):
            raise InputError(
                f"line {line} starts a second table, with other columns. Save each table as a "
                "file of its own, and give them all."
            )


def _without_half_a_cell(rows: Iterator[Row]) -> Iterator[Row]:
    """`rows`, less the last cell of a short last row, which may be cut off in mid-number."""
    before, last = 0, next(rows, None)
    for row in rows:
        assert last
        yield last
        before, last = len(last[1]), row
    if last:
        yield (last[0], last[1][:-1]) if len(last[1]) < before else last


def _is_another_header(row: list[str], layout: Layout) -> bool:
    if sum(map(bool, row)) < 2 or row[: len(layout.header)] == layout.header:
        return False
    at = [column.index for column in layout.columns if column.kind in WIND_KINDS]
    found = recognise(row, [], [])
    return any(found[n].kind in (*WIND_KINDS, "direction") and found[n].height for n in at)


def _numbers(cells: Sequence[str], column: Column, body: Body) -> np.ndarray:
    """A column's cells in the latest rows, as floats. Refuses words in place of a wind."""
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        pass
    known = {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = np.nan if cell == "MM" else number(cell.removesuffix("%"))  # NDBC's gap
        except ValueError:
            line = body.lines[cells.index(cell) - len(cells)]
            if column.kind not in (*WIND_KINDS, "direction", "availability", "height"):
                known[cell] = np.nan  # A broken thermometer must not cost the wind.
                body.wordy.setdefault(column.header, line)
                continue
            raise InputError(
                f"line {line}: '{cell}' under '{column.header}' is not a "
                "number. Fix it, or leave the cell empty."
            ) from None
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))
