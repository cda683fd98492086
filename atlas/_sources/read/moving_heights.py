"""Weather on levels whose heights differ from profile to profile, decoded a piece at a time."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from atlas._physics.compiled import NAN
from atlas._physics.profiles import PackedProfiles, Profiles, at_places
from atlas._physics.strips import aligned
from atlas._physics.weather import Weather
from atlas._physics.wind import direction_from
from atlas._sources.read.unpacking import Unpacked


class Piece:
    """Each quantity as float32 (level, profile), for some consecutive profiles."""

    def __init__(self, raw: Unpacked, start: int, size: int) -> None:
        self._raw, self.start, self._size, self.stored = raw, start, size, raw.stored

    def __contains__(self, quantity: object) -> bool:
        return quantity in self._raw

    def __getitem__(self, quantity: str) -> np.ndarray:
        return self.unpack(quantity, aligned(self.stored(quantity).levels, self._size))

    def unpack(self, quantity: str, into: np.ndarray) -> np.ndarray:
        self.stored(quantity).unpack(self.start, into)
        return into


# Fills an array with a piece's heights above ground (m), as (level, profile). Returns whether none
# is missing.
Heights = Callable[[Piece, np.ndarray], bool]


def moving_profiles(
    raw: Unpacked,
    wind: Sequence[str],
    on_cells: str,
    heights: Heights,
    at_10_m: Sequence[str] = (),
    count: int | None = None,
) -> Profiles:
    """Profiles at moving heights, from the quantities of a speed or of two components.

    The components may lie on the cells' faces, so `on_cells` names a quantity that gives the cells'
    shape. The components `at_10_m` add a lowest level. With a `count`, only so many of the lowest
    levels are kept.
    """
    plane, extra = raw.plane(on_cells), int(bool(at_10_m))
    aloft, lowest = raw.speeds(wind, plane), raw.speeds(at_10_m, plane) if at_10_m else None

    def unpack(start: int, speed: np.ndarray, height: np.ndarray) -> bool:
        sound = heights(Piece(raw, start, speed.shape[1]), height[extra:])
        sound &= aloft(start, speed[extra:])
        if lowest:
            sound &= lowest(start, speed[:1])
            height[0] = 10
            # A cold start writes zeros here, which would fake a rise under every profile.
            if not (speed[0].min() > 0 and height[1].min() > 10):
                speed[0, (speed[0] == 0) | (height[1] <= 10)], sound = NAN, False
        return sound

    levels = raw.stored(wind[0]).levels + extra
    profiles = PackedProfiles(levels, raw.size(on_cells), unpack, None)
    if count is not None and count < levels:
        return Profiles(profiles.speed[:count], profiles.height[:count])
    return profiles


def from_moving_components(
    raw: Unpacked,
    wind: Sequence[str],
    on_cells: str,
    heights: Heights,
    at_10_m: Sequence[str],
    count: int,
) -> Weather:
    """Weather from two components, as in `moving_profiles`, with directions on demand."""
    profiles = moving_profiles(raw, wind, on_cells, heights, at_10_m, count)
    plane, extra = raw.plane(on_cells), int(bool(at_10_m))

    @cache
    def whole() -> np.ndarray:
        degrees = direction_from(*(_on_cells(raw[name], plane) for name in wind))
        if at_10_m:
            near_ground = direction_from(*(raw[name].reshape(1, -1) for name in at_10_m))
            degrees = np.concatenate([near_ground + profiles.speed[0] * 0, degrees])
        return degrees[:count]

    def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
        if extra and not level.all():  # never so for a jet's core
            return at_places(whole(), level, index)
        return direction_from(*(_at_cells(raw, x, plane, level - extra, index) for x in wind))

    return Weather(profiles, direction, whole_directions=whole)


def _on_cells(values: np.ndarray, plane: tuple[int, ...]) -> np.ndarray:
    """A component as (level, profile), from (level, time, y, x) on the cells or their faces."""
    rows, width = plane
    if values.shape[2:] != plane:
        values = (values[..., -rows:, -width:] + values[..., :rows, :width]) * np.float32(0.5)
    return values.reshape(len(values), -1)


def _at_cells(
    raw: Unpacked, quantity: str, plane: tuple[int, ...], level: np.ndarray, index: np.ndarray
) -> np.ndarray:
    """A component at pairs of level and profile indices, from the cells or their faces."""
    (rows, width), own = plane, raw.plane(quantity)
    if own == plane:
        return raw.at(quantity, level, index)
    step = 1 if own[1] > width else width
    first = index + index // (width if own[1] > width else rows * width) * step
    both = raw.at(quantity, level, first + step) + raw.at(quantity, level, first)
    return both * np.float32(0.5)
