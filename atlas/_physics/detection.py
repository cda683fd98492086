"""The search for jets that builds use, on a caller's own arrays."""

import math
from collections.abc import Iterator

import numpy as np

from atlas._physics import jets
from atlas._physics.by_level import by_level
from atlas._physics.compiled import NAN, kernel
from atlas._physics.definitions import Definition
from atlas._physics.intrinsics import greater, item, lesser, row, tail
from atlas._physics.profiles import PackedProfiles

_SLAB = 280_000  # profiles: enough to hide Python's overhead
_LOOKED_AT_ONCE = 64  # profiles: most runs so short have no jet at all
_WINDOW = slice(None)


def detect_in_arrays(
    speed: np.ndarray, height: np.ndarray, rule: Definition, factors: tuple[float, float]
) -> tuple[np.ndarray, ...]:
    """Whether each profile has a jet and is usable, and its core's height (m) and speed (m/s).

    Levels rise along the last axis, and `factors` turn the two inputs into m/s and m.
    """
    *shape, levels = whole = np.broadcast_shapes(speed.shape, height.shape)
    size, moving, speed = math.prod(shape), height.size > levels, np.broadcast_to(speed, whole)
    jet, usable, stop = np.empty(size, bool), np.ones(size, bool), 0
    core_height, core_speed = np.empty(size, np.float32), np.empty(size, np.float32)
    for slab in _slabs(tuple(shape)):
        heights = np.broadcast_to(height, whole)[slab] if moving else height.reshape(levels)
        profiles = _profiles(speed[slab], heights, moving, factors)
        for _, piece in profiles.pieces():
            own, stop = slice(stop, stop + piece.size), stop + piece.size
            # Gathering candidates first would cost more than it saves for one definition.
            level = jets.find_cores(piece, _WINDOW, rule).level
            results = jet[own].view(np.uint8), core_height[own], core_speed[own]
            _describe(piece.speed, piece.kernel_heights, level, *results)
            if not piece.complete:
                usable[own] = jets.usable_for_jets(piece, _WINDOW)
    return tuple(found.reshape(shape) for found in (jet, usable, core_height, core_speed))


@kernel
def _describe(
    speed: np.ndarray,
    height: np.ndarray,
    level: np.ndarray,
    jet: np.ndarray,
    core_height: np.ndarray,
    core_speed: np.ndarray,
) -> None:
    """Fill the last three arrays from each profile's core level, which is -1 without a jet."""
    for start in range(0, level.size, _LOOKED_AT_ONCE):
        levels, flags, highest = tail(level, start), tail(jet, start), np.int32(-1)
        zs, us = tail(core_height, start), tail(core_speed, start)
        size = lesser(_LOOKED_AT_ONCE, level.size - start)
        for i in range(size):
            flags[i], zs[i], us[i] = np.uint8(levels[i] >= 0), NAN, NAN
            highest = greater(levels[i], highest)
        for i in range(size if highest >= 0 else 0):
            if flags[i]:
                zs[i] = item(row(height, levels[i], start), i)
                us[i] = row(speed, levels[i], start)[i]


def _profiles(
    speed: np.ndarray, height: np.ndarray, moving: bool, factors: tuple[float, float]
) -> PackedProfiles:
    levels, speeds = speed.shape[-1], by_level(speed, factors[0])
    heights = by_level(height, factors[1]) if moving else None
    fixed = None if moving else height.astype(np.float32)[:, None] * np.float32(factors[1])

    def unpack(start: int, us: np.ndarray, zs: np.ndarray) -> bool:
        if heights:
            heights(start, zs)
        return speeds(start, us)

    return PackedProfiles(levels, speed.size // levels, unpack, fixed)


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple]:
    """Indices that cut an array, in its own order, into parts of at most `_SLAB` values."""
    if not shape:
        yield (...,)
        return
    axis = next(n for n in range(len(shape)) if math.prod(shape[n + 1 :]) <= _SLAB)
    step = _SLAB // max(math.prod(shape[axis + 1 :]), 1)
    for outer in np.ndindex(shape[:axis]) if all(shape) else ():
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))
