"""What kernels share to work on a strip of profiles at a time.

A kernel goes up the levels in its outer loop, and along the strip in its inner one, which LLVM
turns into vector instructions. For that, an inner loop has no branch, indexes only rows that start
with the strip, and keeps to float32. What it knows of each profile so far is in `scratch`
rows, or in the rows of a `room` where they are many.
"""

import math
from collections.abc import Callable

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import LINE, ROW, item, row, update, where


def aligned(*shape: int) -> np.ndarray:
    """An empty float32 array that starts on a cache line, so that no vector straddles two."""
    size = 4 * math.prod(shape)
    spare = np.empty(size + LINE, np.uint8)
    return np.ndarray(shape, np.float32, spare, -spare.__array_interface__["data"][0] % LINE)


def room(rows: int) -> np.ndarray:
    """Empty rows of a strip's length for a kernel to work in, as it can't allocate."""
    return aligned(rows, ROW)


@helper
def height_of(height: np.ndarray, level: int, profile: int) -> float:
    """A level's height in one profile, from heights as (level, profile) or one for each level."""
    return item(row(height, level, 0), profile)


@helper
def fill(values: np.ndarray, value: float) -> None:
    for i in range(values.size):
        values[i] = value


@helper
def remember(last_us: np.ndarray, last_zs: np.ndarray, i: int, u: float, z: float) -> None:
    """Note `u` and `z` as the last present speed and height of profile `i`, unless `u` is NaN."""
    update(last_us, i, where(u == u, u, last_us[i]))
    update(last_zs, i, where(u == u, z, last_zs[i]))


def constants(*numbers: float) -> tuple[np.float32, ...]:
    return tuple(np.array(numbers, np.float32))


@helper
def polynomial(x: float, factors: tuple) -> float:
    """A polynomial's value at `x`. The factors are `constants`, from the highest power down."""
    total = factors[0]
    for n in range(1, len(factors)):
        total = total * x + factors[n]
    return total


def by_value(formula: Callable[..., None], *arrays: np.ndarray | float) -> np.ndarray:
    """Run a kernel that fills its last argument from flat float32 arrays, in place of a NumPy
    expression that would take a pass for each sign. They must broadcast to the first."""
    result = np.empty(np.shape(arrays[0]), np.float32)
    whole = (x if np.shape(x) == result.shape else np.full_like(result, x) for x in arrays)
    formula(*(np.asarray(x, np.float32).ravel() for x in whole), result.reshape(-1))
    return result


def only_where(keep: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values` where `keep` is set, and NaN elsewhere. Unlike `np.where`, it has no branch."""
    kept = np.empty(values.shape, values.dtype)
    _only_where(keep.reshape(values.size), values.ravel(), kept.reshape(-1))
    return kept


@kernel
def _only_where(keep: np.ndarray, values: np.ndarray, kept: np.ndarray) -> None:
    for i in range(kept.size):
        kept[i] = where(keep[i], values[i], NAN)
