"""Small synthetic records, and the same profiles written in each format."""

from dataclasses import dataclass, replace

import h5py
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS, Proj

# ECMWF's standard-atmosphere heights of levels 137 to 124.
ERA5_HEIGHTS = np.array(
    [
        10.0,
        30.96,
        53.92,
        79.04,
        106.54,
        136.62,
        169.51,
        205.44,
        244.69,
        287.52,
        334.24,
        385.16,
        440.61,
        500.95,
    ]
)
LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-70 +R=6370000"


@dataclass
class Winds:
    """Speed and direction as (time, level, row from the north, column from the west)."""

    times: pd.DatetimeIndex
    heights: np.ndarray
    speed: np.ndarray
    direction: np.ndarray

    def during(self, part):
        return replace(
            self, times=self.times[part], speed=self.speed[part], direction=self.direction[part]
        )

    def components(self, turn=0):
        angle = np.radians(self.direction - turn)
        return -self.speed * np.sin(angle), -self.speed * np.cos(angle)

    @property
    def seconds(self):
        return self.times.values.astype("datetime64[s]").astype(np.int64)


def winds(
    steps=48, shape=(3, 4), seed=0, heights=ERA5_HEIGHTS, start="2020-12-31", freq="1h", times=None
):
    """Power laws with jets in spells, in steps of 0.01 m/s as NREL stores them."""
    times = pd.date_range(start, periods=steps, freq=freq) if times is None else times
    rng, size = np.random.default_rng(seed), (len(times), 1, *shape)
    z = np.asarray(heights, float)[:, None, None]
    spells = np.sin(np.arange(len(times))[:, None, None, None] / 3 + rng.uniform(0, 6, size[1:]))
    strength = rng.uniform(2, 7, size) * (spells + rng.normal(0, 0.3, size) > 0)
    bump = strength * np.exp(-(((z - rng.uniform(40, 330, size)) / 60) ** 2))
    speed = rng.uniform(2, 12, size) * (z / 100) ** rng.uniform(0, 0.3, size) + bump
    direction = (rng.normal(340, 40, size) + z / 20) % 360
    return Winds(times, np.asarray(heights, float), speed.round(2), direction.round(2))


def era5(w, west=3.0, north=55.0):
    """As the CDS gives model levels since 2024."""
    dims = ("valid_time", "model_level", "latitude", "longitude")
    variables = {
        n: (dims, c[:, ::-1].astype("f4"), {"units": "m s**-1"})
        for n, c in zip("uv", w.components(), strict=True)
    }
    rows, columns = w.speed.shape[2:]
    levels = np.arange(138.0 - len(w.heights), 138)
    axes = (w.times, levels, north - 0.25 * np.arange(rows), west + 0.25 * np.arange(columns))
    return xr.Dataset(variables, dict(zip(dims, axes, strict=True)))


def lattice(shape, crs=LAMBERT, centre=(-72.5, 39.0), spacing=2000):
    """Longitudes and latitudes of a projected grid, rows from the north."""
    project = Proj(crs)
    x, y = project(*centre)
    return project(
        *np.meshgrid(x + spacing * np.arange(shape[1]), y - spacing * np.arange(shape[0])),
        inverse=True,
    )


def height_levels(w, crs=None):
    """With CF standard names, on a regular grid or a projected one that has only x and y."""
    rows, columns = w.speed.shape[2:]
    data = xr.Dataset(coords={"time": w.times, "z": ("z", w.heights, {"units": "m"})})
    if crs is None:
        plane, extra = ("lat", "lon"), {}
        data = data.assign_coords(
            lat=55 - 0.25 * np.arange(rows), lon=3 + 0.25 * np.arange(columns)
        )
    else:
        plane, extra = ("y", "x"), {"grid_mapping": "projection"}
        data["projection"] = (), 0, CRS(crs).to_cf()
        data = data.assign_coords(
            y=("y", -2.0 * np.arange(rows), {"units": "km"}),
            x=("x", 2.0 * np.arange(columns) - 200, {"units": "km"}),
        )
    dims = ("time", "z", *plane)
    data["a"] = (
        dims,
        w.speed.astype("f4"),
        {"standard_name": "wind_speed", "units": "m s-1", **extra},
    )
    data["b"] = dims, w.direction.astype("f4"), {"standard_name": "wind_from_direction", **extra}
    return data


def write_nrel(path, w, places=None, order=None, chunks=None, surface=None, levels=None):
    lon, lat = (x.ravel() for x in places or lattice(w.speed.shape[2:]))
    order = np.arange(lon.size) if order is None else order
    with h5py.File(path, "w") as file:
        columns = [("latitude", "f4"), ("longitude", "f4"), ("offshore", "i2")]
        file["meta"] = np.rec.fromarrays([lat[order], lon[order], np.ones(len(order))], columns)
        file["time_index"] = w.times.strftime("%Y-%m-%d %H:%M:%S+00:00").to_numpy().astype("S25")
        fields = dict(surface or {})
        for n in range(len(w.heights)) if levels is None else levels:
            z = f"{w.heights[n]:g}m"
            fields |= {
                f"windspeed_{z}": w.speed[:, n],
                f"winddirection_{z}": w.direction[:, n],
                f"vertical_windspeed_{z}": 0 * w.speed[:, n],
            }
        for name, values in fields.items():
            scale = 0.1 if "pressure" in name else 100.0
            packed = (
                np.nan_to_num(np.rint(values * scale), nan=65535)
                .astype("u2")
                .reshape(len(values), -1)
            )
            made = file.create_dataset(name, data=packed[:, order], chunks=chunks)
            made.attrs.update({"scale_factor": scale, "fill_value": 65535})
    return str(path)


def _staggered(values, axis):
    """Values on the cell faces whose neighbours' means are the given ones."""
    faces = [np.take(values, 0, axis)]
    for n in range(values.shape[axis]):
        faces.append(2 * np.take(values, n, axis) - faces[-1])
    return np.stack(faces, axis)


def wrf(w, places=None, attrs=None, turn=0, stretch=1.0, terrain=300.0):
    """A wrfout whose grid is turned `turn` degrees clockwise. `stretch` scales the heights."""
    lon, lat = (x[::-1] for x in places or lattice(w.speed.shape[2:]))
    u, v = (c[:, :, ::-1] for c in w.components(turn))
    heights = (np.broadcast_to(w.heights[:, None, None], w.speed.shape) * stretch)[:, :, ::-1]
    geopotential = 9.81 * (_staggered(heights, 1) + terrain)
    plane, full = (
        ("south_north", "west_east"),
        ("Time", "bottom_top_stag", "south_north", "west_east"),
    )
    lambert = {"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -70.0, "DX": 2000.0}
    return xr.Dataset(
        {
            "Times": ("Time", w.times.strftime("%Y-%m-%d_%H:%M:%S").to_numpy().astype("S19")),
            "XLONG": (plane, lon.astype("f4")),
            "XLAT": (plane, lat.astype("f4")),
            "HGT": (plane, np.full(lon.shape, terrain, "f4")),
            "U": (
                ("Time", "bottom_top", "south_north", "west_east_stag"),
                _staggered(u, 3).astype("f4"),
            ),
            "V": (
                ("Time", "bottom_top", "south_north_stag", "west_east"),
                _staggered(v, 2).astype("f4"),
            ),
            "PH": (full, (0.1 * geopotential).astype("f4")),
            "PHB": (full, (0.9 * geopotential).astype("f4")),
        },
        attrs=lambert if attrs is None else attrs,
    )


def save(data, path, **options):
    if str(path).endswith(".zarr"):
        data.to_zarr(path, consolidated=False, **options)
    else:
        data.to_netcdf(path, **options)
    return str(path)


def table(w, row=0, column=0):
    """One cell as a mast's table."""
    columns = {"time": w.times}
    for n, z in enumerate(w.heights):
        columns |= {
            f"wind_speed_{z:g}m": w.speed[:, n, row, column],
            f"wind_direction_{z:g}m": w.direction[:, n, row, column],
        }
    return pd.DataFrame(columns)
