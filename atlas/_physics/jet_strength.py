"""How far a jet's core stands out from the air below and above it.

A profile without a core (-1) gets no meaningful value.
"""

import numpy as np

from atlas._physics.compiled import INF, NAN, kernel
from atlas._physics.core_search import last_present
from atlas._physics.intrinsics import greater, lesser, where
from atlas._physics.lanes import LANES, lanes, load, store
from atlas._physics.profiles import Profiles


def slowest_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The least speed (m/s) in the window under, and over, each core level."""
    first, stop, _ = window.indices(len(profiles.speed))
    slowest = np.empty((2, profiles.size), np.float32)
    _slowest_around(profiles.speed, first, stop, core, slowest)
    return slowest


def shear_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The strongest layer shear under, and the most negative over, each core level (1/s)."""
    first, stop, _ = window.indices(len(profiles.speed))
    shear = np.empty((2, profiles.size), np.float32)
    _shear_around(profiles.speed, profiles.kernel_heights, first, stop, core, shear)
    return shear


@kernel
def _slowest_around(
    speed: np.ndarray, first: int, stop: int, cores: np.ndarray, slowest: np.ndarray
) -> None:
    for at in range(0, cores.size, LANES):
        core, under, over = load(cores, at), lanes(INF), lanes(INF)
        for level in range(first, stop):
            u = load(speed, level, at)
            under = lesser(where(level < core, u, INF), under)
            over = lesser(where(level > core, u, INF), over)
        store(under, slowest, 0, at)
        store(over, slowest, 1, at)


@kernel
def _shear_around(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    cores: np.ndarray,
    shear: np.ndarray,
) -> None:
    for at in range(0, cores.size, LANES):
        core, under, over = load(cores, at), lanes(-INF), lanes(INF)
        last_u = last_z = lanes(NAN)
        for level in range(first, stop):
            u, z = load(speed, level, at), load(height, level, at)
            layer, is_under = (u - last_u) / (z - last_z), level <= core
            under = greater(where(is_under, layer, NAN), under)
            over = lesser(where(is_under, NAN, layer), over)
            last_u, last_z = last_present(u, z, last_u, last_z)
        store(under, shear, 0, at)
        store(over, shear, 1, at)
