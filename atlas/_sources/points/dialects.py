"""Rewrite the tables of products that name their columns, or give their times, elsewhere."""

import calendar
import datetime as dt
import re
from collections.abc import Iterator
from itertools import chain

from atlas._support.errors import InputError
from atlas._support.text import number

Row = tuple[int, list[str]]  # with its line number
_SAM_FIELDS = {"temperature", "pressure", "speed", "direction"}


def with_header(head: list[Row], rest: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """The first rows and the rest, rewritten as an ordinary table if they are SAM's or AQ500's."""
    if len(head) > 5 and {cell.lower() for cell in head[2][1] if cell} <= _SAM_FIELDS:
        return _sam(head, rest)
    if any(row[0].lower().startswith("data field 1:") for _, row in head[:100]):
        return _aq500(head), rest
    return head, rest


def channel_notes(titles: list[list[str]], header: list[str]) -> list[list[str]]:
    """Rows of heights and units for names such as CH1Avg, from a logger's list of its channels."""
    said: dict[tuple[str, str], set[str]] = {}
    channel = ""
    for label, value, *_ in (row for row in titles if len(row) > 1):
        label = label.lower().strip(":# ")
        channel = value if label == "channel" else channel
        said.setdefault((channel, label), set()).add(value)
    numbers = [re.match(r"(?i)ch(\d+) ?(avg|sd|max|min)$", name) for name in header]

    def row(label: str) -> list[str]:
        found = (said.get((match[1], label), set()) if match else set() for match in numbers)
        return [next(iter(values)) if len(values) == 1 else "" for values in found]

    return [row("units"), row("height")] if any(numbers) else []


def _sam(head: list[Row], rest: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """Give SAM's .srw a header and times, from its lines of site, names, units and heights."""
    site, _, fields, units, heights = (row for _, row in head[:5])
    if len(site) < 7 or not re.fullmatch(r"(19|20)\d\d", site[4]):
        raise InputError(
            "it is a SAM resource file, whose rows have no times, and the fifth cell of its first "
            "line is no year. Write the year there."
        )
    year, count = int(site[4]), int(site[9]) if len(site) > 9 and site[9].isdigit() else 8760
    step = dt.timedelta(hours=1) / max(round(count / 8760), 1)
    leap_day = dt.datetime(year, 2, 29) if calendar.isleap(year) and count % 8784 else None

    def timed() -> Iterator[Row]:
        for n, (line, row) in enumerate(chain(head[5:], rest)):
            time = dt.datetime(year, 1, 1) + n * step
            time += dt.timedelta(days=leap_day is not None and time >= leap_day)
            yield line, [str(time), *row]

    names = [f"{f} {z} m ({unit})" for f, unit, z in zip(fields, units, heights, strict=False)]
    title = ["SAM resource file", f"latitude {site[5]}", f"longitude {site[6]}"]
    rows = timed()
    return [(1, title), (5, ["time", *names]), next(rows)], rows


def _aq500(head: list[Row]) -> list[Row]:
    """Give an AQ500 sodar's rows a header, from its numbered fields, lowest level and interval."""
    lines = [",".join(row) for _, row in head]

    def stated(label: str) -> float:
        for line in lines:
            if match := re.match(rf"(?i){label}[^=]*=\s*([\d.]+)", line):
                return number(match[1])
        raise InputError(f"it has no column names, and no line '{label}' to work them out from.")

    lowest, interval = stated("lowest level"), stated("interval")
    names, last = {}, 0
    for n, line in enumerate(lines):
        if match := re.match(r"(?i)data field ([\d,]+): *([^=]*)", line):
            last, (first, *others) = n, map(int, match[1].split(","))
            name = "" if line.endswith("=False") else re.sub(r"(?i)\(LL to HL\)", "", match[2])
            # The lists have been seen to skip a number, so only their stride is trusted.
            for level in range(int(stated("number of levels")) if others else 1):
                place = first + level * (others[0] - first if others else 0)
                names[place] = f"{lowest + level * interval:g} m {name}" if others else name
    header = [names.get(place + 1, "") for place in range(max(names))]
    body = [(line, row) for line, row in head[last + 1 :] if not row[0].startswith("[")]
    titles = [(line, row) for line, row in head[:last] if "data field" not in row[0].lower()]
    return [*titles, (head[last][0], header), *body]
