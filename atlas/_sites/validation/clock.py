"""Look for a clock error: the lag at which two records' speeds correlate best."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

LONGEST_LAG = 14 * 3600
_DAY = 86400
_FEWEST_PAIRS = 12
_LEAST_GAIN = 0.005  # in correlation: less than stamping conventions can cause

# For a lag (s): the observations' times, and the observed and modelled speeds that pair then.
Paired = Callable[[int], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Lags:
    hours: np.ndarray  # positive: the model is late
    correlation: np.ndarray  # NaN where too few times pair
    best: int  # its place in both
    is_clear: bool  # whether the best lag is a clock error beyond reasonable doubt

    @property
    def at_zero(self) -> float:
        return float(self.correlation[len(self.hours) // 2])


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    varies = len(a) > 2 and np.ptp(a) > 0 and np.ptp(b) > 0
    return float(np.corrcoef(a, b)[0, 1]) if varies else np.nan


def find_lag(paired: Paired, step: int) -> Lags:
    """The speeds' correlation at each lag up to ±14 h, and whether the best is a clock error.

    Lags are whole hours, or half hours where the coarser record's `step` (s) allows.
    """
    spacing = 1800 if 0 < step <= 1800 else 3600
    lags = np.arange(-LONGEST_LAG, LONGEST_LAG + 1, spacing)
    fewest = max(len(paired(0)[0]) / 2, _FEWEST_PAIRS)
    found = np.full(len(lags), np.nan)
    for n, lag in enumerate(lags.tolist()):
        _, observed, model = paired(lag)
        if lag == 0 or len(observed) >= fewest:
            found[n] = correlation(observed, model)
    best = int(np.lexsort((np.abs(lags), -np.nan_to_num(found, nan=-2).round(6)))[0])
    best = _nearer_of_two(found, best)
    is_clear = _is_clear(paired, int(lags[best]), found[best], found[len(lags) // 2])
    return Lags(lags / 3600, found, best, is_clear)


def _nearer_of_two(found: np.ndarray, best: int) -> int:
    """The index of the best lag, or of its neighbour nearer 0 if the peak lies about midway.

    Means that are stamped at their start add half an hour, which is no error of the clock.
    """
    inward = int(np.sign(len(found) // 2 - best))
    if inward and 0 < best < len(found) - 1:
        inner, outer = found[best] - found[[best + inward, best - inward]]
        if inner < outer / 4:  # A parabola through the three then peaks over 0.3 of the way.
            return best + inward
    return best


def _is_clear(paired: Paired, lag: int, at_lag: float, at_zero: float) -> bool:
    """Whether a lag (s) is a clock error: it must raise the correlation throughout the record,
    whereas a front that comes late does so just once."""
    if not (at_lag >= 0.6 and at_lag - at_zero >= _LEAST_GAIN):
        return False
    both = paired(lag), paired(0)
    times = both[0][0]
    days = len(times) * float(np.median(np.diff(times))) / _DAY
    pieces = int(np.clip(days // 2, 2, 12))
    if pieces < 8:  # So few may agree by chance: the lag must also explain most of the misfit.
        least = 0.99 if days < 4 else 0.85
        if at_lag < least or 1 - at_lag > (1 - at_zero) / 2:
            return False
    edges = times[:: -(-len(times) // pieces)][1:]
    shifted, unshifted = (
        [
            correlation(*piece)
            for piece in zip(*(np.split(x, own.searchsorted(edges)) for x in speeds), strict=True)
        ]
        for own, *speeds in both
    )
    return (
        sum(a > b for a, b in zip(shifted, unshifted, strict=True)) >= len(shifted) - pieces // 10
    )


def clock_warning(lags: Lags, model_offset: float | None, observed_offset: float | None) -> str:
    """The warning on a clock error, with a remedy for either side.

    The offsets are the hours that were taken off each side's clock, or None where they vary.
    """
    hours = float(lags.hours[lags.best])
    ours = "check its `time_zone`"
    if model_offset is not None:
        ours = f"set `utc_offset: {model_offset + hours:g}` for this source"
    theirs = "check --time-zone"
    if observed_offset is not None:
        theirs = f"give --utc-offset {observed_offset - hours:g}"
    return (
        f"Its clock looks {abs(hours):g} h {'late' if hours > 0 else 'early'} against the "
        f"observations: the speeds correlate at {lags.at_zero:.2f} as stamped, and at "
        f"{lags.correlation[lags.best]:.2f} with its times {abs(hours):g} h "
        f"{'earlier' if hours > 0 else 'later'}. Nothing was shifted. If its clock is the wrong "
        f"one, {ours}; if that of the observations is, {theirs}."
    )
