"""A batch of wind profiles, in the layout that every kernel takes."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from atlas._physics.compiled import INF, NAN
from atlas._physics.lanes import LANES
from atlas._physics.packing import screened
from atlas._physics.strips import aligned

# Profiles that are unpacked at once. It is a whole number of cache lines, and no power of two.
# Smaller pieces stay in a nearer cache, but lose more to Python's overhead.
PIECE = 30_736
# Fills speeds as (level, profile) from some profile on, and heights too where they move.
# Returns whether all the speeds are known to be in range, and to have a height.
Unpack = Callable[[int, np.ndarray, np.ndarray], bool]


def _for_kernels(values: np.ndarray) -> np.ndarray:
    """The values as a float32 array in C order that can be written, copied only if need be."""
    values = np.ascontiguousarray(values, np.float32)
    return values if values.flags.writeable else values.copy()


class Profiles:
    """Speeds (m/s) as (level, profile) at heights (m) as (level, profile) or (level, 1).

    Levels go upwards. Speeds that are out of range, or have no height, become NaN in place.
    `missing` is how many speeds each level lacks: give it only if they are screened already.
    """

    def __init__(
        self, speed: np.ndarray, height: np.ndarray, missing: np.ndarray | None = None
    ) -> None:
        self.speed, self.height = _for_kernels(speed), _for_kernels(height)
        self.levels, self.size = self.speed.shape
        self.moving = self.height.shape[1] != 1  # whether heights differ from profile to profile
        if missing is None and np.isnan(self.height.max(initial=0)):
            self.speed[np.broadcast_to(np.isnan(self.height), self.speed.shape)] = NAN
        self.missing = screened(self.speed) if missing is None else missing

    @property
    def complete(self) -> bool:
        return not np.count_nonzero(self.missing)

    def pieces(self) -> Iterator[tuple[int, "Profiles"]]:
        """Runs of the profiles, each with the index of its first. One lasts until the next."""
        yield 0, self

    @cached_property
    def height_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level's least and greatest height (m); NaN if it lacks one."""
        return self.height.min(axis=1, initial=INF), self.height.max(axis=1, initial=-INF)

    @cached_property
    def kernel_heights(self) -> np.ndarray:
        """The heights (m) as kernels take them: as (level, profile), or (level, lane) if fixed."""
        return self.height if self.moving else self.height.repeat(LANES, axis=1)

    def count_present(self, levels: slice = slice(None)) -> np.ndarray:
        """How many of the levels each profile has."""
        chosen = range(self.levels)[levels]
        count = np.full(self.size, len(chosen), np.int16)
        for level in chosen:
            if self.missing[level]:
                count -= self._lacking(level)
        return count

    def _lacking(self, level: int) -> np.ndarray:
        return np.isnan(self.speed[level])

    def with_values(self, values: np.ndarray) -> "Profiles":
        """The same profiles with other float32 values in place of the speeds, which are not
        screened."""
        other = copy.copy(self)
        other.speed, other.missing = values, np.zeros(len(values), np.int64)
        for level in np.flatnonzero(np.isnan(values.max(axis=1, initial=0))):
            other.missing[level] = np.count_nonzero(np.isnan(values[level]))
        return other

    def take(self, index: np.ndarray) -> "Profiles":
        speed, height = self.speed.take(index, axis=1, mode="clip"), self.height
        if self.moving:
            height = height.take(index, axis=1, mode="clip")
        return Profiles(speed, height, self.missing if self.complete else None)


class PackedProfiles(Profiles):
    """Profiles that are unpacked a piece at a time, into memory that stays in the cache.

    They are unpacked whole only if `speed`, or a `height` that moves, is asked for.
    `height` (m) is given as (level, 1), or is None where it moves.
    """

    def __init__(self, levels: int, size: int, unpack: Unpack, height: np.ndarray | None) -> None:
        self.levels, self.size, self.moving, self._unpack = levels, size, height is None, unpack
        if height is not None:
            self.height = height
        self._gaps: dict[int, np.ndarray] = {}  # by level: which profiles lack its speed

    def pieces(self) -> Iterator[tuple[int, Profiles]]:
        if "_whole" in vars(self) or self.size <= PIECE:
            yield 0, self._whole
            return
        rooms, gaps = aligned(1 + self.moving, self.levels * PIECE), dict[int, np.ndarray]()
        for start in range(0, self.size, PIECE):
            size = min(PIECE, self.size - start)
            piece = self._unpacked(
                start, rooms[:, : self.levels * size].reshape(len(rooms), -1, size)
            )
            for level in piece.missing.nonzero()[0].tolist():
                if level not in gaps:
                    gaps[level] = np.zeros(self.size, bool)
                np.isnan(piece.speed[level], out=gaps[level][start : start + size])
            yield start, piece
        counts = [np.count_nonzero(gaps.get(level, False)) for level in range(self.levels)]
        self._gaps, self.missing = gaps, np.array(counts, np.int64)

    def _lacking(self, level: int) -> np.ndarray:
        return self._gaps[level] if self._gaps else super()._lacking(level)

    @cached_property
    def _whole(self) -> Profiles:
        return self._unpacked(0, aligned(1 + self.moving, self.levels, self.size))

    def _unpacked(self, start: int, rooms: np.ndarray) -> Profiles:
        """The profiles from `start` on, in room for their speeds, and for heights that move."""
        speed, height = rooms[0], rooms[1] if self.moving else self.height
        sound = self._unpack(start, speed, height)
        return Profiles(speed, height, np.zeros(self.levels, np.int64) if sound else None)

    @cached_property
    def speed(self) -> np.ndarray:  # type: ignore[override]
        return self._whole.speed

    @cached_property
    def height(self) -> np.ndarray:  # type: ignore[override]
        return self._whole.height

    @cached_property
    def missing(self) -> np.ndarray:  # type: ignore[override]
        return self._whole.missing


def at_places(values: np.ndarray, level: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[level, index]`, but quicker."""
    return values.take(level * np.intp(values.shape[1]) + index)
