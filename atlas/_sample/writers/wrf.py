"""A wrfout file a month, with staggered, grid-relative winds."""

from pathlib import Path

import numpy as np

from atlas._physics.stability import vapour_pressure
from atlas._sample.scene import Options, Scene
from atlas._sample.weather import Weather
from atlas._sample.writers.netcdf import Stored, as_it_is, write_netcdf
from atlas._sources.place.lattices import WRF_SPHERE, grid_turn

_EDGES = np.array([0, 30, 62, 98, 140, 188, 244, 310, 388, 470, 570, 720, 920, 1200], np.float32)
_MIDDLES = ((_EDGES[1:] + _EDGES[:-1]) / 2)[:, None]
_PLANE = ("south_north", "west_east")
_FLAT, _ON_EDGES = ("Time", *_PLANE), ("Time", "bottom_top_stag", *_PLANE)
_AT_U = ("Time", "bottom_top", "south_north", "west_east_stag")
_AT_V = ("Time", "bottom_top", "south_north_stag", "west_east")


def write(folder: Path, scene: Scene, options: Options) -> None:
    west, south, east, north = scene.bounds
    meridian, parallel = round((west + east) / 2), round((south + north) / 2) or 1
    cone = f"+lat_1={parallel} +lat_2={parallel} +lat_0={parallel}"
    grid = scene.lattice(f"+proj=lcc {cone} +lon_0={meridian} {WRF_SPHERE}", 1100)
    projection = {"MAP_PROJ": 1, "STAND_LON": meridian, "DX": grid.dx, "DY": grid.dx}
    projection |= dict.fromkeys(("TRUELAT1", "TRUELAT2"), parallel)
    x, y = grid.x, grid.y[::-1]
    x_edges, y_edges = (np.append(v - grid.dx / 2, v[-1] + grid.dx / 2) for v in (x, y))
    places = [
        [degrees.ravel() for degrees in grid.to_lonlat(*np.meshgrid(*axes))]
        for axes in ((x, y), (x_edges, y), (x, y_edges))
    ]
    turn, turn_u, turn_v = (grid_turn(grid.crs, *one) for one in places)
    sizes = {"bottom_top": len(_MIDDLES), "south_north": len(y), "west_east": len(x)}
    sizes |= {f"{dim}_stag": size + 1 for dim, size in sizes.items()} | {"DateStrLen": 19}

    def month(times: np.ndarray) -> dict[str, Stored]:
        mass, at_u, at_v = (Weather(scene.climate, one, times, options["skill"]) for one in places)
        stamps = np.char.replace(times.astype("datetime64[s]").astype("S19"), b"T", b"_")
        u10, v10 = mass.components(np.array([[10]]), turn)
        return {
            "Times": as_it_is(("Time", "DateStrLen"), stamps.astype("S19").view("S1"), ""),
            "XLONG": as_it_is(_PLANE, places[0][0].astype(np.float32), "degree_east"),
            "XLAT": as_it_is(_PLANE, places[0][1].astype(np.float32), "degree_north"),
            "U": _rounded(_AT_U, at_u.components(_MIDDLES, turn_u)[0], "m s-1"),
            "V": _rounded(_AT_V, at_v.components(_MIDDLES, turn_v)[1], "m s-1"),
            "U10": _rounded(_FLAT, u10, "m s-1"),
            "V10": _rounded(_FLAT, v10, "m s-1"),
            **_all_but_wind(mass),
        }

    for times, variables in scene.each_month(month):
        day = times[0].astype("datetime64[s]").astype("datetime64[D]")
        path = folder / f"wrfout_d01_{day}_synthetic"
        write_netcdf(path, {"Time": len(times), **sizes}, variables, **projection)


def _rounded(dims: tuple[str, ...], values: np.ndarray, units: str) -> Stored:
    """A variable rounded to whole 64ths, which compress well and keep the sample small."""
    return as_it_is(dims, (np.rint(values * 64) / 64).astype(np.float32), units)


def _all_but_wind(weather: Weather) -> dict[str, Stored]:
    times, columns = weather.pressure.shape
    base = np.broadcast_to(9.81 * _EDGES[:, None], (times, len(_EDGES), columns))
    warmth = float(weather.sea_temperature.mean() / 288.15 - 1)
    vapour = vapour_pressure(weather.air_temperature) * weather.relative_humidity / 100
    mixing_ratio = 0.622 * vapour / (weather.pressure - vapour)
    return {
        "LANDMASK": _rounded(_PLANE, ~weather.is_sea * 1.0, ""),
        "HGT": _rounded(_PLANE, np.zeros(columns), "m"),
        "PHB": _rounded(_ON_EDGES, base, "m2 s-2"),
        "PH": _rounded(_ON_EDGES, base * warmth, "m2 s-2"),
        "T2": _rounded(_FLAT, weather.air_temperature, "K"),
        "SST": _rounded(_FLAT, weather.sea_temperature, "K"),
        "PSFC": _rounded(_FLAT, weather.pressure.round(), "Pa"),
        "Q2": as_it_is(_FLAT, mixing_ratio.astype(np.float32), "kg kg-1"),
    }
