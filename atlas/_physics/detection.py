"""The search for jets that builds use, on a caller's own arrays."""

import math
from collections.abc import Iterator

import numpy as np

from atlas._physics import jets
from atlas._physics.by_level import by_level
from atlas._physics.compiled import NAN
from atlas._physics.definitions import Definition
from atlas._physics.profiles import PackedProfiles

_SLAB = 280_000  # profiles: enough to hide Python's overhead
_WINDOW = slice(None)


def detect_in_arrays(
    speed: np.ndarray, height: np.ndarray, rule: Definition, factors: tuple[float, float]
) -> tuple[np.ndarray, ...]:
    """Whether each profile has a jet and is usable, and its core's height (m) and speed (m/s).

    Levels rise along the last axis, and `factors` turn the two inputs into m/s and m.
    """
    *shape, levels = whole = np.broadcast_shapes(speed.shape, height.shape)
    size, moving, speed = math.prod(shape), height.size > levels, np.broadcast_to(speed, whole)
    jet, usable, stop = np.zeros(size, bool), np.ones(size, bool), 0
    core_height, core_speed = np.empty(size, np.float32), np.empty(size, np.float32)
    for slab in _slabs(tuple(shape)):
        heights = np.broadcast_to(height, whole)[slab] if moving else height.reshape(levels)
        profiles = _profiles(speed[slab], heights, moving, factors)
        own, stop = slice(stop, stop + profiles.size), stop + profiles.size
        candidates = jets.Candidates(profiles, _WINDOW, [rule])
        for start, piece in profiles.pieces():
            candidates.add(start, piece)
        cores, index = jets.find_cores(candidates.profiles(), _WINDOW, rule), candidates.index
        jet[own][index] = cores.level >= 0
        for into, values in ((core_height[own], cores.height), (core_speed[own], cores.speed)):
            into.fill(NAN)
            into[index] = values
        if not profiles.complete:
            usable[own] = jets.usable_for_jets(profiles, _WINDOW)
    return tuple(found.reshape(shape) for found in (jet, usable, core_height, core_speed))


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
