"""Weather on some of its levels, at some of its profiles, or at other heights."""

from dataclasses import replace

import numpy as np

from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.directions import directions_at
from atlas._physics.interpolation import speeds_at
from atlas._physics.one_pass import Speeds
from atlas._physics.profiles import Profiles, at_places
from atlas._physics.veer import unwrapped
from atlas._physics.weather import Weather

# Where heights move, a profile's outermost level stands for heights up to this share beyond it.
MARGIN = 0.06


def on_levels(weather: Weather, levels: slice) -> Weather:
    """The weather on a run of its levels. No speed is copied."""
    profiles, direction, whole = weather.profiles, weather.direction, weather.whole_directions
    return replace(
        weather,
        profiles=Profiles(
            profiles.speed[levels], profiles.height[levels], profiles.missing[levels]
        ),
        direction=direction and (lambda level, index: direction(level + levels.start, index)),
        whole_directions=whole and (lambda: whole()[levels]),
    )


def at_profiles(weather: Weather, chosen: np.ndarray) -> Weather:
    """The weather of the profiles with these indices."""
    some = Weather(weather.profiles.take(chosen))
    if direction := weather.direction:
        some.direction = lambda level, index: direction(level, chosen[index])
    if surface := weather.surface:
        series = {key: x[chosen] for key, x in vars(surface).items() if isinstance(x, np.ndarray)}
        some.surface = replace(surface, **series)
    return some


def resampled(weather: Weather, heights: tuple[float, ...], moving: bool) -> Weather:
    """The weather at fixed heights (m): linear between each profile's present levels, with
    directions by components. `moving` allows for `MARGIN`."""
    profiles = weather.profiles
    speed = weather.findings[Speeds(heights)]
    if moving:
        speed = speed.copy()
        _hold_ends(speed, heights, profiles.speed, profiles)
    # Between complete levels at fixed heights, no speed can be missing.
    is_whole = profiles.complete and not (moving and np.isnan(speed.max(initial=0)))
    missing = np.zeros(len(heights), np.int64) if is_whole else None
    seen = Profiles(speed, np.array(heights)[:, None], missing)

    def all_directions(of: Weather) -> np.ndarray:
        turned = unwrapped(of.profiles, of.all_directions())
        degrees = directions_at(of.profiles, turned, heights)
        if moving:
            _hold_ends(degrees, heights, turned.speed, of.profiles)
        return degrees

    def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
        level, index = np.broadcast_arrays(level, index)
        degrees = _between_neighbours(weather, seen.height[level, 0], index)
        if (bridged := np.isnan(degrees)).any():
            some = at_profiles(replace(weather, surface=None), index[bridged])
            degrees[bridged] = all_directions(some)[level[bridged], np.arange(bridged.sum())]
        return degrees + np.float32(0) * at_places(seen.speed, level, index)

    new = Weather(seen, surface=weather.surface, as_read=weather.as_read or profiles)
    if weather.direction:
        new.direction, new.whole_directions = direction, lambda: all_directions(weather)
    return new


def _between_neighbours(weather: Weather, height: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The direction (degrees) at a height (m) in each of some profiles, from the components on the
    two levels around it. NaN where one of those is missing."""
    assert weather.direction
    profiles = weather.profiles
    levels = profiles.height[:, index if profiles.moving else np.zeros((1,) * index.ndim, int)]
    over = (levels < height).sum(axis=0).clip(max=profiles.levels - 1)
    both = (over - 1).clip(min=0), over
    low, high = (np.take_along_axis(levels, level[None], 0)[0] for level in both)
    share = ((height - low) / np.maximum(high - low, HEIGHT_TIE)).clip(0, 1)
    east = north = np.zeros_like(share)
    for level, weight in zip(both, (1 - share, share), strict=True):
        angle = np.radians(weather.direction(level, index))
        speed = weight * at_places(profiles.speed, level, index)
        east, north = east + speed * np.sin(angle), north + speed * np.cos(angle)
    return np.degrees(np.arctan2(east, north))


def _hold_ends(
    found: np.ndarray, heights: tuple[float, ...], values: np.ndarray, profiles: Profiles
) -> None:
    """Give `found`, as (height, profile), the outermost level's values just beyond that level."""
    lowest, highest = profiles.height[0], profiles.height[-1]
    least, most = profiles.height_range
    for row, z in zip(found, heights, strict=True):
        if not z >= most[0]:
            np.copyto(row, values[0], where=(z < lowest) & (z >= lowest * (1 - MARGIN)))
        if not z <= least[-1]:
            np.copyto(row, values[-1], where=(z > highest) & (z <= highest * (1 + MARGIN)))


def unresolved(profiles: Profiles, heights: tuple[float, ...]) -> np.ndarray:
    """Flags as (height, profile): where missing levels leave no speed at a height (m), or one that
    only repeats what the neighbouring heights say."""
    absent = np.isnan(profiles.speed)
    bridged = speeds_at(profiles.with_values(absent.astype(np.float32)), heights) > 0
    flags = np.isnan(speeds_at(profiles, heights))
    edges = (-np.inf, *heights, np.inf)
    for row, below, above in zip(flags, edges, edges[2:], strict=False):
        between = (profiles.height > below * 1.001) & (profiles.height < above * 0.999)
        row |= ~(between & ~absent).any(axis=0)
    return flags & bridged
