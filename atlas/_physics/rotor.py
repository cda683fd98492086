"""What a rotor makes of a profile: equivalent speed, shear exponent and power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, INF, NAN, STRIP, TIE, kernel, select
from atlas._physics.interpolation import bridged, mean_cube, power_law
from atlas._physics.profiles import Profiles

AIR_DENSITY = 1.225  # kg/m³
FEWEST_REWS_LEVELS = 3
_NODES = 16
_ANGLES = np.arange(1, _NODES + 1) * np.pi / (_NODES + 1)
# Gauss–Chebyshev of the second kind: its weight function is the width of a disc.
_OFFSETS, _WEIGHTS = np.cos(_ANGLES), 2 / (_NODES + 1) * np.sin(_ANGLES) ** 2


@dataclass(frozen=True)
class Rotor:
    """A rotor disc. Lengths are in m."""

    hub: float
    diameter: float

    @property
    def bottom(self) -> float:
        return self.hub - self.diameter / 2

    @property
    def top(self) -> float:
        return self.hub + self.diameter / 2

    @property
    def reach(self) -> tuple[float, float]:
        """The heights that levels must span for REWS: a third of the radius short of each tip."""
        return self.hub - self.diameter / 3, self.hub + self.diameter / 3

    def holds(self, height: np.ndarray) -> np.ndarray:
        return (height >= self.bottom - HEIGHT_TIE) & (height <= self.top + HEIGHT_TIE)


def rews_cubed(profiles: Profiles, rotor: Rotor, method: str) -> np.ndarray:
    """The mean of U³ over the disc (m³/s³); NaN where the present levels don't reach."""
    if method == "integral":
        cube = mean_cube(profiles, rotor.hub + rotor.diameter / 2 * _OFFSETS, _WEIGHTS)
    else:
        levels = _levels_in(profiles, rotor)
        shares = _slice_shares(profiles.height[levels], rotor)
        speed = bridged(profiles)[levels]
        cube = np.where(shares > 0, shares * speed * speed * speed, 0).sum(0, dtype=np.float32)
        cube[np.broadcast_to(~(shares > 0).any(axis=0), cube.shape)] = np.nan
    enough = profiles.count_present() >= FEWEST_REWS_LEVELS
    for side, edge in zip((1, -1), rotor.reach, strict=True):
        enough &= _reaches(profiles, edge, side)
    if not enough.all():
        cube[~enough] = np.nan
    return cube


def shear_exponent(profiles: Profiles, rotor: Rotor) -> np.ndarray:
    """The least-squares slope of ln U on ln z over the rotor's present, moving levels."""
    levels = _levels_in(profiles, rotor)
    height = profiles.height[levels]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Against the hub, so that the float32 sums don't cancel.
        log_z = np.where(rotor.holds(height), np.log(height / np.float32(rotor.hub)), NAN)
        log_u = np.log(profiles.speed[levels])
    stride = int(height.shape[1] > 1)
    slope = np.empty(profiles.size, np.float32)
    _slope(log_u, log_z if stride else np.repeat(log_z, STRIP, axis=1), stride, slope)
    return slope


def without_jet(profiles: Profiles, rotor: Rotor) -> Profiles:
    """At the same levels, the power law through the lowest and highest ones in the rotor."""
    ends = np.empty((4, profiles.size), np.float32)
    limits = np.float32(rotor.bottom) - HEIGHT_TIE, np.float32(rotor.top) + HEIGHT_TIE
    _outermost(profiles.speed, *profiles.strip_heights, *limits, ends)
    smooth = power_law(ends[0], ends[1], ends[2], ends[3], profiles.height)
    smooth[:, ends[1] == ends[3]] = np.nan  # One level makes no power law.
    if profiles.missing.any():
        smooth[np.isnan(profiles.speed)] = np.nan
    return Profiles(smooth, profiles.height)


@dataclass(frozen=True)
class PowerCurve:
    """Power (kW) at rising speeds (m/s): linear between them and zero outside."""

    speed: tuple[float, ...]
    power: tuple[float, ...]

    @property
    def rated(self) -> float:
        return max(self.power)

    def power_from_cube(self, cube: np.ndarray) -> np.ndarray:
        """Power (kW) at the speeds whose cubes are given."""
        with np.errstate(divide="ignore"):
            # NumPy's float32 exp and log are vectorised, and its cube root is not.
            speed = np.exp(np.log(cube) * np.float32(1 / 3))
        _look_up(speed, *self._tables)
        return speed

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        speed, power = np.array(self.speed), np.array(self.power)
        hundredths = np.arange(int(speed[-1] * 100) + 3) / 100 - 0.001
        segment = (np.searchsorted(speed, hundredths, "right") - 1).clip(0, len(speed) - 2)
        return speed, power, np.diff(power) / np.diff(speed), segment


def _levels_in(profiles: Profiles, rotor: Rotor) -> slice:
    """The levels that are inside the rotor in at least one profile."""
    lowest, highest = profiles.height_range
    outside = (highest < rotor.bottom - HEIGHT_TIE) | (lowest > rotor.top + HEIGHT_TIE)
    inside = np.flatnonzero(~outside)
    return slice(inside[0], inside[-1] + 1) if inside.size else slice(0, 1)


def _reaches(profiles: Profiles, edge: float, side: int) -> np.ndarray | bool:
    """Whether a present level lies at or under (side 1), or at or over (side -1), the edge."""
    furthest_in = profiles.height_range[1 if side == 1 else 0]
    if ((side * (furthest_in - edge) <= HEIGHT_TIE) & (profiles.missing == 0)).any():
        return True
    beyond = side * (profiles.height - edge) <= HEIGHT_TIE
    return (beyond & ~np.isnan(profiles.speed)).any(axis=0)


def _slice_shares(height: np.ndarray, rotor: Rotor) -> np.ndarray:
    """The share of the disc that each level stands for, with borders midway between levels."""
    inside = rotor.holds(height)
    tips = np.where(height[1:] < rotor.hub, rotor.bottom, rotor.top)
    tips = np.where(inside[1:], rotor.bottom, np.where(inside[:-1], rotor.top, tips))
    borders = np.where(inside[1:] & inside[:-1], (height[1:] + height[:-1]) / 2, tips)
    x = ((borders - rotor.hub) / (rotor.diameter / 2)).clip(-1, 1)
    under = 0.5 + (np.arcsin(x) + x * np.sqrt(1 - x * x)) / np.pi
    return np.where(inside, np.diff(under, axis=0, prepend=0, append=1), 0).astype(np.float32)


@kernel
def _slope(y: np.ndarray, x: np.ndarray, stride: int, slope: np.ndarray) -> None:
    sums = np.empty((5, STRIP), np.float32)
    n, sx, sy, sxx, sxy = sums[0], sums[1], sums[2], sums[3], sums[4]
    zero, one = np.float32(0), np.float32(1)
    for start in range(0, y.shape[1], STRIP):
        width = min(STRIP, y.shape[1] - start)
        for i in range(width):
            n[i] = sx[i] = sy[i] = sxx[i] = sxy[i] = zero
        for level in range(y.shape[0]):
            ys = y[level, start : start + width]
            xs = x[level, start * stride : start * stride + width]
            for i in range(width):
                a, b = xs[i], ys[i]
                counts = (a == a) & (b > -INF)
                a, b = (select(counts, a, zero)), (select(counts, b, zero))
                n[i] += select(counts, one, zero)
                sx[i] += a
                sy[i] += b
                sxx[i] += a * a
                sxy[i] += a * b
        result = slope[start : start + width]
        for i in range(width):
            fitted = (n[i] * sxy[i] - sx[i] * sy[i]) / (n[i] * sxx[i] - sx[i] * sx[i])
            result[i] = select(n[i] > one, fitted, NAN)


@kernel
def _outermost(
    speed: np.ndarray, height: np.ndarray, stride: int, bottom: float, top: float, ends: np.ndarray
) -> None:
    """Speed and height of the lowest, then the highest, present level between two heights."""
    levels, size = speed.shape
    for start in range(0, size, STRIP):
        width = min(STRIP, size - start)
        for side in range(2):
            end_u = ends[2 * side, start : start + width]
            end_z = ends[2 * side + 1, start : start + width]
            for i in range(width):
                end_u[i] = end_z[i] = NAN
            for n in range(levels):
                level = n if side else levels - 1 - n  # The last one met stays.
                u = speed[level, start : start + width]
                z = height[level, start * stride : start * stride + width]
                for i in range(width):
                    here_u, here_z = u[i], z[i]
                    inside = (here_u == here_u) & (here_z >= bottom) & (here_z <= top)
                    end_u[i] = select(inside, here_u, end_u[i])
                    end_z[i] = select(inside, here_z, end_z[i])


@kernel
def _look_up(
    values: np.ndarray, speed: np.ndarray, power: np.ndarray, slope: np.ndarray, segment: np.ndarray
) -> None:
    """Replace speeds by powers. `segment` is where to start looking, for each 0.01 m/s."""
    for i in range(values.size):
        u = values[i]
        if speed[0] - TIE <= u <= speed[-1] + TIE:
            k = segment[int(u * 100)]
            while k < slope.size - 1 and u > speed[k + 1]:
                k += 1
            values[i] = power[k] + slope[k] * (u - speed[k])
        elif u == u:
            values[i] = 0
