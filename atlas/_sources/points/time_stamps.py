"""Parse the time stamps in a table, however they are spelt."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import repeat, takewhile

import numpy as np
from dateutil import parser

from atlas._support.errors import InputError

_NUMERIC = re.compile(
    r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?"
    r"(?:(?:[ t_]|,? +)(\d{1,2})[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?"
    r" ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)[ t_]*((?<= )\d(?=:)|\d\d):?(\d\d)?:?(\d\d)?(z)?"
)
_EPOCH = dt.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # 1970-01-01 as a spreadsheet's day number
_SETTLE = (
    "Say which with --dates day-first or --dates month-first (in a recipe, the source's `dates`)."
)


def looks_like_date(cell: str) -> bool:
    return len(cell) > 4 and any(_read(cell, first) is not None for first in (True, False))


def parse_stamps(
    cells: Sequence[str], lines: Sequence[int], stated: str | None, usual: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each stamp's clock time (s since 1970), and the lead on UTC (s) that it names, or NaN.

    `stated` is the user's order of day and month, and `usual` the file's or the instrument's.
    """
    if all(map(_PLAIN.fullmatch, cells)):
        with suppress(ValueError):  # The slow way names the line.
            return np.array(cells, "datetime64[s]").astype(np.int64), np.full(len(cells), np.nan)
    orders = [stated == "day-first"] if stated else [True, False]
    whole, reached = {}, 0
    for first in orders[:1] if all(re.match(r"\d{4}", cell) for cell in cells) else orders:
        readings = takewhile(lambda x: x is not None, map(_read, cells, repeat(first)))
        read = np.fromiter(readings, np.dtype((float, 2)))
        reached = max(reached, len(read))
        if len(read) == len(cells):
            whole[first] = read
    if not whole:
        raise InputError(
            f"line {lines[reached]}: '{cells[reached]}' is not a date and time"
            f"{f' read {stated}' if stated else ''}. Write it as 2020-12-31 23:50."
        )
    if len(whole) == 2 and not np.array_equal(whole[True][:, 0], whole[False][:, 0]):
        chosen = whole[_day_comes_first(whole, cells, lines, usual)]
    else:
        chosen = next(iter(whole.values()))
    return chosen[:, 0].astype(np.int64), chosen[:, 1]


def _day_comes_first(
    readings: dict[bool, np.ndarray], cells: Sequence[str], lines: Sequence[int], usual: str | None
) -> bool:
    # A record that runs on through midnight reaches the next day, not the next month.
    runs_on = {}
    for first, reading in readings.items():
        times = np.unique(reading[:, 0])
        runs_on[first] = bool(((np.diff(times // 86400) == 1) & (np.diff(times) <= 6 * 3600)).any())
    if runs_on[True] != runs_on[False]:
        return runs_on[True]
    if usual:
        return usual == "day-first"
    if re.match(r"\d+\.", cells[0]):
        return True
    n = int(np.argmax(readings[True][:, 0] != readings[False][:, 0]))
    raise InputError(
        f"line {lines[n]}: day and month can't be told apart in '{cells[n]}'. {_SETTLE}"
    )


def _read(cell: str, day_first: bool) -> tuple[int, float] | None:
    text = cell.lower().lstrip("'")
    try:
        if match := _NUMERIC.fullmatch(text):
            a, _, b, c, hour, minute, second, fraction, half, zone = match.groups()
            if len(a) == 4:
                year, month, day = int(a), int(b), int(c)
            else:
                year = int(c) if len(c) == 4 else int(c) + (2000 if int(c) < 70 else 1900)
                day, month = (int(a), int(b)) if day_first else (int(b), int(a))
            hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
            seconds = round(float(f"{second or 0}.{fraction or 0}"))
            return _seconds(year, month, day, hours, int(minute or 0), seconds, zone)
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
            # Spreadsheets keep too few digits for the second.
            return round((float(text.replace(",", ".")) - _SPREADSHEET_EPOCH) * 1440) * 60, np.nan
        if re.fullmatch(r"1\d{9}(\d{3})?", text) and not re.match(r"19[4-9]\d[01]", text):
            return int(text[:10]), 0
        if match := _COMPACT.fullmatch(text):
            year, month, day, hours, minutes, seconds = (int(x or 0) for x in match.groups()[:6])
            return _seconds(year, month, day, hours, minutes, seconds, match[7])
        if re.fullmatch(r"(19|20)\d{6}", text):
            return _seconds(int(text[:4]), int(text[4:6]), int(text[6:]), 0, 0, 0, None)
        if re.search(r"\d", text) and re.search(
            r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text
        ):
            when = parser.parse(cell, default=dt.datetime(1, 1, 1), dayfirst=not text[:4].isdigit())
            if when.year > 1:
                lead = when.utcoffset()
                clock = int(when.replace(tzinfo=dt.UTC).timestamp())
                return clock, np.nan if lead is None else lead.total_seconds()
    except (ValueError, OverflowError):
        pass
    return None


def _seconds(
    year: int, month: int, day: int, hour: int, minute: int, second: int, zone: str | None
) -> tuple[int, float]:
    if hour > 24 or minute > 59 or second > 60:
        raise ValueError
    days = dt.date(year, month, day).toordinal() - _EPOCH
    seconds = days * 86400 + hour * 3600 + minute * 60 + second
    if zone is None or zone[0] not in "+-":
        return seconds, 0 if zone else np.nan
    digits = zone[1:].replace(":", "")
    lead = int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60
    return seconds, lead if zone[0] == "+" else -lead
