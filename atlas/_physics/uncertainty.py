"""A sampling interval for a frequency, from sums of fixed size.

Time is cut into ten-day batches, far longer than a spell of jets, and these are dealt round into
32 groups. The scatter between groups holds the sampling noise, spells included. It is measured
between neighbouring groups, which share a season, so that the seasonal cycle drops out.
"""

import numpy as np

BATCH_DAYS = 10
GROUPS = 32
FEWEST_GROUPS = 6


def batch_group(times: np.ndarray) -> np.ndarray:
    """The number of the group of ten-day batches that each time (s since 1970) falls in."""
    return times // (BATCH_DAYS * 86400) % GROUPS


def half_width(hits: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """Half a 95 % interval for the share of hits, from counts as (group, column).

    NaN with too few groups, and where all or none are hits: those show no scatter to measure.
    """
    from scipy.special import stdtrit

    total, groups = trials.sum(axis=0), (trials > 0).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = hits.sum(axis=0) / total
        previous, squares = np.full(total.shape, np.nan), np.zeros(total.shape)
        for group_hits, group_trials in zip(hits, trials, strict=True):
            excess = np.where(group_trials > 0, group_hits - share * group_trials, np.nan)
            squares += np.nan_to_num((excess - previous) ** 2)
            previous = np.where(group_trials > 0, excess, previous)
        error = np.sqrt(squares / 2 * groups / (groups - 1)) / total
    # Successive differences overlap, which leaves about two thirds of the degrees of freedom.
    count = np.arange(GROUPS + 1).clip(min=2)
    student = stdtrit(2 * (count - 1) ** 2 / (3 * count - 4), 0.975)[groups]
    return np.where((groups >= FEWEST_GROUPS) & (share > 0) & (share < 1), student * error, np.nan)
