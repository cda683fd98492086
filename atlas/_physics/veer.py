"""Wind directions through a profile."""

import numpy as np

from atlas._physics.compiled import kernel
from atlas._physics.lanes import LANES, ByProfile, lanewise, load, store, where
from atlas._physics.profiles import Profiles

_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves no bits for a fraction
_STRIP = 1024  # profiles whose last directions stay in the nearest cache


def unwrapped(profiles: Profiles, degrees: np.ndarray) -> Profiles:
    """Directions as (level, profile), each reached from the last one below by the shorter turn,
    so that they can be interpolated. Levels without a speed have none."""
    turned = np.empty_like(profiles.speed)
    degrees = np.require(degrees, np.float32, ["C", "W"])
    _unwrap(profiles.speed, degrees, np.empty(_STRIP, np.float32), turned)
    return profiles.with_values(turned)


def directions_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the wind blows from, to 0.001°, for contiguous float32 components of any shape."""
    degrees = np.empty_like(u)
    _directions(u.reshape(-1), v.reshape(-1), degrees.reshape(-1))
    return degrees


@lanewise
def _directions(us: ByProfile, vs: ByProfile, degrees: ByProfile) -> None:
    for at in range(0, us.size, LANES):
        u, v = load(us, (at,)), load(vs, (at,))
        # The tangent of the angle from the diagonal, in the arctangent of Abramowitz and Stegun.
        t = (abs(u) - abs(v)) / (abs(u) + abs(v) + 1e-30)
        q = t * t
        odd = 0.9998660 + q * (-0.3302995 + q * (0.1801410 + q * (-0.0851330 + q * 0.0208351)))
        acute = 45 + t * odd * (180 / np.pi)
        angle = where(v > 0, 180 - acute, acute)
        store(degrees, (at,), where(u > 0, 0 - angle, angle))


@kernel
def _unwrap(speed: np.ndarray, degrees: np.ndarray, last: np.ndarray, turned: np.ndarray) -> None:
    circle, zero = np.float32(360), np.float32(0)
    for start in range(0, speed.shape[1], _STRIP):
        for i in range(_STRIP):
            last[i] = 0
        for level in range(speed.shape[0]):
            into = turned[level, start : start + _STRIP]
            speeds, given = speed[level, start:], degrees[level, start:]
            for i in range(into.size):
                now, before = given[i] + zero * speeds[i], last[i]
                now += circle * (((before - now) * np.float32(1 / 360) + _ROUNDER) - _ROUNDER)
                into[i], last[i] = now, now if now == now else before
