"""A batch of wind profiles, in the layout that every kernel takes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from atlas._physics.compiled import NAN, STRIP, kernel, select

FASTEST_SPEED = np.float32(120.0)


@dataclass
class Profiles:
    """Speeds (m/s) as (level, profile) at heights (m) as (level, profile) or (level, 1).

    Levels go upwards. Speeds that are out of range, or have no height, become NaN in place.
    """

    speed: np.ndarray
    height: np.ndarray
    missing: np.ndarray = field(init=False)  # how many speeds each level lacks

    def __post_init__(self) -> None:
        self.speed = np.require(self.speed, np.float32, ["C", "W"])
        self.height = np.require(self.height, np.float32, ["C", "W"])
        if np.isnan(self.height_range[0]).any():
            self.speed[np.broadcast_to(np.isnan(self.height), self.speed.shape)] = np.nan
        self.missing = _screen(self.speed)

    @property
    def size(self) -> int:
        return self.speed.shape[1]

    @cached_property
    def height_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level's least and greatest height (m); NaN if it lacks one."""
        return self.height.min(axis=1, initial=np.inf), self.height.max(axis=1, initial=-np.inf)

    @cached_property
    def strip_heights(self) -> tuple[np.ndarray, int]:
        """Heights for kernels, and a stride: a strip from `start` finds its own at start * stride.

        Fixed heights are one strip that stays in cache, so one kernel serves both kinds.
        """
        if self.height.shape[1] == 1:
            return np.repeat(self.height, STRIP, axis=1), 0
        return self.height, 1

    def count_present(self, levels: slice = slice(None)) -> np.ndarray:
        """How many of the levels each profile has."""
        chosen = range(len(self.speed))[levels]
        count = np.full(self.size, len(chosen), np.int16)
        for level in chosen:
            if self.missing[level]:
                count -= np.isnan(self.speed[level])
        return count

    def take(self, index: np.ndarray) -> "Profiles":
        height = self.height if self.height.shape[1] == 1 else self.height.take(index, axis=1)
        return Profiles(self.speed.take(index, axis=1), height)


def magnitude(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Speed from float32 wind components, in their units."""
    speed = np.empty(u.shape, np.float32)
    _magnitude(u.reshape(-1), v.reshape(-1), speed.reshape(-1))
    return speed


def direction_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the wind blows from, in degrees clockwise from the axis of `v`."""
    return np.degrees(np.arctan2(-u, -v))


@kernel
def _magnitude(u: np.ndarray, v: np.ndarray, speed: np.ndarray) -> None:
    for i in range(u.size):
        speed[i] = np.sqrt(u[i] * u[i] + v[i] * v[i])


@kernel
def _screen(speed: np.ndarray) -> np.ndarray:
    missing = np.zeros(speed.shape[0], np.int64)
    zero = np.float32(0)
    for level in range(speed.shape[0]):
        u = speed[level]
        all_valid = True
        for i in range(u.size):
            all_valid &= (u[i] >= zero) & (u[i] <= FASTEST_SPEED)
        if not all_valid:
            count = 0
            for i in range(u.size):
                valid = (u[i] >= zero) & (u[i] <= FASTEST_SPEED)
                u[i] = select(valid, u[i], NAN)
                count += not valid
            missing[level] = count
    return missing
