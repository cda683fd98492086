"""What a rotor makes of a profile: its equivalent speed, with and without the jet."""

from dataclasses import dataclass

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, NAN, kernel
from atlas._physics.interpolation import Interpolation, bridged, power_law
from atlas._physics.intrinsics import where
from atlas._physics.lanes import LANES, every, lanes, load, store
from atlas._physics.profiles import Profiles
from atlas._physics.strips import aligned, only_where

AIR_DENSITY = 1.225  # kg/m³
FEWEST_REWS_LEVELS = 3
_NODES = 16
_ANGLES = np.arange(1, _NODES + 1) * np.pi / (_NODES + 1)
# Gauss–Chebyshev of the second kind: its weight function is the width of a disc.
NODE_WEIGHTS = (2 / (_NODES + 1) * np.sin(_ANGLES) ** 2).astype(np.float32)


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

    @property
    def nodes(self) -> np.ndarray:
        """The heights at which the disc is integrated, with `NODE_WEIGHTS`."""
        return self.hub + self.diameter / 2 * np.cos(_ANGLES)

    @property
    def limits(self) -> tuple[np.float32, np.float32]:
        """The least and greatest height that `holds` takes, for kernels."""
        return np.float32(self.bottom) - HEIGHT_TIE, np.float32(self.top) + HEIGHT_TIE

    def holds(self, height: np.ndarray) -> np.ndarray:
        return (height >= self.bottom - HEIGHT_TIE) & (height <= self.top + HEIGHT_TIE)


def rews_cubed(profiles: Profiles, rotor: Rotor, method: str) -> np.ndarray:
    """The mean of U³ over the disc (m³/s³); NaN where the present levels don't reach."""
    if method == "integral":
        cube = aligned(profiles.size)
        Interpolation(rotor.nodes, True).fill(cube[None], 0, profiles, NODE_WEIGHTS)
    else:
        levels = _levels_in(profiles, rotor)
        shares = _slice_shares(profiles.height[levels], rotor)
        speed = bridged(profiles)[levels]
        cube = np.where(shares > 0, shares * speed * speed * speed, 0).sum(0, dtype=np.float32)
        cube[np.broadcast_to(~(shares > 0).any(axis=0), cube.shape)] = np.nan
    blank_short(cube, profiles, rotor)
    return cube


def blank_short(
    values: np.ndarray, profiles: Profiles, rotor: Rotor, fewest: int = FEWEST_REWS_LEVELS
) -> None:
    """Set a profile's float32 value to NaN unless its present levels are enough, and reach near
    both tips of the rotor."""
    low, high = rotor.reach
    given = profiles.speed, profiles.kernel_heights, low, high, fewest
    if profiles.moving or not profiles.complete:
        _blank_short(*given, values)
    else:  # The first profile stands for all.
        _blank_short(*given, mark := np.zeros(1, np.float32))
        if mark[0] != 0:
            values[:] = NAN


@kernel
def _blank_short(
    speed: np.ndarray, height: np.ndarray, low: float, high: float, fewest: int, values: np.ndarray
) -> None:
    for at in range(0, values.size, LANES):
        count, is_low, is_high = lanes(0), lanes(False), lanes(False)
        for n in range(len(speed)):
            level = len(speed) - 1 - n // 2 if n % 2 else n // 2  # from both ends inwards
            u, z = load(speed, level, at), load(height, level, at)
            count += where(u == u, 1, 0)
            is_low |= (u == u) & (z - low <= HEIGHT_TIE)
            is_high |= (u == u) & (high - z <= HEIGHT_TIE)
            if every((count >= fewest) & is_low & is_high):
                break
        else:
            spans = (count >= fewest) & is_low & is_high
            store(where(spans, load(values, at), NAN), values, at)


def without_jet(profiles: Profiles, rotor: Rotor) -> Profiles:
    """The profiles with their speeds replaced by the power law through the rotor's lowest and
    highest levels."""
    u0, z0, u1, z1 = ends = np.empty((4, profiles.size), np.float32)
    _ends(profiles.speed, profiles.kernel_heights, *rotor.limits, ends)
    # NaN for one level, and for a calm at one end alone: neither makes a power law.
    smooth = power_law(u0, z0, only_where(z1 > z0, u1), z1, profiles.height)
    if not profiles.complete:
        smooth += profiles.speed * np.float32(0)
    return Profiles(smooth, profiles.height)


def _levels_in(profiles: Profiles, rotor: Rotor) -> slice:
    """The levels that are inside the rotor in at least one profile."""
    lowest, highest = profiles.height_range
    outside = (highest < rotor.bottom - HEIGHT_TIE) | (lowest > rotor.top + HEIGHT_TIE)
    inside = np.flatnonzero(~outside)
    return slice(inside[0], inside[-1] + 1) if inside.size else slice(0, 1)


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
def _ends(
    speed: np.ndarray, height: np.ndarray, bottom: float, top: float, ends: np.ndarray
) -> None:
    """Fill `ends` with the speed and height of the lowest present level between two heights, and of
    the highest."""
    for at in range(0, speed.shape[1], LANES):
        u0 = z0 = u1 = z1 = lanes(NAN)
        for level in range(len(speed)):
            u, z = load(speed, level, at), load(height, level, at)
            inside = (u == u) & (z >= bottom) & (z <= top)
            lowest = inside & (u0 != u0)
            u0, z0 = where(lowest, u, u0), where(lowest, z, z0)
            u1, z1 = where(inside, u, u1), where(inside, z, z1)
        for n, end in enumerate((u0, z0, u1, z1)):
            store(end, ends, n, at)
