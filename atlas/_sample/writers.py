"""The sample in each real format. A writer fills a folder, by a catalog entry's `sample` keys."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from atlas._physics import model_levels, stability
from atlas._sample.scene import LABEL, Scene, month_name
from atlas._sample.weather import Weather, offshore_km
from atlas._sources.lattice import WRF_SPHERE, grid_turn
from atlas._sources.source import SYNTHETIC_ATTRIBUTE

Options = Mapping[str, Any]
_MOST_ERA5_CELLS = 2200
_WRF_LEVEL_EDGES = np.array([0, 30, 62, 98, 140, 188, 244, 310, 388, 470, 570, 720, 920, 1200.0])


def _netcdf(path: Path, sizes: Mapping[str, int], **attrs: Any) -> netCDF4.Dataset:
    file = netCDF4.Dataset(path, "w")
    file.setncatts({SYNTHETIC_ATTRIBUTE: LABEL, **attrs})
    for name, size in sizes.items():
        file.createDimension(name, size)
    return file


def _put(
    file: netCDF4.Dataset,
    name: str,
    dims: tuple[str, ...],
    values: np.ndarray,
    units: str,
    step: float = 0,
) -> None:
    """Store a variable, packed into 16 bits if it is given a step."""
    shape = [len(file.dimensions[dim]) for dim in dims]
    attrs: dict[str, Any] = {"units": units}
    if step:
        offset = (
            float(np.round(np.nanmean(values.flat[::97])))
            if not np.isnan(values.flat[::97]).all()
            else 280.0
        )
        attrs |= {"scale_factor": step, "add_offset": offset}
        values = np.nan_to_num(np.rint((values - offset) / step), nan=-32767).astype(np.int16)
    variable = file.createVariable(
        name,
        values.dtype,
        dims,
        zlib=len(dims) > 2 and name not in ("u", "v"),
        complevel=1,
        fill_value=np.int16(-32767) if step else None,
    )
    variable.set_auto_maskandscale(False)
    variable.setncatts(attrs)
    variable[:] = values.reshape(shape)


def era5(folder: Path, scene: Scene, options: Options) -> None:
    """A file a month, as the CDS gives it: on `options["levels"]`, or at 10 and 100 m."""
    west, south, east, north = scene.bounds
    spacing = 0.25 * np.ceil(
        np.sqrt((east - west) * (north - south) * 16 / _MOST_ERA5_CELLS + 1e-9)
    )
    lon = np.arange(np.floor(west / spacing), np.ceil(east / spacing) + 1) * spacing
    lat = np.arange(np.ceil(north / spacing), np.floor(south / spacing) - 1, -1) * spacing
    places = [degrees.ravel() for degrees in np.meshgrid(lon, lat)]
    levels = np.array(options.get("levels", []), float)
    flat, deep = (
        ("valid_time", "latitude", "longitude"),
        ("valid_time", "model_level", "latitude", "longitude"),
    )
    for times in scene.months():
        weather = Weather(scene.climate, places, times, options["skill"])
        sizes = dict(zip(deep, map(len, (times, levels, lat, lon)), strict=True))
        with _netcdf(
            folder / f"synthetic_{month_name(times)}.nc", {k: n for k, n in sizes.items() if n}
        ) as file:
            _put(file, "valid_time", flat[:1], times, "seconds since 1970-01-01")
            _put(file, "latitude", flat[1:2], lat, "degrees_north")
            _put(file, "longitude", flat[2:], lon, "degrees_east")
            _put(file, "sp", flat, weather.pressure, "Pa", 1.0)
            _put(file, "t2m", flat, weather.air_temperature, "K", 0.01)
            _put(
                file,
                "d2m",
                flat,
                weather.air_temperature - (100 - weather.relative_humidity) / 5,
                "K",
                0.01,
            )
            _put(
                file,
                "sst",
                flat,
                np.where(weather.is_sea, weather.sea_temperature, np.nan),
                "K",
                0.01,
            )
            if not levels.size:
                for n, components in enumerate(weather.components(np.array([[10], [100]]))):
                    for level, height in enumerate((10, 100)):
                        _put(
                            file, f"{'uv'[n]}{height}", flat, components[:, level], "m s**-1", 0.01
                        )
                continue
            nominal = np.array(
                [[model_levels.standard_height(int(level))] for level in levels], np.float32
            )
            temperature = (
                weather.air_temperature[:, None].astype(np.float32) - np.float32(0.0065) * nominal
            )
            _put(file, "model_level", deep[1:2], levels, "1")
            _put(file, "t", deep, temperature, "K", 0.1)
            # The levels rise and fall with the temperature under them.
            heights = (
                nominal * weather.air_temperature[:, None].astype(np.float32) / np.float32(288.15)
            )
            for name, component in zip("uv", weather.components(heights), strict=True):
                _put(file, name, deep, component, "m s**-1", 0.01)


def nrel(folder: Path, scene: Scene, options: Options) -> None:
    """A file a year, for a list of sites from a little inland to far offshore."""
    crs = f"+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0={options['meridian']} {WRF_SPHERE}"
    lon, lat = (degrees.ravel() for degrees in scene.lattice(crs, 2600).centres)
    distance = offshore_km(lon, lat)
    near = (distance > -25) & (distance < 330)
    lon, lat = (degrees[near | ~near.any()] for degrees in (lon, lat))
    heights = np.array(options["heights"])[:, None]
    for year, group in groupby(scene.months(), key=lambda times: month_name(times)[:4]):
        months = list(group)
        every_time = np.concatenate(months)
        with h5py.File(folder / f"synthetic_{year}.h5", "w") as file:
            file.attrs[SYNTHETIC_ATTRIBUTE] = LABEL
            columns = [("latitude", "f4"), ("longitude", "f4"), ("offshore", "i2")]
            file["meta"] = np.rec.fromarrays([lat, lon, offshore_km(lon, lat) > 0], dtype=columns)
            file["time_index"] = np.char.replace(
                every_time.astype("datetime64[s]").astype("S"), b"T", b" "
            )
            for times in months:
                weather = Weather(scene.climate, (lon, lat), times, options["skill"])
                first = int(np.searchsorted(every_time, times[0]))
                for name, values, scale, units in _nrel_variables(weather, heights):
                    if name not in file:
                        chunks = (len(times), min(len(lon), 2976))
                        made = file.create_dataset(
                            name, (len(every_time), len(lon)), "u2", chunks=chunks
                        )
                        made.attrs.update(
                            {"scale_factor": scale, "fill_value": 65535, "units": units}
                        )
                    file[name][first : first + len(times)] = (
                        np.rint(values * scale).clip(0, 65534).astype("u2")
                    )


def _nrel_variables(
    weather: Weather, heights: np.ndarray
) -> list[tuple[str, np.ndarray, float, str]]:
    speed, bearing = weather.speed(heights), weather.bearing(heights)
    return [
        *((f"windspeed_{h}m", speed[:, n], 100.0, "m s-1") for n, (h,) in enumerate(heights)),
        *(
            (f"winddirection_{h}m", bearing[:, n], 100.0, "degree")
            for n, (h,) in enumerate(heights)
        ),
        ("temperature_2m", weather.air_temperature - stability.FREEZING, 100.0, "C"),
        ("surface_sea_temperature", weather.sea_temperature - stability.FREEZING, 100.0, "C"),
        ("relativehumidity_2m", weather.relative_humidity, 100.0, "%"),
        ("pressure_0m", weather.pressure, 0.1, "Pa"),
    ]


def wrf(folder: Path, scene: Scene, options: Options) -> None:
    """A wrfout file a month, with staggered, grid-relative winds."""
    west, south, east, north = scene.bounds
    meridian, parallel = round((west + east) / 2), round((south + north) / 2) or 1
    crs = (
        f"+proj=lcc +lat_1={parallel} +lat_2={parallel} +lat_0={parallel} +lon_0={meridian} "
        f"{WRF_SPHERE}"
    )
    grid = scene.lattice(crs, 1100)
    x, y = grid.x, grid.y[::-1]
    x_edges, y_edges = (np.append(v - grid.dx / 2, v[-1] + grid.dx / 2) for v in (x, y))
    mass, at_u, at_v = (
        [d.ravel() for d in grid.to_lonlat(*np.meshgrid(a, b))]
        for a, b in ((x, y), (x_edges, y), (x, y_edges))
    )
    turns = [grid_turn(crs, *places) for places in (mass, at_u, at_v)]
    middles = ((_WRF_LEVEL_EDGES[1:] + _WRF_LEVEL_EDGES[:-1]) / 2)[:, None]
    projection = {
        "MAP_PROJ": 1,
        "TRUELAT1": parallel,
        "TRUELAT2": parallel,
        "STAND_LON": meridian,
        "DX": grid.dx,
        "DY": grid.dx,
    }
    flat = ("Time", "south_north", "west_east")
    for times in scene.months():
        sizes = {
            "Time": len(times),
            "DateStrLen": 19,
            "bottom_top": len(middles),
            "south_north": len(y),
            "west_east": len(x),
        }
        sizes |= {f"{dim}_stag": sizes[dim] + 1 for dim in ("bottom_top", *flat[1:])}
        stamps = np.char.replace(times.astype("datetime64[s]").astype("S19"), b"T", b"_").astype(
            "S19"
        )
        weather, weather_u, weather_v = (
            Weather(scene.climate, places, times, options["skill"]) for places in (mass, at_u, at_v)
        )
        with _netcdf(
            folder / f"wrfout_d01_{stamps[0].decode()[:10]}_synthetic", sizes, **projection
        ) as file:

            def put(
                name: str,
                dims: tuple[str, ...],
                values: Any,
                units: str,
                file: netCDF4.Dataset = file,
            ) -> None:
                # Whole 64ths compress well, and keep the sample small.
                _put(file, name, dims, (np.rint(values * 64) / 64).astype(np.float32), units)

            _put(file, "Times", ("Time", "DateStrLen"), stamps.view("S1"), "")
            _put(file, "XLONG", flat[1:], mass[0].astype(np.float32), "degree_east")
            _put(file, "XLAT", flat[1:], mass[1].astype(np.float32), "degree_north")
            put("LANDMASK", flat[1:], ~weather.is_sea * 1.0, "")
            put("HGT", flat[1:], np.zeros(grid.shape), "m")
            put(
                "U",
                ("Time", "bottom_top", "south_north", "west_east_stag"),
                weather_u.components(middles, turns[1])[0],
                "m s-1",
            )
            put(
                "V",
                ("Time", "bottom_top", "south_north_stag", "west_east"),
                weather_v.components(middles, turns[2])[1],
                "m s-1",
            )
            for name, component in zip(
                ("U10", "V10"), weather.components(np.array([[10]]), turns[0]), strict=True
            ):
                put(name, flat, component, "m s-1")
            base = np.broadcast_to(
                9.81 * _WRF_LEVEL_EDGES[:, None].astype(np.float32),
                (len(times), len(_WRF_LEVEL_EDGES), len(mass[0])),
            )
            warmth = (weather.sea_temperature.mean() / 288.15 - 1).astype(np.float32)
            put("PHB", ("Time", "bottom_top_stag", *flat[1:]), base, "m2 s-2")
            put("PH", ("Time", "bottom_top_stag", *flat[1:]), base * warmth, "m2 s-2")
            put("T2", flat, weather.air_temperature, "K")
            put("SST", flat, weather.sea_temperature, "K")
            put("PSFC", flat, weather.pressure.round(), "Pa")
            vapour = (
                stability.vapour_pressure(weather.air_temperature) * weather.relative_humidity / 100
            )
            _put(
                file,
                "Q2",
                flat,
                (0.622 * vapour / (weather.pressure - vapour)).astype(np.float32),
                "kg kg-1",
            )


def buoy(folder: Path, scene: Scene, options: Options) -> None:
    """A floating lidar's ten-minute table, with noise and fewer returns from higher up."""
    west, south, east, north = scene.bounds
    lon, lat = scene.climate.buoy
    if not (west <= lon <= east and south <= lat <= north):
        lon, lat = (west + east) / 2, (south + north) / 2
    heights = np.array([20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240, 270, 300])[:, None]
    rng = np.random.default_rng(scene.climate.seed)
    kinds = ("Wind Speed (m/s)", "Wind Direction (deg)", "Data Availability (%)")
    lines = [
        f"# {LABEL}",
        f"# Latitude: {lat:.3f} Longitude: {lon:.3f}",
        ",".join(
            ["Time (UTC; end of interval)", *(f"{h}m {kind}" for kind in kinds for (h,) in heights)]
        ),
    ]
    for times in scene.months(step=600):
        weather = Weather(scene.climate, (np.array([lon]), np.array([lat])), times, skill=1.0)
        speed = weather.speed(heights)[..., 0]
        speed = (speed + rng.normal(0, 0.07, speed.shape)).clip(min=0)
        availability = (135 - heights.T / 12 + 17 * rng.standard_normal((len(times), 1))).clip(
            0, 100
        )
        table = np.hstack([speed, weather.bearing(heights)[..., 0], availability])
        for time, row in zip(times.astype("datetime64[s]"), table, strict=True):
            lines.append(",".join([str(time), *(f"{value:.2f}" for value in row)]))
    (folder / "synthetic_buoy.csv").write_text("\n".join(lines) + "\n", "utf-8")
