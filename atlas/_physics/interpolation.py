"""Speeds between levels: linear in height, with missing levels bridged."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, STRIP, helper, kernel, select
from atlas._physics.profiles import Profiles


def speeds_at(profiles: Profiles, heights: Sequence[float]) -> np.ndarray:
    """Speeds (m/s) as (height, profile); NaN where the present levels don't bracket a height."""
    targets = np.array(heights, np.float32)
    speeds = np.empty((len(targets), profiles.size), np.float32)
    search = _search(profiles, targets)
    _speeds_at(profiles.speed, *profiles.strip_heights, targets, search, False, speeds)
    return speeds


def mean_cube(profiles: Profiles, heights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of U³ (m³/s³) over the heights, with U constant past the last level."""
    targets = heights.astype(np.float32)
    cube = np.empty(profiles.size, np.float32)
    search, weights = _search(profiles, targets), weights.astype(np.float32)
    _mean_cube(profiles.speed, *profiles.strip_heights, targets, search, True, weights, cube)
    return cube


def bridged(profiles: Profiles) -> np.ndarray:
    """The speeds with every missing level filled: linearly inside, constant past the ends."""
    if not profiles.missing.any():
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


def _search(profiles: Profiles, targets: np.ndarray) -> np.ndarray:
    """For each target: the first and last level that any profile could need, and whether those
    two are neighbours that bracket it in every profile."""
    lowest, highest = profiles.height_range
    complete, level = profiles.missing == 0, np.arange(len(lowest))
    clear = np.float32(2) * HEIGHT_TIE
    under = complete & (highest < targets[:, None] - clear)
    over = complete & (lowest > targets[:, None] + clear)
    first = np.where(under, level, 0).max(axis=1)
    last = np.where(over, level, level[-1]).min(axis=1)
    direct = under.any(axis=1) & over.any(axis=1) & (last == first + 1)
    return np.stack([first, last, direct], axis=1)


@helper
def _bracket(
    speed: np.ndarray,
    start: int,
    height: np.ndarray,
    height_start: int,
    width: int,
    first: int,
    last: int,
    target: float,
    ends: np.ndarray,
) -> None:
    """Fill `ends` with the speed and height of the present levels under and over the target."""
    u0, z0, u1, z1 = ends[0], ends[1], ends[2], ends[3]
    for i in range(width):
        u0[i] = z0[i] = u1[i] = z1[i] = NAN
    for n in range(last - first + 1):
        u = speed[first + n, start : start + width]
        z = height[first + n, height_start : height_start + width]
        for i in range(width):
            here_u, here_z, old_u, old_z = u[i], z[i], u0[i], z0[i]
            under = (here_u == here_u) & (here_z <= target + HEIGHT_TIE)
            u0[i] = select(under, here_u, old_u)
            z0[i] = select(under, here_z, old_z)
        u = speed[last - n, start : start + width]
        z = height[last - n, height_start : height_start + width]
        for i in range(width):
            here_u, here_z, old_u, old_z = u[i], z[i], u1[i], z1[i]
            over = (here_u == here_u) & (here_z >= target - HEIGHT_TIE)
            u1[i] = select(over, here_u, old_u)
            z1[i] = select(over, here_z, old_z)


@helper
def _interpolate(
    speed: np.ndarray,
    start: int,
    height: np.ndarray,
    stride: int,
    width: int,
    target: float,
    search: np.ndarray,
    hold_ends: bool,
    ends: np.ndarray,
    result: np.ndarray,
) -> None:
    first, last, direct = search[0], search[1], search[2]
    z_start = start * stride
    if direct:
        u0, u1 = speed[first, start : start + width], speed[last, start : start + width]
        z0, z1 = height[first, z_start : z_start + width], height[last, z_start : z_start + width]
        if stride == 0:
            share = (target - z0[0]) / (z1[0] - z0[0])
            for i in range(width):
                result[i] = u0[i] + (u1[i] - u0[i]) * share
        else:
            for i in range(width):
                result[i] = u0[i] + (u1[i] - u0[i]) * ((target - z0[i]) / (z1[i] - z0[i]))
        return
    _bracket(speed, start, height, z_start, width, first, last, target, ends)
    u0, z0, u1, z1 = ends[0], ends[1], ends[2], ends[3]
    for i in range(width):
        low, high = u0[i], u1[i]
        between = low + (high - low) * ((target - z0[i]) / (z1[i] - z0[i]))
        value = select(z1[i] == z0[i], low, between)
        held = select(low == low, low, high)
        result[i] = select(hold_ends & (value != value), held, value)


@kernel
def _speeds_at(
    speed: np.ndarray,
    height: np.ndarray,
    stride: int,
    targets: np.ndarray,
    search: np.ndarray,
    hold_ends: bool,
    speeds: np.ndarray,
) -> None:
    ends = np.empty((4, STRIP), np.float32)
    for start in range(0, speed.shape[1], STRIP):
        width = min(STRIP, speed.shape[1] - start)
        for n in range(targets.size):
            result = speeds[n, start : start + width]
            _interpolate(
                speed, start, height, stride, width, targets[n], search[n], hold_ends, ends, result
            )


@kernel
def _mean_cube(
    speed: np.ndarray,
    height: np.ndarray,
    stride: int,
    targets: np.ndarray,
    search: np.ndarray,
    hold_ends: bool,
    weights: np.ndarray,
    cube: np.ndarray,
) -> None:
    ends = np.empty((4, STRIP), np.float32)
    u = np.empty(STRIP, np.float32)
    for start in range(0, speed.shape[1], STRIP):
        width = min(STRIP, speed.shape[1] - start)
        total = cube[start : start + width]
        for i in range(width):
            total[i] = 0
        for n in range(targets.size):
            _interpolate(
                speed, start, height, stride, width, targets[n], search[n], hold_ends, ends, u
            )
            weight = weights[n]
            for i in range(width):
                total[i] += weight * u[i] * u[i] * u[i]
