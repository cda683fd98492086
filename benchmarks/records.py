"""Large records in each format: one day of weather, repeated in time and space."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr
import zarr

from atlas._geo.grid import Grid
from atlas._physics.model_levels import standard_height
from atlas._sample.scene import LABEL
from atlas._sources.place.lattices import WRF_SPHERE
from benchmarks.weather import HOURS, START, Day, sample_weather

LAYERS: dict[str, dict] = {"headline": {"layers": ["headline"]}, "five groups": {}}
LEVELS = np.arange(124, 138)
NREL_HEIGHTS = [10, *range(20, 301, 20), 400, 500]
LAMBERT = f"+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-70 {WRF_SPHERE}"


@dataclass(frozen=True)
class Record:
    kind: str  # netcdf, zarr, hdf5 or wrf
    folder: Path
    columns: int
    hours: int
    a_file: int  # hours; in Zarr, those of a month

    @property
    def profiles(self) -> int:
        return self.columns * self.hours


def era5_month(day: Day, side: int = 64, hours: int = 720) -> xr.Dataset:
    """As the CDS gives it: float32 that has passed through GRIB's 16 bits."""
    lon, lat = -76 + 0.25 * np.arange(side), 44 - 0.25 * np.arange(side)
    weather = sample_weather(*np.meshgrid(lon, lat), hours)
    components = day.at(np.array([standard_height(level) for level in LEVELS]), side * side)
    fields = {name: x[np.arange(hours) % HOURS] for name, x in zip("uv", components, strict=True)}
    fields |= {
        "t2m": weather.air_temperature,
        "d2m": weather.dew_point,
        "sst": np.where(weather.is_sea, weather.sea_temperature, np.nan),
        "sp": weather.pressure,
    }
    dims = ("valid_time", "model_level", "latitude", "longitude")
    return xr.Dataset(
        {
            name: (
                dims if values.ndim == 3 else dims[:1] + dims[2:],
                (np.rint(values * 1024) / 1024)
                .astype("f4")
                .reshape(*values.shape[:-1], side, side),
            )
            for name, values in fields.items()
        },
        {
            "valid_time": (
                "valid_time",
                START + 3600 * np.arange(hours),
                {"units": "seconds since 1970-01-01"},
            ),
            "model_level": LEVELS.astype(float),
            "latitude": lat,
            "longitude": lon,
        },
        {"synthetic_sample": LABEL},
    )


def write_netcdf(folder: Path, profiles: float, day: Day, zlib: bool = True) -> Record:
    month = era5_month(day)
    hours, columns = month.sizes["valid_time"], month.t2m[0].size
    count = int(np.ceil(profiles / (hours * columns)))
    encoding = {
        name: {
            "zlib": zlib,
            "complevel": 1,
            "chunksizes": (120, 7, 32, 32) if v.ndim == 4 else (120, 32, 32),
        }
        for name, v in month.data_vars.items()
    }
    month.to_netcdf(folder / "0000.nc", encoding=encoding)
    for n in range(1, count):
        with netCDF4.Dataset(shutil.copy(folder / "0000.nc", folder / f"{n:04}.nc"), "a") as file:
            file["valid_time"][:] = month.valid_time.values + 3600 * hours * n
    return Record("netcdf", folder, columns, count * hours, hours)


def write_zarr(folder: Path, profiles: float, day: Day) -> Record:
    """With xarray's default compressor for format 2, Blosc LZ4. Later chunks are hard links."""
    month, store, depth = era5_month(day), folder / "era5.zarr", 24
    hours, columns = month.sizes["valid_time"], month.t2m[0].size
    total = int(np.ceil(profiles / (hours * columns))) * hours
    encoding = {name: {"chunks": (depth, *v.shape[1:])} for name, v in month.data_vars.items()}
    month.to_zarr(store, zarr_format=2, encoding=encoding, consolidated=False)
    group = zarr.open_group(store)
    for name, variable in month.data_vars.items():
        group[name].resize((total, *variable.shape[1:]))
        rest = ".0" * (variable.ndim - 1)
        for n in range(hours // depth, total // depth):
            os.link(store / name / f"{n % (hours // depth)}{rest}", store / name / f"{n}{rest}")
    group["valid_time"].resize((total,))
    group["valid_time"][:] = START + 3600 * np.arange(total)
    zarr.consolidate_metadata(store, zarr_format=2)
    return Record("zarr", folder, columns, total, hours)


def write_hdf5(
    folder: Path,
    profiles: float,
    day: Day,
    shape: tuple[int, int] = (62, 96),
    hours: int = 26 * 336,
) -> Record:
    """NOW-23's layout and chunks: uncompressed uint16, by default about a year in a file."""
    lon, lat = Grid(LAMBERT, -4e5, 1e5, 2000, 2000, shape).centres
    # Weather on at most one chunk of sites, repeated across the others.
    weather = sample_weather(lon.ravel()[:2976], lat.ravel()[:2976], min(hours, 672))
    u, v = day.at(np.array(NREL_HEIGHTS), 2976)
    fields = {
        "temperature_2m": (weather.air_temperature - 273.15, 100),
        "surface_sea_temperature": (weather.sea_temperature - 273.15, 100),
        "relativehumidity_2m": (weather.relative_humidity, 100),
        "pressure_0m": (weather.pressure, 0.1),
    }
    for name, values in (
        ("windspeed", np.hypot(u, v)),
        ("winddirection", np.degrees(np.arctan2(-u, -v)) % 360),
    ):
        fields |= {f"{name}_{h}m": (values[:, n], 100) for n, h in enumerate(NREL_HEIGHTS)}
    count = int(np.ceil(profiles / (hours * lon.size)))

    def stamps(n: int) -> np.ndarray:
        times = (START + 3600 * (n * hours + np.arange(hours))).astype("datetime64[s]")
        return np.char.replace(times.astype("S19"), b"T", b" ")

    with h5py.File(folder / "values.data", "w") as file:
        for name, (values, scale) in fields.items():
            packed = np.rint(values * scale).astype("u2")[:, np.arange(lon.size) % values.shape[1]]
            packed = packed[np.arange(hours) % len(packed)]
            made = file.create_dataset(name, data=packed, chunks=(336, 2976))
            made.attrs.update({"scale_factor": scale, "fill_value": 65535})
    meta = np.rec.fromarrays(
        [lat.ravel(), lon.ravel(), np.ones(lon.size)],
        [("latitude", "f4"), ("longitude", "f4"), ("offshore", "i2")],
    )
    for n in range(count):
        # Links to one copy of the values, so that any length fits on disk and in the page cache.
        with h5py.File(folder / f"{n:04}.h5", "w") as file:
            file.attrs["synthetic_sample"] = LABEL
            file["meta"], file["time_index"] = meta, stamps(n)
            for name in fields:
                file[name] = h5py.ExternalLink("values.data", name)
    return Record("hdf5", folder, lon.size, count * hours, hours)


WRITERS = {"netcdf": write_netcdf, "zarr": write_zarr, "hdf5": write_hdf5}
PATTERNS = {"netcdf": "*.nc", "zarr": "era5.zarr", "hdf5": "*.h5", "wrf": "wrfout_*"}


def write_recipe(record: Record, layers: str, hours: int | None = None, **keys: Any) -> Path:
    """For one of `LAYERS`, on the record's first hours, with any further keys."""
    end = np.datetime64(START + 3600 * ((hours or record.hours) - 1), "s")
    keys = {"sources": {"it": PATTERNS[record.kind]}, "period": {"end": str(end)[:10]}} | keys
    path = record.folder / "recipe.yaml"
    path.write_text(json.dumps(keys | LAYERS[layers]))
    return path
