"""A batch of wind profiles, in the layout that every kernel takes."""

import copy
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import NAN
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

    @property
    def complete(self) -> bool:
        return not np.count_nonzero(self.missing)

    @property
    def moving(self) -> bool:
        """Whether heights differ from profile to profile."""
        return self.height.shape[1] > 1

    @property
    def size(self) -> int:
        return self.speed.shape[1]

    @cached_property
    def height_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level's least and greatest height (m); NaN if it lacks one."""
        return self.height.min(axis=1, initial=np.inf), self.height.max(axis=1, initial=-np.inf)

    @property
    def kernel_heights(self) -> np.ndarray:
        """One for each level where they are fixed, else as (level, profile)."""
        return self.height.reshape(-1) if self.height.shape[1] == 1 else self.height

    def count_present(self, levels: slice = slice(None)) -> np.ndarray:
        """How many of the levels each profile has."""
        chosen = range(len(self.height))[levels]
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
        return other

    def take(self, index: np.ndarray) -> "Profiles":
        speed, height = self.speed.take(index, axis=1, mode="clip"), self.height
        if height.shape[1] > 1:
            height = height.take(index, axis=1, mode="clip")
        return Profiles(speed, height, self.missing if self.complete else None)


class Stored(NamedTuple):
    """A speed, or two components, in parts as (time, level, column) that all have one type."""

    first: tuple[np.ndarray, ...]
    second: tuple[np.ndarray, ...] | None
    places: np.ndarray  # for each level: its part, and its place in that
    packings: np.ndarray  # as (component, part, 4)


class PackedProfiles(Profiles):
    """Profiles at fixed heights that are unpacked only if their `speed` is asked for."""

    def __init__(self, stored: Stored, height: np.ndarray, unpack: Callable[[], Profiles]) -> None:
        self.stored, self.height, self._unpack = stored, height, cache(unpack)

    @property
    def size(self) -> int:
        return self.stored.first[0][:, 0].size

    @cached_property
    def speed(self) -> np.ndarray:  # type: ignore[override]
        return self._unpack().speed

    @cached_property
    def missing(self) -> np.ndarray:  # type: ignore[override]
        return self._unpack().missing


def at_places(values: np.ndarray, level: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[level, index]`, but quicker."""
    return values.take(level * np.intp(values.shape[1]) + index)
