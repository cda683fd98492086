"""Wind directions through a profile."""

import numpy as np

from atlas._physics.compiled import kernel
from atlas._physics.intrinsics import where
from atlas._physics.lanes import LANES, load, store
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, constants, polynomial

_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves no bits for a fraction
# atan(t) / t in powers of t², by Abramowitz and Stegun's 4.4.47.
_ARCTANGENT = constants(0.0208351, -0.0851330, 0.1801410, -0.3302995, 0.9998660)


def unwrapped(profiles: Profiles, degrees: np.ndarray) -> Profiles:
    """Directions as (level, profile), each reached from the last one below by the shorter turn,
    so that they can be interpolated. Levels without a speed have none."""
    turned = aligned(*profiles.speed.shape)
    degrees = np.require(degrees, np.float32, ["C", "W"])
    _unwrap(profiles.speed, degrees, np.zeros(profiles.size, np.float32), turned)
    return profiles.with_values(turned)


def directions_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the wind blows from, to 0.001°, for contiguous float32 components of any shape."""
    degrees = np.empty_like(u)
    _directions(u.reshape(-1), v.reshape(-1), degrees.reshape(-1))
    return degrees


@kernel
def _directions(us: np.ndarray, vs: np.ndarray, degrees: np.ndarray) -> None:
    for i in range(us.size):
        u, v = us[i], vs[i]
        # The tangent of the angle from the diagonal.
        t = (abs(u) - abs(v)) / (abs(u) + abs(v) + np.float32(1e-30))
        acute = np.float32(45) + t * polynomial(t * t, _ARCTANGENT) * np.float32(180 / np.pi)
        angle = where(v > 0, np.float32(180) - acute, acute)
        degrees[i] = where(u > 0, np.float32(0) - angle, angle)


@kernel
def _unwrap(speed: np.ndarray, degrees: np.ndarray, last: np.ndarray, turned: np.ndarray) -> None:
    """Fill `turned`. It goes level by level, as each direction waits for the `last` below."""
    for level in range(len(speed)):
        for at in range(0, last.size, LANES):
            before, now = load(last, at), load(degrees, level, at) + 0 * load(speed, level, at)
            now += 360 * (((before - now) * (1 / 360) + _ROUNDER) - _ROUNDER)
            store(now, turned, level, at)
            store(where(now == now, now, before), last, at)
