"""The jet kernels on a caller's own arrays, a cache-sized piece at a time."""

import math
from collections.abc import Iterator

import numpy as np

from atlas._physics import jets
from atlas._physics.by_level import by_level
from atlas._physics.compiled import NAN, kernel
from atlas._physics.definitions import Definition
from atlas._physics.packing import screened
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, height_of

_PIECE = 33_000  # profiles. Rows a power of two apart would fight for the cache's sets.
_LOOKED_AT_ONCE = 64  # profiles, which mostly have no jet among them


def detect_in_arrays(
    speed: np.ndarray, height: np.ndarray, rule: Definition, factors: tuple[float, float]
) -> tuple[np.ndarray, ...]:
    """Whether each profile has a jet and is usable, and its core's height (m) and speed (m/s).

    Levels rise along the last axis, and `factors` turn the two inputs into m/s and m.
    """
    *shape, levels = whole = np.broadcast_shapes(speed.shape, height.shape)
    moving, speed = height.size > levels, np.broadcast_to(speed, whole)
    jet, usable = np.empty(math.prod(shape), bool), np.ones(math.prod(shape), bool)
    core_height, core_speed = np.empty(jet.size, np.float32), np.empty(jet.size, np.float32)
    search, rooms, stop = jets.core_finder(rule, 0, levels), aligned(3, levels * _PIECE), 0
    height = np.broadcast_to(height, whole) if moving else by_level(height, factors[1], rooms[1])[0]
    for piece in _pieces(tuple(shape)):
        u, sound = by_level(speed[piece], factors[0], rooms[0])
        z = by_level(height[piece], factors[1], rooms[1])[0] if moving else height
        own, stop = slice(stop, stop + u.shape[1]), stop + u.shape[1]
        level = rooms[2, : u.shape[1]].view(np.int32)
        missing = np.zeros(levels, np.int64) if sound else screened(u)
        checked = Profiles(u, z, missing) if moving or np.count_nonzero(missing) else None
        with_gaps = checked if checked and not checked.complete else None
        heights = z.reshape(-1) if z.shape[1] == 1 else z
        search(u, heights, level, with_gaps is not None)
        if with_gaps:
            usable[own] = jets.usable_for_jets(with_gaps, slice(None))
            level = (level + 1) * usable[own] - 1
        _describe(u, heights, level, jet[own], core_height[own], core_speed[own])
    return tuple(found.reshape(shape) for found in (jet, usable, core_height, core_speed))


@kernel
def _describe(
    speed: np.ndarray,
    height: np.ndarray,
    levels: np.ndarray,
    jet: np.ndarray,
    core_height: np.ndarray,
    core_speed: np.ndarray,
) -> None:
    for start in range(0, levels.size, _LOOKED_AT_ONCE):
        some, highest = levels[start : start + _LOOKED_AT_ONCE], np.int32(-1)
        flags, zs, us = jet[start:], core_height[start:], core_speed[start:]
        for i in range(some.size):
            flags[i], zs[i], us[i], highest = some[i] >= 0, NAN, NAN, max(highest, some[i])
        for i in range(some.size if highest >= 0 else 0):
            if flags[i]:
                zs[i], us[i] = height_of(height, some[i], start + i), speed[some[i], start + i]


def _pieces(shape: tuple[int, ...]) -> Iterator[tuple]:
    """Indices that cut an array, in its own order, into parts of at most `_PIECE` values."""
    if not shape:
        yield (...,)
        return
    axis = next(n for n in range(len(shape)) if math.prod(shape[n + 1 :]) <= _PIECE)
    step = _PIECE // max(math.prod(shape[axis + 1 :]), 1)
    for outer in np.ndindex(shape[:axis]) if all(shape) else ():
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))
