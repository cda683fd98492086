"""Find values that no instrument measured: fill values, and those of a stuck sensor."""

from collections.abc import Iterator, Sequence

import numpy as np

from atlas._physics.packing import FASTEST_SPEED
from atlas._physics.stability import FREEZING
from atlas._sources.points.sensors import Sensor
from atlas._sources.read.inventory import stamp
from atlas._support.errors import listing

# What can be true, in m/s, degrees, K, % and Pa.
_RANGES = {
    "speed": (0, FASTEST_SPEED),
    "u": (-FASTEST_SPEED, FASTEST_SPEED),
    "v": (-FASTEST_SPEED, FASTEST_SPEED),
    "direction": (-360, 360),
    "air_temperature": (200, 335),
    "dew_point": (200, 315),
    "sea_temperature": (268, 315),
    "relative_humidity": (0, 105),
    "pressure": (50_000, 110_000),
}
# How far from the rest a fill value lies at least.
_FAR = {"speed": 10, "u": 10, "v": 10, "air_temperature": 15, "sea_temperature": 8}
_FEWEST_STUCK = 6
_CALM = 1.0  # m/s: a cup may truly stand still


def to_si(sensor: Sensor) -> None:
    """Convert a sensor's temperatures to K or its pressures to Pa, judging units by their size."""
    if sensor.quantity.endswith(("_temperature", "dew_point")):
        in_kelvin = ((sensor.values > 200) & (sensor.values < 335)).sum()
        if in_kelvin <= (np.abs(sensor.values) < 70).sum():
            sensor.values += np.float32(FREEZING)
    elif sensor.quantity == "pressure":
        in_pascal = ((sensor.values > 50_000) & (sensor.values < 110_000)).sum()
        if in_pascal <= ((sensor.values > 500) & (sensor.values < 1100)).sum():
            sensor.values *= 100


def remove_fills(sensors: Sequence[Sensor]) -> tuple[list[str], bool]:
    """Remove fill values and what is out of range. The sensors of a quantity are judged together.

    Returns warnings, and whether any wind that was removed could have passed for real.
    """
    warnings, passed = [], False
    for quantity, (low, high) in _RANGES.items():
        alike = [sensor for sensor in sensors if sensor.quantity == quantity]
        if not alike:
            continue
        values, counts = _counted(alike)
        possible = (values >= low) & (values <= high)
        far = np.zeros(len(values), bool)
        if quantity in _FAR and possible.any():
            far[possible] = _far_from_the_rest(values[possible], counts[possible], _FAR[quantity])
        is_fill = (far | ~possible) & (counts > 1)
        # In a short record a fill value may come just once, and is then told by its nines.
        is_fill[far] |= np.array([set(f"{x:g}") <= set("-9.") for x in values[far]], bool)
        fills = values[is_fill]
        for sensor in alike:
            sensor.remove(np.isin(sensor.values, fills), "fill value")
            sensor.remove((sensor.values < low) | (sensor.values > high), "out of range")
        if quantity not in ("speed", "u", "v"):
            continue
        if (found := far & is_fill).any():
            passed = True
            warnings.append(
                f"{listing(f'{x:g}' for x in values[found])} m/s is taken as a fill value: it "
                f"comes {counts[found].sum():,} time(s), far from every other speed."
            )
        if (once := far & ~is_fill).any():
            warnings.append(
                f"{listing(f'{x:g}' for x in values[once])} m/s lies far from every other speed, "
                "and counts. If it is no wind, name it with --fill-values (`fill_values`)."
            )
    return warnings, passed


def _counted(sensors: Sequence[Sensor]) -> tuple[np.ndarray, np.ndarray]:
    """The sensors' distinct values, rising, and how often each comes."""
    each = [np.unique(s.values[~np.isnan(s.values)], return_counts=True) for s in sensors]
    values, place = np.unique(np.concatenate([v for v, _ in each]), return_inverse=True)
    return values, np.bincount(place, np.concatenate([n for _, n in each])).astype(int)


def _far_from_the_rest(values: np.ndarray, counts: np.ndarray, least: float) -> np.ndarray:
    """Which distinct values have a wide gap between them and the bulk of the others.

    A few strays may lie in the gap, and the more the oftener the value comes.
    """
    low, middle, high = np.percentile(values, [5, 50, 95], method="lower")
    # A handful of values says little about how far the wind reaches.
    gap = max(least, (high - low) / 2) if len(values) >= 20 else 4 * least
    strays = 1 + np.minimum(2 + counts / 10, len(values) / 20)
    above = len(values) - np.searchsorted(values, values - gap) <= strays
    below = np.searchsorted(values, values + gap) <= strays
    return (above & (values > middle + gap)) | (below & (values < middle - gap))


def remove_stuck(
    sensors: Sequence[Sensor], times: np.ndarray, hours: float
) -> tuple[list[str], bool]:
    """Find cups and vanes that repeat one value for longer than chance allows.

    Such a stretch is removed where the other sensors show that the wind changed, and else only
    named. Returns warnings, and whether anything was removed.
    """
    found = [
        (sensor, run, _others_moved(sensor, run, sensors))
        for sensor in sensors
        if sensor.quantity in ("speed", "direction")
        for run in _stuck_runs(sensor.values, times, hours)
    ]
    said: dict[bool, dict[str, str]] = {True: {}, False: {}}
    for sensor, run, moved in sorted(found, key=lambda one: -len(one[1])):
        value, first, last = sensor.values[run[0]], *map(stamp, times[run[[0, -1]]])
        is_lull = sensor.quantity == "speed" and value < _CALM and len(run) < len(times) / 2
        if moved or not is_lull or np.ptp(times[run]) > 12 * 3600:
            words = f"'{sensor.name}' stays at {value:g} from {first} to {last}"
            said[moved].setdefault(sensor.name, words)
        if moved:
            chosen = np.zeros(len(times), bool)
            chosen[run] = True
            sensor.remove(chosen, "stuck")
    outcomes = {
        True: "The others moved, so such stretches are not used (--stuck-hours 0 keeps them).",
        False: "No other sensor shows that the wind changed, so the values count. Check them.",
    }
    return [
        f"A sensor looks stuck: {listing(words.values(), 3)}. {outcomes[moved]}"
        for moved, words in said.items()
        if words
    ], bool(said[True])


def remove_false_calms(sensors: Sequence[Sensor]) -> tuple[list[str], bool]:
    """Remove speeds of exactly 0 where a nearby height has wind: some instruments write 0 for
    missing. Returns warnings, and whether anything was removed."""
    cups, removed = [sensor for sensor in sensors if sensor.quantity == "speed"], 0
    for cup in cups:
        rows, height = np.flatnonzero(cup.values == 0), cup.height or 0
        false = np.zeros(len(cup.values), bool)
        for other in cups:
            if (other.height or 0) <= 2 * height:
                least = 3 if (other.height or 0) <= height else 5
                false[rows] |= other.values[rows] > least * _CALM
        removed += cup.remove(false, "fill value")
    words = f"{removed:,} speeds of exactly 0 are taken as fill values: nearby heights had wind."
    return [words] if removed else [], bool(removed)


def _stuck_runs(values: np.ndarray, times: np.ndarray, hours: float) -> Iterator[np.ndarray]:
    present = np.flatnonzero(~np.isnan(values))
    edges = np.concatenate([[0], np.flatnonzero(np.diff(values[present])) + 1, [len(present)]])
    lengths = np.diff(edges)
    # A coarse sensor repeats itself often. Chance should give such a run in one record of 1,000.
    # The root allows for steady weather, in which repeats come in clusters.
    repeats = np.sqrt(max(int(np.sum(lengths > 1)), 1) / (len(lengths) + 2))
    shortest = max(_FEWEST_STUCK, 1 + np.log(1e-3 / len(lengths)) / np.log(repeats))
    for n in np.flatnonzero(lengths >= shortest):
        run = present[edges[n] : edges[n + 1]]
        if np.ptp(times[run]) * len(run) / (len(run) - 1) >= hours * 3600:
            yield run


def _others_moved(sensor: Sensor, run: np.ndarray, sensors: Sequence[Sensor]) -> bool:
    """Whether most of the other sensors of its kind kept changing, in a wind that turns a cup."""
    moved = []
    for other in sensors:
        if other.quantity == sensor.quantity and other is not sensor:
            values = other.values[run]
            values = values[~np.isnan(values)]
            if len(values) > len(run) / 2:
                lively = np.count_nonzero(np.diff(values)) > len(values) / 2
                wide = np.ptp(values) > (0.5 if sensor.quantity == "speed" else 5)
                is_calm = sensor.values[run[0]] < _CALM and np.median(values) < 3 * _CALM
                moved.append(lively and wide and not (is_calm and sensor.quantity == "speed"))
    return bool(sum(moved) >= max(len(moved) / 2, 1))
