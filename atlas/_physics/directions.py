"""Wind directions between levels, from interpolated components, and their sectors."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, NAN, helper, kernel
from atlas._physics.interpolation import search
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

SECTORS = 12
_TIE = 2e-4  # degrees: a direction on a border belongs to the sector clockwise of it


def directions_at(profiles: Profiles, unwrapped: Profiles, heights: Sequence[float]) -> np.ndarray:
    """Degrees as (height, profile); NaN where levels with a direction don't bracket the height.

    They are unwrapped like the levels', so a difference is the turning added up layer by layer.
    """
    degrees = np.empty((len(heights), profiles.size), np.float32)
    targets, levels, _ = search(unwrapped, heights)
    _between(profiles.speed, unwrapped.speed, *profiles.lane_heights, targets, levels, degrees)
    return degrees


def on_compass(degrees: np.ndarray) -> np.ndarray:
    """As float32, from 0 up to but not including 360."""
    return np.asarray(degrees, np.float32) % 360 % 360  # A hair under 0 first rounds to 360.


def sector_of(degrees: np.ndarray) -> np.ndarray:
    """As uint8, clockwise from the one centred on north. NaN gives `SECTORS`."""
    sector = np.empty(degrees.shape, np.uint8)
    _sectors(np.require(degrees, np.float32, ["C", "W"]), sector)
    return sector


@kernel
def _sectors(degrees: np.ndarray, sector: np.ndarray) -> None:
    for n in range(degrees.size):
        turns = (np.float64(degrees[n]) + (180 / SECTORS + _TIE)) * (1 / 360)
        place = (turns - np.floor(turns)) * SECTORS
        sector[n] = np.int32(place if place < SECTORS else SECTORS)


@helper
def _sine(x: Lanes) -> Lanes:
    """Of radians from −π/2 to π/2."""
    q = x * x
    tail = -1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800))
    return x * (1 + q * (-1 / 6 + q * (1 / 120 + q * tail)))


@helper
def _angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2 in degrees, for x ≥ 0, by Abramowitz and Stegun's 4.4.49."""
    steep = abs(y) > x
    t = where(steep, x, abs(y)) / (where(steep, abs(y), x) + 1e-30)
    q = t * t
    tail = -0.0752896400 + q * (0.0429096138 + q * (-0.0161657367 + q * 0.0028662257))
    head = -0.3333314528 + q * (0.1999355085 + q * (-0.1420889944 + q * (0.1065626393 + q * tail)))
    angle = t * (1 + q * head) * (180 / np.pi)
    angle = where(steep, 90 - angle, angle)
    return where(y < 0, 0 - angle, angle)


@lanewise
def _between(
    speed: ByProfile,
    turned: ByProfile,
    height: ByProfile,
    stride: int,
    targets: np.ndarray,
    levels: np.ndarray,
    degrees: ByProfile,
) -> None:
    for n in range(targets.size):
        target, first, last = targets[n], levels[n, 0], levels[n, 1]
        for at in range(0, speed.shape[1], LANES):
            if first == last and stride == 0 and height[first, 0] == target:
                store(degrees, (n, at), load(turned, (first, at)))
                continue
            u0 = d0 = z0 = u1 = d1 = z1 = full(NAN)
            for level in range(first, last + 1):
                u, d = load(speed, (level, at)), load(turned, (level, at))
                z = load(height, (level, at * stride))
                under = present(d) & (z <= target + HEIGHT_TIE)
                over = present(d) & (z >= target - HEIGHT_TIE) & ~present(d1)
                u0, d0, z0 = where(under, u, u0), where(under, d, d0), where(under, z, z0)
                u1, d1, z1 = where(over, u, u1), where(over, d, d1), where(over, z, z1)
            # The sum of the two weighted winds, seen from the direction halfway between them.
            lower, upper, half = u0 * (z1 - target), u1 * (target - z0), (d1 - d0) * (np.pi / 360)
            across = (upper - lower) * _sine(half)
            along = (upper + lower) * abs(_sine(np.pi / 2 - abs(half)))
            store(degrees, (n, at), (d0 + d1) * 0.5 + _angle(across, along))
