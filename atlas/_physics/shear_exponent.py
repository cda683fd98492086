"""The exponent of the power law that best fits a profile across the rotor."""

from collections.abc import Callable

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import STRIP, item, lesser, row, scratch, tail, where
from atlas._physics.logarithm import TINY, log
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, levels_in


def exponent_fit(like: Profiles, rotor: Rotor) -> Callable[[Profiles, np.ndarray], None]:
    """A function that fills an array with the shear exponents of profiles at these heights.

    Each is the least-squares slope of ln U on ln z over the rotor's levels that have some wind.
    """
    levels, hub = levels_in(like, rotor), np.float32(rotor.hub)
    settings = int(levels.start), int(levels.stop), *rotor.limits, hub

    def fit(profiles: Profiles, slopes: np.ndarray) -> None:
        given = profiles.speed, profiles.kernel_heights, *settings, slopes
        if profiles.moving or not _fit_whole(*given):
            _fit(*given)

    return fit


@kernel
def _fit(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    bottom: float,
    top: float,
    hub: float,
    slopes: np.ndarray,
) -> None:
    """Fill `slopes` with shear exponents. ln z is taken against the hub, so that sums don't
    cancel."""
    n, sx, sy = scratch(np.float32), scratch(np.float32), scratch(np.float32)
    sxx, sxy, zero, one = scratch(np.float32), scratch(np.float32), np.float32(0), np.float32(1)
    for start in range(0, slopes.size, STRIP):
        slope, size = tail(slopes, start), lesser(STRIP, slopes.size - start)
        for i in range(size):
            n[i] = sx[i] = sy[i] = sxx[i] = sxy[i] = 0
        for level in range(first, stop):
            us, zs = row(speed, level, start), row(height, level, start)
            for i in range(size):
                u, z = us[i], item(zs, i)
                counts = (z >= bottom) & (z <= top) & (z > zero) & (u >= TINY)
                x, y = where(counts, log(z / hub), zero), where(counts, log(u), zero)
                n[i], sx[i], sy[i] = n[i] + where(counts, one, zero), sx[i] + x, sy[i] + y
                sxx[i], sxy[i] = sxx[i] + x * x, sxy[i] + x * y
        for i in range(size):
            slope[i] = _slope(n[i], sx[i], sy[i], sxx[i], sxy[i])


@kernel
def _fit_whole(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    bottom: float,
    top: float,
    hub: float,
    slopes: np.ndarray,
) -> bool:
    """`_fit` with the sums of fixed heights shared. It gives up at a calm or a missing speed."""
    sy, sxy = scratch(np.float32), scratch(np.float32)
    for start in range(0, slopes.size, STRIP):
        slope, size = tail(slopes, start), lesser(STRIP, slopes.size - start)
        n = sx = sxx = np.float32(0)
        for i in range(size):
            sy[i] = sxy[i] = 0
        for level in range(first, stop):
            us, z, left_out = row(speed, level, start), height[level], np.int32(0)
            if (z >= bottom) & (z <= top) & (z > 0):
                x = log(z / hub)
                n, sx, sxx = n + np.float32(1), sx + x, sxx + x * x
                for i in range(size):
                    y, left_out = log(us[i]), np.int32(left_out + (not us[i] >= TINY))
                    sy[i], sxy[i] = sy[i] + y, sxy[i] + x * y
            if left_out:
                return False
        for i in range(size):
            slope[i] = _slope(n, sx, sy[i], sxx, sxy[i])
    return True


@helper
def _slope(n: float, sx: float, sy: float, sxx: float, sxy: float) -> float:
    return where(n > np.float32(1), (n * sxy - sx * sy) / (n * sxx - sx * sx), NAN)
