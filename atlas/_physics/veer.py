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
