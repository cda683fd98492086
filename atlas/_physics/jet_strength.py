"""How far a jet's core stands out from the air below and above it."""

import numpy as np

from atlas._physics.compiled import INF
from atlas._physics.elementary import lesser
from atlas._physics.lanes import LANES, ByProfile, any_of, full, lanewise, load, store, where
from atlas._physics.profiles import Profiles


def slowest_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The least speed (m/s) in the window under, and over, each core level.

    A profile without a core (-1) gets no meaningful value.
    """
    first, stop, _ = window.indices(len(profiles.speed))
    slowest = np.empty((2, profiles.size), np.float32)
    _slowest_around(profiles.speed, first, stop, core, slowest)
    return slowest


@lanewise
def _slowest_around(
    speed: ByProfile, first: int, stop: int, core: ByProfile, slowest: ByProfile
) -> None:
    for at in range(0, speed.shape[1], LANES):
        under, over, core_level = full(INF), full(INF), load(core, (at,))
        for level in range(first, stop if any_of(core_level >= 0) else first):
            u = load(speed, (level, at))
            under = lesser(where(level < core_level, u, INF), under)
            over = lesser(where(level > core_level, u, INF), over)
        store(slowest, (0, at), under)
        store(slowest, (1, at), over)
