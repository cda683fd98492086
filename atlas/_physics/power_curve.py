"""A turbine's power at a wind speed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from atlas._physics.compiled import NAN, TIE, kernel
from atlas._physics.intrinsics import greater, where
from atlas._physics.logarithm import TINY, log
from atlas._physics.strips import by_value


@dataclass(frozen=True)
class PowerCurve:
    """Power (kW) at rising speeds (m/s): linear between them and zero outside."""

    speed: tuple[float, ...]
    power: tuple[float, ...]

    @property
    def rated(self) -> float:
        return max(self.power)

    def power_from_cube(self, cube: np.ndarray) -> np.ndarray:
        """Power (kW) at the speeds whose cubes are given in float32."""
        power = by_value(_log_of_root, cube)  # np.cbrt is 15 times as slow without AVX-512.
        _look_up(np.exp(power, out=power), *_tables(self))
        return power


@lru_cache(maxsize=8)
def _tables(curve: PowerCurve) -> tuple[np.ndarray, ...]:
    """A curve's speeds, powers and slopes, and for each 0.01 m/s the segment to start looking
    at."""
    speed, power = np.array(curve.speed), np.array(curve.power)
    hundredths = np.arange(int(speed[-1] * 100) + 3) / 100 - 0.001
    segment = (np.searchsorted(speed, hundredths, "right") - 1).clip(0, len(speed) - 2)
    return speed, power, np.diff(power) / np.diff(speed), segment.astype(np.uint32)


@kernel
def _log_of_root(cubes: np.ndarray, into: np.ndarray) -> None:
    for i in range(into.size):
        third = log(greater(cubes[i], TINY)) * np.float32(1 / 3)
        into[i] = where(cubes[i] == cubes[i], third, NAN)


@kernel
def _look_up(
    values: np.ndarray, speed: np.ndarray, power: np.ndarray, slope: np.ndarray, segment: np.ndarray
) -> None:
    """Replace speeds by powers."""
    least, most, one = speed[0] - TIE, speed[-1] + TIE, np.uint64(1)
    for i in range(values.size):
        u = values[i]
        if least <= u <= most:
            k = np.uint64(segment[np.uint32(u * 100)])  # Unsigned indices need no test.
            while u > speed[k + one] and k + one < slope.size:
                k += one
            values[i] = power[k] + slope[k] * (u - speed[k])
        elif u == u:
            values[i] = 0
