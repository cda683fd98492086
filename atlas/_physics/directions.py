"""Wind directions between levels, from interpolated components, and their sectors."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.compiled import helper, kernel
from atlas._physics.interpolation import bracket
from atlas._physics.intrinsics import tail, where
from atlas._physics.lanes import LANES, Lanes, store
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, constants, polynomial

SECTORS = 12
_TIE = 2e-4  # degrees: a direction on a border belongs to the sector clockwise of it
# sin(x) / x in powers of x², and atan(t) / t in powers of t² (Abramowitz and Stegun's 4.4.49).
_SINE = constants(-1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1)
# fmt: off
_ARCTANGENT = constants(0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393,
                        -0.1420889944, 0.1999355085, -0.3333314528, 1)
# fmt: on


def directions_at(profiles: Profiles, unwrapped: Profiles, heights: Sequence[float]) -> np.ndarray:
    """The wind's direction at heights (m), in degrees as (height, profile). NaN where levels with a
    direction don't bracket the height.

    They are unwrapped like the levels', so a difference is the turning added up layer by layer.
    """
    degrees, targets = aligned(len(heights), profiles.size), np.array(heights, np.float32)
    levels = np.zeros(len(heights), np.intp)
    _between(profiles.speed, unwrapped.speed, profiles.kernel_heights, targets, levels, degrees)
    return degrees


def on_compass(degrees: np.ndarray) -> np.ndarray:
    """Directions in degrees as float32, from 0 up to but not including 360."""
    return np.asarray(degrees, np.float32) % 360 % 360  # A hair under 0 first rounds to 360.


def sector_of(degrees: np.ndarray) -> np.ndarray:
    """Each direction's sector as uint8, clockwise from the one centred on north. NaN gives
    `SECTORS`."""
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
    """The sine of an angle from −π/2 to π/2."""
    return x * polynomial(x * x, _SINE)


@helper
def _angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2 in degrees, for x ≥ 0."""
    steep = abs(y) > x
    t = where(steep, x, abs(y)) / (where(steep, abs(y), x) + 1e-30)
    angle = t * polynomial(t * t, _ARCTANGENT) * (180 / np.pi)
    angle = where(steep, 90 - angle, angle)
    return where(y < 0, 0 - angle, angle)


@kernel
def _between(
    speed: np.ndarray,
    turned: np.ndarray,
    height: np.ndarray,
    targets: np.ndarray,
    levels: np.ndarray,
    degrees: np.ndarray,
) -> None:
    """Fill `degrees` with interpolated directions. `levels` is room for one under each target."""
    for at in range(0, speed.shape[1], LANES):
        for n in range(targets.size):
            target, carried = targets[n], tail(levels, n)
            u0, _, u1, _ = bracket(speed, turned, height, at, target, carried)
            d0, z0, d1, z1 = bracket(turned, turned, height, at, target, carried)
            # The sum of the two weighted winds, seen from the direction halfway between them.
            lower, upper, half = u0 * (z1 - target), u1 * (target - z0), (d1 - d0) * (np.pi / 360)
            across = (upper - lower) * _sine(half)
            along = (upper + lower) * abs(_sine(np.pi / 2 - abs(half)))
            store((d0 + d1) * 0.5 + _angle(across, along), degrees, n, at)
