"""Which of a table's columns give the time, and each row's stamp as one text."""

import datetime as dt
import re
from collections.abc import Callable
from typing import NamedTuple

from atlas._sources.points.layout import Layout
from atlas._sources.points.mapping import HOW, key_of
from atlas._sources.points.time_stamps import looks_like_date
from atlas._support.errors import InputError

_TIME = re.compile(r"time|date|stamp|datum|zeit|fecha|hora|heure|hh:?mm|yymm|^(utc|gmt|t)\b")
_CLOCK = re.compile(r"(?i)\d{1,2}[:.]\d\d([:.]\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[-+][\d:]+))?")
_PARTS = {
    "year": r"year|yy|yyyy|yr|jahr",
    "month": r"month|mo|mon|monat",
    "day": r"day|dd|dy|tag",
    "day_of_year": r"doy|day of year|j(ulian)? ?day",
    "hour": r"hours?|hh|hr|stunde",
    "minute": r"minutes?|min|mn|mi",
    "second": r"seconds?|sec|ss",
}
_SAY_WHICH = f"Name the column(s) {HOW}, with the kind time, or year, month, day, hour and minute"


class TimeColumns(NamedTuple):
    indices: list[int]
    stamp: Callable[[list[str]], str]  # of a row


def find_time_columns(layout: Layout) -> TimeColumns:
    parts, sample = _parts(layout), layout.sample
    named = [c.index for c in layout.columns if c.kind == "time"] or [
        c.index
        for c in layout.columns
        if _TIME.search(c.header.lower()) and c.kind != "ignore" and c.index not in parts.values()
    ]
    free = [c.index for c in layout.columns[:3] if not c.kind and c.index not in parts.values()]
    dates = [n for n in named + free if _mostly(looks_like_date, sample, n)]
    clocks = [n for n in named if n not in dates and _is_clock(layout, n)]
    clocks += [n for n in free if _mostly(lambda x: ":" in x and _CLOCK.fullmatch(x), sample, n)]
    has_day = "year" in parts and ({"month", "day"} <= set(parts) or "day_of_year" in parts)
    if has_day and ("hour" in parts or not dates):
        return _joined(parts, None, None if "hour" in parts or not clocks else clocks[0])
    if not dates:
        column = layout.columns[(named or [0])[0]]
        raise InputError(
            f"no column holds dates (under '{column.header}' stands '{sample[-1][column.index]}'). "
            f"{_SAY_WHICH}:\ncolumns:\n  {key_of(column, layout.columns)}: time"
        )
    # Of a local and a UTC column, the latter needs nothing more to be said.
    headers = {n: layout.header[n].lower() for n in dates}
    date = next(
        (n for n in dates if "utc" in headers[n] and "local" in headers[dates[0]]), dates[0]
    )
    whole_days = all(re.fullmatch(r"[^:]{6,12}|.* 0?0:00(:00)?|", row[date]) for row in sample)
    if whole_days and (clocks or "hour" in parts):
        return _joined(parts, date, clocks[0] if clocks else None)
    return TimeColumns([date], lambda row: row[date])


def _mostly(holds: Callable[[str], object], sample: list[list[str]], index: int) -> bool:
    cells = [row[index] for row in sample[:20] if row[index]]
    return sum(bool(holds(cell)) for cell in cells) > len(cells) / 3


def _is_clock(layout: Layout, index: int) -> bool:
    """Whether a column holds times of day, as 23:50 or as 2350."""
    cells = [row[index] for row in layout.sample if row[index]]
    if _mostly(
        lambda x: _CLOCK.fullmatch(x) and not re.fullmatch(r"\d\.\d+", x), layout.sample, index
    ):
        return True
    packed = all(re.fullmatch(r"(([01]?\d|2[0-4])?[0-5])?\d", cell) for cell in cells)
    return packed and ("hhmm" in layout.header[index].lower() or any(len(x) > 2 for x in cells))


def _parts(layout: Layout) -> dict[str, int]:
    parts = {c.kind: c.index for c in layout.columns if c.kind in _PARTS}
    for column in layout.columns:
        name = re.sub(r"[(\[].*|\b(utc|gmt|lst)\b", "", column.header.lower().replace("_", " "))
        name = name.strip("# ")
        part = next((part for part, sign in _PARTS.items() if re.fullmatch(sign, name)), None)
        if name == "mm":  # the month before the hour, and the minute after it
            part = "minute" if "hour" in parts or "month" in parts else "month"
        if part and not column.by_hand:
            parts.setdefault(part, column.index)
    return parts


def _joined(parts: dict[str, int], date: int | None, clock: int | None) -> TimeColumns:
    """The reader of a table's stamps from a date and a time of day, each in one column or in
    several `parts`."""

    def part(row: list[str], name: str) -> str:
        return re.sub(r"[.,]0*$", "", row[parts[name]]).zfill(2) if name in parts else "00"

    def day(row: list[str]) -> str:
        if date is not None:
            text = re.sub(r" 0?0:00(:00)?$", "", row[date])
            return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
        year = part(row, "year")
        if not (year.isdigit() and row[parts["year"]]):
            return row[parts["year"]]
        year = year if len(year) > 2 else ("20" if year < "70" else "19") + year
        if "month" in parts and "day" in parts:
            return f"{year}-{part(row, 'month')}-{part(row, 'day')}"
        number = part(row, "day_of_year")
        if not (number.isdigit() and 0 < int(number) <= 366 and len(year) == 4):
            return f"{year} day {number}"
        return str(dt.date(int(year), 1, 1) + dt.timedelta(int(number) - 1))

    def stamp(row: list[str]) -> str:
        if clock is None:
            time = ":".join(part(row, name) for name in ("hour", "minute", "second"))
        else:
            time = row[clock]
            time = f"{time.zfill(4)[:2]}:{time.zfill(4)[2:]}" if time.isdigit() else time
        return f"{text} {time}" if (text := day(row)) else ""

    whole = [n for n in (date, clock) if n is not None]
    return TimeColumns([*whole, *parts.values()], stamp)
