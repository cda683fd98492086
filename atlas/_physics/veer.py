"""Wind directions through a profile."""

import numpy as np

from atlas._physics.lanes import LANES, ByProfile, full, lanewise, load, present, store, where
from atlas._physics.profiles import Profiles

_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves no bits for a fraction


def unwrapped(profiles: Profiles, degrees: np.ndarray) -> Profiles:
    """Directions as (level, profile), each reached from the last one below by the shorter turn,
    so that they can be interpolated. Levels without a speed have none."""
    turned = np.empty_like(profiles.speed)
    _unwrap(profiles.speed, np.require(degrees, np.float32, ["C", "W"]), turned)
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


@lanewise
def _unwrap(speed: ByProfile, degrees: ByProfile, turned: ByProfile) -> None:
    for at in range(0, speed.shape[1], LANES):
        last = added = full(0)
        for level in range(speed.shape[0]):
            now = load(degrees, (level, at)) + 0 * load(speed, (level, at))
            circles = ((last - now) * (1 / 360) + _ROUNDER) - _ROUNDER
            added += where(present(now), 360 * circles, 0)
            store(turned, (level, at), now + added)
            last = where(present(now), now, last)
