"""Speeds between levels: linear in height, with missing levels bridged."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, helper, kernel
from atlas._physics.lanes import (
    LANES,
    ByProfile,
    Lanes,
    full,
    lanewise,
    load,
    present,
    store,
    where,
)
from atlas._physics.profiles import Profiles

_STRIP = 1024  # profiles whose totals stay in the nearest cache


def speeds_at(
    profiles: Profiles, heights: Sequence[float] | np.ndarray, hold_ends: bool = False
) -> np.ndarray:
    """Speeds (m/s) as (height, profile). Where the present levels don't bracket a height, NaN or
    the nearest one's."""
    speeds = np.empty((len(heights), profiles.size), np.float32)
    plan = search(profiles, heights)
    _speeds_at(profiles.speed, *profiles.lane_heights, *plan, hold_ends, speeds)
    return speeds


def mean_cube(profiles: Profiles, heights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of U³ (m³/s³) over the heights, with U constant past the last level."""
    cube = np.empty(profiles.size, np.float32)
    (targets, levels, shares), weights = search(profiles, heights), weights.astype(np.float32)
    if np.isnan(shares).any():
        _mean_cube(profiles.speed, *profiles.lane_heights, targets, levels, shares, weights, cube)
    else:
        _mean_cube_by_shares(profiles.speed, levels, shares, weights, cube)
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
def interpolate(
    speed: np.ndarray,
    at: int,
    height: np.ndarray,
    z_at: int,
    target: float,
    first: int,
    last: int,
    share: float,
    hold_ends: bool,
) -> Lanes:
    if share == share:
        u0 = load(speed, (first, at))
        return u0 + (load(speed, (last, at)) - u0) * share
    u0 = z0 = u1 = z1 = full(NAN)
    for level in range(first, last + 1):
        u, z = load(speed, (level, at)), load(height, (level, z_at))
        under = present(u) & (z <= target + HEIGHT_TIE)
        over = present(u) & (z >= target - HEIGHT_TIE) & ~present(u1)
        u0, z0 = where(under, u, u0), where(under, z, z0)
        u1, z1 = where(over, u, u1), where(over, z, z1)
    value = where(z1 == z0, u0, u0 + (u1 - u0) * ((target - z0) / (z1 - z0)))
    return where(present(value), value, where(present(u0), u0, u1)) if hold_ends else value


@lanewise
def _speeds_at(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    targets: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    hold_ends: bool,
    speeds: ByProfile,
) -> None:
    for n in range(targets.size):
        target, first, last, share = targets[n], levels[n, 0], levels[n, 1], shares[n]
        for at in range(0, speed.shape[1], LANES):
            u = interpolate(speed, at, height, at * stride, target, first, last, share, hold_ends)
            store(speeds, (n, at), u)


@lanewise
def _mean_cube(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    targets: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
    cube: ByProfile,
) -> None:
    for at in range(0, speed.shape[1], LANES):
        total = full(0)
        for n in range(targets.size):
            target, first, last, share = targets[n], levels[n, 0], levels[n, 1], shares[n]
            u = interpolate(speed, at, height, at * stride, target, first, last, share, True)
            total += weights[n] * u * u * u
        store(cube, (at,), total)


@kernel
def _mean_cube_by_shares(
    speed: np.ndarray, levels: np.ndarray, shares: np.ndarray, weights: np.ndarray, cube: np.ndarray
) -> None:
    """The same in half the time, for fixed heights without gaps."""
    for start in range(0, cube.size, _STRIP):
        total = cube[start : start + _STRIP]
        for i in range(total.size):
            total[i] = 0
        for n in range(shares.size):
            under, over = speed[levels[n, 0], start:], speed[levels[n, 1], start:]
            share, weight = shares[n], weights[n]
            for i in range(total.size):
                u = under[i] + (over[i] - under[i]) * share
                total[i] += weight * u * u * u
