"""Speeds and directions from wind components."""

import numpy as np


def magnitude(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Speed from float32 wind components, in their units."""
    with np.errstate(over="ignore"):
        return np.sqrt(u * u + v * v)


def direction_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the wind blows from, in degrees clockwise from the axis of `v`."""
    return np.degrees(np.arctan2(-u, -v))


def circular_mean(sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    """The mean direction in [0, 360) degrees, from sums of unit vectors; NaN where they cancel."""
    degrees = np.degrees(np.arctan2(sine, cosine)).round(4) % 360
    return np.where(np.hypot(sine, cosine) > 1e-5, degrees, np.nan)
