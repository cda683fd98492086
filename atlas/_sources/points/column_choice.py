"""Which of a table's columns are read, in which units, and why the others are not."""

import re
from dataclasses import dataclass

import numpy as np

from atlas._recipe.point_keys import SURFACE_KINDS, PointOptions
from atlas._sources.ledger import Ledger
from atlas._sources.points import mapping
from atlas._sources.points.columns import (
    WIND_KINDS,
    Column,
    heights_in,
    is_known_statistic,
    plainness,
)
from atlas._sources.points.layout import Layout
from atlas._sources.points.preamble import Preamble
from atlas._sources.points.quality import UNKNOWN_FLAG, judged_by, settle_meaning
from atlas._sources.points.single_sensor import named_without_rows
from atlas._support.errors import InputError, listing
from atlas._support.stated_units import KNOWN_SPEEDS, find_speed_unit

_HIGHEST_SURFACE_SENSOR = 30  # m
_HECTOPASCALS = {"kpa": 10, "atm": 1013.25, "inhg": 33.8639, "mmhg": 1.33322, "bar": 1000}
_NDBC_FILLS = {"speed": 99.0, "pressure": 9999.0}  # and 999 for the rest


@dataclass
class Choice:
    sensors: list[Column]
    flags: list[tuple[Column, list[Column]]]  # each with the columns that it judges
    heights: Column | None  # of a table with a row for each height


def choose(
    layout: Layout, about: Preamble, options: PointOptions, file: str, ledger: Ledger
) -> Choice:
    columns = layout.columns
    heights = _height_column(layout)
    if options.heights and (heights or not mapping.without_height(columns)):
        ledger.pass_over(file, "heights", "every speed there has a height already.", matters=True)
    elif heights is None and mapping.without_height(columns):
        if options.heights:
            mapping.give_heights(columns, options.heights)
        elif layout.titled and heights_in(layout.titled.title):
            pass  # The titles give heights that disagree.
        elif about.height and sum(c.kind == "speed" for c in columns) == 1:
            mapping.give_heights(columns, [about.height])
            ledger.evidence("heights", f"a title line gives {about.height:g} m")

    def leave(column: Column, why: str, matters: bool = False) -> None:
        ledger.pass_over(file, column.name, why, matters)

    sensors = []
    pairs = {(c.kind, c.height) for c in columns}
    for column in columns:
        is_placed = column.height or column.title
        if column.kind == "statistic" and is_placed and not is_known_statistic(column):
            leave(column, f"if it is a mean wind speed, say so {mapping.HOW}", matters=True)
        elif column.kind == "statistic":
            leave(column, "not a mean of the horizontal wind")
        elif column.title and not column.kind:
            leave(column, "neither wind nor surface data")
        elif column.kind == "ignore":
            leave(column, "`columns` says to ignore it")
        elif (
            column.kind in ("u", "v") and not {("u", column.height), ("v", column.height)} <= pairs
        ):
            is_wind = column.height or find_speed_unit(column.unit)
            leave(column, "a component without its partner. `columns` can name it", bool(is_wind))
        elif (
            column.kind in ("u", "v")
            and {("speed", column.height), ("direction", column.height)} <= pairs
        ):
            leave(column, "speed and direction are read in its place")
        elif column.kind in (*WIND_KINDS, "direction") and not (column.height or heights):
            why = (
                "no height is stated. Give it with --heights, or as --columns 'NAME: {height: 80}' "
                "(in a recipe, the source's `heights` or `columns`)."
            )
            leave(column, why, about.kind != "ZephIR")  # whose weather station stands beside it
        elif column.kind in (*WIND_KINDS, "direction"):
            sensors.append(column)
    for kind in SURFACE_KINDS if heights is None else ():
        for column in sorted((c for c in columns if c.kind == kind), key=plainness):
            if (column.height or 0) > _HIGHEST_SURFACE_SENSOR and not column.by_hand:
                leave(column, "too high for surface data")
            else:
                sensors.append(column)
    for column in sensors:
        column.unit = column.unit or (about.speed_unit if column.kind in WIND_KINDS else "")

    flags, unknown = [], ""
    for column in (c for c in columns if c.kind in ("quality", "availability")):
        values = list(dict.fromkeys(row[column.index] for row in layout.sample))
        if column.kind == "quality":
            settle_meaning(column, values, options.min_availability)
        if not (judged := judged_by(column, sensors)):
            leave(column, "it judges nothing that is read")
        elif column.kind == "quality" and column.good is None:
            # With the same words for all such columns, so that they share one warning.
            unknown = unknown or UNKNOWN_FLAG.format(mapping.key_of(column, columns))
            leave(column, unknown, matters=True)
        else:
            flags.append((column, judged))
    return Choice(sensors, flags, heights)


def _height_column(layout: Layout) -> Column | None:
    """The column of heights, in a table with a row for each height; None in any other table."""
    winds = [c for c in layout.columns if c.kind in WIND_KINDS]
    for column in layout.columns:
        if column.kind == "height" and winds and not any(c.height for c in winds):
            seen = [row[column.index] for row in layout.sample]
            # A station's altitude is the same in every row, and a buoy's differs in each.
            repeats = (
                1 < len(set(seen)) <= max(len(seen) / 2, 2) or len(seen) > 100 > len(set(seen)) > 1
            )
            if column.by_hand or repeats or not re.search("alt|range", column.words):
                return column
    return None


def in_our_units(column: Column, values: np.ndarray, fills: list[float], kind: str) -> np.ndarray:
    """A column's values as float32 in a `Sensor`'s units, +inf for fills. `kind` is the product."""
    unit = column.unit
    if kind == "NDBC buoy":
        fills = [*fills, _NDBC_FILLS.get(column.kind, 999.0)]
    if fills and column.kind not in ("height", "availability"):
        values[np.isin(values, fills)] = np.inf
    if column.kind in WIND_KINDS:
        values *= speed_factor(column)
    elif column.kind == "direction" and unit.startswith("rad"):
        values = np.degrees(values)
    elif column.kind == "height":
        feet = re.search(r"(?<![a-z])f(ee)?t", f"{unit} {column.words}")
        values *= 0.3048 if feet else 1000 if unit == "km" else 1
    elif column.kind == "pressure":
        values *= _HECTOPASCALS.get(unit.replace(" ", ""), 1)
    elif re.fullmatch(r"(deg\w*|°|º)? ?f(ahrenheit)?", unit) and column.kind in SURFACE_KINDS:
        values = (values - 32) / 1.8
    if column.kind in SURFACE_KINDS and (tenths := re.search(r"\* ?(100?)$|^0\.(0?)1\b", unit)):
        values /= float(tenths[1] or f"10{tenths[2]}")
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def speed_factor(column: Column) -> float:
    """The factor from a wind column's unit to m/s; 1 if it has none."""
    found = find_speed_unit(column.unit)
    if found and not re.search(r"[*×x/] ?10", column.unit):
        return found[1]
    is_unit = re.search(r"[a-z] ?/|^(bft|beaufort|hz|m?v|volts?|rpm|pulses)$", column.unit)
    if column.unit not in ("ms", "n/a") and (is_unit or (column.by_hand and column.unit)):
        raise InputError(
            f"'{column.name}' is in '{column.unit}', which is not a known speed. Give its unit "
            f"({KNOWN_SPEEDS}; also as '0.1 m/s') {mapping.HOW}:\ncolumns:\n"
            f'  {mapping.key_of(column, [column])}: {{units: "?"}}'
        )
    return 1.0


def _may_hold_heights(layout: Layout) -> Column | None:
    """An unknown column whose values come round again, in a table whose times repeat."""
    clock = [column.index for column in layout.columns if column.kind == "time"]
    stamps = [tuple(row[n] for n in clock) for row in layout.sample]
    if len(set(stamps)) <= len(stamps) / 2:
        for column in (column for column in layout.columns if not column.kind):
            levels = [row[column.index] for row in layout.sample]
            if len(set(zip(stamps, levels, strict=True))) == len(stamps) > len(set(levels)):
                return column
    return None


def no_wind(layout: Layout) -> str:
    """The message on why a table gives no wind, with a `columns` mapping to fill in."""
    if named := named_without_rows(layout.titles, layout.sample):
        return f"its titles name '{named}', but it has no rows of data. Leave it out."
    columns, first = layout.columns, layout.sample[0] if layout.sample else []
    fill_in = mapping.template(columns, first)
    if mapping.without_height(columns) and (level := _may_hold_heights(layout)):
        return (
            f"its wind speed columns state no height. If '{level.header}' holds the heights in m, "
            f"say so {mapping.HOW}:\ncolumns:\n  {mapping.key_of(level, columns)}: height"
        )
    if (titled := layout.titled) and mapping.without_height(columns):
        return (
            f"its titles give no one height for '{titled.title}'. Give it {mapping.HOW}:\n{fill_in}"
        )
    if titled and titled.kind in ("u", "v"):
        return f"it holds '{titled.title}' without its partner. Put u and v into one table."
    if titled:
        return f"it holds '{titled.title}' alone. Give it together with the wind speeds' files."
    if unplaced := mapping.without_height(columns):
        count = sum(c.kind == unplaced[0].kind for c in unplaced)
        return (
            "its wind speed columns state no height, and a sensor's number is none. Give the "
            f"height(s) in m with --heights {','.join(['H'] * count)} (in a recipe, the source's "
            f"`heights`), or fill in this mapping and give it {mapping.HOW}:\n{fill_in}"
        )
    if not layout.sample:
        found = listing((repr(cell[:30]) for row in layout.titles[:1] for cell in row if cell), 5)
        return (
            "it is not NetCDF, HDF5 or GRIB, nor a table with wind speed columns (found "
            f"{found or listing(map(repr, layout.header), 5) or 'no text'}). If it is a failed "
            "download, get it again."
        )
    cause = "no header names wind speed columns" if any(layout.header) else "it has no column names"
    if any(column.kind in SURFACE_KINDS for column in columns):
        cause += ". If it holds only surface data, give it together with the wind's file"
    return (
        f"{cause}. To read it, keep the lines below that are wind, fill them in (other kinds: "
        f"direction, u, v, quality, height, time), and give them {mapping.HOW}:\n{fill_in}"
    )
