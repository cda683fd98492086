"""Average a point record over longer intervals, for the key `average_minutes`."""

import numpy as np

from atlas._sources.points.assemble import Record
from atlas._sources.read.time_axis import on_step, usual_step
from atlas._support.errors import InputError

LEAST_PERCENT = 80  # of an interval's values, for it to have a mean


def values_an_interval(times: np.ndarray, minutes: float) -> int:
    """How many steps of `times` (s) make an interval. Refuses one that is no whole number."""
    step = usual_step(times)
    if not step:
        raise InputError("it has a single time, so nothing to average. Drop `average_minutes`.")
    count = 60 * minutes / step
    if abs(count - round(count)) > 1e-6 or round(count) < 1:
        near = sorted({max(int(count), 2), max(int(count) + 1, 2)})
        raise InputError(
            f"it has a value every {step / 60:g} min, which can't make means of {minutes:g} min. "
            "Set `average_minutes` (--average-minutes) to a multiple of that, such as "
            f"{' or '.join(f'{n * step / 60:g}' for n in near)}, or leave it out."
        )
    return round(count)


def average(record: Record, times: np.ndarray, count: int) -> np.ndarray:
    """Replace the record's arrays by their means over `count` steps of the sorted `times` (s).

    Returns the intervals' ends. They are round times in UTC, as far as the record's own stamps are.
    """
    step = usual_step(times)
    length, phase = count * step, times[on_step(times, step)][0] % step
    ends, firsts = np.unique(times + (phase - times) % length, return_index=True)

    def mean(values: np.ndarray) -> np.ndarray:
        present = ~np.isnan(values)
        number = np.add.reduceat(present, firsts, dtype=np.int64)
        total = np.add.reduceat(np.where(present, values, 0), firsts, dtype=np.float64)
        enough = 100 * number >= LEAST_PERCENT * count
        return np.where(enough, total / np.maximum(number, 1), np.nan)

    means = {name: mean(values) for name, values in record.arrays.items() if name != "direction"}
    if "direction" in record.arrays:
        speed, angle = record.arrays["speed"], np.deg2rad(record.arrays["direction"], dtype=float)
        east, north = mean(speed * np.sin(angle)), mean(speed * np.cos(angle))
        degrees = (np.rad2deg(np.arctan2(east, north)) % 360).astype(np.float32) % 360
        # Winds that cancel have no direction.
        means["direction"] = np.where(np.hypot(east, north) > 1e-6, degrees, np.nan)
    _keep_what_has_values(record, means)
    return ends


def _keep_what_has_values(record: Record, means: dict[str, np.ndarray]) -> None:
    heights, filled = np.array(record.heights), ~np.isnan(means["speed"]).all(axis=0)
    lost = [f"the speed at {height:g} m" for height in heights[~filled]]
    record.heights = heights[filled].tolist()
    record.empty_heights = sorted(record.empty_heights + heights[~filled].tolist())
    for name in list(record.arrays):
        values = means[name][:, filled] if name in ("speed", "direction") else means[name]
        record.arrays[name] = np.ascontiguousarray(values, np.float32)
        if name != "speed" and np.isnan(values).all():
            del record.arrays[name]
            lost.append(f"the {name.replace('_', ' ')}")
    if lost:
        record.warnings.append(
            f"Averaging leaves nothing of {', '.join(lost)}: no interval has {LEAST_PERCENT} % of "
            "its values."
        )
