"""Profiles that are unpacked a piece at a time, and taken a few lanes at a time."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import xarray as xr
from support import files, twin
from support.running import assert_same_layers, layers_of

import atlas
from atlas._physics import jets, profiles, rotor
from atlas._physics.definitions import PUBLISHED
from atlas._physics.interpolation import speeds_at
from atlas._physics.one_pass import Findings, ShearExponent

HEIGHTS = [12, 30, 55, 80, 110, 140, 170, 205, 245, 290, 390, 500]


def in_short_pieces(monkeypatch):
    """Of a length that ends within rows and times."""
    monkeypatch.setattr(profiles, "PIECE", 83)


def rough_wrf(path):
    """Heights that stray far, a cold start, gaps, and columns that end within the rotor."""
    w, rng = files.winds(12, (7, 9), heights=HEIGHTS), np.random.default_rng(0)
    stretch = rng.uniform(0.97, 1.03, (12, 1, 7, 9))
    stretch[5] = rng.uniform(0.4, 1.3, (7, 9))
    data = files.wrf(w, stretch=stretch)
    for name in ("U10", "V10"):
        data[name] = ("Time", *data.HGT.dims), rng.uniform(1, 3, (12, 7, 9)).astype("f4")
        data[name][0] = 0
    data.U[3, 4, 2, 2] = data.PH[7, 6, 1, 1] = np.nan
    data.V[9, 3:8, 4, 4] = 1e4
    # A file for each few times, so that a piece spans several.
    for n, times in enumerate([slice(0, 1), slice(1, 8), slice(8, 12)]):
        files.save(data.isel(Time=times), f"{path}_{n}")
    return data


def test_wrf_in_pieces_is_the_twin_of_each_profile_destaggered_by_hand(monkeypatch):
    data = rough_wrf("wrfout")
    whole = layers_of("wrfout_*", mask="none")
    in_short_pieces(monkeypatch)
    found = layers_of("wrfout_*", mask="none")
    assert_same_layers(found, whole, rtol=0, atol=0)

    u, v, edges = data.U.values, data.V.values, (data.PH + data.PHB).values.astype(float) / 9.81
    speed = np.hypot(u[..., 1:] + u[..., :-1], v[:, :, 1:] + v[:, :, :-1]) / 2
    z = (edges[:, 1:] + edges[:, :-1]) / 2 - data.HGT.values
    lowest = np.hypot(data.U10, data.V10).values[:, None]
    lowest[(lowest == 0) | (z[:, :1] <= 10)] = np.nan
    speed[(speed > 120) | np.isnan(z)] = np.nan
    speed, z = np.hstack([lowest, speed]), np.hstack([np.full_like(lowest, 10), z])
    for y, x in np.ndindex(7, 9):
        cell, column = (
            found.isel(y=6 - y, x=x),
            list(zip(z[..., y, x], speed[..., y, x], strict=True)),
        )
        usable = [one for one in column if twin.usable(*one)]
        with_jet = [one for one in usable if twin.core("falloff", *one)]
        assert cell.sample_count == len(usable)
        assert cell.llj_frequency_falloff == pytest.approx(100 * len(with_jet) / len(usable))
        hub = np.nanmean([twin.speed_at(*one, 150) for one in column])
        cube = np.nanmean([twin.rews(*one, 150, 120) ** 3 for one in column])
        assert cell.wind_speed_hub == pytest.approx(hub, 1e-4)
        assert cell.power_density_rews == pytest.approx(0.6125 * cube, 1e-4)
    assert found.sample_count.min() < 12


def test_directions_at_the_cores_are_those_of_whole_profiles():
    rough_wrf("wrfout")
    found, opened = layers_of("wrfout_*", mask="none"), atlas.open_profiles("wrfout_*").load()
    core = atlas.detect_jets(opened.wind_speed, opened.height, "falloff", dim="level").core_height
    angle = np.radians(opened.wind_direction.where(opened.height == core))
    sine, cosine = (f(angle).sum(["time", "level"]) for f in (np.sin, np.cos))
    apart = (found.llj_core_direction_falloff - np.degrees(np.arctan2(sine, cosine)) + 180) % 360
    assert apart.count() > 30
    assert abs(apart - 180).max() < 1e-2


def test_true_heights_in_pieces_are_those_of_whole_profiles(monkeypatch):
    data, rng = files.era5(files.winds(12, (7, 9))), np.random.default_rng(0)
    data["t"] = data.u.dims, rng.uniform(260, 300, data.u.shape).astype("f4"), {"units": "K"}
    data["sp"] = data.u.isel(model_level=0, drop=True).dims, rng.uniform(9e4, 1e5, (12, 7, 9))
    path = files.save(data, "a.nc")
    whole = layers_of(path)
    assert whole.llj_core_height_shear_std.max() > 0 and "standard" not in str(whole.warnings)
    in_short_pieces(monkeypatch)
    assert_same_layers(layers_of(path), whole, rtol=0, atol=0)


@pytest.mark.parametrize("spread", [0.001, 0.05, 0.4])
def test_speeds_between_moving_levels_are_the_twins(spread):
    rng, targets = np.random.default_rng(0), [12, 53, 110, 150, 200, 499]
    z = np.float32(np.array(HEIGHTS)[:, None] * rng.uniform(1 - spread, 1 + spread, 600))
    z = z.round(2)  # The twin has no tie of a millimetre.
    z[:, 0], speed = HEIGHTS, rng.uniform(0, 20, z.shape).astype("f4")
    expected = [[twin.speed_at(*x, at) for x in zip(z.T, speed.T, strict=True)] for at in targets]
    np.testing.assert_allclose(speeds_at(profiles.Profiles(speed, z), targets), expected, atol=1e-3)


@pytest.mark.parametrize("levels", [4, 7, 8])
@pytest.mark.parametrize("step", [1, -1])
def test_detect_jets_in_pieces_with_levels_last_is_the_twin(levels, step, monkeypatch):
    in_short_pieces(monkeypatch)
    rng = np.random.default_rng(0)
    speed = rng.integers(2, 12, (300, levels)).astype("f4")
    speed[100:130][rng.random((30, levels)) < 0.2] = np.nan
    z = np.float32(40 * np.arange(1, levels + 1) * rng.choice([0.75, 1], (300, 1)))
    given = (xr.DataArray(x[:, ::step].copy(), dims=("site", "z")) for x in (speed, z))
    found = atlas.detect_jets(*given, "falloff", window=None)
    cores = [twin.core("falloff", *x) or (np.nan, np.nan) for x in zip(z, speed, strict=True)]
    np.testing.assert_array_equal(np.column_stack([found.core_height, found.core_speed]), cores)
    assert found.usable.values.tolist() == [twin.usable(*x) for x in zip(z, speed, strict=True)]


@pytest.mark.parametrize("size", [1, 15, 16, 17, 50])
@pytest.mark.parametrize("moving", [False, True])
def test_a_profiles_results_owe_nothing_to_its_neighbours(size, moving):
    rng, disc = np.random.default_rng(size), rotor.Rotor(150, 240)
    z = np.float32(np.array(HEIGHTS)[:, None] * (rng.uniform(0.4, 1.4, size) if moving else 1))
    speed = rng.uniform(0, 20, (len(HEIGHTS), size)).astype("f4")
    speed[rng.random(speed.shape) < rng.choice([0, 0, 0.2, 0.9], size)] = np.nan

    def results(these):
        return [
            *speeds_at(these, [5, 30, 53, 500, 600]),
            rotor.rews_cubed(these, disc, "integral"),
            Findings(these)[ShearExponent(disc)],
            *(jets.find_cores(these, slice(1, None), x).level for x in PUBLISHED.values()),
        ]

    together = profiles.Profiles(speed, z)
    alone = [results(profiles.Profiles(speed[:, [n]], z[:, [n * moving]])) for n in range(size)]
    np.testing.assert_array_equal(results(together), np.hstack(alone))


@pytest.mark.parametrize("name", PUBLISHED)
def test_detect_jets_gives_the_same_in_any_layout(name):
    rng, dims = np.random.default_rng(0), ("time", "level", "y", "x")
    values = rng.integers(2, 12, (3, len(HEIGHTS), 11, 13)).astype("f4")
    values[rng.random(values.shape) < 0.05] = np.nan
    speed, rule = xr.DataArray(values, dims=dims), replace(PUBLISHED[name], persistence_minutes=0)
    expected = atlas.detect_jets(speed, HEIGHTS, rule, dim="level", window=None)
    for order in permutations(dims):
        for dtype, step in (("f4", 1), ("f4", 2), ("f8", 1)):
            spaced = np.repeat(speed.transpose(*order).values.astype(dtype), step, -1)[..., ::step]
            given = xr.DataArray(spaced, dims=order)
            found = atlas.detect_jets(given, HEIGHTS, rule, dim="level", window=None)
            xr.testing.assert_equal(found.transpose("time", "y", "x"), expected)
