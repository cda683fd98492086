"""What kernels share to work on a strip of profiles at a time.

A kernel goes up the levels in its outer loop, and along the strip in its inner one, which LLVM
turns into vector instructions. For that, an inner loop has no branch, indexes only rows that start
with the strip, and keeps to float32. What it knows of each profile so far is in rows of a `room`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel

STRIP = 512  # profiles, whose rows of state stay in the nearest cache
_LINE = 64  # bytes in a cache line
ROW = STRIP + _LINE // 4  # in a room. Rows a power of two apart would fight for the cache's sets.


def aligned(*shape: int) -> np.ndarray:
    """An empty float32 array that starts on a cache line, so that no vector straddles two."""
    size = 4 * math.prod(shape)
    spare = np.empty(size + _LINE, np.uint8)
    return np.ndarray(shape, np.float32, spare, -spare.__array_interface__["data"][0] % _LINE)


def room(rows: int) -> np.ndarray:
    """For a kernel to work in, as it can't allocate."""
    return aligned(rows, ROW)


@helper
def height_of(height: np.ndarray, level: int, profile: int) -> float:
    """From heights as (level, profile), or from one for each level."""
    if height.ndim == 1:
        return height[level]
    return height[level, np.uintp(profile)]


@helper
def fill(row: np.ndarray, value: float) -> None:
    for i in range(row.size):
        row[i] = value


@helper
def where(flag: bool, when_true: Any, when_false: Any) -> Any:
    """Both are worked out first, so that the choice needs no branch."""
    return when_true if flag else when_false


@helper
def update(row: np.ndarray, i: int, value: float) -> None:
    """For a value that may be the row's own, as in `row[i] = greater(x, row[i])`.

    LLVM would make that a masked store, which takes ten cycles on AMD's cores before Zen 4.
    Adding zero hides the pattern.
    """
    row[i] = value + np.float32(0)


@helper
def remember(last_us: np.ndarray, last_zs: np.ndarray, i: int, u: float, z: float) -> None:
    """The last level that has a speed."""
    update(last_us, i, where(u == u, u, last_us[i]))
    update(last_zs, i, where(u == u, z, last_zs[i]))


@helper
def lesser(x: float, so_far: float) -> float:
    """A NaN in `x` leaves the other."""
    return x if x < so_far else so_far


@helper
def greater(x: float, so_far: float) -> float:
    """A NaN in `x` leaves the other."""
    return x if x > so_far else so_far


def constants(*numbers: float) -> tuple[np.float32, ...]:
    return tuple(np.array(numbers, np.float32))


@helper
def polynomial(x: float, factors: tuple) -> float:
    """The factors are `constants`, from the highest power down."""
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
    """The values, and NaN elsewhere. Unlike `np.where`, it has no branch to mispredict."""
    kept = np.empty(values.shape, values.dtype)
    _only_where(keep.reshape(values.size), values.ravel(), kept.reshape(-1))
    return kept


@kernel
def _only_where(keep: np.ndarray, values: np.ndarray, kept: np.ndarray) -> None:
    for i in range(kept.size):
        kept[i] = where(keep[i], values[i], NAN)
