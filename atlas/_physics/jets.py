"""Find jet cores.

Every level of a strip of profiles starts as a candidate. Each rule is a pass without branches
that strikes candidates out, and the last pass picks the core. A NaN fails every comparison, so
missing levels are skipped without a test of their own.
"""

from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import INF, NAN, STRIP, TIE, helper, kernel, select
from atlas._physics.definitions import Definition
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
    needed = int(np.ceil(USABLE_SHARE * len(profiles.speed[window])))
    return profiles.count_present(window) >= needed


def find_cores(profiles: Profiles, window: slice, definition: Definition) -> Cores:
    """The cores within the window, before any persistence test. Unusable profiles have none."""
    first, stop, _ = window.indices(len(profiles.speed))
    height, stride = profiles.strip_heights
    size = profiles.size
    cores = Cores(np.empty(size, np.int32), np.empty(size, np.float32), np.empty(size, np.float32))
    _find(
        profiles.speed[first:stop],
        height[first:stop],
        stride,
        first,
        _thresholds(definition),
        definition.fall_to == "next_minimum",
        definition.core == "lowest",
        *cores,
    )
    if profiles.missing[window].any():
        return cores.only(usable_for_jets(profiles, window))
    return cores


def persistent(jet: np.ndarray, times: np.ndarray, seconds: int) -> np.ndarray:
    """Where a (time, column) record also has a jet exactly `seconds` before and after."""
    keep = np.ones_like(jet)
    for wanted in (times - seconds, times + seconds):
        found = np.searchsorted(times, wanted).clip(max=len(times) - 1)
        keep &= jet[found] & (times[found] == wanted)[:, None]
    return keep


def shear_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The strongest layer shear under, and the most negative over, each core level (1/s)."""
    first, stop, _ = window.indices(len(profiles.speed))
    shear = np.empty((2, profiles.size), np.float32)
    _shear_around(profiles.speed, *profiles.strip_heights, first, stop, core, shear)
    return shear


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


@helper
def _strike_small_drops(
    speed: np.ndarray,
    start: int,
    candidate: np.ndarray,
    width: int,
    upwards: bool,
    least: float,
    share: float,
    slowest: np.ndarray,
) -> None:
    """Keep levels that are faster than the slowest one before them by `least` and `share`."""
    levels = speed.shape[0]
    for i in range(width):
        slowest[i] = INF
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        u = speed[level, start : start + width]
        kept = candidate[level]
        for i in range(width):
            drop = u[i] - slowest[i]
            # A NaN share fails the second comparison, and so asks for nothing.
            passes = (drop >= least) & (not drop < share * u[i] - TIE)
            kept[i] = select(passes, kept[i], NAN)
            slowest[i] = select(u[i] < slowest[i], u[i], slowest[i])


@helper
def _strike_weak_shear(
    speed: np.ndarray,
    start: int,
    height: np.ndarray,
    height_start: int,
    candidate: np.ndarray,
    width: int,
    upwards: bool,
    least: float,
    scratch: np.ndarray,
) -> None:
    """Keep levels once a layer on the way to them has gained speed at `least` per metre."""
    levels = speed.shape[0]
    last_u, last_z, gate = scratch[0], scratch[1], scratch[2]
    for i in range(width):
        last_u[i] = last_z[i] = gate[i] = NAN
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        u = speed[level, start : start + width]
        z = height[level, height_start : height_start + width]
        kept = candidate[level]
        for i in range(width):
            here_u, here_z, before_u, before_z = u[i], z[i], last_u[i], last_z[i]
            steep = here_u - before_u >= least * abs(here_z - before_z) - TIE
            # NaN until such a layer is passed, then 0: adding it strikes a candidate out.
            opened = select(steep, np.float32(0), gate[i])
            gate[i] = opened
            kept[i] += opened
            last_u[i] = select(here_u == here_u, here_u, before_u)
            last_z[i] = select(here_u == here_u, here_z, before_z)


@kernel
def _find(
    speed: np.ndarray,
    height: np.ndarray,
    stride: int,
    first_level: int,
    thresholds: np.ndarray,
    to_next_minimum: bool,
    lowest_wins: bool,
    core_level: np.ndarray,
    core_height: np.ndarray,
    core_speed: np.ndarray,
) -> None:
    levels, size = speed.shape
    rise, rise_share, fall, fall_share = thresholds[0], thresholds[1], thresholds[2], thresholds[3]
    mean_shear, min_speed = thresholds[6], thresholds[7]
    candidate = np.empty((levels, STRIP), np.float32)
    scratch = np.empty((3, STRIP), np.float32)
    one, two = scratch[0], scratch[1]
    floor = min_speed + TIE if min_speed == min_speed else -INF
    margin = INF if lowest_wins else TIE

    for start in range(0, size, STRIP):
        width = min(STRIP, size - start)
        z_start = start * stride
        for level in range(levels):
            u, kept = speed[level, start : start + width], candidate[level]
            for i in range(width):
                kept[i] = select(u[i] > floor, u[i], NAN)

        for side in range(2):
            upwards = side == 0
            least, share = (rise, rise_share) if upwards else (fall, fall_share)
            if least == least and (upwards or not to_next_minimum):
                _strike_small_drops(speed, start, candidate, width, upwards, least, share, one)
            shear = thresholds[4 + side]
            if shear == shear:
                _strike_weak_shear(
                    speed, start, height, z_start, candidate, width, upwards, shear, scratch
                )

        if mean_shear == mean_shear:
            for i in range(width):
                one[i] = two[i] = NAN
            for level in range(levels):
                u, kept = speed[level, start : start + width], candidate[level]
                z = height[level, z_start : z_start + width]
                for i in range(width):
                    base_u, base_z, here_u, here_z = one[i], two[i], u[i], z[i]
                    steep = here_u - base_u > mean_shear * (here_z - base_z) + TIE
                    kept[i] = select(steep, kept[i], NAN)
                    one[i] = select(base_u == base_u, base_u, here_u)
                    two[i] = select(base_u == base_u, base_z, here_z)

        if to_next_minimum:
            # Downwards: `one` is the speed just above, `two` the minimum that it sinks to.
            for i in range(width):
                one[i] = two[i] = NAN
            for level in range(levels - 1, -1, -1):
                u, kept = speed[level, start : start + width], candidate[level]
                for i in range(width):
                    here, above, valley = u[i], one[i], two[i]
                    sinks = here >= above - TIE
                    drop = here - valley
                    deep = (drop > TIE) & (drop >= fall) & (not drop < fall_share * valley - TIE)
                    kept[i] = select(sinks & deep, kept[i], NAN)
                    two[i] = select(sinks | (here != here), valley, here)
                    one[i] = select(here == here, here, above)
            for i in range(width):
                one[i] = NAN
            for level in range(levels):
                u, kept = speed[level, start : start + width], candidate[level]
                for i in range(width):
                    here, below = u[i], one[i]
                    kept[i] = select(here > below + TIE, kept[i], NAN)
                    one[i] = select(here == here, here, below)

        # `one` is the speed that a higher candidate must beat.
        found = core_level[start : start + width]
        for i in range(width):
            one[i] = -INF
            found[i] = -1
        for level in range(1, levels - 1):
            kept, number = candidate[level], np.int32(level)
            for i in range(width):
                to_beat, so_far = one[i], found[i]
                wins = kept[i] > to_beat
                one[i] = select(wins, kept[i] + margin, to_beat)
                found[i] = max(so_far, select(wins, number, np.int32(-1)))
        found_z, found_u = core_height[start : start + width], core_speed[start : start + width]
        for i in range(width):
            found_z[i] = found_u[i] = NAN
        for i in range(width):
            if found[i] >= 0:
                found_z[i] = height[found[i], z_start + i]
                found_u[i] = speed[found[i], start + i]
                found[i] += first_level


@kernel
def _shear_around(
    speed: np.ndarray,
    height: np.ndarray,
    stride: int,
    first: int,
    stop: int,
    core: np.ndarray,
    shear: np.ndarray,
) -> None:
    last = np.empty((2, STRIP), np.float32)
    last_u, last_z = last[0], last[1]
    for start in range(0, speed.shape[1], STRIP):
        width = min(STRIP, speed.shape[1] - start)
        under, over = shear[0, start : start + width], shear[1, start : start + width]
        at = core[start : start + width]
        for i in range(width):
            under[i], over[i], last_u[i], last_z[i] = -INF, INF, NAN, NAN
        for level in range(first, stop):
            u = speed[level, start : start + width]
            z = height[level, start * stride : start * stride + width]
            for i in range(width):
                layer = (u[i] - last_u[i]) / (z[i] - last_z[i])
                under[i] = select((level <= at[i]) & (layer > under[i]), layer, under[i])
                over[i] = select((level > at[i]) & (layer < over[i]), layer, over[i])
            for i in range(width):
                here_u, here_z = u[i], z[i]
                last_u[i] = select(here_u == here_u, here_u, last_u[i])
                last_z[i] = select(here_u == here_u, here_z, last_z[i])
