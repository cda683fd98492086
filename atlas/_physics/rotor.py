"""What a rotor makes of a profile: its equivalent speed, with and without the jet."""

from dataclasses import dataclass

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE, NAN, kernel
from atlas._physics.interpolation import Interpolation, bridged, power_law
from atlas._physics.intrinsics import STRIP, item, lesser, row, update, where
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
        Interpolation(profiles, rotor.nodes, True).fill(cube[None], 0, profiles, NODE_WEIGHTS)
    else:
        levels = levels_in(profiles, rotor)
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
    count = profiles.levels if profiles.complete else profiles.count_present()
    enough = count >= fewest
    for side, edge in zip((1, -1), rotor.reach, strict=True):
        enough &= _reaches(profiles, edge, side)
    return enough


def without_jet(profiles: Profiles, rotor: Rotor) -> Profiles:
    """The profiles with their speeds replaced by the power law through the rotor's lowest and
    highest levels."""
    u0, z0, u1, z1 = ends = np.full((4, profiles.size), NAN)
    _ends(profiles.speed, profiles.kernel_heights, *rotor.limits, ends)
    # NaN for one level, and for a calm at one end alone: neither makes a power law.
    smooth = power_law(u0, z0, only_where(z1 > z0, u1), z1, profiles.height)
    if not profiles.complete:
        smooth += profiles.speed * np.float32(0)
    return Profiles(smooth, profiles.height)


def levels_in(profiles: Profiles, rotor: Rotor) -> slice:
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
def _ends(
    speed: np.ndarray, height: np.ndarray, bottom: float, top: float, ends: np.ndarray
) -> None:
    """Fill `ends` with the speed and height of the lowest present level between two heights, and of
    the highest."""
    for start in range(0, speed.shape[1], STRIP):
        u0, z0, u1, z1 = (
            row(ends, 0, start),
            row(ends, 1, start),
            row(ends, 2, start),
            row(ends, 3, start),
        )
        for level in range(speed.shape[0]):
            us, zs = row(speed, level, start), row(height, level, start)
            for i in range(lesser(STRIP, speed.shape[1] - start)):
                u, z = us[i], item(zs, i)
                inside = (u == u) & (z >= bottom) & (z <= top)
                lowest = inside & (u0[i] != u0[i])
                update(u0, i, where(lowest, u, u0[i]))
                update(z0, i, where(lowest, z, z0[i]))
                update(u1, i, where(inside, u, u1[i]))
                update(z1, i, where(inside, z, z1[i]))
