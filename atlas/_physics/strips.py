"""Arrays for kernels to fill, and formulas that they apply value by value."""

import math
from collections.abc import Callable

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import where

_LINE = 64  # bytes in a cache line


def aligned(*shape: int) -> np.ndarray:
    """An empty float32 array that starts on a cache line, so that no vector straddles two."""
    size = 4 * math.prod(shape)
    spare = np.empty(size + _LINE, np.uint8)
    return np.ndarray(shape, np.float32, spare, -spare.__array_interface__["data"][0] % _LINE)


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
