"""Jet events, as a summary that joins across any cut in time."""

import numpy as np

from atlas._physics.compiled import kernel

# Rows of a summary, one column a place. Times are in s.
COUNT, SPAN, FIRST, LAST = range(4)


def longest_gap(step: int) -> int:
    """How far apart (s) two jet times of one event may be, in a record with this step (s)."""
    return max(3600, step)


def empty_summary(columns: int) -> np.ndarray:
    return np.zeros((4, columns), np.int64)


@kernel
def extend(summary: np.ndarray, times: np.ndarray, columns: np.ndarray, gap: int) -> None:
    """Add jets, given in order of time and later than all that the summary holds."""
    for n in range(times.size):
        time, column = times[n], columns[n]
        if summary[COUNT, column] == 0:
            summary[COUNT, column] = 1
            summary[FIRST, column] = time
        elif time - summary[LAST, column] <= gap:
            summary[SPAN, column] += time - summary[LAST, column]
        else:
            summary[COUNT, column] += 1
        summary[LAST, column] = time


def join(earlier: np.ndarray, later: np.ndarray, gap: int) -> np.ndarray:
    """The summary of two stretches of time, with an event across the cut counted once."""
    has_earlier, has_later = earlier[COUNT] > 0, later[COUNT] > 0
    between = later[FIRST] - earlier[LAST]
    continues = has_earlier & has_later & (between <= gap)
    return np.stack(
        [
            earlier[COUNT] + later[COUNT] - continues,
            earlier[SPAN] + later[SPAN] + continues * between,
            np.where(has_earlier, earlier[FIRST], later[FIRST]),
            np.where(has_later, later[LAST], earlier[LAST]),
        ]
    )


def split(jet_times: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each event starts and ends (inclusive), as indices into one place's jet times (s)."""
    breaks = np.flatnonzero(np.diff(jet_times) > longest_gap(step))
    if not len(jet_times):
        return breaks, breaks
    return np.append(0, breaks + 1), np.append(breaks, len(jet_times) - 1)


def lengths(jet_times: np.ndarray, step: int) -> np.ndarray:
    """Each event's length in hours."""
    first, last = split(jet_times, step)
    return (jet_times[last] - jet_times[first] + step) / 3600
