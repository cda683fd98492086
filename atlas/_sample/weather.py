"""Synthetic weather: seeded, smooth in space and time, with jets planted in spells.

It is a function of place and time alone, so every source and the buoy see the same weather.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy.special import ndtri

from atlas._geo.coast import land
from atlas._physics.wall_jet import wall_jet

_MODES = 12
_SPELL_HOURS = 9
_WAVELENGTH_DEGREES = 14


@dataclass(frozen=True)
class JetKind:
    """One kind of jet of a synthetic climate: its season, height, direction and reach."""

    chance: float  # at the season's peak, near the coast
    off_season: float  # the share of that half a year later
    peak_day: int
    height: float  # m
    direction: float  # degrees that they blow from
    offshore_km: float  # over this distance they thin out
    speed: float  # m/s added at the core


@dataclass(frozen=True)
class Climate:
    seed: int
    centre: tuple[float, float]  # longitude, latitude
    buoy: tuple[float, float]
    speed: float  # m/s at 100 m, over the open sea
    direction: float
    sea_temperature: float  # K
    jets: tuple[JetKind, ...]


# Seasons, heights and frequencies follow the published figures in docs/data.md.
CLIMATES = (
    Climate(
        1,
        (-72.5, 39),
        (-72.7, 40.0),
        9.0,
        275,
        287,
        (JetKind(0.36, 0.12, 168, 165, 215, 220, 5.5),),
    ),
    Climate(
        2,
        (-123, 38),
        (-124.59, 40.98),
        8.5,
        330,
        286,
        (JetKind(0.13, 0.3, 20, 110, 345, 130, 9.0), JetKind(0.55, 0.0, 195, 350, 335, 260, 7.0)),
    ),
    Climate(3, (4, 55), (3.44, 52.85), 9.6, 240, 284, (JetKind(0.2, 0.1, 150, 160, 80, 260, 5.0),)),
)


def climate_near(lon: float, lat: float) -> Climate:
    return min(CLIMATES, key=lambda c: np.hypot(c.centre[0] - lon, c.centre[1] - lat))


@lru_cache(maxsize=256)
def _drivers(seed: int, month: int) -> np.ndarray:
    """The red noise that drives one month's weather, as (hour, mode)."""
    rng = np.random.default_rng([seed, month + 10_000])
    noise, memory = rng.standard_normal((746, 2 * _MODES)), np.exp(-1 / _SPELL_HOURS)
    for hour in range(1, len(noise)):
        noise[hour] = memory * noise[hour - 1] + np.sqrt(1 - memory**2) * noise[hour]
    # Every three days get the usual mean and spread, so that a short record shows the seasons.
    days = noise[:720].reshape(10, 72, -1)
    days -= days.mean(axis=1, keepdims=True)
    days /= days.std(axis=1, keepdims=True)
    return noise


class Weather:
    """The synthetic weather at some places during one month, in arrays of (time, place).

    `skill` is the share of the jets that a source catches: real models miss many.
    """

    def __init__(
        self, climate: Climate, places: Sequence[np.ndarray], times: np.ndarray, skill: float
    ) -> None:
        lon, lat = places
        self._climate, self._lon, self._lat, self._times = climate, lon, lat, times
        coast_km = offshore_km(lon, lat)
        self.is_sea = coast_km > 0
        shelter = 0.62 + 0.38 / (1 + np.exp(-(coast_km - 15) / 30))
        windy = 1 + 0.14 * self._season(15)
        storm, veer, stable, lift = (self._field(number) for number in range(4))
        self.base_speed = climate.speed * shelter * windy * np.exp(0.36 * storm - 0.065)
        self.direction = climate.direction + 55 * veer
        self.planted = np.zeros(self.base_speed.shape, bool)
        self.jet_speed = np.zeros(self.planted.shape)
        self.jet_height = np.full(self.planted.shape, 200.0)
        local_hour = times[:, None] % 86400 / 3600 + lon / 15
        daily = 1 + 0.45 * np.cos((local_hour - 20) * np.pi / 12, dtype=np.float32)
        nearest_onset = np.full(self.planted.shape, -9.0)
        for number, kind in enumerate(climate.jets):
            nearness = ((1 + self._season(kind.peak_day)) / 2) ** 2
            season = kind.off_season + (1 - kind.off_season) * nearness
            thinning = np.exp(-(((coast_km - 30) / kind.offshore_km) ** 2))
            place = np.where(self.is_sea, 0.1 + 0.9 * thinning, 0.5)
            chance = (kind.chance * season * place * daily).clip(1e-6, 0.6)
            driver = stable if number == 0 else self._field(4)
            excess = driver - ndtri(1 - chance * skill)
            on = (excess > 0) & ~self.planted
            self.planted |= on
            nearest_onset = np.maximum(nearest_onset, driver - ndtri(1 - chance))
            height = kind.height * (0.85 + coast_km.clip(0, 400) / 900) * np.exp(0.2 * lift)
            self.jet_height[on] = height[on]
            self.jet_speed[on] = (kind.speed * (0.62 + 0.7 * np.tanh(excess)))[on]
            self.direction[on] = (kind.direction + 18 * veer)[on]
        # Broad jets fall off too gently for the `shear` definition, as many real ones do.
        self.shape = 0.56 * np.exp(0.42 * self._field(5))
        # Warm air over a colder sea mixes little: shear grows as a spell of jets draws near.
        stable_shear = 0.42 / (1 + np.exp(-4 * (nearest_onset + 0.85)))
        self.exponent = np.where(self.is_sea, 0.07, 0.17) + stable_shear
        self.sea_temperature = (
            climate.sea_temperature + 6 * self._season(225) - 0.7 * (lat - climate.centre[1])
        )
        self.air_temperature = self.sea_temperature + (1.6 * (nearest_onset + 1.1)).clip(-3.5, 5)
        self.pressure = 101_500 - 600 * storm
        self.relative_humidity = (80 + 6 * stable).clip(40, 100)

    @property
    def dew_point(self) -> np.ndarray:
        return self.air_temperature - (100 - self.relative_humidity) / 5

    def _season(self, peak_day: int) -> np.ndarray:
        return np.cos(2 * np.pi * (self._times[:, None] / 86400 - peak_day) / 365.25)

    def _field(self, number: int) -> np.ndarray:
        """A standard normal field (time, place): waves in space with red-noise amplitudes."""
        seed = self._climate.seed * 100 + number
        rng = np.random.default_rng(seed)
        waves = rng.standard_normal((2, _MODES)) * 2 * np.pi / _WAVELENGTH_DEGREES
        phase = np.outer(waves[0], self._lon) + np.outer(waves[1], self._lat)
        month = self._times[0].astype("datetime64[s]").astype("datetime64[M]")
        hours = (self._times - month.astype("datetime64[s]").astype(int)) / 3600
        drivers, whole = _drivers(seed, int(month.astype(int))), hours.astype(int)
        before, after = drivers[whole], drivers[whole + 1]
        amplitudes = before + (after - before) * (hours - whole)[:, None]
        modes = np.vstack([np.cos(phase, dtype=np.float32), np.sin(phase, dtype=np.float32)])
        return (amplitudes / np.sqrt(_MODES)).astype(np.float32) @ modes

    def speed(self, height: np.ndarray) -> np.ndarray:
        """The wind speed (m/s) as (time, level, place), at heights (m) that broadcast to that."""
        base, jet, core, exponent, shape = (
            x[:, None].astype(np.float32)
            for x in (self.base_speed, self.jet_speed, self.jet_height, self.exponent, self.shape)
        )
        height, on = height.astype(np.float32), self.planted[:, None]
        # Shear dies out above the shallow stable layer, and sooner under a jet.
        ceiling = np.where(on, np.float32(0.6) * core, np.float32(110))
        levelled = height * ceiling / np.sqrt(height * height + ceiling * ceiling)
        shear = np.exp(
            np.log(levelled / np.float32(80)) * np.where(on, np.float32(0.55) * exponent, exponent)
        )
        background = np.where(on, np.float32(0.8) * base, base)
        return wall_jet(height, background, jet, shape, core, 0, 1) * shear

    def bearing(self, height: np.ndarray) -> np.ndarray:
        """The direction (degrees) that the wind blows from, as (time, level, place)."""
        rate = (0.08 * self.exponent[:, None]).astype(np.float32)  # °/m, most in stable air
        veer = rate * (height - 90).astype(np.float32)
        degrees = self.direction[:, None].astype(np.float32) + veer
        return degrees - np.float32(360) * np.floor(degrees / np.float32(360))

    def components(
        self, height: np.ndarray, turn: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The wind's u and v (m/s), on axes turned clockwise from north by `turn` degrees."""
        speed = self.speed(height)
        angle = np.radians(self.bearing(height) - (0 if turn is None else turn))
        return -speed * np.sin(angle), -speed * np.cos(angle)


def offshore_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The distance (km) of each point from the coast, negative on land."""
    return _offshore_km(lon.astype(float).tobytes(), lat.astype(float).tobytes())


@lru_cache(maxsize=8)
def _offshore_km(lon_bytes: bytes, lat_bytes: bytes) -> np.ndarray:
    lon, lat = np.frombuffer(lon_bytes), np.frombuffer(lat_bytes)
    shore = land((lon.min() - 7, max(lat.min() - 5, -90), lon.max() + 7, min(lat.max() + 5, 90)))
    if shore.is_empty:
        return np.full(lon.shape, 500.0)
    stretch = np.array([np.cos(np.radians(lat.mean())), 1]) * 111.2
    coast = shapely.simplify(shapely.transform(shore.boundary, lambda xy: xy * stretch), 3)
    distance = shapely.distance(shapely.points(np.column_stack([lon, lat]) * stretch), coast)
    return np.where(shapely.contains_xy(shore, lon, lat), -1, 1) * distance.clip(0.1, 500)
