"""Speeds between levels: linear in height, with missing levels bridged."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, helper, kernel
from atlas._physics.intrinsics import STRIP, item, lesser, row, scratch, update, where
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, room

BRACKET_ROWS = 4  # of a room
_NO_WEIGHTS = np.empty(0, np.float32)


def speeds_at(
    profiles: Profiles, heights: Sequence[float] | np.ndarray, hold_ends: bool = False
) -> np.ndarray:
    """Speeds (m/s) as (height, profile). Where the present levels don't bracket a height, NaN or
    the nearest one's."""
    speeds = aligned(len(heights), profiles.size)
    Interpolation(profiles, heights, hold_ends).fill(speeds, 0, profiles)
    return speeds


class Interpolation:
    """A plan to take speeds to some heights (m). It serves other profiles than those it was made
    for only if they have the same heights, and neither lack a speed."""

    def __init__(
        self, profiles: Profiles, heights: Sequence[float] | np.ndarray, hold_ends: bool = False
    ) -> None:
        self._plan, self._hold_ends = search(profiles, heights), hold_ends
        self._searched = aligned(self._plan[1][:, 2].max(initial=-1) + 1, profiles.size)

    def fill(
        self, into: np.ndarray, start: int, profiles: Profiles, weights: np.ndarray = _NO_WEIGHTS
    ) -> None:
        """Write speeds (m/s) as (height, profile), from the column `start` on.

        With a weight for each height, it is instead one row of weighted sums of U³ (m³/s³).
        """
        speed, height, searched = profiles.speed, profiles.kernel_heights, self._searched
        if len(searched):
            _search_levels(speed, height, self._plan, self._hold_ends, room(BRACKET_ROWS), searched)
        _blend(speed, height, *self._plan, searched, weights, into, start)


def bridged(profiles: Profiles) -> np.ndarray:
    """The speeds with every missing level filled: linearly inside, constant past the ends."""
    if profiles.complete:
        return profiles.speed
    speed, count = profiles.speed, len(profiles.speed)
    height = np.broadcast_to(profiles.height, speed.shape)
    level, present = np.arange(count)[:, None], ~np.isnan(speed)
    below = np.maximum.accumulate(np.where(present, level, -1))
    above = np.minimum.accumulate(np.where(present, level, count)[::-1])[::-1]
    ends = np.where(below < 0, above, below), np.where(above == count, below, above)
    (u0, z0), (u1, z1) = (
        [np.take_along_axis(x, end.clip(0, count - 1), 0) for x in (speed, height)] for end in ends
    )
    return u0 + (u1 - u0) * (height - z0) / np.where(z1 > z0, z1 - z0, INF)


def power_law(
    u_low: np.ndarray, z_low: np.ndarray, u_high: np.ndarray, z_high: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Speed (m/s) at `z` on the power law through two points; NaN if either is calm alone."""
    with np.errstate(all="ignore"):
        exponent = np.log(u_high / u_low) / np.log(z_high / z_low)
        exponent = np.where(u_low == u_high, 0, np.where(np.isfinite(exponent), exponent, NAN))
        speed = (np.log(z) - np.log(z_low)) * exponent
        return np.multiply(np.exp(speed, out=speed), u_low, out=speed)


def search(profiles: Profiles, heights: Sequence[float] | np.ndarray) -> tuple[np.ndarray, ...]:
    """Where each of some heights lies among the levels: the targets (m), three integers for each,
    and a share.

    The integers are the first and last level that any profile could need, and the target's number
    among those whose levels must be searched, or -1. The share is of the way between those levels,
    where that is the same in all profiles, else NaN.
    """
    targets = np.array(heights, np.float32)
    levels, shares = np.empty((len(targets), 3), np.int64), np.empty_like(targets)
    _narrow(*profiles.height_range, profiles.missing, targets, levels, shares)
    return targets, levels, shares


@kernel
def _narrow(
    lowest: np.ndarray,
    highest: np.ndarray,
    missing: np.ndarray,
    targets: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
) -> None:
    searched = 0
    for n in range(targets.size):
        target, first, last = targets[n], 0, lowest.size - 1
        for level in range(lowest.size):
            if not missing[level] and highest[level] < target - 2 * HEIGHT_TIE:
                first = level
            if not missing[level] and lowest[level] > target + 2 * HEIGHT_TIE and level < last:
                last = level
        low, high = lowest[first], highest[last]
        fixed = (low == highest[first]) & (high == lowest[last])
        under, over = (
            highest[first] < target - 2 * HEIGHT_TIE,
            lowest[last] > target + 2 * HEIGHT_TIE,
        )
        direct = under & over & (first < last) & (last - first <= where(fixed, 1, 2))
        for level in range(first, last + 1):
            direct &= missing[level] == 0
        share = where(direct & fixed, (target - low) / (high - low), NAN)
        for level in range(first, last + 1):
            if lowest[level] == target == highest[level] and not missing[level]:
                first, last, share, direct = level, level, np.float32(0), True
        levels[n, 0], levels[n, 1], shares[n] = first, last, share
        levels[n, 2] = where(direct, -1, searched)
        searched += not direct


@helper
def bracket(
    values: np.ndarray,
    known: np.ndarray,
    height: np.ndarray,
    start: int,
    size: int,
    plan: tuple,
    n: int,
    room: np.ndarray,
) -> None:
    """Fill four rows with the value and height under a search's nth target, then those over it.

    They are the nearest levels on which `known` is not NaN.
    """
    target, first, last = plan[0][n], plan[1][n, 0], plan[1][n, 1]
    u0, z0, u1, z1 = row(room, 0, 0), row(room, 1, 0), row(room, 2, 0), row(room, 3, 0)
    for i in range(size):
        u0[i] = z0[i] = u1[i] = z1[i] = NAN
    for level in range(first, last + 1):
        us, flags, zs = (
            row(values, level, start),
            row(known, level, start),
            row(height, level, start),
        )
        for i in range(size):
            u, z, is_known = us[i], item(zs, i), flags[i] == flags[i]
            under = is_known & (z <= target + HEIGHT_TIE)
            over = is_known & (z >= target - HEIGHT_TIE) & (z1[i] != z1[i])
            update(u0, i, where(under, u, u0[i]))
            update(z0, i, where(under, z, z0[i]))
            update(u1, i, where(over, u, u1[i]))
            update(z1, i, where(over, z, z1[i]))


@helper
def interpolate(
    values: np.ndarray,
    height: np.ndarray,
    start: int,
    plan: tuple,
    n: int,
    hold_ends: bool,
    room: np.ndarray,
    into: np.ndarray,
) -> None:
    """Fill `into` with the values at a search's nth target, for the profiles from `start` on."""
    share = plan[2][n]
    if share == share:
        under, over = row(values, plan[1][n, 0], start), row(values, plan[1][n, 1], start)
        for i in range(into.size):
            into[i] = under[i] + (over[i] - under[i]) * share
    else:
        bracket(values, values, height, start, into.size, plan, n, room)
        for i in range(into.size):
            into[i] = _bracketed(room, i, plan[0][n], hold_ends)


@helper
def _linear(u0: float, z0: float, u1: float, z1: float, target: float) -> float:
    return where(z1 == z0, u0, u0 + (u1 - u0) * ((target - z0) / (z1 - z0)))


@helper
def _bracketed(room: np.ndarray, i: int, target: float, hold_ends: bool) -> float:
    """A profile's value at the target (m), from the rows that `bracket` filled."""
    u0, u1 = room[0, i], room[2, i]
    value = _linear(u0, room[1, i], u1, room[3, i], target)
    return where(hold_ends & (value != value), where(u0 == u0, u0, u1), value)


@kernel
def _search_levels(
    speed: np.ndarray,
    height: np.ndarray,
    plan: tuple,
    hold_ends: bool,
    room: np.ndarray,
    searched: np.ndarray,
) -> None:
    """Fill `searched` with the speeds at targets near a gap, past an end, or among many moving
    levels."""
    for start in range(0, speed.shape[1], STRIP):
        size = lesser(STRIP, speed.shape[1] - start)
        for n in range(plan[0].size):
            if plan[1][n, 2] >= 0:
                into, target = row(searched, plan[1][n, 2], start), plan[0][n]
                bracket(speed, speed, height, start, size, plan, n, room)
                for i in range(size):
                    into[i] = _bracketed(room, i, target, hold_ends)


@kernel
def _blend(
    speed: np.ndarray,
    height: np.ndarray,
    targets: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    searched: np.ndarray,
    weights: np.ndarray,
    results: np.ndarray,
    offset: int,
) -> None:
    """Write the interpolated speeds, or with `weights` their weighted sum of cubes, into
    `results`."""
    between = scratch(np.float32)
    for start in range(0, speed.shape[1], STRIP):
        size = lesser(STRIP, speed.shape[1] - start)
        for n in range(targets.size):
            first, last, share = levels[n, 0], levels[n, 1], shares[n]
            under, over = row(speed, first, start), row(speed, last, start)
            if levels[n, 2] >= 0:
                under = over = row(searched, levels[n, 2], start)
                share = np.float32(0)
            elif height.ndim == 2 and share != share and last == first + 1:
                target, lows, highs = (
                    targets[n],
                    row(height, first, start),
                    row(height, last, start),
                )
                for i in range(size):
                    way = (target - item(lows, i)) / (item(highs, i) - item(lows, i))
                    between[i] = under[i] + (over[i] - under[i]) * way
                under, over, share = between, between, np.float32(0)
            elif height.ndim == 2 and share != share:
                # The middle level may be under the target in some profiles, and over it in others.
                target, middle = targets[n], row(speed, first + 1, start)
                lows, highs = row(height, first, start), row(height, last, start)
                mids = row(height, first + 1, start)
                for i in range(size):
                    u, z = middle[i], item(mids, i)
                    is_under, is_over = z <= target + HEIGHT_TIE, z >= target - HEIGHT_TIE
                    u0, z0 = where(is_under, u, under[i]), where(is_under, z, item(lows, i))
                    u1, z1 = where(is_over, u, over[i]), where(is_over, z, item(highs, i))
                    between[i] = _linear(u0, z0, u1, z1, target)
                under, over, share = between, between, np.float32(0)
            into = row(results, where(weights.size > 0, 0, n), offset + start)
            if weights.size:
                weight = weights[n]
                for i in range(where(n > 0, 0, size)):
                    into[i] = 0
                for i in range(size):
                    u = under[i] + (over[i] - under[i]) * share
                    into[i] += weight * u * u * u
            else:
                for i in range(size):
                    into[i] = under[i] + (over[i] - under[i]) * share
