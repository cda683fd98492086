"""The mean of a field at chosen times, its anomaly, and how sure that is, in one pass.

All three come from weighted sums over time, with weights that the times alone decide. The anomaly
weighs the chosen times up, and all times of the same month and hour down. Its standard error comes
from the scatter between stretches of the record, each of which holds whole events. The stretches
are few and uneven, so the variance and its degrees of freedom are corrected (after Bell and
McCaffrey), for weather that is part noise and part constant through a day.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

NO_EVENT = -1
_MOST_STRETCHES, _SHORTEST_DAYS, _STRATA = 32, 2, 12 * 24


class Composite(NamedTuple):
    mean: np.ndarray
    anomaly: np.ndarray  # NaN where the field lacks any time
    p_value: np.ndarray  # two-sided


class Weights:
    """The weights that make a composite, for rising times (s) that each have an event's number or
    NO_EVENT."""

    def __init__(self, times: np.ndarray, event: np.ndarray) -> None:
        self.chosen = event != NO_EVENT
        months = times.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
        self._stratum = (months * 24 + times // 3600 % 24).astype(np.int16)
        size = np.bincount(self._stratum, minlength=_STRATA).clip(min=1)
        usual = np.bincount(self._stratum, self.chosen, _STRATA) / size
        self._weight = (self.chosen - usual[self._stratum]) / self.chosen.sum()
        day = np.unique(times // 86400, return_inverse=True)[1]
        self.stretches = int(np.clip((day[-1] + 1) // _SHORTEST_DAYS, 1, _MOST_STRETCHES))
        self._stretch = (day * self.stretches // (day[-1] + 1)).astype(np.int8)
        _, first, own = np.unique(event[self.chosen], return_index=True, return_inverse=True)
        self._stretch[self.chosen] = self._stretch[self.chosen][first][own]

        def table(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, *shape: int):  # type: ignore[no-untyped-def]
            return sparse.csr_array((values, (rows, columns)), shape)

        count, days = self.stretches, day[-1] + 1
        # What each stretch takes off every time of a month and hour, to count from their mean.
        self._offset = table(self._weight, self._stretch, self._stratum, count, _STRATA) / size
        self._offset = self._offset.toarray()
        by_day = table(self._weight, self._stretch, day, count, days).toarray()
        by_day -= self._offset @ table(np.ones(len(day)), self._stratum, day, _STRATA, days)
        squares = np.bincount(self._stretch, self._weight**2, count)
        noise = np.diag(squares) - (self._offset * size) @ self._offset.T
        self._covariance = by_day @ by_day.T + noise
        self._shares = squares / max(squares.sum(), 1e-300)

    @property
    def has_contrast(self) -> bool:
        """Whether any time that is not chosen shares a month and an hour with a chosen one."""
        return bool(self._shares.any())

    def at(self, part: slice) -> np.ndarray:
        """The weights of some times, as (sum, time): for the mean, then each stretch's part in the
        anomaly."""
        parts = -self._offset[:, self._stratum[part]]
        parts[self._stretch[part], np.arange(parts.shape[1])] += self._weight[part]
        return np.vstack([self.chosen[part], parts])

    def finish(self, sums: np.ndarray, gaps: np.ndarray) -> Composite:
        """The mean, the anomaly and its certainty by cell, from the weighted sums as (sum, cell).

        The sums take NaN as zero. `gaps` counts the missing values as (2, cell): at the chosen
        times, and at all.
        """
        without_signal = np.eye(self.stretches) - self._shares[:, None]
        expected = without_signal @ self._covariance @ without_signal.T
        anomaly = np.where((gaps[1] == 0) & self.has_contrast, sums[1:].sum(axis=0), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = np.where(gaps[0] < self.chosen.sum(), sums[0], np.nan)
            mean /= self.chosen.sum() - gaps[0]
            scale = self._covariance.sum() / np.trace(expected)
            freedom = np.trace(expected) ** 2 / (expected**2).sum()
            error = np.sqrt(scale * ((without_signal @ sums[1:]) ** 2).sum(axis=0))
            rounding = 1e-8 * np.abs(mean) + 1e-12  # so that a constant field shows nothing
            p_value = 2 * special.stdtr(freedom, -np.abs(anomaly) / (error + rounding))
        testable = np.count_nonzero(self._shares > 1e-9) >= 3
        return Composite(mean, anomaly, p_value if testable else np.nan * anomaly)
