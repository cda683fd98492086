"""The same synthetic winds, laid out as other models and tools write theirs."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS, Proj, Transformer

from support import files

W = files.winds(12, heights=[10, 40, 80, 120, 160, 200, 300], start="2021-03-01")
U, V = W.components()
SPEED = {"units": "m/s"}
LON, LAT = 3 + 0.25 * np.arange(4), 55 - 0.25 * np.arange(3)
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
HOURS = np.arange(12.0)
SINCE = {"units": "hours since 2021-03-01"}


def said(long_name, **more):
    return SPEED | {"long_name": long_name} | more


def on_degrees(**coords):
    return xr.Dataset(coords={"lat": ("lat", LAT, NORTH), "lon": ("lon", LON, EAST)} | coords)


def on_lambert(crs="+proj=lcc +lat_1=38.5 +lat_0=38.5 +lon_0=-97.5 +R=6371229"):
    """Longitudes, latitudes, and the components along the grid."""
    lon, lat = files.lattice((3, 4), crs, (-71, 40), 3000)
    return lon, lat, *W.components(Proj(crs).get_factors(lon, lat).meridian_convergence)


def thredds():
    up = {"units": "m", "positive": "up"}
    data = on_degrees(
        time1=("time1", HOURS, {"units": "Hour since 2021-03-01T00:00:00Z"}),
        reftime=("time1", HOURS // 6 * 6, SINCE | {"standard_name": "forecast_reference_time"}),
        height_above_ground4=("height_above_ground4", W.heights, up),
        isobaric=("isobaric", [85000.0, 100000.0], {"units": "Pa"}),
        altitude_above_msl=("altitude_above_msl", [1829.0, 2743.0], up),
    )
    for c, values in zip("uv", (U, V), strict=True):
        for level, part, words in (
            ("altitude_above_msl", 3 * values[:, :2], "Specific altitude above mean sea level"),
            ("height_above_ground4", values, "Specified height level above ground"),
            ("isobaric", 2 * values[:, :2], "Isobaric surface"),
        ):
            name = f"{c}-component_of_wind_{level.rstrip('4')}"
            attrs = said(f"{c}-component of wind @ {words}")
            data[name] = ("time1", level, "lat", "lon"), part, attrs
    return data


def wgrib2():
    """It doesn't say that these components lie along the grid."""
    lon, lat, u, v = on_lambert()
    plane = ("y", "x")
    data = xr.Dataset(
        {"latitude": (plane, lat, NORTH), "longitude": (plane, lon % 360, EAST)},
        {"time": ("time", W.seconds, {"units": "seconds since 1970-01-01 00:00:00.0 0:00"})},
    )
    for c, values in zip("UV", (u, v), strict=True):
        for n, z in enumerate(W.heights):
            attrs = said(f"{c}-Component of Wind", level=f"{z:g} m above ground")
            data[f"{c}GRD_{z:g}maboveground"] = ("time", *plane), values[:, n], attrs
        attrs = said(f"{c}-Component of Wind", level="250 mb")
        data[f"{c}GRD_250mb"] = ("time", *plane), 4 * values[:, 0], attrs
    return data


def eamxx():
    lon, lat = (x.ravel() for x in np.meshgrid(LON, LAT))
    data = xr.Dataset(
        {"lat": ("ncol", lat, NORTH), "lon": ("ncol", lon, EAST)},
        {"time": ("time", HOURS / 24, {"units": "days since 2021-03-01", "calendar": "noleap"})},
    )
    for c, values in zip("UV", (U, V), strict=True):
        for n, z in enumerate(W.heights):
            for above, factor in (("sealevel", 0.7), ("surface", 1)):
                flat = factor * values[:, n].reshape(12, -1)
                data[f"{c}_at_{z:g}m_above_{above}"] = ("time", "ncol"), flat, SPEED
    return data


def cam():
    level = {"units": "hPa", "long_name": "hybrid level at midpoints (1000*(A+B))"}
    data = on_degrees(time=("time", HOURS, SINCE), lev=("lev", 1000 - W.heights[::-1] / 8, level))
    dims, ground = ("time", "lev", "lat", "lon"), np.full(U[:, 0].shape, 50.0)
    data["U"] = dims, U[:, ::-1], said("Zonal wind")
    data["V"] = dims, V[:, ::-1], said("Meridional wind")
    height = {"units": "m", "long_name": "Geopotential Height (above sea level)"}
    data["Z3"] = dims, 0 * U + W.heights[::-1, None, None] + 50, height
    surface = ("time", "lat", "lon")
    data["PHIS"] = (
        surface,
        9.80665 * ground,
        {"units": "m2/s2", "long_name": "Surface geopotential"},
    )
    data["U10"] = surface, W.speed[:, 0], said("10m wind speed")
    data["U200"] = surface, 4 * U[:, 0], said("Zonal wind at 200 mbar pressure surface")
    return data


def wrf_through_cdo():
    lon, lat = files.lattice((3, 4))
    turn = Proj(files.LAMBERT).get_factors(lon, lat).meridian_convergence
    data = files.wrf(W, turn=turn).drop_vars("Times").rename(Time="XTIME")
    minutes = (W.times - pd.Timestamp("1981-01-01")) / pd.Timedelta("1min")
    since = {"units": "minutes since 1981-01-01 00:00:00", "standard_name": "time"}
    return data.assign_coords(XTIME=("XTIME", minutes.to_numpy("f4"), since))


def roms():
    plane = ("eta_rho", "xi_rho")
    lon, lat = np.meshgrid(LON, LAT)
    data = xr.Dataset(
        {"lon_rho": (plane, lon, {"units": "degree_east"}), "lat_rho": (plane, lat, NORTH)},
        {"ocean_time": ("ocean_time", HOURS, SINCE)},
    )
    for c, values in zip("UV", (U, V), strict=True):
        attrs = said(f"surface {c.lower()}-wind component", units="meter second-1")
        data[f"{c}wind"] = ("ocean_time", *plane), values[:, 0], attrs
    return data


def old_opendap():
    """Numbers in attributes are text, and the time's origin is in words."""
    data = xr.Dataset(
        {
            "lat": ("lat", LAT, {"units": "degree North"}),
            "lon": ("lon", LON, {"units": "degree East"}),
            "time": ("time_a", HOURS, {"units": "hours from base_time"}),
            "z": ("z", W.heights, {"units": "meter"}),
        }
    )
    for c, values, way in (("u", U, "eastward"), ("v", V, "northward")):
        attrs = {"units": "meter per second", "long_name": f"Vector wind {way} component"}
        attrs |= {"scale_factor": "0.5", "missing_value": "-32767"}
        data[c] = ("time_a", "z", "lat", "lon"), 2 * values, attrs
    return data


def palm():
    metres = {"units": "meters"}
    axes = {"x": np.arange(4) + 0.5, "xu": np.arange(4), "y": np.arange(3) + 0.5, "yv": range(3)}
    data = xr.Dataset(
        {
            "u": (("time", "zu_3d", "y", "xu"), U, SPEED),
            "v": (("time", "zu_3d", "yv", "x"), V, SPEED),
        },
        {name: (name, 20.0 * np.array(values), metres) for name, values in axes.items()},
        {"origin_time": "2021-03-01 00:00:00 +00", "origin_lat": 55.0, "origin_lon": 3.0},
    )
    return data.assign_coords(
        time=("time", 3600 * HOURS, {"units": "seconds"}), zu_3d=("zu_3d", W.heights, metres)
    )


def unified_model():
    pole = {"grid_north_pole_latitude": 37.5, "grid_north_pole_longitude": 177.5}
    pole["grid_mapping_name"] = "rotated_latitude_longitude"
    crs, x, y = CRS.from_cf(pole), 366 + 0.02 * np.arange(4), 2 - 0.02 * np.arange(3)
    to_true = Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform
    (lon, lat), north = (to_true(*np.meshgrid(x, y + step)) for step in (0, 1e-4))
    turn = crs.source_crs.get_geod().inv(lon, lat, *north)[0]
    dims = ("time", "model_level_number", "grid_latitude", "grid_longitude")
    height = {"units": "m", "standard_name": "atmosphere_hybrid_height_coordinate"}
    coords = {
        "time": ("time", HOURS, SINCE),
        "forecast_period": ("time", HOURS + 3, {"standard_name": "forecast_period", "units": "h"}),
        "forecast_reference_time": ((), -3, SINCE | {"standard_name": "forecast_reference_time"}),
        dims[1]: (dims[1], np.arange(1, 8), {"standard_name": dims[1], "units": "1"}),
        "level_height": (dims[1], W.heights, height | {"positive": "up"}),
        dims[2]: (dims[2], y, {"standard_name": dims[2], "units": "degrees"}),
        dims[3]: (dims[3], x, {"standard_name": dims[3], "units": "degrees"}),
    }
    winds = {
        name: (dims, values, SPEED | {"standard_name": name, "grid_mapping": "pole"})
        for name, values in zip(("x_wind", "y_wind"), W.components(turn), strict=True)
    }
    return xr.Dataset(winds | {"pole": ((), 0, pole)}, coords)


def mpas():
    """Its heights are on half levels."""
    lon, lat = (np.radians(x.ravel()) for x in np.meshgrid(LON, LAT))
    dims, edges = ("Time", "nCells", "nVertLevels"), [0, 20, 60, 100, 140, 180, 220, 380.0]
    data = xr.Dataset(
        {
            "xtime": ("Time", W.times.strftime("%Y-%m-%d_%H:%M:%S" + 45 * " ").to_numpy("S64")),
            "latCell": ("nCells", lat, {"units": "rad", "long_name": "Latitude of cells"}),
            "lonCell": ("nCells", lon, {"units": "rad", "long_name": "Longitude of cells"}),
            "zgrid": (
                ("nCells", "nVertLevelsP1"),
                np.tile(edges, (12, 1)),
                {"units": "m MSL", "long_name": "Geometric height of layer interfaces"},
            ),
        }
    )
    for way, values in (("Zonal", U), ("Meridional", V)):
        words = f"{way} component of reconstructed horizontal velocity at cell centers"
        by_cell = values.reshape(12, 7, -1).swapaxes(1, 2)
        data[f"uReconstruct{way}"] = dims, by_cell, said(words, units="m s^{-1}")
    return data


def cfgrib_forecast():
    """The 10 m wind was opened apart and merged in. Time is a start and steps."""
    start = {"standard_name": "forecast_reference_time"}
    data = on_degrees(
        time=((), np.datetime64("2021-02-28T18", "ns"), start),
        step=("step", (HOURS + 6).astype("m8[h]"), {"standard_name": "forecast_period"}),
        heightAboveGround=("heightAboveGround", W.heights[1:], {"units": "m"}),
    )
    for c, values in zip("uv", (U, V), strict=True):
        grib = {"GRIB_uvRelativeToGrid": 0, "GRIB_centre": "lfpw"}
        attrs = said(f"{c.upper()} component of wind", **grib)
        data[c] = ("step", "heightAboveGround", "lat", "lon"), values[:, 1:], attrs
        attrs = said(f"10 metre {c.upper()} wind component", **grib)
        data[f"{c}10"] = ("step", "lat", "lon"), values[:, 0], attrs
    return data


def ukv():
    """A file for each time and variable, with a scalar time."""
    crs = CRS("+proj=laea +lat_0=54.9 +lon_0=-2.5 +ellps=GRS80").to_cf()
    del crs["crs_wkt"]
    names = ("height", "projection_y_coordinate", "projection_x_coordinate")
    axes = W.heights, -2000.0 * np.arange(3), 4e5 + 2000 * np.arange(4)
    coords = {
        n: (n, x, {"standard_name": n, "units": "m"}) for n, x in zip(names, axes, strict=True)
    }
    return [
        xr.Dataset(
            {
                name: (
                    names,
                    values[n],
                    {"standard_name": name, "units": units, "grid_mapping": "m"},
                ),
                "m": ((), 0, crs),
            },
            coords | {"time": time, "forecast_reference_time": W.times[0]},
        )
        for n, time in enumerate(W.times)
        for name, values, units in (
            ("wind_speed", W.speed, "m s-1"),
            ("wind_from_direction", W.direction, "degrees"),
        )
    ]
