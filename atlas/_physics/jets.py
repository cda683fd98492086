"""Find jet cores, and describe them."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from atlas._physics import core_search
from atlas._physics.compiled import INF, NAN, TIE
from atlas._physics.definitions import Definition
from atlas._physics.elementary import greater
from atlas._physics.lanes import (
    LANES,
    ByProfile,
    any_of,
    full,
    lanewise,
    load,
    present,
    store,
    where,
)
from atlas._physics.profiles import Profiles

FEWEST_LEVELS = 4
USABLE_SHARE = 0.75
# Passed by any finite difference, but not by a level with nothing beyond it.
_ANY = -1e6


class Cores(NamedTuple):
    """Each profile's core: level (-1 without a jet), height in m and speed in m/s (NaN)."""

    level: np.ndarray
    height: np.ndarray
    speed: np.ndarray

    def only(self, keep: np.ndarray) -> "Cores":
        return Cores(
            np.where(keep, self.level, np.int32(-1)),
            np.where(keep, self.height, NAN),
            np.where(keep, self.speed, NAN),
        )


def window_levels(nominal_heights: np.ndarray, window: tuple[float, float]) -> slice:
    """The levels from the one nearest the window's bottom (m) to the one nearest its top."""
    bottom, top = (int(np.abs(nominal_heights - edge).argmin()) for edge in window)
    return slice(bottom, top + 1)


def usable_for_jets(profiles: Profiles, window: slice) -> np.ndarray:
    if profiles.complete:
        return np.broadcast_to(True, profiles.size)
    needed = int(np.ceil(USABLE_SHARE * len(profiles.speed[window])))
    return profiles.count_present(window) >= needed


def deepest_fall(profiles: Profiles, window: slice) -> np.ndarray:
    """The most (m/s) that any level of the window is faster than one above it."""
    falls = np.empty(profiles.size, np.float32)
    _deepest_fall(profiles.speed[window], falls)
    return falls


def find_cores(
    profiles: Profiles, window: slice, definition: Definition, falls: np.ndarray | None = None
) -> Cores:
    """The cores within the window, before any persistence test. Unusable profiles have none.

    `falls` is the `deepest_fall`, for a caller that has it already.
    """
    first, stop, _ = window.indices(len(profiles.speed))
    height, stride = profiles.lane_heights
    found = np.empty((3, profiles.size), np.float32)
    _kernel_for(definition, stop - first)(
        profiles.speed[first:stop],
        height[first:stop],
        stride,
        deepest_fall(profiles, window) if falls is None else falls,
        _least_fall(profiles, window, definition),
        _thresholds(definition),
        found,
    )
    level = found[0].astype(np.int32)
    cores = Cores(level + np.int32(first) * (level >= 0) if first else level, found[1], found[2])
    if not profiles.complete and profiles.missing[window].any():
        return cores.only(usable_for_jets(profiles, window))
    return cores


def neighbours(times: np.ndarray, seconds: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For exactly `seconds` before, then after, each time: its index, and whether it exists."""
    order = np.argsort(times)
    for wanted in (times - seconds, times + seconds):
        found = order[np.searchsorted(times[order], wanted).clip(max=len(times) - 1)]
        yield found, times[found] == wanted


def persistent(jet: np.ndarray, times: np.ndarray, seconds: int) -> np.ndarray:
    """Where a (time, column) record also has a jet exactly `seconds` before and after."""
    keep = np.ones_like(jet)
    for found, exists in neighbours(times, seconds):
        keep &= jet[found] & exists[:, None]
    return keep


def shear_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The strongest layer shear under, and the most negative over, each core level (1/s).

    A profile without a core (-1) gets no meaningful value.
    """
    first, stop, _ = window.indices(len(profiles.speed))
    shear = np.empty((2, profiles.size), np.float32)
    _shear_around(profiles.speed, *profiles.lane_heights, first, stop, core, shear)
    return shear


def _kernel_for(rule: Definition, levels: int) -> Callable[..., None]:
    drops = (rule.rise, rule.rise_percent, rule.fall, rule.fall_percent)
    shears = (rule.shear_below, rule.shear_above)
    to_next_minimum, lowest_wins = rule.fall_to == "next_minimum", rule.core == "lowest"
    if not (to_next_minimum or lowest_wins or rule.mean_shear or rule.min_speed):
        if set(shears) == {None} and rule.fall is not None and (rule.fall_percent or 0) < 100:
            return core_search.by_drops
        if set(drops) == {None} and all(shears):
            return core_search.by_shear
    room = np.empty((levels, LANES), np.float32)
    return lambda *usual: core_search.by_striking_out(*usual, to_next_minimum, lowest_wins, room)


def _least_fall(profiles: Profiles, window: slice, rule: Definition) -> np.float32:
    """m/s, a hair under what any jet of these profiles must lose above its core."""
    least = rule.fall or 0
    if rule.shear_above:
        lowest, highest = (ends[window] for ends in profiles.height_range)
        thinnest = (lowest[1:] - highest[:-1]).min(initial=1e3)
        least = max(least, -rule.shear_above * thinnest)  # A NaN comes second, and is passed over.
    return np.float32(least * 0.999 - 2 * TIE)


@lru_cache(maxsize=64)
def _thresholds(rule: Definition) -> np.ndarray:
    """The definition as the kernel reads it, with NaN for a pass that it can leave out."""

    def drop(speed: float | None, percent: float | None, implied: bool) -> list[float]:
        if speed is None and percent is None and implied:
            return [np.nan, np.nan]
        least = _ANY if speed is None else speed - float(TIE) if speed else float(TIE)
        return [least, np.nan if percent is None else percent / 100]

    # The core needs a level on each side. A shear rule for that side already sees to it.
    rise = drop(rule.rise, rule.rise_percent, rule.shear_below is not None)
    implied = rule.shear_above is not None and rule.fall_to == "slowest"
    fall = drop(rule.fall, rule.fall_percent, implied)
    above = None if rule.shear_above is None else -rule.shear_above
    others = [rule.shear_below, above, rule.mean_shear, rule.min_speed]
    return np.array(rise + fall + [np.nan if x is None else x for x in others], np.float32)


@lanewise
def _deepest_fall(speed: ByProfile, falls: ByProfile) -> None:
    for at in range(0, speed.shape[1], LANES):
        fastest, deepest = full(-INF), full(-INF)
        for level in range(speed.shape[0]):
            u = load(speed, (level, at))
            deepest, fastest = greater(fastest - u, deepest), greater(u, fastest)
        store(falls, (at,), deepest)


@lanewise
def _shear_around(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    first: int,
    stop: int,
    core: ByProfile,
    shear: ByProfile,
) -> None:
    for at in range(0, speed.shape[1], LANES):
        under, over, last_u, last_z = full(-INF), full(INF), full(NAN), full(NAN)
        core_level = load(core, (at,))
        for level in range(first, stop if any_of(core_level >= 0) else first):
            u, z = load(speed, (level, at)), load(height, (level, at * stride))
            layer = (u - last_u) / (z - last_z)
            under = where((level <= core_level) & (layer > under), layer, under)
            over = where((level > core_level) & (layer < over), layer, over)
            last_u, last_z = where(present(u), u, last_u), where(present(u), z, last_z)
        store(shear, (0, at), under)
        store(shear, (1, at), over)
