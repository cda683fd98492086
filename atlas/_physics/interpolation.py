"""Speeds between levels: linear in height, with missing levels bridged."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, helper, kernel
from atlas._physics.intrinsics import lesser, row, tail, where
from atlas._physics.lanes import LANES, Lanes, every, lanes, lanes_at, load, store
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned

_NO_WEIGHTS = np.empty(0, np.float32)
_STRIP = 512  # profiles, whose levels stay in the nearest cache


def speeds_at(
    profiles: Profiles, heights: Sequence[float] | np.ndarray, hold_ends: bool = False
) -> np.ndarray:
    """Speeds (m/s) as (height, profile). Where the present levels don't bracket a height, NaN or
    the nearest one's."""
    speeds = aligned(len(heights), profiles.size)
    Interpolation(heights, hold_ends).fill(speeds, 0, profiles)
    return speeds


class Interpolation:
    """Takes speeds to some heights (m), the targets.

    It serves the pieces of one batch of profiles, and carries the level under each target from one
    profile to the next. Fixed heights without gaps take a shortcut to the same numbers.
    """

    def __init__(self, heights: Sequence[float] | np.ndarray, hold_ends: bool = False) -> None:
        self._targets, self._hold_ends = np.array(heights, np.float32), hold_ends
        self._levels = np.zeros(len(heights), np.intp)
        self._shares: tuple[np.ndarray, ...] = ()

    def fill(
        self, into: np.ndarray, start: int, profiles: Profiles, weights: np.ndarray = _NO_WEIGHTS
    ) -> None:
        """Write speeds (m/s) as (height, profile), from the column `start` on.

        With a weight for each height, it is instead one row of weighted sums of U³ (m³/s³).
        Profiles must be filled in order, as up to 15 columns after them are overwritten.
        """
        if profiles.moving or not profiles.complete:
            targets = self._targets, self._levels, self._hold_ends
            _blend(profiles.speed, profiles.kernel_heights, *targets, weights, into, start)
        else:
            self._shares = self._shares or self._shares_between(profiles.height[:, 0])
            _blend_alike(profiles.speed, *self._shares, weights, into, start)

    def _shares_between(self, height: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each target: the levels under and over it, and its share of the way between them."""
        low, high = self._targets - HEIGHT_TIE, self._targets + HEIGHT_TIE
        under = np.maximum(height.searchsorted(high, "right") - 1, 0)
        over = np.minimum(under + (height[under] < low), len(height) - 1)
        depth = np.where(over > under, height[over] - height[under], INF)
        is_known = self._hold_ends | ((height[0] <= high) & (height[-1] >= low))
        return under, over, np.where(is_known, (self._targets - height[under]) / depth, NAN)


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


@helper
def bracket(
    values: np.ndarray, known: np.ndarray, height: np.ndarray, at: int, target: float, carried: Any
) -> tuple[Lanes, ...]:
    """The value and height under a target (m), then those over it; NaN where there are none.

    They are of the nearest levels on which `known` is not NaN. `carried` points to a level to start
    from, and is left at the one under the target.
    """
    top, highest = len(values) - 1, carried[0]
    while highest < top and not every(load(height, highest, at) > target + HEIGHT_TIE):
        highest += 1
    u0 = z0 = u1 = z1 = lanes(NAN)
    level = highest
    while level >= 0 and not every(z0 == z0):
        u, z, flag = load(values, level, at), load(height, level, at), load(known, level, at)
        counts = (flag == flag) & (z0 != z0)
        under, over = counts & (z <= target + HEIGHT_TIE), counts & (z >= target - HEIGHT_TIE)
        u0, z0, u1, z1 = (
            where(under, u, u0),
            where(under, z, z0),
            where(over, u, u1),
            where(over, z, z1),
        )
        carried[0], level = level, level - 1
    while highest < top and not every(z1 == z1):
        highest += 1
        flag, z = load(known, highest, at), load(height, highest, at)
        over = (flag == flag) & (z1 != z1)
        u1, z1 = where(over, load(values, highest, at), u1), where(over, z, z1)
    return u0, z0, u1, z1


@helper
def interpolated(
    values: np.ndarray, height: np.ndarray, at: int, target: float, hold_ends: bool, carried: Any
) -> Lanes:
    """The values at a target (m), with `carried` as for `bracket`."""
    under, over = carried[0], lesser(carried[0] + 1, len(values) - 1)
    z0, z1 = load(height, under, at), load(height, over, at)
    value = _linear(load(values, under, at), z0, load(values, over, at), z1, target)
    if every((z0 <= target + HEIGHT_TIE) & (z1 > target + HEIGHT_TIE) & (value == value)):
        return value
    u0, z0, u1, z1 = bracket(values, values, height, at, target, carried)
    value = _linear(u0, z0, u1, z1, target)
    return where(value == value, value, where(u0 == u0, u0, u1)) if hold_ends else value


@helper
def _linear(u0: Lanes, z0: Lanes, u1: Lanes, z1: Lanes, target: float) -> Lanes:
    return where(z0 >= target - HEIGHT_TIE, u0, u0 + (u1 - u0) * ((target - z0) / (z1 - z0)))


@kernel
def _blend(
    speed: np.ndarray,
    height: np.ndarray,
    targets: np.ndarray,
    levels: np.ndarray,
    hold_ends: bool,
    weights: np.ndarray,
    results: np.ndarray,
    offset: int,
) -> None:
    """Write the interpolated speeds, or with `weights` their weighted sum of cubes, into
    `results`."""
    size, moving = speed.shape[1], height.shape[1] == speed.shape[1]
    for start in range(0, size, _STRIP):
        for n in range(targets.size):
            at, stop, target = start, lesser(start + _STRIP, size), targets[n]
            weight = weights[n] if weights.size else NAN
            while at < stop:
                # As long as the target lies well between the same two levels, nothing is sought.
                under, over = levels[n], lesser(levels[n] + 1, len(speed) - 1)
                while at + LANES <= stop:
                    own = at * moving
                    z0, z1 = lanes_at(row(height, under, own)), lanes_at(row(height, over, own))
                    u0, u1 = lanes_at(row(speed, under, at)), lanes_at(row(speed, over, at))
                    u = u0 + (u1 - u0) * ((target - z0) / (z1 - z0))
                    if not every((lesser(target - z0, z1 - target) > 2 * HEIGHT_TIE) & (u == u)):
                        break
                    _put(u, weight, n, results, offset + at)
                    at += LANES
                if at < stop:
                    u = interpolated(speed, height, at, target, hold_ends, tail(levels, n))
                    _put(u, weight, n, results, offset + at)
                    at += LANES


@helper
def _put(u: Lanes, weight: float, n: int, results: np.ndarray, at: int) -> None:
    """Write the nth target's speeds, or with a weight add their cubes to those before."""
    if weight != weight:
        store(u, results, n, at)
    else:
        store(where(n > 0, load(results, 0, at), 0) + weight * u * u * u, results, 0, at)


@kernel
def _blend_alike(
    speed: np.ndarray,
    unders: np.ndarray,
    overs: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
    results: np.ndarray,
    offset: int,
) -> None:
    """`_blend` for profiles that all have each target at the same share between the same levels."""
    for start in range(0, speed.shape[1], _STRIP):
        for n in range(shares.size):
            under, over, share = (
                row(speed, unders[n], start),
                row(speed, overs[n], start),
                shares[n],
            )
            into = row(results, where(weights.size > 0, 0, n), offset + start)
            size = lesser(_STRIP, speed.shape[1] - start)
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
