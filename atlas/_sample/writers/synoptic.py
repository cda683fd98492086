"""Synthetic ERA5 pressure, 100 m wind and temperatures around a place, on `options["days"]`.

While the place's air is warm and jets are likely, a high lies to the right of the jets' heading
and a low to their left. Travelling waves, a mean westerly and the seasons hide that.
"""

from pathlib import Path

import numpy as np

from atlas._geo.coast import is_land
from atlas._sample.scene import Options, Scene
from atlas._sample.weather import Weather
from atlas._sample.writers.netcdf import as_it_is, packed, write_month

_SPACING = 1.5  # degrees
_FLAT = ("valid_time", "latitude", "longitude")
_WAVES = 10
_WIND_BY_GRADIENT = 7.0  # m/s for 1 hPa in 100 km, roughly geostrophic in mid-latitudes


def write(folder: Path, scene: Scene, options: Options) -> None:
    place = np.array(scene.bounds[:2])
    centre = np.round(place / _SPACING) * _SPACING
    lon = centre[0] + _SPACING * np.arange(-15, 16)
    lat = np.clip(centre[1], -70, 70) + _SPACING * np.arange(11, -12, -1)
    # In 100 km from the place.
    x, y = np.meshgrid(
        (lon - place[0]) * 1.11 * np.cos(np.radians(place[1])), (lat - place[1]) * 1.11
    )
    heading = np.radians(scene.climate.jets[0].direction + 180)
    right = x * np.cos(heading) - y * np.sin(heading)
    near = np.exp(-(x**2 + y**2) / 150)
    sea = np.where(is_land(*np.meshgrid(lon, lat)), np.nan, scene.climate.sea_temperature - 0.6 * y)
    rng = np.random.default_rng(scene.climate.seed)
    wavenumbers, phases = rng.normal(0, 0.16, (2, _WAVES, 1, 1)), rng.uniform(0, 7, (_WAVES, 1, 1))
    waves = np.exp(1j * (wavenumbers[0] * x + wavenumbers[1] * y + phases))
    periods = rng.uniform(1, 5, _WAVES) * 86400

    hours = (86400 * np.array(options["days"])[:, None] + 3600 * np.arange(24)).ravel()
    months = hours.astype("datetime64[s]").astype("datetime64[M]")
    for month in np.unique(months):
        times = hours[months == month]
        local = Weather(scene.climate, list(place[:, None]), times, skill=1.0)
        warmth = (local.air_temperature - local.sea_temperature)[..., None]
        summer = -np.cos(2 * np.pi * (times[:, None, None] / 86400 - 20) / 365.25)
        passing = np.tensordot(np.exp(-2j * np.pi * times[:, None] / periods), waves, 1)
        pressure = (
            1015 + (0.15 * summer - 0.55) * y + 0.4 * warmth * right * near + 1.3 * passing.real
        )
        southward, eastward = np.gradient(pressure, -y[:, 0], x[0], axis=(1, 2))
        water = sea + 5 * summer
        air = scene.climate.sea_temperature - 0.6 * y + 5.8 * summer - 0.8
        air = air + warmth * near + 0.4 * passing.imag
        variables = {
            "valid_time": as_it_is(("valid_time",), times, "seconds since 1970-01-01"),
            "latitude": as_it_is(("latitude",), lat, "degrees_north"),
            "longitude": as_it_is(("longitude",), lon, "degrees_east"),
            "msl": packed(_FLAT, 100 * pressure, "Pa", 1.0, 101_000),
            "u100": packed(_FLAT, _WIND_BY_GRADIENT * southward, "m s**-1", 0.01),
            "v100": packed(_FLAT, _WIND_BY_GRADIENT * eastward, "m s**-1", 0.01),
            "t2m": packed(_FLAT, air, "K", 0.01, 285),
            "sst": packed(_FLAT, water, "K", 0.01, 285),
        }
        write_month(folder, times, variables)
