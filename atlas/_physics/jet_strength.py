"""How far a jet's core stands out from the air below and above it.

A profile without a core (-1) gets no meaningful value.
"""

import numpy as np

from atlas._physics.compiled import INF, NAN, kernel
from atlas._physics.intrinsics import (
    STRIP,
    greater,
    item,
    lesser,
    row,
    scratch,
    tail,
    update,
    where,
)
from atlas._physics.profiles import Profiles
from atlas._physics.strips import remember


def slowest_around(profiles: Profiles, window: slice, core: np.ndarray) -> np.ndarray:
    """The least speed (m/s) in the window under, and over, each core level."""
    first, stop, _ = window.indices(len(profiles.speed))
    slowest = np.full((2, profiles.size), INF)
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
    for start in range(0, cores.size, STRIP):
        core, under, over = cores[start : start + STRIP], slowest[0, start:], slowest[1, start:]
        for level in range(first, stop):
            us, number = speed[level, start:], np.int32(level)
            for i in range(core.size):
                update(under, i, lesser(where(number < core[i], us[i], INF), under[i]))
                update(over, i, lesser(where(number > core[i], us[i], INF), over[i]))


@kernel
def _shear_around(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    cores: np.ndarray,
    shear: np.ndarray,
) -> None:
    last_us, last_zs = scratch(np.float32), scratch(np.float32)
    for start in range(0, cores.size, STRIP):
        core, size = tail(cores, start), lesser(STRIP, cores.size - start)
        under, over = row(shear, 0, start), row(shear, 1, start)
        for i in range(size):
            last_us[i], last_zs[i], under[i], over[i] = NAN, NAN, -INF, INF
        for level in range(first, stop):
            us, zs = row(speed, level, start), row(height, level, start)
            for i in range(size):
                u, z = us[i], item(zs, i)
                last_u, last_z = last_us[i], last_zs[i]
                layer, is_under = (u - last_u) / (z - last_z), np.int32(level) <= core[i]
                update(under, i, greater(where(is_under, layer, NAN), under[i]))
                update(over, i, lesser(where(is_under, NAN, layer), over[i]))
                remember(last_us, last_zs, i, u, z)
