"""The group `climate`, against plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.special import gamma
from support import files
from support.reports import quick_site
from support.running import REAL, layers_of, needs_real_files, recipe_for

import atlas
from atlas._physics.weibull import weibull

KEYS = {"layers": ["headline", "climate"], "jets": {"definitions": "falloff"}}


def direction_at(target, z, speed, degrees):
    known = np.isfinite(speed + degrees)
    if not known.any() or not z[known][0] <= target <= z[known][-1]:
        return np.nan
    if target in z[known]:
        return degrees[z == target][0]
    u, v = (
        np.interp(target, z[known], (speed * f(np.radians(degrees)))[known])
        for f in (np.sin, np.cos)
    )
    return np.degrees(np.arctan2(u, v))


def plainly(z, speeds, directions, hub=150, radius=120):
    """By profile: hub speed, sector (-1 for none) and veer."""
    rows = []
    for speed, degrees in zip(speeds, directions, strict=True):
        has = np.isfinite(speed)
        at_hub = np.interp(hub, z[has], speed[has], np.nan, np.nan) if has.any() else np.nan
        bottom, middle, top = (
            direction_at(hub + n * radius, z, speed, degrees) for n in (-1, 0, 1)
        )
        inner = degrees[(np.abs(z - hub) < radius) & np.isfinite(speed + degrees)]
        veer = ((np.diff([bottom, *inner, top]) + 180) % 360 - 180).sum()
        sector = (middle + 15 + 1e-6) % 360 // 30 if np.isfinite(middle) else -1
        rows.append((at_hub, sector, veer if at_hub >= 3 - 1e-4 else np.nan))
    return np.array(rows).T


def assert_climate(cell, z, speeds, directions):
    speed, sector, veer = plainly(z, speeds, directions)
    shares = [100 * np.mean(sector[sector >= 0] == n) for n in range(12)]
    np.testing.assert_allclose(cell.frequency_by_sector, shares, atol=1e-4)
    np.testing.assert_allclose(cell.veer, np.nanmean(veer), atol=2e-3)
    fits = [(cell.weibull_scale, cell.weibull_shape, speed[np.isfinite(speed)])]
    by_sector = zip(cell.weibull_scale_by_sector, cell.weibull_shape_by_sector, strict=True)
    fits += [(a, k, speed[sector == n]) for n, (a, k) in enumerate(by_sector)]
    for scale, shape, own in fits:
        for power in (1, 3):
            moment = float(scale**power * gamma(1 + power / shape))
            assert moment == pytest.approx(
                np.mean(own**power) if own.size else np.nan, 6e-4, nan_ok=True
            )
    return sector, veer


def winds_across_north():
    w = files.winds(120)
    rng = np.random.default_rng(1)
    w.direction = (w.direction + rng.normal(0, 25, w.direction.shape)).round(2) % 360
    return w


@pytest.mark.parametrize("kind", ["speed and direction", "gaps", "components", "turned WRF"])
def test_the_layers_equal_plain_numpy(kind):
    w = winds_across_north()
    if kind == "gaps":
        rng = np.random.default_rng(2)
        for values in (w.speed, w.direction):
            values[rng.random(values.shape) < 0.1] = np.nan
    data = files.height_levels(w)
    if kind == "components":
        for name, values, side in zip("ab", w.components(), ("east", "north"), strict=True):
            attrs = {"standard_name": f"{side}ward_wind", "units": "m s-1"}
            data[name] = data[name].dims, values, attrs
    if kind == "turned WRF":
        places = files.lattice((3, 4), centre=(-40.0, 39.0))
        # The cone's constant times the longitude from the standard one: about 21°.
        data = files.wrf(w, places, turn=0.71557 * (places[0] + 70))
    layers = layers_of(files.save(data, "a.nc"), **KEYS)
    cell = layers.isel(dict(zip(layers.veer.dims, (1, 2), strict=True)))
    speeds = w.speed[..., 1, 2]
    sector, veer = assert_climate(cell, w.heights, speeds, w.direction[..., 1, 2])
    assert {0, 10, 11} <= set(sector)

    profiles = xr.DataArray(speeds, dims=("time", "level"))
    core = atlas.detect_jets(profiles, w.heights, "falloff", dim="level").core_height.values
    jet = np.isfinite(core)
    by_sector = [np.sum(jet & (sector == n)) for n in range(12)]
    found = cell.llj_frequency_falloff_by_sector * cell.sample_count / 100
    np.testing.assert_allclose(found, by_sector, atol=1e-3)
    np.testing.assert_allclose(cell.veer_llj_falloff, np.nanmean(veer[jet]), atol=2e-3)
    levels = np.abs(core[jet, None] - w.heights).argmin(axis=1)
    drops = [
        (u[n] - np.nanmin(u[:n]), u[n] - np.nanmin(u[n + 1 :]))
        for u, n in zip(speeds[jet], levels, strict=True)
    ]
    found = cell.llj_rise_falloff, cell.llj_fall_falloff
    np.testing.assert_allclose(found, np.mean(drops, axis=0), atol=1e-3)


def test_veer_is_added_up_layer_by_layer_and_a_border_goes_clockwise():
    w = files.winds(4, (2, 2), heights=[30, 90, 150, 210, 270])
    w.speed[:] = 8
    w.direction[:] = np.array([205, 275, 345, 55, 125])[:, None, None]
    cell = layers_of(files.save(files.height_levels(w), "a.nc"), **KEYS).isel(
        latitude=0, longitude=0
    )
    assert cell.veer == pytest.approx(280, abs=1e-3)
    assert cell.frequency_by_sector.sel(sector=0) == 100
    assert cell.weibull_shape == 100
    assert cell.weibull_scale_by_sector.isnull().sum() == 11


@pytest.mark.parametrize("shape", [0.5, 1, 2, 3.7, 20])
def test_a_weibull_distribution_is_found_again(shape):
    moments = (np.array([9.0**n * gamma(1 + n / shape)]) for n in (1, 3))
    np.testing.assert_allclose(weibull(*moments), [[9], [shape]], 1e-5)


def test_what_the_levels_cannot_support_is_left_out_or_said():
    w = files.winds(heights=[10, 100])
    layers = layers_of(files.save(files.height_levels(w), "a.nc"), **KEYS)
    assert "30–270 m" in layers.left_out["veer"]
    assert "direction is that at 100 m" in layers.frequency_by_sector.comment
    top = np.bincount(((w.direction[:, 1, 0, 0] + 15) % 360 // 30).astype(int), minlength=12)
    np.testing.assert_allclose(layers.frequency_by_sector[:, 0, 0], 100 * top / 48, atol=1e-4)

    layers = layers_of(
        files.save(files.height_levels(files.winds()).drop_vars("b"), "b.nc"), **KEYS
    )
    assert "needs wind directions" in layers.left_out["frequency_by_sector"]
    assert layers.weibull_scale.notnull().all()


@needs_real_files
@pytest.mark.parametrize("name", ["north_sea_2022-06", "baltic_2022-03"])
def test_on_real_lidar_months(name):
    path = str(REAL / f"lidar/energinet_{name}.csv")
    layers = quick_site(recipe=recipe_for(path, **KEYS))["layers"]
    cell = SimpleNamespace(**{key: np.array(x, float) for key, x in layers.items()})
    profiles = atlas.open_profiles(path).load().squeeze().transpose("time", ...).astype(float)
    z = np.unique(profiles.height).astype(float)
    assert_climate(cell, z, profiles.wind_speed.values, profiles.wind_direction.values)
    assert cell.frequency_by_sector.sum() == pytest.approx(100)
