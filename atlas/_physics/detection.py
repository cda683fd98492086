"""The jet kernels on a caller's own arrays, a cache-sized strip at a time."""

from collections.abc import Iterator

import numpy as np

from atlas._physics import jets
from atlas._physics.definitions import Definition
from atlas._physics.profiles import Profiles

_STRIP = 16_384  # profiles


def detect_in_arrays(
    speed: np.ndarray, height: np.ndarray, rule: Definition, factors: tuple[float, float]
) -> tuple[np.ndarray, ...]:
    """Whether each profile has a jet and is usable, and its core's height (m) and speed (m/s).

    Levels rise along the last axis, and `factors` turn the two inputs into m/s and m.
    """
    shape = np.broadcast_shapes(speed.shape, height.shape)
    moving, speed = height.size > shape[-1], np.broadcast_to(speed, shape)
    heights = np.broadcast_to(height, shape) if moving else _by_level(height, factors[1])
    found = [np.empty(shape[:-1], kind) for kind in (bool, bool, np.float32, np.float32)]
    for strip in _strips(shape[:-1]):
        own = _by_level(heights[strip], factors[1]) if moving else heights
        profiles = Profiles(_by_level(speed[strip], factors[0]), own)
        cores = jets.find_cores(profiles, slice(None), rule)
        usable = jets.usable_for_jets(profiles, slice(None))
        for whole, part in zip(
            found, (cores.level >= 0, usable, cores.height, cores.speed), strict=True
        ):
            whole[strip] = part.reshape(whole[strip].shape)
    return tuple(found)


def _by_level(values: np.ndarray, factor: float) -> np.ndarray:
    """As (level, profile), and a copy, as `Profiles` marks bad values in place."""
    copy = np.array(np.moveaxis(values, -1, 0), np.float32, order="C").reshape(values.shape[-1], -1)
    return copy if factor == 1 else np.multiply(copy, np.float32(factor), out=copy)


def _strips(shape: tuple[int, ...]) -> Iterator[tuple]:
    """Indices that cut an array along its leading axes into parts of about `_STRIP` values."""
    if not shape:
        yield (...,)
        return
    axis = next(n for n in range(len(shape)) if np.prod(shape[n + 1 :]) <= _STRIP)
    step = _STRIP // max(int(np.prod(shape[axis + 1 :])), 1)
    for outer in np.ndindex(shape[:axis]) if all(shape) else ():
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))
