"""The search for jets that builds use, on a caller's own arrays."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from atlas._physics import jets
from atlas._physics.by_level import Strided, fetch
from atlas._physics.compiled import INF, NAN, helper, kernel
from atlas._physics.core_search import Rule, Search
from atlas._physics.definitions import Definition
from atlas._physics.intrinsics import lesser, lowest_bit, row, where
from atlas._physics.lanes import LANES, Lanes, bits, every, in_lane, lanes, load, store
from atlas._physics.packing import FASTEST_BITS, in_range
from atlas._physics.strips import aligned

_SLAB = 280_000  # profiles that are converted at once, where they must be
_SHORT_RUN = 8 * LANES  # profiles: shorter runs would leave too many lanes empty
_INFINITE_BITS = INF.view(np.uint32)


def detect_in_arrays(
    speed: np.ndarray, height: np.ndarray, rule: Definition, factors: tuple[float, float]
) -> tuple[np.ndarray, ...]:
    """Whether each profile has a jet and is usable, and its core's height (m) and speed (m/s).

    Levels rise along the last axis, and `factors` turn the two inputs into m/s and m.
    """
    *shape, levels = whole = np.broadcast_shapes(speed.shape, height.shape)
    size, given = math.prod(shape), [np.broadcast_to(x, whole) for x in (speed, height)]
    results = np.zeros(size, bool), np.ones(size, bool), aligned(size), aligned(size)
    (search, numbers), rooms, stop = jets.search_for(rule), tuple(aligned(3, levels, LANES)), 0
    for slab in _slabs(tuple(shape)):
        slabs = [np.atleast_2d(x[slab]) for x in given]
        runs = len(slabs[0]) if slabs[0][0].size >= _SHORT_RUN * levels else 1
        us, zs = (_in_runs(x, runs) for x in slabs)
        own, stop = slice(stop, stop + us[..., 0].size), stop + us[..., 0].size
        sources = Strided.of(us, factors[0]), Strided.of(zs, factors[1])
        found = tuple(x[own].reshape(runs, -1) for x in results)
        _detector(search)(*sources, numbers, jets.fewest_present(levels), rooms, found)
    return tuple(found.reshape(shape) for found in results)


def _in_runs(values: np.ndarray, runs: int) -> np.ndarray:
    """The values as float32 (run, profile, level), copied only as far as they must be."""
    distinct = values[tuple(slice(None if stride else 1) for stride in values.strides)]
    usable = np.broadcast_to(np.require(distinct, np.float32, "A"), values.shape)
    return usable.reshape(runs, -1, values.shape[-1])


@cache
def _detector(search: Search) -> Any:
    """A kernel that fills the results of `detect_in_arrays`, each as (run, profile). Its flags
    start as for usable profiles without a jet."""

    @kernel
    def detect(
        speeds: Strided, heights: Strided, rule: Rule, fewest: int, rooms: tuple, results: tuple
    ) -> None:
        (speed, height, room), (jet, usable, core_height, core_speed) = rooms, results
        has_heights = False
        for run in range(len(jet)):
            for at in range(0, jet.shape[1], LANES):
                count, unusable = lesser(jet.shape[1] - at, LANES), 0
                if heights.step or not at:
                    has_heights = every(fetch(heights, run, at, count, height) <= _INFINITE_BITS)
                if not every((fetch(speeds, run, at, count, speed) <= FASTEST_BITS) & has_heights):
                    unusable = bits(_screen(speed, height) < fewest)
                core = search(speed, height, 0, rule, room)
                store(lanes(NAN), core_height, run, at)
                store(lanes(NAN), core_speed, run, at)
                special = (bits(core >= 0) | unusable) & ((1 << count) - 1)
                while special:
                    lane, special = lowest_bit(special), special & (special - 1)
                    if unusable >> lane & 1:
                        usable[run, at + lane] = False
                    else:
                        level, jet[run, at + lane] = in_lane(core, lane), True
                        row(core_height, run, at)[lane] = row(height, level, 0)[lane]
                        row(core_speed, run, at)[lane] = row(speed, level, 0)[lane]

    return detect


@helper
def _screen(speed: np.ndarray, height: np.ndarray) -> Lanes:
    """Set speeds that are out of range or have no height to NaN, and count the other levels."""
    present = lanes(0)
    for level in range(len(speed)):
        u, z = load(speed, level, 0), load(height, level, 0)
        counts = in_range(u) & (z == z)
        store(where(counts, u, NAN), speed, level, 0)
        present += where(counts, 1, 0)
    return present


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
