"""Shortcuts that only large blocks take, and blocks that workers save, change no result."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import files
from support.running import assert_same_layers, layers_of

import atlas
from atlas._engine.blocks import Limits, block_size
from atlas._physics.jets import find_cores, usable_for_jets
from atlas._physics.profiles import Profiles
from atlas._recipe.loading import check_definition

SMALL_READS = Limits(good_read_bytes=1, read_bytes=300_000)
NREL_HEIGHTS = [10, 20, 40, 60, 100, 140, 160, 200, 260, 300, 400, 500]


def large(heights=NREL_HEIGHTS):
    """Of a size that fills no strip evenly, with a calm."""
    w = files.winds(53, (23, 19), heights=heights)
    w.speed[7, 3, 2, 2] = 0
    return w


def as_nrel(w):
    return files.write_nrel("a.h5", w, chunks=(1, 437))


def as_components(w):
    return files.save(files.era5(w), "a.nc")


def as_packed_speeds(w, fill=-32767):
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 30.0, "_FillValue": fill}
    return files.save(files.height_levels(w), "a.nc", encoding={"a": packing})


def with_a_fill_that_is_a_speed(w):
    return as_packed_speeds(w, fill=2999)


@pytest.mark.parametrize("flaw", [None, np.nan, 150.0])
@pytest.mark.parametrize(
    "write", [as_nrel, as_components, as_packed_speeds, with_a_fill_that_is_a_speed]
)
def test_a_large_read_gives_the_layers_of_many_small_ones(write, flaw):
    w = large(files.ERA5_HEIGHTS if write is as_components else NREL_HEIGHTS)
    if flaw is not None:
        w.speed[-1, 5, -1, -1] = flaw
    path = write(w)
    found, expected = layers_of(path), layers_of(path, SMALL_READS)
    assert {"shear_exponent", "llj_core_direction_shear", "capacity_factor"} < set(found)
    assert_same_layers(found, expected, rtol=1e-6, atol=1e-6)
    assert found.wind_speed_hub.max() < 20


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(
    "rules",
    [
        ["shear"],
        ["falloff", "shear"],
        ["sheridan", "debnath"],
        ["aird"],
        ["kalverla"],
        [{"name": "own", "rise": 1, "fall_percent": 10}],
        [{"name": "own", "rise": 0, "fall": 0}],
        [{"name": "own", "fall": 1, "fall_to": "next_minimum", "core": "lowest"}],
        [{"name": "own", "fall": 0.2, "shear_above": -0.02}],
    ],
)
def test_a_map_counts_every_jet_that_a_search_of_all_profiles_finds(rules, gaps):
    w, rng = large(), np.random.default_rng(0)
    # Steps of 0.2 m/s put many profiles right on a threshold.
    w.speed = (8 + rng.integers(-7, 9, w.speed.shape).cumsum(axis=1) / 5).clip(0)
    w.speed[rng.random(w.speed.shape) < gaps] = np.nan
    data = files.height_levels(w)
    found = layers_of(data, layers=["headline"], jets={"definitions": rules}, mask="none")
    every = Profiles(data.a.values.swapaxes(0, 1).reshape(12, -1), w.heights[:, None])
    usable = usable_for_jets(every, slice(None)).reshape(53, 23, 19).sum(axis=0)
    for rule in map(check_definition, rules):
        jets = (find_cores(every, slice(None), rule).level >= 0).reshape(53, 23, 19).sum(axis=0)
        assert jets.any()
        np.testing.assert_allclose(found[f"llj_frequency_{rule.name}"], 100 * jets / usable, 1e-6)


IN_MEMORY = {
    "plain": lambda x: x,
    "float64": lambda x: x.astype("f8"),
    "big-endian": lambda x: x.astype(">f4"),
    "backwards": lambda x: np.flip(np.flip(x).copy()),
    "first two axes backwards": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "every other value": lambda x: x.repeat(2, -1)[..., ::2],
    "cut from a larger array": lambda x: np.pad(x, 1)[1:-1, 1:-1, 1:-1],
    "unaligned": lambda x: np.ndarray(x.shape, "f4", b" " + x.tobytes(), 1),
}


@pytest.fixture(scope="module")
def long_record():
    """Speeds with faults in the last times alone, their heights, and the jets of each time."""
    w = large()
    values = np.tile(w.speed.reshape(53, 12, -1).astype("f4"), 2)
    values[40:, :5, 3], values[50, 6, :9], values[51, 6, :9] = np.nan, -1, 999
    speed = xr.DataArray(values, dims=("time", "z", "site"))
    screened = speed.where((speed >= 0) & (speed < 999))
    return speed, w.heights, xr.concat([atlas.detect_jets(x, w.heights) for x in screened], "time")


@pytest.mark.parametrize("kind", IN_MEMORY)
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1)])
def test_detect_jets_on_a_large_array_in_any_order_is_that_on_each_time(order, kind, long_record):
    speed, heights, expected = long_record
    turned = speed.transpose(*(speed.dims[n] for n in order))
    given = turned.copy(data=IN_MEMORY[kind](np.array(turned, order="C")))
    found = atlas.detect_jets(given, heights)
    xr.testing.assert_identical(found, expected)
    xr.testing.assert_identical(given, turned)
    assert not found.usable.all()


@pytest.mark.parametrize("bad", [-1, 999, np.inf])
def test_detect_jets_takes_no_impossible_speed_for_a_core_or_a_lull(bad):
    speed = xr.DataArray(np.tile(np.arange(8, dtype="f4")[:, None] + 5, 99), dims=("z", "site"))
    speed[4, 70] = bad
    assert not atlas.detect_jets(speed, 40.0 * np.arange(1, 9), "falloff").jet.any()


def test_sums_are_saved_though_workers_do_not_see_the_folder(monkeypatch):
    path = as_nrel(files.winds(53, (23, 19)))
    expected, exists = layers_of(path), Path.exists
    monkeypatch.setattr(Path, "exists", lambda self: self.suffix != ".part" and exists(self))
    assert_same_layers(layers_of(path, checkpoints="out"), expected)
    assert layers_of(path, checkpoints="out").read == 0


def test_a_large_cluster_returns_no_more_blocks_a_second_than_a_small_one():
    rates = [workers / block_size(10**13, workers, Limits()) for workers in (64, 100, 500, 2000)]
    assert max(rates) == rates[0]


def test_a_wide_tile_saves_its_large_sums_less_often_than_once_a_file():
    data = files.height_levels(files.winds(72, (32, 33)))
    time = next(dim for dim in data.dims if data.sizes[dim] == 72)
    for n in range(24):
        files.save(data.isel({time: slice(3 * n, 3 * n + 3)}), f"part_{n:02}.nc")
    found = layers_of("part_*.nc", checkpoints="out")
    assert len(list(Path("out").rglob("*.npz"))) == 6
    assert_same_layers(found, layers_of(files.save(data, "whole.nc")))
