"""What a rotor makes of a profile: equivalent speed and shear exponent."""

from dataclasses import dataclass

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, NAN
from atlas._physics.elementary import exp, log, logarithms
from atlas._physics.interpolation import bridged, mean_cube
from atlas._physics.lanes import LANES, ByProfile, full, lanewise, load, present, store, where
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
    enough = spans_rotor(profiles, rotor)
    return cube if np.all(enough) else np.where(enough, cube, NAN)


def spans_rotor(
    profiles: Profiles, rotor: Rotor, fewest: int = FEWEST_REWS_LEVELS
) -> np.ndarray | bool:
    """Whether a profile's present levels are enough, and reach near both tips."""
    count = len(profiles.speed) if profiles.complete else profiles.count_present()
    enough = count >= fewest
    for side, edge in zip((1, -1), rotor.reach, strict=True):
        enough &= _reaches(profiles, edge, side)
    return enough


def shear_exponent(profiles: Profiles, rotor: Rotor) -> np.ndarray:
    """The least-squares slope of ln U on ln z over the rotor's present, moving levels."""
    levels, (height, stride) = _levels_in(profiles, rotor), profiles.lane_heights
    # Against the hub, so that the float32 sums don't cancel.
    log_z = logarithms(np.where(rotor.holds(height[levels]), height[levels] / rotor.hub, NAN))
    slope = np.empty(profiles.size, np.float32)
    _slope(profiles.speed[levels], log_z, stride, slope)
    return slope


def without_jet(profiles: Profiles, rotor: Rotor) -> Profiles:
    """At the same levels, the power law through the lowest and highest ones in the rotor."""
    height, stride = profiles.lane_heights
    limits = np.float32(rotor.bottom) - HEIGHT_TIE, np.float32(rotor.top) + HEIGHT_TIE
    smooth = np.empty_like(profiles.speed)
    _through_ends(profiles.speed, height, logarithms(height), stride, *limits, smooth)
    return Profiles(smooth, profiles.height)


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


@lanewise
def _slope(speed: ByProfile, log_z: ByProfile, stride: int, slope: ByProfile) -> None:
    for at in range(0, speed.shape[1], LANES):
        n = sx = sy = sxx = sxy = full(0)
        for level in range(speed.shape[0]):
            x, y = load(log_z, (level, at * stride)), log(load(speed, (level, at)))
            counts = present(x + y)
            x, y = where(counts, x, 0), where(counts, y, 0)
            n, sx, sy = n + where(counts, 1, 0), sx + x, sy + y
            sxx, sxy = sxx + x * x, sxy + x * y
        store(slope, (at,), where(n > 1, (n * sxy - sx * sy) / (n * sxx - sx * sx), NAN))


@lanewise
def _through_ends(
    speed: ByProfile,
    height: ByProfile,
    log_z: ByProfile,
    stride: int,
    bottom: float,
    top: float,
    smooth: ByProfile,
) -> None:
    for at in range(0, speed.shape[1], LANES):
        u0 = x0 = u1 = x1 = full(NAN)
        for level in range(speed.shape[0]):
            u = load(speed, (level, at))
            z, x = load(height, (level, at * stride)), load(log_z, (level, at * stride))
            inside = present(u) & (z >= bottom) & (z <= top)
            lowest = inside & ~present(u0)
            u0, x0 = where(lowest, u, u0), where(lowest, x, x0)
            u1, x1 = where(inside, u, u1), where(inside, x, x1)
        # NaN for one level, and for a calm at one end alone: neither makes a power law.
        exponent = where(u0 == u1, 0, log(u1 / u0)) / (x1 - x0)
        for level in range(speed.shape[0]):
            u = u0 * exp((load(log_z, (level, at * stride)) - x0) * exponent)
            store(smooth, (level, at), where(present(load(speed, (level, at))), u, NAN))
