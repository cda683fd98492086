"""Speeds between levels: linear in height, with missing levels bridged."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, helper, kernel
from atlas._physics.profiles import Profiles
from atlas._physics.strips import STRIP, aligned, fill, height_of, room, update, where

BRACKET_ROWS = 4  # of a room


def speeds_at(
    profiles: Profiles, heights: Sequence[float] | np.ndarray, hold_ends: bool = False
) -> np.ndarray:
    """Speeds (m/s) as (height, profile). Where the present levels don't bracket a height, NaN or
    the nearest one's."""
    speeds, plan = aligned(len(heights), profiles.size), search(profiles, heights)
    _speeds_at(profiles.speed, profiles.kernel_heights, plan, hold_ends, room(BRACKET_ROWS), speeds)
    return speeds


def mean_cube(profiles: Profiles, heights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of U³ (m³/s³) over the heights, with U constant past the last level."""
    cube, plan, state = aligned(profiles.size), search(profiles, heights), room(BRACKET_ROWS + 1)
    add_cubes(profiles.speed, profiles.kernel_heights, plan, weights, state, cube)
    return cube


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
    """The targets (m), the first and last level that any profile could need for each, and its
    share of the way between those two where that is the same in all profiles, else NaN."""
    targets = np.array(heights, np.float32)
    levels, shares = np.empty((len(targets), 2), np.int64), np.empty_like(targets)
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
    for n in range(targets.size):
        target, first, last = targets[n], 0, lowest.size - 1
        for level in range(lowest.size):
            if not missing[level] and highest[level] < target - 2 * HEIGHT_TIE:
                first = level
            if not missing[level] and lowest[level] > target + 2 * HEIGHT_TIE and level < last:
                last = level
        low, high = lowest[first], highest[last]
        fixed = low == highest[first] and high == lowest[last]
        clear = low < target - 2 * HEIGHT_TIE and high > target + 2 * HEIGHT_TIE
        direct = fixed and clear and last == first + 1 and not (missing[first] or missing[last])
        share = (target - low) / (high - low) if direct else NAN
        for level in range(first, last + 1):
            if lowest[level] == target == highest[level] and not missing[level]:
                first, last, share = level, level, np.float32(0)
        levels[n, 0], levels[n, 1], shares[n] = first, last, share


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
    u0, z0, u1, z1 = room[0], room[1], room[2], room[3]
    for i in range(size):
        u0[i] = z0[i] = u1[i] = z1[i] = NAN
    for level in range(first, last + 1):
        us, flags = values[level, start:], known[level, start:]
        for i in range(size):
            u, z, is_known = us[i], height_of(height, level, start + i), flags[i] == flags[i]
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
    """The values at a search's nth target, for as many profiles from `start` on as `into` holds."""
    target, share = plan[0][n], plan[2][n]
    if share == share:
        under, over = values[plan[1][n, 0], start:], values[plan[1][n, 1], start:]
        for i in range(into.size):
            into[i] = under[i] + (over[i] - under[i]) * share
        return
    bracket(values, values, height, start, into.size, plan, n, room)
    for i in range(into.size):
        u0, z0, u1, z1 = room[0, i], room[1, i], room[2, i], room[3, i]
        value = where(z1 == z0, u0, u0 + (u1 - u0) * ((target - z0) / (z1 - z0)))
        into[i] = where(hold_ends & (value != value), where(u0 == u0, u0, u1), value)


@kernel
def _speeds_at(
    speed: np.ndarray,
    height: np.ndarray,
    plan: tuple,
    hold_ends: bool,
    room: np.ndarray,
    speeds: np.ndarray,
) -> None:
    for start in range(0, speed.shape[1], STRIP):
        for n in range(speeds.shape[0]):
            into = speeds[n, start : start + STRIP]
            interpolate(speed, height, start, plan, n, hold_ends, room, into)


@kernel
def add_cubes(
    speed: np.ndarray,
    height: np.ndarray,
    plan: tuple,
    weights: np.ndarray,
    room: np.ndarray,
    cube: np.ndarray,
) -> None:
    for start in range(0, cube.size, STRIP):
        total = cube[start : start + STRIP]
        us = room[BRACKET_ROWS, : total.size]
        fill(total, 0)
        for n in range(weights.size):
            weight, share = weights[n], plan[2][n]
            under, over = speed[plan[1][n, 0], start:], speed[plan[1][n, 1], start:]
            if share != share:
                interpolate(speed, height, start, plan, n, True, room, us)
                under, over, share = us, us, np.float32(0)
            for i in range(total.size):
                u = under[i] + (over[i] - under[i]) * share
                total[i] += weight * u * u * u
