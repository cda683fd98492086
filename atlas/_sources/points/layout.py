"""Find a table's header among its rows, and bring other layouts to a header over rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from atlas._recipe.point_keys import SURFACE_KINDS, PointOptions
from atlas._sources.points.columns import WIND_KINDS, Column, recognise
from atlas._sources.points.dialects import Row, channel_notes, with_header
from atlas._sources.points.mapping import map_by_hand
from atlas._sources.points.single_sensor import is_labelled, name_by_titles
from atlas._sources.points.time_stamps import looks_like_date
from atlas._support.sheets import Rows
from atlas._support.text import Words

_LONGEST_PREAMBLE = 20_000
_SAMPLE = 200  # rows of data that decide what the columns hold
_NUMERIC = re.compile(r"'?[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
_GAP = re.compile(r"MM|(?i:nan|n/?a|null|none)")
_A_HEIGHT = re.compile(r"\d+([.,]\d+)? ?(m|ft)", re.IGNORECASE)
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?")


@dataclass
class Layout:
    titles: list[list[str]]
    header: list[str]
    notes: list[list[str]]  # the rows of units and the like that belong to the header
    columns: list[Column]
    sample: list[list[str]]  # the first rows of data
    rows: Iterator[Row]  # all under the header that are not empty
    mapped: set[str]  # the keys of `columns` that name one of these

    @property
    def titled(self) -> Column | None:
        """The column that the titles name, in a table of one sensor."""
        return next((column for column in self.columns if column.title), None)


def find_layout(cells: Rows, options: PointOptions) -> Layout:
    rows: Iterator[Row] = ((line, row) for line, row in enumerate(cells, 1) if any(row))
    head, data_rows = [], 0
    for numbered in islice(rows, _LONGEST_PREAMBLE):
        head.append(numbered)
        data_rows += is_data(numbered[1]) and len(numbered[1]) > 1
        if data_rows > _SAMPLE and all(is_data(row) for _, row in head[-15:]):
            break
    head, rows = with_header(head, rows)
    lines = [row for _, row in head]
    listed = _listed_heights(lines)
    start = _header_place(lines, listed, options)
    if start is None:  # no names at all: the columns go by their numbers
        start = next((n for n, row in enumerate(lines) if is_data(row) and row[1:]), len(lines))
        titles, header, notes = lines[:start], [""] * len(lines[start] if lines[start:] else ()), []
    else:
        titles, header, notes = lines[:start], _names(lines[start]), _notes(lines, start)
        start += 1 + len(notes)
        notes = [_with_metres(row) for row in notes] + _heights_above(titles)
        notes += channel_notes(titles, header)
    body: Iterator[Row] = chain(head[start:], rows)
    if isinstance(header, Words):
        header, body = _aligned(header, body, lines[start:])
    columns = recognise(header, notes, listed)
    name_by_titles(columns, titles, options)
    mapped = map_by_hand(columns, options.columns or {})
    if any(c.kind == "height" for c in columns) and _is_in_blocks(header, lines[start:], titles):
        body, header = _stamped(body, len(header), titles), [*header, "time"]
        columns.append(Column(len(columns), "time", "time"))
    first = list(islice(body, _SAMPLE))
    sample = [row + [""] * (len(header) - len(row)) for _, row in first if is_data(row)]
    return Layout(titles, header, notes, columns, sample, chain(first, body), mapped)


def is_data(row: Sequence[str]) -> bool:
    """Whether a row holds data: it has a date, or at least as many numbers as words."""
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in row)
    words = sum(bool(re.search("[a-zA-Z]{2}", cell)) and not _GAP.fullmatch(cell) for cell in row)
    return 0 < numbers >= words or any(looks_like_date(cell) for cell in row[:3] if cell)


def _names(row: list[str]) -> list[str]:
    """A header row's names, without a leading # or % that makes the line a comment."""
    return Words(row[1:]) if isinstance(row, Words) and row[0] in ("#", "%") else row


def _header_place(lines: list[list[str]], listed: list[float], options: PointOptions) -> int | None:
    """The index of the header: the line over data that names the most winds; None if none."""
    data = [is_data(row) for row in lines]
    by_name = {key: said for key, said in (options.columns or {}).items() if not key.isdigit()}
    best, titled, most, dated = None, None, (False, 0, 0, 0), 0
    for n, row in enumerate(lines):
        if titled is not None and data[n]:
            return titled
        dated = dated + 1 if data[n] and row[1:] and any(map(looks_like_date, row[:3])) else 0
        if dated > 2 and most[2]:
            break  # What follows the first table's rows is no header of theirs.
        if data[n] or sum(map(bool, row)) < 2 or (best is not None and row == lines[best]):
            continue
        if is_labelled(row) and (isinstance(row, Words) or sum(map(bool, row)) == 2):
            continue
        below = [lines[k] for k in range(n + 1, min(n + 8, len(lines))) if data[k]]
        below = [cells for cells in below if any(cells[2:]) or looks_like_date(cells[0])]
        fits = any(
            len(cells) >= max(len(row) / 2, 2) and not any(cells[len(row) + 1 :]) for cells in below
        )
        columns = recognise(row, [], listed)
        if fits and any(data[n + 1 : n + 4]) and name_by_titles(columns, lines[:n], options):
            titled = n  # the last such, as a row over it may only group the columns
        known = len(map_by_hand(columns, by_name))
        known += sum(column.kind in (*WIND_KINDS, *SURFACE_KINDS) for column in columns)
        placed = sum(column.kind in WIND_KINDS and bool(column.height) for column in columns)
        score = (fits, placed, known, sum(map(bool, row)))
        # On a tie the later, unless they name nothing: then the later is the row of units.
        if (fits or placed) and (score > most or (score == most and known)):
            best, most = n, score
    return best


def _notes(lines: list[list[str]], start: int) -> list[list[str]]:
    notes = []
    for row in lines[start + 1 : start + 5]:
        if (is_data(row) and not _is_heights(row)) or row == lines[start]:
            break
        if _STAMP.search(" ".join(row)):
            break
        notes.append(row)
    return notes


def _is_heights(row: list[str]) -> bool:
    return bool(re.match(r"(?i)\W*(height|altitude|h[öo]e?he)", row[0])) and all(
        _NUMERIC.fullmatch(cell) or _A_HEIGHT.fullmatch(cell) for cell in row[1:] if cell
    )


def _with_metres(row: list[str]) -> list[str]:
    if not _is_heights(row):
        return row
    unit = "ft" if re.search(r"(?i)\b(ft|feet)\b", row[0]) else "m"
    return ["", *(f"{cell} {unit}" if _NUMERIC.fullmatch(cell) else cell for cell in row[1:])]


def _heights_above(titles: list[list[str]]) -> list[list[str]]:
    """The row of heights over the header, if any, each filled rightwards like a merged cell."""
    row = list(_with_metres(titles[-1])) if titles and len(titles[-1]) > 2 else []
    if not any(row[1:]) or not all(_A_HEIGHT.fullmatch(cell) for cell in row[1:] if cell):
        return []
    for n in range(2, len(row)):
        row[n] = row[n] or row[n - 1]
    return [row]


def _listed_heights(lines: list[list[str]]) -> list[float]:
    for row in lines[:100]:
        if match := re.match(r"(?i)altitudes\s*(?:agl\s*)?\(m\)\s*=(.*)", " ".join(row)):
            return [float(x) for x in re.findall(r"\d+", match[1])]
    return []


def _aligned(
    header: list[str], body: Iterator[Row], first: list[list[str]]
) -> tuple[list[str], Iterator[Row]]:
    """The header and rows of a table split at spaces, with split names or stamps rejoined.

    Names that can't be matched to the cells are dropped, so that the columns go by number.
    """
    rows = [row for row in first[:_SAMPLE] if is_data(row) and len(row) > 1]
    if not rows:
        return header, body
    row = max(rows, key=len)
    joined = re.sub(r"\t(?=[(\[]|\d+m?\b|m\b)", " ", "\t".join(header)).split("\t")
    has_clock = re.fullmatch(r"\d\d?:\d\d\S*", row[1]) and looks_like_date(row[0])
    for names in (header, joined):
        if len(names) == len(row):
            return names, body
        if len(names) == len(row) - 1 and has_clock:
            return names, ((line, [" ".join(cells[:2]), *cells[2:]]) for line, cells in body)
    return [""] * len(row), body


def _is_in_blocks(header: list[str], below: list[list[str]], titles: list[list[str]]) -> bool:
    """Whether a table's times stand on lines of their own, above blocks of rows."""
    full = [row for row in below if len(row) >= len(header) and is_data(row) and row[1]][:3]
    in_rows = any(looks_like_date(cell) and not cell.isdigit() for row in full for cell in row[:3])
    named = any(re.search(r"(?i)time|date|year|^#?yy", name) for name in header)
    lines = [*titles[-2:], *below[:1]]
    return not (in_rows or named) and any(_STAMP.search(" ".join(row)) for row in lines)


def _stamped(body: Iterator[Row], width: int, titles: list[list[str]]) -> Iterator[Row]:
    """The rows of a table in blocks, each with its block's time added as a last cell."""
    time = ""
    for line, row in chain(((0, row) for row in titles[-2:]), body):
        if stamp := _STAMP.search(" ".join(row[:4])):
            time = stamp[0]
        elif line and _NUMERIC.fullmatch(row[0]):
            # The last cell of a row that was cut off may be half of a number.
            cells = row[:width] if len(row) >= width else row[:-1]
            yield line, [*cells, *[""] * (width - len(cells)), time]
