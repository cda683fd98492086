"""Records whose heights move: wrfout files, and ERA5 with temperatures on its levels."""

import os
import shutil
from pathlib import Path

import netCDF4
import numpy as np

from atlas._geo.grid import Grid
from atlas._physics.model_levels import standard_height
from atlas._sample.scene import LABEL
from benchmarks.records import LAMBERT, LEVELS, Record, era5_month
from benchmarks.weather import HOURS, START, Day, sample_weather

# netCDF4's name for each kind of wrfout, and whether it is compressed.
WRF_FORMATS = {
    "wrf": ("NETCDF3_64BIT_OFFSET", False),
    "wrf-netcdf4": ("NETCDF4_CLASSIC", False),
    "wrf-zlib": ("NETCDF4_CLASSIC", True),
}
_WRF_SIDE, _WRF_SPACING = 164, 6000.0  # cells, m
_WRF_EDGES = np.array([0, 42, 66, 92, 121, 153, 187, 225, 266, 311, 360, 413, 471, 534])  # m
_STANDARD_AIR, _LAPSE_RATE = 288.15, 0.0065  # K, K/m


def _wrf_day(day: Day, side: int) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """Each variable's dimensions after time, and its values. Layers thicken with warmth."""
    grid = Grid(LAMBERT, -4e5, 4e5, _WRF_SPACING, _WRF_SPACING, (side, side))
    lon, lat = (degrees.reshape(side, side)[::-1] for degrees in grid.centres)
    weather, middles = sample_weather(lon, lat, HOURS), (_WRF_EDGES[1:] + _WRF_EDGES[:-1]) / 2
    u, v = (x.reshape(HOURS, -1, side, side) for x in day.at(np.append(10, middles), side**2))
    warmth = weather.air_temperature.reshape(HOURS, 1, side, side) / _STANDARD_AIR - 1
    base = 9.81 * _WRF_EDGES[:, None, None] + np.zeros_like(warmth)
    plane = ("south_north", "west_east")
    surface = {
        **{"XLONG": lon, "XLAT": lat, "HGT": 0 * lon, "LANDMASK": 0 * lon},
        **{"U10": u[:, 0], "V10": v[:, 0], "Q2": 0.008 + 0.1 * warmth},
        **{"T2": weather.air_temperature, "SST": weather.sea_temperature, "PSFC": weather.pressure},
    }
    return {
        "U": (("bottom_top", plane[0], "west_east_stag"), u[:, 1:, :, np.arange(side + 1) % side]),
        "V": (("bottom_top", "south_north_stag", plane[1]), v[:, 1:, np.arange(side + 1) % side]),
        "PH": (("bottom_top_stag", *plane), base * warmth),
        "PHB": (("bottom_top_stag", *plane), base),
        **{
            name: (plane, np.broadcast_to(values.reshape(-1, side, side), (HOURS, side, side)))
            for name, values in surface.items()
        },
    }


def write_wrf(kind: str, folder: Path, profiles: float, day: Day) -> Record:
    """One of `WRF_FORMATS`: a day a file, on 13 levels. A tiny record gets a smaller grid."""
    (form, zlib), side = WRF_FORMATS[kind], min(_WRF_SIDE, int((profiles / HOURS / 4) ** 0.5))
    first, count = folder / "wrfout_0000.nc", int(np.ceil(profiles / (HOURS * side**2)))
    with netCDF4.Dataset(first, "w", format=form) as file:
        file.setncatts({"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -70.0})
        file.setncatts({"DX": _WRF_SPACING, "DY": _WRF_SPACING, "synthetic_sample": LABEL})
        sizes = {"bottom_top": len(_WRF_EDGES) - 1, "south_north": side, "west_east": side}
        sizes |= {f"{dim}_stag": size + 1 for dim, size in sizes.items()}
        for dim, size in {"Time": None, "DateStrLen": 19, **sizes}.items():
            file.createDimension(dim, size)
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))
        variables = _wrf_day(day, side)
        for name, (dims, values) in variables.items():
            # As WRF chunks what it compresses: one time, and half of every other dimension.
            chunks = [1, *((size + 1) // 2 for size in values.shape[1:])] if zlib else None
            made = file.createVariable(
                name, "f4", ("Time", *dims), zlib=zlib, complevel=2, chunksizes=chunks
            )
            stagger = {"U": "X", "V": "Y", "PH": "Z", "PHB": "Z"}.get(name, "")
            made.setncatts({"units": "m s-1" * (name[0] in "UV"), "stagger": stagger})
        for name, (_, values) in variables.items():
            file[name][:] = values
    for n in range(count):
        path = shutil.copy(first, folder / f"wrfout_{n:04}.nc") if n else first
        times = (START + 3600 * (n * HOURS + np.arange(HOURS))).astype("datetime64[s]")
        with netCDF4.Dataset(path, "a") as file:
            stamps = np.char.replace(times.astype("S19"), b"T", b"_").astype("S19")
            file["Times"][:] = stamps.view("S1").reshape(HOURS, -1)
    return Record("wrf", folder, side**2, count * HOURS, HOURS)


def write_era5_pair(folder: Path, profiles: float, day: Day) -> tuple[Record, Record]:
    """The same winds in uncompressed NetCDF, without and with `t` on the levels."""
    hours = 240
    month = era5_month(day, min(64, int((profiles / hours / 4) ** 0.5)), hours)
    heights = np.array([standard_height(level) for level in LEVELS], "f4")[:, None, None]
    month["t"] = month.u.dims, month.t2m.values[:, None] - np.float32(_LAPSE_RATE) * heights
    columns, (nominal, true) = month.t2m[0].size, (folder / "nominal", folder / "true")
    count = int(np.ceil(profiles / (hours * columns)))
    nominal.mkdir()
    true.mkdir()
    for n in range(count):
        later = month.assign_coords(valid_time=month.valid_time + 3600 * hours * n)
        later.valid_time.attrs = month.valid_time.attrs
        later.drop_vars("t").to_netcdf(nominal / f"{n:04}.nc")
        os.link(nominal / f"{n:04}.nc", true / f"{n:04}.nc")
        later[["t"]].to_netcdf(true / f"{n:04}_t.nc")
    one, other = (Record("netcdf", x, columns, count * hours, hours) for x in (nominal, true))
    return one, other
