"""Synthetic weather on hybrid levels, as several models write it, and its heights by hand."""

import math

import numpy as np
import xarray as xr
from pyproj import CRS, Proj

from support import files

SIGMA = np.array([0.9985, 0.9955, 0.992, 0.988, 0.983, 0.977, 0.97, 0.961, 0.95, 0.935, 0.8, 0.3])
AP = 60_000 * (1 - SIGMA) * SIGMA  # Pa, going up
B = SIGMA - AP / 101_325
W = files.winds(6, heights=8300 * -np.log(SIGMA))
_rng = np.random.default_rng(1)
T = _rng.uniform(255, 300, W.speed[:, :1].shape) + _rng.normal(0, 3, W.speed.shape)
Q = _rng.uniform(0, 0.015, W.speed.shape)
PS = _rng.uniform(85_000, 104_000, W.speed[:, 0].shape)
LOW = len(SIGMA) - 1  # the levels under 5 km


def heights_by_hand():
    """The hypsometric equation, a profile and a layer at a time, as (time, level, y, x)."""
    heights = np.empty_like(T)
    for time, y, x in np.ndindex(PS.shape):
        virtual = T[time, :, y, x] * (1 + 0.609133 * Q[time, :, y, x])
        z, below = 0, PS[time, y, x]
        for k in range(len(AP)):
            pressure = AP[k] + B[k] * PS[time, y, x]
            mean = (virtual[k] + virtual[max(k - 1, 0)]) / 2
            z += 287.06 * mean / 9.80665 * math.log(below / pressure)
            heights[time, k, y, x], below = z, pressure
    return heights[:, :LOW]


def _said(name, units):
    return {"standard_name": name, "units": units}


def cmip():
    """From the bottom up, with a, b and p0."""
    dims, (u, v) = ("time", "lev", "lat", "lon"), W.components()
    formula = {"formula_terms": "p0: p0 a: a b: b ps: ps", "units": "1"}
    variables = {
        "ua": (dims, u, _said("eastward_wind", "m s-1")),
        "va": (dims, v, _said("northward_wind", "m s-1")),
        "ta": (dims, T, _said("air_temperature", "K")),
        "hus": (dims, Q, _said("specific_humidity", "1")),
        "ps": (("time", "lat", "lon"), PS, _said("surface_air_pressure", "Pa")),
        "a": ("lev", AP / 1e5),
        "b": ("lev", B),
        "p0": ((), 1e5, {"units": "Pa"}),
    }
    axes = {"lat": 55 - 0.25 * np.arange(3), "lon": 3 + 0.25 * np.arange(4)}
    return xr.Dataset(variables, {"time": W.times, "lev": ("lev", SIGMA, formula), **axes})


def meps():
    """From the top down, with ap and b, along a Lambert grid that is turned by some 15°."""
    project = Proj(files.LAMBERT)
    x, y = -1.8e6 + 2500 * np.arange(4), -2500.0 * np.arange(3)
    turn = project.get_factors(*project(*np.meshgrid(x, y), inverse=True)).meridian_convergence
    u, v = W.components(turn)
    aloft = {
        "x_wind": (u, "m/s"),
        "y_wind": (v, "m/s"),
        "air_temperature": (T, "K"),
        "specific_humidity": (Q, "kg/kg"),
    }
    mapped, dims = {"grid_mapping": "projection_lambert"}, ("time", "hybrid", "y", "x")
    data = xr.Dataset(
        {f"{name}_ml": (dims, z, _said(name, unit) | mapped) for name, (z, unit) in aloft.items()},
        {
            "time": W.times,
            "hybrid": ("hybrid", SIGMA, {"formula_terms": "ap: ap b: b ps: surface_air_pressure"}),
            "height0": ("height0", [0.0], {"units": "m", "positive": "up"}),
            "y": ("y", y, _said("projection_y_coordinate", "m")),
            "x": ("x", x, _said("projection_x_coordinate", "m")),
        },
    )
    flat = ("time", "height0", "y", "x")
    data["surface_air_pressure"] = flat, PS[:, None], _said("surface_air_pressure", "Pa") | mapped
    data["air_temperature_0m"] = flat, T[:, :1] + 9, _said("air_temperature", "K") | mapped
    data["ap"], data["b"] = ("hybrid", AP, {"units": "Pa"}), ("hybrid", B)
    data["projection_lambert"] = (), 0, CRS(files.LAMBERT).to_cf()
    return data.isel(hybrid=slice(None, None, -1))


def cdo():
    """Numbered from the top, cut to the low levels, with the coefficients of all levels."""
    data = cmip().drop_vars(["a", "b", "p0"]).rename(ps="aps", ta="t", hus="q")
    formula = {"formula_terms": "ap: hyam b: hybm ps: aps", "units": "level"}
    data = data.assign_coords(lev=("lev", np.arange(len(AP), 0, -1.0), formula))
    data["hyam"], data["hybm"] = ("nhym", AP[::-1], {"units": "Pa"}), ("nhym", B[::-1])
    return data.isel(lev=slice(LOW - 1, None, -1))
