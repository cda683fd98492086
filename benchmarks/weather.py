"""The day of weather that the benchmark's records repeat: real if there is one, else synthetic."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

import atlas
from atlas._sample.weather import CLIMATES, Weather

START = int(np.datetime64("2000-06-01", "s").astype(int))
HOURS = 24
_SYNTHETIC_HEIGHTS = np.array([10, 31, 54, 79, 107, 137, 170, 205, 288, 441, 567])
_SYNTHETIC_SIDE = 41
# With these, jets and noise are about as on ERA5's 15 July 2021 around the German Bight.
_SHARE_OF_JETS, _ROUGHNESS = 0.25, 0.05  # of the sample's; m/s a level


class Day(NamedTuple):
    """Wind components (m/s) as (hour, level, place), at rising heights (m)."""

    u: np.ndarray
    v: np.ndarray
    heights: np.ndarray
    is_real: bool

    def at(self, heights: np.ndarray, places: int) -> tuple[np.ndarray, np.ndarray]:
        """The components at other heights, with the places repeated up to this many."""
        weights = np.array([np.interp(heights, self.heights, x) for x in np.eye(len(self.heights))])
        chosen = np.arange(places) % self.u.shape[2]
        u, v = (np.einsum("tlp,lh->thp", x, weights)[..., chosen] for x in (self.u, self.v))
        return u, v

    def in_words(self, heights: Sequence[float]) -> str:
        """How many jets it has at these heights (m), which is what a build's time depends on."""
        speed = np.hypot(*self.at(np.array(heights), self.u.shape[2]))
        levels = xr.DataArray(speed, dims=("time", "level", "place"))
        shares = (
            f"`{name}` in {100 * atlas.detect_jets(levels, heights, name).jet.mean():.1f} %"
            for name in ("shear", "falloff")
        )
        kind = "Real" if self.is_real else "Synthetic"
        return f"{kind} winds, with jets by {' and by '.join(shares)}. Synthetic surface fields."


def real_day(folder: Path) -> Day:
    """The first 24 times of the gridded files in a folder, at the places that lack no value."""
    data = atlas.open_profiles(folder).isel(time=slice(HOURS))
    heights = data.height.mean([dim for dim in data.height.dims if dim != "level"]).values
    if data.sizes["time"] < HOURS or "wind_direction" not in data or heights[-1] < 300:
        raise SystemExit(f"{folder} must hold 24 times, wind directions, and levels up to 300 m.")
    speed, angle = (
        x.transpose("time", "level", ...).values.reshape(HOURS, len(heights), -1)
        for x in (data.wind_speed, np.radians(data.wind_direction))
    )
    whole = np.isfinite(speed + angle).all(axis=(0, 1))
    speed, angle = speed[..., whole], angle[..., whole]
    return Day(-speed * np.sin(angle), -speed * np.cos(angle), heights, True)


def synthetic_day() -> Day:
    """The sample's smooth weather, with a seeded random walk in height added to it."""
    lon, lat = np.meshgrid(*(x + np.linspace(0, 10, _SYNTHETIC_SIDE) for x in (-76, 34)))
    components = sample_weather(lon, lat, HOURS).components(_SYNTHETIC_HEIGHTS[:, None])
    steps = np.random.default_rng(0).normal(0, _ROUGHNESS, np.shape(components))
    u, v = components + steps.cumsum(axis=2)
    return Day(u, v, _SYNTHETIC_HEIGHTS, False)


def sample_weather(lon: np.ndarray, lat: np.ndarray, hours: int) -> Weather:
    """Synthetic. It gives the surface fields of every record, real winds or not."""
    places = lon.ravel(), lat.ravel()
    return Weather(CLIMATES[0], places, START + 3600 * np.arange(hours), _SHARE_OF_JETS)
