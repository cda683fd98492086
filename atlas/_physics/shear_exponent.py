"""The exponent of the power law that best fits a profile across the rotor."""

import numpy as np

from atlas._physics.compiled import NAN, kernel
from atlas._physics.intrinsics import lesser, where
from atlas._physics.lanes import LANES, bits, lanes, load, store
from atlas._physics.logarithm import TINY, log
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor
from atlas._physics.strips import aligned


def fit_exponents(rotor: Rotor, slopes: np.ndarray, start: int, profiles: Profiles) -> None:
    """Write the profiles' shear exponents into `slopes`, from the index `start` on.

    Each is the least-squares slope of ln U on ln z over the rotor's levels that have some wind.
    """
    settings = *rotor.limits, np.float32(rotor.hub), aligned(profiles.levels, LANES)
    _fit(profiles.speed, profiles.kernel_heights, *settings, slopes[start : start + profiles.size])


@kernel
def _fit(
    speed: np.ndarray,
    height: np.ndarray,
    bottom: float,
    top: float,
    hub: float,
    logs: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill `slopes`. `logs` is room for ln z, which fixed heights need only once. It is taken
    against the hub, so that sums don't cancel."""
    first = stop = 0
    for at in range(0, slopes.size, LANES):
        if at < height.shape[1]:
            first, stop = len(speed), 0
            for level in range(len(speed)):
                z = load(height, level, at)
                x, inside = lanes(NAN), (z >= bottom) & (z <= top) & (z > 0)
                if bits(inside):
                    x, first, stop = (
                        where(inside, log(z / hub), NAN),
                        lesser(level, first),
                        level + 1,
                    )
                store(x, logs, level, 0)
        n = sx = sy = sxx = sxy = lanes(0.0)
        for level in range(first, stop):
            u, x = load(speed, level, at), load(logs, level, 0)
            counts = (x == x) & (u >= TINY)
            x, y = where(counts, x, 0), where(counts, log(u), 0)
            n, sx, sy = n + where(counts, 1.0, 0.0), sx + x, sy + y
            sxx, sxy = sxx + x * x, sxy + x * y
        store(where(n > 1, (n * sxy - sx * sy) / (n * sxx - sx * sx), NAN), slopes, at)
