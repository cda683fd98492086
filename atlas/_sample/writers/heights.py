"""Speed and direction at fixed heights on a projected grid, as NORA3 has them: a file a month."""

from pathlib import Path

import numpy as np
from pyproj import CRS

from atlas._sample.scene import Options, Scene
from atlas._sample.weather import Weather
from atlas._sample.writers.netcdf import Stored, as_it_is, packed, write_month

_DEEP = ("time", "height", "y", "x")


def write(folder: Path, scene: Scene, options: Options) -> None:
    grid, heights = scene.lattice(options["crs"], 1100), np.array(options["heights"], float)
    places = [degrees.ravel() for degrees in grid.centres]

    def month(times: np.ndarray) -> dict[str, Stored]:
        weather = Weather(scene.climate, places, times, options["skill"])
        return {
            "time": as_it_is(("time",), times, "seconds since 1970-01-01"),
            "height": as_it_is(("height",), heights, "m"),
            "y": as_it_is(("y",), grid.y, "m"),
            "x": as_it_is(("x",), grid.x, "m"),
            "crs": Stored((), np.array(0), {"crs_wkt": CRS(grid.crs).to_wkt()}),
            "wind_speed": packed(_DEEP, weather.speed(heights[:, None]), "m/s", 0.01),
            "wind_direction": packed(_DEEP, weather.bearing(heights[:, None]), "degrees", 0.1),
        }

    for times, variables in scene.each_month(month, options.get("step", 3600)):
        write_month(folder, times, variables)
