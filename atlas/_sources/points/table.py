"""Any table with a time column and speed columns that name their heights."""

import gzip
import lzma
import re

import numpy as np

from atlas._recipe.point_keys import PointOptions
from atlas._sources.points import columns as headers
from atlas._sources.points.columns import Column
from atlas._sources.points.preamble import Preamble, read_preamble
from atlas._sources.points.series import Series
from atlas._sources.points.stamps import looks_like_date, parse_stamps
from atlas._sources.recognise.units import known_speed_factor, speed_factor
from atlas._support.errors import InputError, listing
from atlas._support.text import decode, number, split_rows

Row = tuple[int, list[str]]  # with its line number
_CLOCK = re.compile(
    r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[-+][\d:]+))?", re.IGNORECASE
)


def read_table(data: bytes, options: PointOptions) -> Series:
    text = decode(_unpacked(data))
    if "\0" in text[:2000]:
        raise InputError(
            "it is not NetCDF, HDF5, Zarr, GRIB or a text table. If it is a failed download, get "
            "it again; if it is a spreadsheet, save it as CSV."
        )
    rows = split_rows(text)
    start, columns = _find_header(rows)
    header = rows[start]
    body = [(line, row) for line, row in enumerate(rows[start + 1 :], start + 2) if any(row)]
    units_row = body[0][1] if body and not re.search(r"\d\d", "".join(body[0][1])) else []
    body, cells, time_header = _dated_rows(header, body, columns)
    about = read_preamble(rows[:start], header, time_header)
    about.position = about.position or _gps(header, body[0][1])
    times, zoned = parse_stamps(cells, [line for line, _ in body], options.dates, about.dates)
    offset, zone = _offset(about, options, bool(zoned.all()))
    series = Series(times - ~zoned * round(offset * 3600), {}, about, zone)
    for column in columns:
        key = column.kind, column.height
        if key not in series.values:
            stated = units_row[column.index] if column.index < len(units_row) else ""
            series.values[key] = _values(body, column, column.unit or stated.strip("[]() "))
        elif column.kind == "speed":
            series.warnings.append(
                f"'{column.header}' is a second speed at {column.height:g} m, and is not used."
            )
    return series


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"7z\xbc\xaf"):
        raise InputError("it is a 7-Zip archive. Unpack it first.")
    if data.startswith((b"\x5d\x00\x00", b"\xfd7zXZ")):  # DOE's .sta.7z is a bare LZMA stream
        return lzma.decompress(data)
    return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data


def _find_header(rows: list[list[str]]) -> tuple[int, list[Column]]:
    """The line with the most speed columns, the later on a tie: titles may name one too."""
    best: tuple[int, list[Column]] = (0, [])
    most = 0
    listed = list(read_preamble(rows[:80], [], "").heights)
    for index, row in enumerate(rows[:300]):
        if sum(map(bool, row)) < 2 or (most and any(map(looks_like_date, row[:3]))):
            continue
        columns = headers.recognise(row, listed)
        speeds = sum(column.kind == "speed" for column in columns)
        if (speeds and speeds >= most and row != rows[best[0]]) or speeds > most:
            best, most = (index, columns), speeds
    if not most:
        widest = max(
            rows[:300], key=lambda row: sum(bool(re.search("[a-zA-Z]{2}", x)) for x in row)
        )
        found = listing((repr(cell[:30]) for cell in widest if cell), most=5)
        raise InputError(
            "it is not NetCDF, HDF5 or GRIB, nor a table with wind speed columns that name their "
            f"heights, such as 'wind_speed_100m' (found {found or 'no text'}). "
            "If it is a failed download, get it again; if it is a table, rename its columns."
        )
    return best


def _dated_rows(
    header: list[str], body: list[Row], columns: list[Column]
) -> tuple[list[Row], list[str], str]:
    """The rows of data, the text of each one's time, and the header of the time columns."""
    candidates, parts = headers.time_columns(header)
    width = len(header)
    for line, row in body:
        if any(row[width:]) and sum(bool(re.fullmatch(r"-?\d+", x)) for x in row) > width:
            raise InputError(
                f"line {line} has {len(row)} cells under {width} headers. If commas are both "
                "separators and decimal marks, save it with semicolons."
            )
    if len(body) > 1 and len(body[-1][1]) < len(body[-2][1]):
        body[-1] = body[-1][0], body[-1][1][:-1]  # cut off, perhaps in the middle of a number
    body = [(line, row + [""] * (width - len(row))) for line, row in body if row != header]
    if parts:
        body = [(line, row) for line, row in body if re.match(r"\d", row[parts["year"]])]
        cells = [_from_parts(row, parts) for _, row in body]
        chosen = list(parts.values())
    else:
        some = [row for _, row in body[:20]]
        chosen = [n for n in candidates if any(looks_like_date(row[n]) for row in some)][:1]
        if chosen and not any(":" in row[chosen[0]] for row in some):
            chosen += [n for n in candidates if any(_CLOCK.fullmatch(row[n]) for row in some)][:1]
        if body and not chosen:
            raise InputError(
                f"no column holds dates (under '{header[candidates[0]]}' stands "
                f"'{some[-1][candidates[0]]}'). Add a column 'time' as 2020-12-31 23:50."
            )
        # Rows of units, remarks and totals have no time, and lose nothing.
        body = [
            (line, row)
            for line, row in body
            if re.match(r"'?\d", row[chosen[0]]) or looks_like_date(row[chosen[0]])
        ]
        cells = [" ".join(row[n] for n in chosen) for _, row in body]
    if not body:
        raise InputError("it has headers but no rows of data.")
    return body, cells, " ".join(header[n] for n in chosen)


def _from_parts(row: list[str], parts: dict[str, int]) -> str:
    year, month, day, *clock = (
        re.sub(r"[.,]0*$", "", row[parts[part]]) if part in parts else "0"
        for part in headers.TIME_PARTS
    )
    return f"{year}-{month}-{day} " + ":".join(part.zfill(2) for part in clock)


def _offset(about: Preamble, options: PointOptions, all_zoned: bool) -> tuple[float, str]:
    """Hours to take off times that don't name their zone, and that in words."""
    if all_zoned:
        return 0, "The stamps name their time zone."
    offset = about.utc_offset if options.utc_offset is None else options.utc_offset
    if offset is not None:
        return offset, f"The record is in UTC{offset:+g}." if offset else "The record is in UTC."
    if about.local_time:
        raise InputError(
            "its times are local, in a zone that it doesn't give in hours. Say how far ahead of "
            "UTC with --utc-offset HOURS (in a recipe, the source's `utc_offset`)."
        )
    return 0, "The record names no time zone, and is taken as UTC (--utc-offset changes that)."


def _gps(header: list[str], row: list[str]) -> tuple[float, float] | None:
    cells = dict(zip((name.lower() for name in header), row, strict=False))
    text = cells.get("gps") or f"{cells.get('latitude', '')} {cells.get('longitude', '')}"
    numbers = [float(x.replace(",", ".")) for x in re.findall(r"-?\d+[.,]\d+", text)]
    return (numbers[1], numbers[0]) if len(numbers) == 2 and abs(numbers[0]) <= 90 else None


def _values(body: list[Row], column: Column, unit: str) -> np.ndarray:
    values = np.empty(len(body))
    for n, (line, row) in enumerate(body):
        try:
            values[n] = number(row[column.index])
        except ValueError:
            raise InputError(
                f"line {line}: '{row[column.index]}' under '{column.header}' is not a number. "
                "Fix it, or leave the cell empty."
            ) from None
    if column.kind == "speed" and (known_speed_factor(unit) or "/" in unit):
        return values * speed_factor(unit, column.header)
    if column.kind == "availability" and "%" not in unit and not (values > 1).any():
        return values * 100
    return values
