"""The exponent of the power law that best fits a profile across the rotor."""

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.logarithm import TINY, log, logarithms
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, levels_in
from atlas._physics.strips import STRIP, aligned, height_of, only_where, room, where

FIT_ROWS = 5  # of a room


def shear_exponent(profiles: Profiles, rotor: Rotor) -> np.ndarray:
    """The least-squares slope of ln U on ln z over the rotor's present, moving levels."""
    (levels, log_z), slope = log_heights(profiles, rotor), aligned(profiles.size)
    fit_slopes(profiles.speed[levels], log_z, room(FIT_ROWS), slope)
    return slope


def log_heights(profiles: Profiles, rotor: Rotor) -> tuple[slice, np.ndarray]:
    """The rotor's levels, and their ln(z / hub), which is NaN outside it.

    It is taken against the hub, so that the float32 sums don't cancel.
    """
    levels = levels_in(profiles, rotor)
    height = profiles.kernel_heights[levels]
    return levels, only_where(rotor.holds(height), logarithms(height / np.float32(rotor.hub)))


@kernel
def fit_slopes(speed: np.ndarray, log_z: np.ndarray, room: np.ndarray, slopes: np.ndarray) -> None:
    n, sx, sy, sxx, sxy = room[0], room[1], room[2], room[3], room[4]
    zero, one = np.float32(0), np.float32(1)
    for start in range(0, slopes.size, STRIP):
        slope = slopes[start : start + STRIP]
        if log_z.ndim == 1 and _fit_whole(speed, log_z, start, room, slope):
            continue
        for i in range(slope.size):
            n[i] = sx[i] = sy[i] = sxx[i] = sxy[i] = 0
        for level in range(speed.shape[0]):
            us = speed[level, start:]
            for i in range(slope.size):
                x = height_of(log_z, level, start + i)
                counts = (x == x) & (us[i] >= TINY)
                x, y = where(counts, x, zero), where(counts, log(us[i]), zero)
                n[i], sx[i], sy[i] = n[i] + where(counts, one, zero), sx[i] + x, sy[i] + y
                sxx[i], sxy[i] = sxx[i] + x * x, sxy[i] + x * y
        for i in range(slope.size):
            slope[i] = _slope(n[i], sx[i], sy[i], sxx[i], sxy[i])


@helper
def _fit_whole(
    speed: np.ndarray, log_z: np.ndarray, start: int, room: np.ndarray, slope: np.ndarray
) -> bool:
    """The same with the sums of fixed heights shared. Gives up at a calm or a missing speed."""
    n = sx = sxx = np.float32(0)
    sy, sxy = room[0], room[1]
    for i in range(slope.size):
        sy[i] = sxy[i] = 0
    for level in range(speed.shape[0]):
        us, x, left_out = speed[level, start:], height_of(log_z, level, 0), np.int32(0)
        if x != x:
            continue
        n, sx, sxx = n + np.float32(1), sx + x, sxx + x * x
        for i in range(slope.size):
            y, left_out = log(us[i]), np.int32(left_out + (not us[i] >= TINY))
            sy[i], sxy[i] = sy[i] + y, sxy[i] + x * y
        if left_out:
            return False
    for i in range(slope.size):
        slope[i] = _slope(n, sx, sy[i], sxx, sxy[i])
    return True


@helper
def _slope(n: float, sx: float, sy: float, sxx: float, sxy: float) -> float:
    return where(n > np.float32(1), (n * sxy - sx * sy) / (n * sxx - sx * sx), NAN)
