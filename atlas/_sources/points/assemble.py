"""Combine the sensors of a point record's files into one array for each quantity."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from atlas._recipe.point_keys import PointOptions
from atlas._sources.ledger import Ledger
from atlas._sources.points import masts, screening
from atlas._sources.points.sensors import FILTERS, Sensor, Series
from atlas._sources.read.time_axis import usual_step
from atlas._support.errors import listing

_WIND = ("speed", "direction", "u", "v")


@dataclass
class Record:
    heights: list[float] = field(default_factory=list)  # m: those that have any speed
    empty_heights: list[float] = field(default_factory=list)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # as (time, level)
    surface_heights: dict[str, float] = field(default_factory=dict)  # m, where they are stated
    # By sensor, in words: how many values the files hold ("read"), and how many each filter took.
    removed: dict[str, dict[str, int]] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)  # which sensors stand for which, in words
    components: list[np.ndarray] = field(default_factory=list)  # as read, with their rounding
    warnings: list[str] = field(default_factory=list)
    revised: bool = False  # as a Series'


def assemble(
    parts: dict[str, Series], times: np.ndarray, options: PointOptions, ledger: Ledger
) -> Record:
    """Screen and merge files' series (keyed by file name) into a record on `times` (s).

    Where files overlap, the first good value wins.
    """
    for part in parts.values():
        for sensor in part.sensors:
            screening.to_si(sensor)
    record = Record(revised=any(part.revised for part in parts.values()))
    everything = [sensor for part in parts.values() for sensor in part.sensors]
    fill_warnings, found_fills = screening.remove_fills(everything)
    record.components = [sensor.values for sensor in everything if sensor.quantity == "u"]
    for part in parts.values():
        derived = masts.from_components(part.sensors)
        part.sensors = [s for s in part.sensors if s.quantity not in ("u", "v")] + derived
        record.revised |= bool(derived)
    sensors, files = _joined(parts, times)
    screens = [(fill_warnings, found_fills)]
    if any(part.about.measured for part in parts.values()):
        if options.stuck_hours:
            screens.append(screening.remove_stuck(sensors, times, options.stuck_hours))
        screens.append(screening.remove_false_calms(sensors))
    for warnings, changed in screens:
        record.warnings += warnings
        record.revised |= changed

    roles = _winds(record, sensors) | _surface(record, sensors)
    for sensor in sensors:
        for file, name in files[id(sensor)].items():
            if role := roles.get(id(sensor)):
                ledger.use(file, name, role)
            elif np.isnan(sensor.values).all():
                ledger.pass_over(file, name, "no usable value")
            elif sensor.quantity == "direction":
                why = "no speed is measured within a few metres"
                ledger.pass_over(file, name, why, sensor.height not in record.empty_heights)
            else:
                ledger.pass_over(file, name, "another column gives the same quantity")
    record.removed = _count([s for s in sensors if id(s) in roles or s.quantity == "speed"])
    return record


def _joined(
    parts: dict[str, Series], times: np.ndarray
) -> tuple[list[Sensor], dict[int, dict[str, str]]]:
    """The sensors joined across files on `times`, and each one's name in each file, by its id."""
    joined: dict[tuple, Sensor] = {}
    files: dict[int, dict[str, str]] = {}
    for file, part in parts.items():
        alike = Counter((sensor.quantity, sensor.height) for sensor in part.sensors)
        rows, places = _rows_at(part, times)
        seen: Counter = Counter()
        while part.sensors:  # Each is let go once it is copied.
            sensor = part.sensors.pop(0)
            kind = sensor.quantity, sensor.height
            seen[kind, sensor.name] += 1
            # Booms at one height are told apart by name: in a table, or in a file each.
            has_twin = alike[kind] > 1 or part.about.one_sensor
            key = (*kind, sensor.name if has_twin else "", seen[kind, sensor.name])
            if key not in joined:
                joined[key] = Sensor(*kind, sensor.name, np.full(len(times), np.nan, np.float32))
            whole = joined[key]
            files.setdefault(id(whole), {})[file] = sensor.name
            values, empty = sensor.values[rows], np.isnan(whole.values[places])
            whole.removed_by[places[empty]] |= sensor.removed_by[rows[empty]] * (
                whole.removed_by[places[empty]] == 0
            )
            good = np.flatnonzero(empty & ~np.isnan(values))[::-1]  # The first is set last.
            whole.values[places[good]], whole.removed_by[places[good]] = values[good], 0
    return list(joined.values()), files


def _rows_at(part: Series, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a file's series, and the indices into the record's `times` that they fill.

    Surface data from a file of their own are taken at the nearest time, within half their step.
    """
    if not part.no_wind:
        at = np.searchsorted(times, part.times).clip(max=len(times) - 1)
        rows = np.flatnonzero(times[at] == part.times)
        return rows, at[rows]
    own, rows = np.unique(part.times, return_index=True)
    nearest = np.searchsorted((own[:-1] + own[1:]) / 2, times)
    reach = min(usual_step(own), 3 * 3600) / 2
    places = np.flatnonzero(np.abs(own[nearest] - times) <= reach)
    return rows[nearest[places]], places


def _winds(record: Record, sensors: Sequence[Sensor]) -> dict[int, str]:
    """Fill in a record's speeds and directions. Returns each used sensor's role, by its id."""
    working = [sensor for sensor in sensors if not np.isnan(sensor.values).all()]
    cups = [sensor for sensor in working if sensor.quantity == "speed"]
    vanes = [sensor for sensor in working if sensor.quantity == "direction"]
    named = [sensor.height or 0 for sensor in sensors if sensor.quantity == "speed"]
    record.heights = sorted({cup.height or 0 for cup in cups})
    record.empty_heights = sorted(set(named) - set(record.heights))
    speed = np.full((len(sensors[0].values), len(record.heights)), np.nan, np.float32)
    direction, borrowed = speed.copy(), []
    roles: dict[int, str] = {}
    for level, height in enumerate(record.heights):
        booms = [cup for cup in cups if cup.height == height]
        first = next(
            s for s in sensors if (s.quantity, s.height) == ("speed", height)
        ).values.copy()
        speed[:, level] = masts.merge_booms(booms, [c for c in cups if c.height != height])
        record.revised |= not np.array_equal(first, speed[:, level], equal_nan=True)
        roles |= {id(cup): f"speed at {height:g} m" for cup in booms}
        if len(booms) > 1:
            record.merged.append(
                f"{height:g} m is merged from {listing((c.name for c in booms), 6)}."
            )
        if near := masts.vanes_for(height, vanes):
            direction[:, level] = masts.first_present(near)
            roles |= {id(vane): f"direction at {height:g} m" for vane in near}
            is_own = near[0].height == height
            borrowed += [] if is_own else [f"{height:g} m from {near[0].height:g} m"]
            same = np.array_equal(near[0].values, direction[:, level], equal_nan=True)
            record.revised |= not (is_own and same)
    if borrowed:
        record.merged.append(f"The direction is taken at {', '.join(borrowed)}.")
    direction[np.isnan(speed)] = np.nan
    record.arrays["speed"] = speed
    if not np.isnan(direction).all():
        record.arrays["direction"] = direction
    return roles


def _surface(record: Record, sensors: Sequence[Sensor]) -> dict[int, str]:
    """Give a record the first working sensor of each surface quantity. Returns roles by id."""
    roles = {}
    for sensor in sensors:
        quantity = sensor.quantity
        if quantity in _WIND or quantity in record.arrays or np.isnan(sensor.values).all():
            continue
        record.arrays[quantity] = sensor.values[:, None]
        roles[id(sensor)] = quantity.replace("_", " ")
        record.merged.append(f"The {roles[id(sensor)]} is '{sensor.name}'.")
        if sensor.height:
            record.surface_heights[quantity] = sensor.height
    return roles


def _count(sensors: Sequence[Sensor]) -> dict[str, dict[str, int]]:
    table: dict[str, Counter] = {}
    order = {"speed": 0, "direction": 1}
    for sensor in sorted(sensors, key=lambda s: (order.get(s.quantity, 2), s.height or 0)):
        name = sensor.quantity.replace("_", " ")
        name += f" at {sensor.height:g} m" if sensor.quantity in _WIND else ""
        taken = np.bincount(sensor.removed_by, minlength=len(FILTERS) + 1)[1:].tolist()
        counts = table.setdefault(name, Counter())
        counts["read"] += int(np.count_nonzero(~np.isnan(sensor.values))) + sum(taken)
        counts.update({by: n for by, n in zip(FILTERS, taken, strict=True) if n})
    return {name: dict(counts) for name, counts in table.items()}
