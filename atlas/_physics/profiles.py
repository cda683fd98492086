"""A batch of wind profiles, in the layout that every kernel takes."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from atlas._physics.compiled import INF, NAN, kernel
from atlas._physics.intrinsics import greater, lesser, reinterpreted, row
from atlas._physics.lanes import LANES
from atlas._physics.packing import screened
from atlas._physics.strips import aligned

# Profiles that are unpacked at once. It is a whole number of cache lines, and no power of two.
# Smaller pieces stay in a nearer cache, but lose more to Python's overhead.
PIECE = 30_736
_INFINITE_BITS = INF.view(np.uint32)
# Fills speeds as (level, profile) from some profile on, and heights too where they move.
# Returns whether all the speeds are known to be in range.
Unpack = Callable[[int, np.ndarray, np.ndarray], bool]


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
        self.levels, self.size = self.speed.shape
        self.moving = self.height.shape[1] != 1  # whether heights differ from profile to profile
        if np.isnan(self.height_range[0]).any():
            self.speed[np.broadcast_to(np.isnan(self.height), self.speed.shape)] = NAN
            missing = None
        self.missing = screened(self.speed) if missing is None else missing

    @property
    def complete(self) -> bool:
        return not np.count_nonzero(self.missing)

    def pieces(self) -> Iterator[tuple[int, "Profiles"]]:
        """Runs of the profiles, each with the index of its first. One lasts until the next comes.

        The same object comes again only with the same heights, and with no speed missing.
        """
        yield 0, self

    @cached_property
    def height_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Each level's least and greatest height (m); NaN if it lacks one."""
        if not self.moving:
            return self.height[:, 0], self.height[:, 0]
        lowest, highest = np.empty((2, self.levels), np.float32)
        _extremes(self.height, lowest, highest)
        return lowest, highest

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
        rooms, none = (
            aligned(1 + self.moving, self.levels * PIECE),
            np.zeros(self.levels, np.int64),
        )
        gaps: dict[int, np.ndarray] = {}
        piece, repeats = None, False
        for start in range(0, self.size, PIECE):
            if not start or start + PIECE > self.size:
                size, repeats = min(PIECE, self.size - start), False
                speed, *heights = rooms[:, : self.levels * size].reshape(-1, self.levels, size)
                height = heights[0] if heights else self.height
            sound = self._unpack(start, speed, height)
            if not (piece and repeats and sound):
                piece = Profiles(speed, height, none if sound else None)
                repeats = piece.complete and not self.moving
                for level in np.flatnonzero(piece.missing).tolist():
                    if level not in gaps:
                        gaps[level] = np.zeros(self.size, bool)
                    np.isnan(speed[level], out=gaps[level][start : start + size])
            yield start, piece
        counts = [np.count_nonzero(gaps.get(level, False)) for level in range(self.levels)]
        self._gaps, self.missing = gaps, np.array(counts, np.int64)

    def _lacking(self, level: int) -> np.ndarray:
        return self._gaps[level] if self._gaps else super()._lacking(level)

    @cached_property
    def _whole(self) -> Profiles:
        speed = aligned(self.levels, self.size)
        height = aligned(self.levels, self.size) if self.moving else self.height
        sound = self._unpack(0, speed, height)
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


@kernel
def _extremes(height: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> None:
    """Fill in each level's least and greatest height in one pass, or NaN if it lacks one."""
    for level in range(height.shape[0]):
        heights, least, most = row(height, level, 0), _INFINITE_BITS, np.uint32(0)
        # As bits, positive numbers keep their order, and LLVM vectorises the loop.
        for i in range(height.shape[1]):
            bits = reinterpreted(heights[i], np.uint32)
            least, most = lesser(bits, least), greater(bits, most)
        low, high = reinterpreted(least, np.float32), reinterpreted(most, np.float32)
        if most > _INFINITE_BITS:  # NaN, or a height below the ground
            low, high = INF, -INF
            for i in range(height.shape[1]):
                low, high = lesser(heights[i], low), greater(heights[i], high)
                if heights[i] != heights[i]:
                    low = high = NAN
                    break
        lowest[level], highest[level] = low, high


def at_places(values: np.ndarray, level: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[level, index]`, but quicker."""
    return values.take(level * np.intp(values.shape[1]) + index)
