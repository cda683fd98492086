"""A float32 logarithm for lanes, and for loops that LLVM vectorises.

Numba's `log` takes one number at a time, and NumPy's needs an array of all the speeds.
"""

import math

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import converted, reinterpreted, where
from atlas._physics.strips import by_value, constants, polynomial

TINY, _HUGE = constants(1e-37, 1e37)
_MANTISSA_BITS = 23
_ROOT_HALF = np.float32(math.sqrt(0.5)).view(np.int32)
_ATANH = constants(2 / 7, 2 / 5, 2 / 3, 2)  # 2 atanh(s) / s in powers of s²


@helper
def log(x: float) -> float:
    """The natural logarithm, to float32's rounding, of a finite float32 from `TINY` up."""
    bits = reinterpreted(x, np.int32)
    power = converted(converted(bits - _ROOT_HALF, np.int32) >> _MANTISSA_BITS, np.int32)
    near_one = reinterpreted(converted(bits - (power << _MANTISSA_BITS), np.int32), np.float32)
    s = (near_one - np.float32(1)) / (near_one + np.float32(1))
    return converted(power, np.float32) * np.float32(math.log(2)) + s * polynomial(s * s, _ATANH)


def logarithms(values: np.ndarray) -> np.ndarray:
    """The natural logarithms of values, the same on every processor; NaN for zero and less."""
    return by_value(_logarithms, values)


@kernel
def _logarithms(values: np.ndarray, into: np.ndarray) -> None:
    for i in range(into.size):
        into[i] = where((values[i] >= TINY) & (values[i] <= _HUGE), log(values[i]), NAN)
