"""Find jet cores, and describe them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from atlas._physics import core_search
from atlas._physics.compiled import NAN, TIE, kernel
from atlas._physics.definitions import Definition
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, height_of, room, where

FEWEST_LEVELS = 4
USABLE_SHARE = 0.75
# Passed by any finite difference, but not by a level with nothing beyond it.
_ANY = -1e6


@dataclass
class Cores:
    """Each profile's core: level (-1 without a jet), height in m and speed in m/s (NaN)."""

    profiles: Profiles
    level: np.ndarray

    @cached_property
    def height(self) -> np.ndarray:
        return self._of(self.profiles.kernel_heights)

    @cached_property
    def speed(self) -> np.ndarray:
        return self._of(self.profiles.speed)

    def _of(self, values: np.ndarray) -> np.ndarray:
        found = np.empty(self.level.size, np.float32)
        on_levels(values, self.level, found)
        return found

    def only(self, keep: np.ndarray) -> "Cores":
        return Cores(self.profiles, (self.level + 1) * keep - 1)


def window_levels(nominal_heights: np.ndarray, window: tuple[float, float]) -> slice:
    """The levels from the one nearest the window's bottom (m) to the one nearest its top."""
    bottom, top = (int(np.abs(nominal_heights - edge).argmin()) for edge in window)
    return slice(bottom, top + 1)


def usable_for_jets(profiles: Profiles, window: slice) -> np.ndarray:
    if profiles.complete:
        return np.broadcast_to(True, profiles.size)
    needed = int(np.ceil(USABLE_SHARE * len(profiles.speed[window])))
    return profiles.count_present(window) >= needed


def candidates(profiles: Profiles, window: slice, rules: Sequence[Definition]) -> np.ndarray:
    """The indices of the profiles that slow enough with height for any of the rules to find a jet.

    In model output that is about one in eight.
    """
    flags, state = np.empty(profiles.size, bool), room(core_search.STATE_ROWS)
    speed, height = profiles.speed[window], profiles.kernel_heights[window]
    core_search.slows_enough(speed, height, *least_slowing(rules), state, flags)
    return np.flatnonzero(flags)


def least_slowing(rules: Sequence[Definition]) -> tuple[np.float32, np.float32]:
    """A fall (m/s) and a shear (1/s), or NaN: above its core, every jet loses one or the other."""
    by_shear = [rule for rule in rules if rule.fall is None and rule.shear_above]
    falls = [_ANY if rule.fall is None else rule.fall for rule in rules if rule not in by_shear]
    shears = [abs(rule.shear_above or 0) for rule in by_shear]
    return np.float32(min(falls, default=NAN)), np.float32(min(shears, default=NAN))


def find_cores(profiles: Profiles, window: slice, rule: Definition) -> Cores:
    """The cores within the window, before any persistence test. Unusable profiles have none."""
    first, stop, _ = window.indices(len(profiles.speed))
    cores = Cores(profiles, aligned(profiles.size).view(np.int32))
    search, has_gaps = core_finder(rule, first, stop - first), bool(profiles.missing[window].any())
    search(profiles.speed[first:stop], profiles.kernel_heights[first:stop], cores.level, has_gaps)
    return cores.only(usable_for_jets(profiles, window)) if has_gaps else cores


def core_finder(rule: Definition, first: int, levels: int) -> Callable[..., None]:
    """The quickest kernel for a rule.

    It takes speeds, heights, the cores to fill, and whether any speed is missing.
    """
    thresholds, state = _thresholds(rule), room(core_search.STATE_ROWS)
    drops = (rule.rise, rule.rise_percent, rule.fall, rule.fall_percent)
    shears = (rule.shear_below, rule.shear_above)
    choices = rule.fall_to == "next_minimum", rule.core == "lowest"
    is_plain = not (any(choices) or rule.mean_shear or rule.min_speed)
    if is_plain and set(shears) == {None} and rule.fall is not None and (drops[3] or 0) < 100:
        return lambda u, _, into, gaps: core_search.by_drops(u, first, thresholds, state, into)
    if is_plain and set(drops) == {None} and all(shears):
        return lambda u, z, *rest: core_search.by_shear(u, z, first, thresholds, state, *rest)
    settings = first, thresholds, *choices, state, room(levels)
    return lambda u, z, into, gaps: core_search.by_striking_out(u, z, *settings, into)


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


@kernel
def on_levels(values: np.ndarray, levels: np.ndarray, found: np.ndarray) -> None:
    for i in range(levels.size):
        level = levels[i]
        found[i] = where(level < 0, NAN, height_of(values, np.uintp(max(level, 0)), i))
