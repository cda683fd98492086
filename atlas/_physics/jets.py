"""Find jet cores, and describe them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from atlas._physics import core_search
from atlas._physics.compiled import NAN, TIE, kernel
from atlas._physics.definitions import Definition
from atlas._physics.intrinsics import greater, row, tail, where
from atlas._physics.lanes import LANES
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, constants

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
    return profiles.count_present(window) >= fewest_present(len(range(profiles.levels)[window]))


def fewest_present(levels: int) -> int:
    """How many of a window's levels a profile must have, to be searched for a jet."""
    return int(np.ceil(USABLE_SHARE * levels))


class Candidates:
    """The profiles that slow enough with height for any of the rules to find a jet.

    In model output that is about one in eight. They are gathered from the pieces of `whole`.
    """

    def __init__(self, whole: Profiles, window: slice, rules: Sequence[Definition]) -> None:
        self._whole, self._count = whole, 0
        self._window, self._limits = window, _least_slowing(rules)
        self._index = np.empty(whole.size, np.intp)
        self._values = np.empty((1 + whole.moving, whole.levels, whole.size // 4), np.float32)

    def add(self, start: int, piece: Profiles) -> None:
        """Take in the next piece, which begins at the profile `start`."""
        before, index = self._count, self._index[self._count :]
        within = piece.speed[self._window], piece.kernel_heights[self._window]
        count = core_search.slowing(*within, *self._limits, index)
        self._count += count
        if self._count > self._values.shape[2]:
            held = self._values[..., :before]
            self._values = np.empty((*held.shape[:2], min(2 * self._count, len(self._index))), "f4")
            self._values[..., :before] = held
        if self._whole.moving:
            _gather(piece.height, index, count, 0, self._values[1], before)
        _gather(piece.speed, index, count, start, self._values[0], before)

    @property
    def index(self) -> np.ndarray:
        """The candidates' indices among all the profiles, in order."""
        return self._index[: self._count]

    def profiles(self) -> Profiles:
        # The copy takes the place of the room, which is mostly empty.
        whole = self._whole
        values = self._values = np.ascontiguousarray(self._values[..., : self._count])
        height = values[1] if whole.moving else whole.height
        return Profiles(values[0], height, whole.missing if whole.complete else None)


@kernel
def _gather(
    values: np.ndarray, index: np.ndarray, count: int, shift: int, into: np.ndarray, before: int
) -> None:
    """Copy `count` profiles to `into`, after the first `before`. Then add `shift` to `index`."""
    places = tail(index, 0)
    for level in range(values.shape[0]):
        given, own = row(values, level, 0), row(into, level, before)
        for n in range(count):
            own[n] = given[places[n]]
    for n in range(count):
        places[n] += shift


def _least_slowing(rules: Sequence[Definition]) -> tuple[np.float32, np.float32]:
    """The least fall (m/s) and negative shear (1/s), or NaN, of which any rule's jet has one above
    its core."""
    by_shear = [rule for rule in rules if rule.fall is None and rule.shear_above]
    falls = [_ANY if rule.fall is None else rule.fall for rule in rules if rule not in by_shear]
    shears = [abs(rule.shear_above or 0) for rule in by_shear]
    return np.float32(min(falls, default=NAN)), np.float32(min(shears, default=NAN))


def find_cores(profiles: Profiles, window: slice, rule: Definition) -> Cores:
    """The cores within the window, before any persistence test. Unusable profiles have none."""
    (search, numbers), level = search_for(rule), aligned(profiles.size).view(np.int32)
    within, room = (
        (profiles.speed[window], profiles.kernel_heights[window]),
        aligned(profiles.levels, LANES),
    )
    core_search.in_all(search)(*within, numbers, room, level)
    if first := window.indices(profiles.levels)[0]:
        level += (level >= 0) * np.int32(first)
    cores = Cores(profiles, level)
    return (
        cores.only(usable_for_jets(profiles, window)) if profiles.missing[window].any() else cores
    )


def neighbours(times: np.ndarray, seconds: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The index of the time exactly `seconds` before each time, and whether there is one; then the
    same for after."""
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
def search_for(rule: Definition) -> tuple[core_search.Search, core_search.Rule]:
    """The quickest search that serves a definition, and the definition as that reads it."""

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
    numbers = constants(*rise, *fall, *(np.nan if x is None else x for x in others))
    choices = rule.fall_to == "next_minimum", rule.core == "lowest"
    drops = (rule.rise, rule.rise_percent, rule.fall, rule.fall_percent)
    shears, search = (rule.shear_below, rule.shear_above), core_search.by_striking_out
    is_plain = not (any(choices) or rule.mean_shear or rule.min_speed)
    if is_plain and set(shears) == {None} and rule.fall is not None and (drops[3] or 0) < 100:
        search = core_search.by_drops
    elif is_plain and set(drops) == {None} and all(shears):
        search = core_search.by_shear
    return search, core_search.Rule._make((*numbers, *choices))


@kernel
def on_levels(values: np.ndarray, levels: np.ndarray, found: np.ndarray) -> None:
    """Fill `found` with each profile's value on its level, or NaN for the level -1."""
    step = values.shape[1] > LANES or levels.size <= LANES  # Fixed heights have few columns.
    for i in range(levels.size):
        level = levels[i]
        found[i] = where(level < 0, NAN, row(values, greater(level, 0), i * step)[0])
