"""A batch of wind profiles, in the layout that every kernel takes."""

import copy
from functools import cached_property

import numpy as np

from atlas._physics.compiled import NAN, kernel
from atlas._physics.lanes import LANES
from atlas._physics.packing import screened


class Profiles:
    """Speeds (m/s) as (level, profile) at heights (m) as (level, profile) or (level, 1).

    Levels go upwards. Speeds that are out of range, or have no height, become NaN in place.
    `missing` is how many speeds each level lacks: give it only if they are screened already.
    """

    def __init__(
        self, speed: np.ndarray, height: np.ndarray, missing: np.ndarray | None = None
    ) -> None:
        self.speed = np.require(speed, np.float32, ["C", "W"])
        self.height = np.require(height, np.float32, ["C", "W"])
        if np.isnan(self.height_range[0]).any():
            self.speed[np.broadcast_to(np.isnan(self.height), self.speed.shape)] = NAN
            missing = None
        self.missing = screened(self.speed) if missing is None else missing
        self.complete = not self.missing.any()

    @property
    def size(self) -> int:
        return self.speed.shape[1]

    @cached_property
    def height_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level's least and greatest height (m); NaN if it lacks one."""
        return self.height.min(axis=1, initial=np.inf), self.height.max(axis=1, initial=-np.inf)

    @cached_property
    def lane_heights(self) -> tuple[np.ndarray, int]:
        """Heights for kernels, and a stride: the profile `at` finds its own at `at * stride`.

        Fixed heights are one set of lanes, so one kernel serves both kinds.
        """
        if self.height.shape[1] == 1:
            return self.height.repeat(LANES, axis=1), 0
        return self.height, 1

    def count_present(self, levels: slice = slice(None)) -> np.ndarray:
        """How many of the levels each profile has."""
        chosen = range(len(self.speed))[levels]
        count = np.full(self.size, len(chosen), np.int16)
        for level in chosen:
            if self.missing[level]:
                count -= np.isnan(self.speed[level])
        return count

    def with_values(self, values: np.ndarray) -> "Profiles":
        """Another float32 quantity at the same heights, to interpolate. It is not screened."""
        other = copy.copy(self)
        other.speed, other.missing = values, np.zeros(len(values), np.int64)
        for level in np.flatnonzero(np.isnan(values.max(axis=1, initial=0))):
            other.missing[level] = np.count_nonzero(np.isnan(values[level]))
        other.complete = not other.missing.any()
        return other

    def take(self, index: np.ndarray) -> "Profiles":
        def taken(values: np.ndarray) -> np.ndarray:
            chosen = np.empty((len(values), len(index)), np.float32)
            _take(values, index.astype(np.uintp), chosen)
            return chosen

        height = self.height if self.height.shape[1] == 1 else taken(self.height)
        return Profiles(taken(self.speed), height, self.missing if self.complete else None)


@kernel
def _take(values: np.ndarray, index: np.ndarray, chosen: np.ndarray) -> None:
    for level in range(values.shape[0]):
        for n in range(index.size):
            chosen[level, n] = values[level, index[n]]
