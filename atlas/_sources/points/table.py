"""Read any table of times and winds, or of times and surface data, as one file's series."""

import re
from typing import IO

import numpy as np

from atlas._recipe.point_keys import PointOptions
from atlas._sources.ledger import Ledger
from atlas._sources.points.column_choice import Choice, choose, in_our_units, no_wind, speed_factor
from atlas._sources.points.columns import WIND_KINDS, Column
from atlas._sources.points.layout import Layout, find_layout
from atlas._sources.points.mapping import HOW, without_height
from atlas._sources.points.preamble import checked_position, read_preamble
from atlas._sources.points.sensors import Sensor, Series
from atlas._sources.points.single_sensor import place_named
from atlas._sources.points.table_body import Body, read_body
from atlas._sources.points.time_columns import find_time_columns
from atlas._sources.points.time_stamps import parse_stamps
from atlas._sources.points.time_zones import to_utc
from atlas._support.errors import InputError, listing, suggestion
from atlas._support.sheets import sheets

_MOST_LEVELS = 500


def read_table(stream: IO[bytes], options: PointOptions, file: str, ledger: Ledger) -> Series:
    layout = _layout(stream, options, file, ledger)
    if not layout.sample:
        has_wind = any(column.kind in WIND_KINDS for column in layout.columns)
        raise InputError("it has headers but no rows of data." if has_wind else no_wind(layout))
    if not any(c.title or c.kind not in ("", "statistic", "quality") for c in layout.columns):
        raise InputError(no_wind(layout))
    clock = find_time_columns(layout)
    time_header = " ".join(
        row[n] for row in (layout.header, *layout.notes) for n in clock.indices if n < len(row)
    )
    for index in clock.indices:
        layout.columns[index].kind = "time"
    about = read_preamble(layout.titles, layout.header, time_header)
    about.position = about.position or _position_in_rows(layout)
    chosen = choose(layout, about, options, file, ledger)
    has_wind = any(column.kind in WIND_KINDS for column in chosen.sensors)
    if layout.titled:
        about.one_sensor, about.site = True, about.site or place_named(layout.titles)
    # Among a mast's files, those of its other instruments are passed over.
    if not chosen.sensors and (not layout.titled or without_height(layout.columns)):
        raise InputError(no_wind(layout))

    fills = [*about.fills, *(options.fill_values or ())]
    wanted = [*chosen.sensors, *(flag for flag, _ in chosen.flags), *filter(None, [chosen.heights])]
    body = read_body(layout, clock, wanted, lambda c, x: in_our_units(c, x, fills, about.kind))
    if body.undated:
        why = f"line(s) {listing(body.undated)} have numbers, but no time"
        ledger.pass_over(file, "", why, matters=True)
    for name, line in body.wordy.items():
        ledger.pass_over(file, name, f"its cells that are no numbers, as on line {line}", True)
    times, own_offsets = parse_stamps(body.stamps, body.lines, options.dates, about.dates)
    level = body.values[chosen.heights.index] if chosen.heights else np.zeros(len(times))
    again = _came_before(times, level)
    times, about.utc_offset, zone = to_utc(times, own_offsets, about.zone, options, again)
    if about.utc_offset is None and options.utc_offset is not None:
        ledger.pass_over(file, "utc_offset", "its stamps name several offsets.", matters=True)
    series = Series(times, about, zone, no_wind="" if has_wind else no_wind(layout))
    series.mapped = layout.mapped
    series.sensors = _sensors(chosen, body, options, series)
    _check_repeats(series, _came_before(times, level), level, body.lines)
    if chosen.heights:
        _spread_by_height(series, level, chosen.heights)
    _note_evidence(chosen, series, file, ledger)
    return series


def _layout(stream: IO[bytes], options: PointOptions, file: str, ledger: Ledger) -> Layout:
    """The layout of a table; in a workbook, of the named sheet or else the first with wind."""
    found = {name: find_layout(rows, options) for name, rows in sheets(stream)}
    if "" in found:
        if options.sheet:
            ledger.pass_over(file, "sheet", "it is no workbook.", matters=True)
        return found[""]
    if options.sheet and options.sheet not in found:
        raise InputError(f"it has no sheet '{options.sheet}'. {suggestion(options.sheet, found)}")
    windy = [
        name
        for name, layout in found.items()
        if layout.sample and any(column.kind in WIND_KINDS for column in layout.columns)
    ]
    name = options.sheet or (windy or [max(found, key=lambda name: len(found[name].sample))])[0]
    for other in found.keys() - {name}:
        why = f"only the sheet '{name}' is read. --sheet (the source's `sheet`) chooses another."
        ledger.pass_over(file, f"sheet {other}", why, other in windy and not options.sheet)
    return found[name]


def _position_in_rows(layout: Layout) -> tuple[float, float] | None:
    names = [re.sub(r"[ _]?[(\[].*|[ _]deg.*", "", name.lower()) for name in layout.header]
    for row in layout.sample:
        cells = dict(zip(names, row, strict=False))
        lat = cells.get("latitude") or cells.get("lat", "")
        lon = cells.get("longitude") or cells.get("lon") or cells.get("long", "")
        numbers = re.findall(r"-?\d+(?:[.,]\d+)?", cells.get("gps") or f"{lat} {lon}")
        values = [float(x.replace(",", ".")) for x in reversed(numbers)]
        if len(values) == 2 and (position := checked_position(*values)):
            return position
    return None


def _sensors(chosen: Choice, body: Body, options: PointOptions, series: Series) -> list[Sensor]:
    """A sensor for each chosen column, less its fill values and what the flags call bad."""
    sensors = {}
    for column in chosen.sensors:
        sensor = Sensor(column.kind, column.height, column.name, body.values.pop(column.index))
        sensor.remove(np.isposinf(sensor.values), "fill value")
        sensors[column.index] = sensor
        if column.kind == "relative_humidity" and not (sensor.values > 1.1).any():
            sensor.values *= 100
        series.revised |= _is_read_anew(column)
    series.revised |= any(x <= 120 and x >= 0 for x in series.about.fills)
    for flag, judged in chosen.flags:
        values = body.values[flag.index]
        if flag.kind == "quality":
            bad, by = ~values, "quality flag"
        else:
            is_share = "%" not in flag.unit and not (values > 1).any()
            least = np.float32(options.min_availability / (100 if is_share else 1))
            bad, by = values < least, "low availability"
        for column in judged:
            removed = sensors[column.index].remove(bad, by)
            series.revised |= bool(removed) and (flag.kind == "quality" or not flag.height)
    return list(sensors.values())


def _is_read_anew(column: Column) -> bool:
    """Whether a column has a unit that version 1 overlooked, so that its values now differ."""
    if column.kind == "direction":
        return column.unit.startswith("rad")
    known = r"[(\[ _](km/h|knots?|kts?|kn|mph|kmh|kph)([)\]]|$)|[(\[](cm|ft)/s[)\]]"
    converted = column.kind in WIND_KINDS and speed_factor(column) != 1
    return converted and not re.search(known, column.header.lower())


def _came_before(times: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Whether each row repeats the time and height of an earlier one."""
    order = np.lexsort((level, times))
    again = np.zeros(len(times), bool)
    again[order[1:]] = (np.diff(times[order]) == 0) & (np.diff(level[order]) == 0)
    return again


def _check_repeats(series: Series, again: np.ndarray, level: np.ndarray, lines: list[int]) -> None:
    """Warn of rows that repeat a time with other values, and refuse a table with many."""
    if not again.any():
        return
    order = np.lexsort((level, series.times))
    differs = np.zeros(len(order) - 1, bool)
    for sensor in series.sensors:
        differs |= np.abs(np.diff(sensor.values[order])) > 0
    rows = np.sort(order[1:][differs & again[order[1:]]])
    where = f"{len(rows):,} rows repeat a time with other values, the first on line"
    if len(rows) > max(len(order) / 3, 10):
        raise InputError(
            f"{where} {lines[rows[0]]}. If the rows are heights, or the time of day is in another "
            f"column, name that column with the kind height or time, {HOW}. If they are different "
            "places, give each its own file."
        )
    if len(rows):
        series.warnings.append(
            f"{where} {lines[rows[0]]}; the first of each counts. If the clock keeps summer time, "
            "name its zone with --time-zone (the source's `time_zone`)."
        )


def _spread_by_height(series: Series, level: np.ndarray, column: Column) -> None:
    """Turn a series with a row for each time and height into one with sensors by height."""
    heights = np.unique(level[level > 0])
    counted = len(heights) > 2 and heights[0] < 3 and (np.diff(heights) == 1).all()
    if not 0 < len(heights) <= _MOST_LEVELS or (counted and not (column.unit or column.by_hand)):
        raise InputError(
            f"'{column.header}' holds no fixed heights in m (found "
            f"{listing(f'{z:g}' for z in heights) or 'none'}). Name the column of heights with the "
            f"kind height, and this one with the kind ignore, {HOW}."
        )
    times, place = np.unique(series.times, return_inverse=True)
    spread = []
    for height in heights:
        rows = np.flatnonzero(level == height)[::-1]  # so that the first of a time is set last
        for whole in series.sensors:
            values = np.full(len(times), np.nan)
            sensor = Sensor(whole.quantity, round(float(height), 2), whole.name, values)
            sensor.values[place[rows]] = whole.values[rows]
            sensor.removed_by[place[rows]] = whole.removed_by[rows]
            spread.append(sensor)
    series.times, series.sensors = times, spread


def _note_evidence(chosen: Choice, series: Series, file: str, ledger: Ledger) -> None:
    for column in (c for c in chosen.sensors if c.kind in WIND_KINDS):
        stated = "the title lines" if column.title else "the columns' names"
        stated = "the recipe" if column.by_hand else stated
        by_rows = chosen.heights and f"the column '{chosen.heights.header}'"
        ledger.evidence("heights", by_rows or stated)
        ledger.evidence("units", f"speeds in {column.unit or 'no stated unit, taken as m/s'}")
    for flag, _ in chosen.flags:
        good = listing(filter(None, flag.good or ()), 8)
        ledger.use(file, flag.header, f"{flag.kind}{f', good: {good}' * bool(good)}")
    if series.about.zone.words:
        ledger.evidence("time", f"the zone is stated in {series.about.zone.words}")
    if series.about.position:
        ledger.evidence("position", "the table's title lines or columns")
