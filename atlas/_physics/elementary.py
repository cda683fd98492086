"""Elementary functions of lanes. Logarithms and exponentials are good to float32's rounding."""

import math

import numpy as np

from atlas._physics.compiled import INF, NAN, helper
from atlas._physics.lanes import (
    LANES,
    ByProfile,
    Lanes,
    binary_exponent,
    full,
    lanewise,
    load,
    store,
    two_to_the,
    where,
)

_LN2, _ROOT2 = math.log(2), math.sqrt(2)
_LN2_HEAD = 355 / 512  # few bits, so that its product with a whole number is exact
_TINY, _HUGE = 1e-37, 1e37
_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves no bits for a fraction


@helper
def lesser(x: Lanes, so_far: Lanes) -> Lanes:
    """A NaN in `x` leaves the other."""
    return where(x < so_far, x, so_far)


@helper
def greater(x: Lanes, so_far: Lanes) -> Lanes:
    """A NaN in `x` leaves the other."""
    return where(x > so_far, x, so_far)


@helper
def log(x: Lanes) -> Lanes:
    """NaN outside 1e-37 to 1e37, so for zero too."""
    power = binary_exponent(x * _ROOT2)
    near_one = x * two_to_the(0 - power)
    s = (near_one - 1) / (near_one + 1)
    q = s * s
    series = s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))  # of 2 atanh(s)
    return where((x >= _TINY) & (x <= _HUGE), power * _LN2 + series, NAN)


@helper
def exp(x: Lanes) -> Lanes:
    """Zero under −87, and infinite over 88."""
    power = (greater(lesser(x, full(88)), full(-87)) * (1 / _LN2) + _ROUNDER) - _ROUNDER
    r = x - power * _LN2_HEAD - power * (_LN2 - _LN2_HEAD)
    q = r * r
    tail = (1 / 2 + r * (1 / 6)) + q * ((1 / 24 + r * (1 / 120)) + q * (1 / 720 + r * (1 / 5040)))
    return where(x < -87, 0, where(x > 88, INF, (1 + (r + q * tail)) * two_to_the(power)))


def only_where(keep: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values, and NaN elsewhere. Unlike `np.where`, it has no branch to mispredict."""
    ones = keep.astype(np.float32)
    with np.errstate(invalid="ignore"):
        return values * ones / ones


def logarithms(values: np.ndarray) -> np.ndarray:
    """`log` of a whole array, in float32. NumPy's takes three times as long without AVX-512."""
    return _of_each(values, True)


def exponentials(values: np.ndarray) -> np.ndarray:
    """`exp` of a whole array, likewise."""
    return _of_each(values, False)


def _of_each(values: np.ndarray, logarithm: bool) -> np.ndarray:
    result = np.empty(values.shape, np.float32)
    _apply(np.require(values, np.float32, ["C", "W"]).reshape(-1), logarithm, result.reshape(-1))
    return result


@lanewise
def _apply(values: ByProfile, logarithm: bool, result: ByProfile) -> None:
    for at in range(0, values.size, LANES):
        x = load(values, (at,))
        store(result, (at,), log(x) if logarithm else exp(x))
