"""ERA5 as the CDS gives it, a file a month: on `options["levels"]`, or at 10 and 100 m."""

from pathlib import Path

import numpy as np

from atlas._physics.model_levels import standard_height
from atlas._sample.scene import Options, Scene
from atlas._sample.weather import Weather
from atlas._sample.writers.netcdf import Stored, as_it_is, packed, write_month

_MOST_CELLS = 2200
_FLAT = ("valid_time", "latitude", "longitude")
_DEEP = ("valid_time", "model_level", "latitude", "longitude")
_MILD = 285  # K


def write(folder: Path, scene: Scene, options: Options) -> None:
    west, south, east, north = scene.bounds
    spacing = 0.25 * np.ceil(np.sqrt((east - west) * (north - south) * 16 / _MOST_CELLS + 1e-9))
    lon = np.arange(np.floor(west / spacing), np.ceil(east / spacing) + 1) * spacing
    lat = np.arange(np.ceil(north / spacing), np.floor(south / spacing) - 1, -1) * spacing
    places = [degrees.ravel() for degrees in np.meshgrid(lon, lat)]
    levels = np.array(options.get("levels", []), float)

    def month(times: np.ndarray) -> dict[str, Stored]:
        weather = Weather(scene.climate, places, times, options["skill"])
        return {
            "valid_time": as_it_is(("valid_time",), times, "seconds since 1970-01-01"),
            "latitude": as_it_is(("latitude",), lat, "degrees_north"),
            "longitude": as_it_is(("longitude",), lon, "degrees_east"),
            **_at_the_surface(weather),
            **(_on_model_levels(weather, levels) if levels.size else _on_single_levels(weather)),
        }

    for times, variables in scene.each_month(month):
        write_month(folder, times, variables)


def _at_the_surface(weather: Weather) -> dict[str, Stored]:
    temperatures = {
        "t2m": weather.air_temperature,
        "d2m": weather.dew_point,
        "sst": np.where(weather.is_sea, weather.sea_temperature, np.nan),
    }
    return {
        "sp": packed(_FLAT, weather.pressure, "Pa", 1.0, 101_000),
        **{name: packed(_FLAT, values, "K", 0.01, _MILD) for name, values in temperatures.items()},
    }


def _on_single_levels(weather: Weather) -> dict[str, Stored]:
    return {
        f"{name}{height}": packed(_FLAT, component, "m s**-1", 0.01)
        for height in (10, 100)
        for name, component in zip("uv", weather.components(np.array([[height]])), strict=True)
    }


def _on_model_levels(weather: Weather, levels: np.ndarray) -> dict[str, Stored]:
    nominal = np.array([[standard_height(int(level))] for level in levels], np.float32)
    air = weather.air_temperature[:, None].astype(np.float32)
    # The levels rise and fall with the temperature under them.
    u, v = weather.components(nominal * air / 288.15)
    return {
        "model_level": as_it_is(("model_level",), levels, "1"),
        "t": packed(_DEEP, air - 0.0065 * nominal, "K", 0.1, _MILD),
        "u": packed(_DEEP, u, "m s**-1", 0.01),
        "v": packed(_DEEP, v, "m s**-1", 0.01),
    }
