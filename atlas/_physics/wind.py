"""Speeds and directions from wind components."""

import numpy as np

from atlas._physics.packing import AS_IT_IS, unpack_magnitude


def magnitude(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Speed from float32 wind components, in their units."""
    speed = np.empty(u.shape, np.float32)
    us, vs, into = (np.ravel(values)[None, None] for values in (u, v, speed))
    unpack_magnitude(us, AS_IT_IS, vs, AS_IT_IS, np.zeros(1, np.int64), 0, into)
    return speed


def direction_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the wind blows from, in degrees clockwise from the axis of `v`."""
    return np.degrees(np.arctan2(-u, -v))


def circular_mean(sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    """Degrees in [0, 360) from sums of unit vectors; NaN where they cancel or there are none."""
    degrees = np.degrees(np.arctan2(sine, cosine)).round(4) % 360
    return np.where(np.hypot(sine, cosine) > 1e-5, degrees, np.nan)
