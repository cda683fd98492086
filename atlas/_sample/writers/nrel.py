"""NREL's HDF5, a file a year, for a list of sites from a little inland to far offshore."""

from itertools import groupby
from pathlib import Path

import h5py
import numpy as np

from atlas._physics.stability import FREEZING
from atlas._sample.scene import LABEL, Options, Scene, month_name
from atlas._sample.weather import Weather, offshore_km
from atlas._sources.place.lattices import lambert
from atlas._sources.source import SYNTHETIC_ATTRIBUTE

Packed = tuple[np.ndarray, dict]  # with its attributes


def write(folder: Path, scene: Scene, options: Options) -> None:
    lattice = scene.lattice(lambert(options["meridian"], north=True), 2600)
    lon, lat = (degrees.ravel() for degrees in lattice.centres)
    distance = offshore_km(lon, lat)
    near = (distance > -25) & (distance < 330)
    west, south, east, north = options.get("domain", (-180, -90, 180, 90))
    in_domain = near & (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    near = in_domain if in_domain.any() else near  # Elsewhere there is a sample all the same.
    lon, lat, distance = (values[near | ~near.any()] for values in (lon, lat, distance))
    columns = [("latitude", "f4"), ("longitude", "f4"), ("offshore", "i2")]

    def month(times: np.ndarray) -> dict[str, Packed]:
        weather = Weather(scene.climate, (lon, lat), times, options["skill"])
        return _variables(weather, options["heights"])

    for year, group in groupby(scene.each_month(month), key=lambda made: month_name(made[0])[:4]):
        times, months = zip(*group, strict=True)
        stamps = np.concatenate(times).astype("datetime64[s]").astype("S")
        with h5py.File(folder / f"synthetic_{year}.h5", "w") as file:
            file.attrs[SYNTHETIC_ATTRIBUTE] = LABEL
            file["meta"] = np.rec.fromarrays([lat, lon, distance > 0], dtype=columns)
            file["time_index"] = np.char.replace(stamps, b"T", b" ")
            for name, (first, attrs) in months[0].items():
                values = np.concatenate([variables[name][0] for variables in months])
                file.create_dataset(name, data=values, chunks=first.shape).attrs.update(attrs)


def _variables(weather: Weather, heights: list[int]) -> dict[str, Packed]:
    def packed(values: np.ndarray, units: str, scale: float = 100.0) -> Packed:
        whole = np.rint(values * scale).clip(0, 65534).astype("u2")
        return whole, {"scale_factor": scale, "fill_value": 65535, "units": units}

    z = np.array(heights)[:, None]
    speed, bearing = weather.speed(z), weather.bearing(z)
    return {
        **{f"windspeed_{h}m": packed(speed[:, n], "m s-1") for n, h in enumerate(heights)},
        **{f"winddirection_{h}m": packed(bearing[:, n], "degree") for n, h in enumerate(heights)},
        "temperature_2m": packed(weather.air_temperature - FREEZING, "C"),
        "surface_sea_temperature": packed(weather.sea_temperature - FREEZING, "C"),
        "relativehumidity_2m": packed(weather.relative_humidity, "%"),
        "pressure_0m": packed(weather.pressure, "Pa", 0.1),
    }
