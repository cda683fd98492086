"""Any xarray Dataset, and whatever Intake reads, is a source."""

import logging
import tempfile
from pathlib import Path

import dask
import intake
import numpy as np
import pytest
import xarray as xr
from support import files
from support.running import REAL, assert_same_layers, layers_of, needs_real_files

import atlas
import atlas.catalog

W = files.winds()


def with_surface(data):
    flat = xr.zeros_like(data.u.isel(model_level=0, drop=True)).drop_attrs()
    swing = np.sin(np.arange(48))[:, None, None]
    return data.assign(t2m=flat + 285 + swing, sst=flat + 285, d2m=flat + 280, sp=flat + 1e5)


WRITERS = {
    "ERA5": lambda: files.save(with_surface(files.era5(W)), "a.nc"),
    "WRF": lambda: files.save(files.wrf(W, stretch=1 + 0.05 * np.sin(W.speed[:, :1])), "a.nc"),
    "projected": lambda: files.save(files.height_levels(W, files.LAMBERT), "a.nc"),
    "point": lambda: files.save(files.height_levels(W).isel(lat=0, lon=0), "a.nc"),
}
OPENERS = {
    "loaded": xr.load_dataset,
    "lazy": xr.open_dataset,
    "undecoded": lambda path: xr.open_dataset(path, decode_cf=False),
    "in chunks": lambda path: xr.open_dataset(path, decode_coords="all").chunk(5),
    "transposed": lambda path: xr.open_dataset(path).transpose(),
    "profiles": atlas.open_profiles,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_dataset_gives_the_layers_of_its_file(writer):
    path = WRITERS[writer]()
    expected = layers_of(path)
    for opener in OPENERS.values():
        assert_same_layers(layers_of(opener(path)), expected, 1e-4, 1e-3)


def test_profiles_are_the_winds_that_were_written():
    profiles = atlas.open_profiles(files.write_nrel("a.h5", W), period={"start": "2021-01-01"})
    assert profiles.wind_speed.chunks
    np.testing.assert_allclose(profiles.wind_speed, W.speed[24:], 1e-6)
    np.testing.assert_allclose(profiles.wind_direction, W.direction[24:] % 360, atol=1e-3)
    np.testing.assert_allclose(profiles.height, W.heights)


def test_a_data_array_needs_only_its_name_and_is_left_as_it_was():
    data = files.height_levels(W).a.drop_attrs(deep=False).rename("vent")
    data[0] = 500
    found = layers_of(data, variables={"speed": "vent"})
    np.testing.assert_array_equal(found.sample_count, 47)
    assert (data[0] == 500).all()
    assert "taken as m/s" in found.warnings[0]


def test_a_lazy_dataset_is_read_in_blocks_and_only_in_its_region(monkeypatch):
    monkeypatch.setenv("ATLAS_READ_MB", "0.01")
    data, read = files.height_levels(files.winds(96)), []

    class Counted:
        shape, dtype, ndim = data.a.shape, data.a.dtype, 4

        def __getitem__(self, index):
            read.append(data.a.values[index].shape)
            return data.a.values[index]

    lazy = data.assign(a=data.a.copy(data=dask.array.from_array(Counted(), -1, name=False)))
    keys = {"region": {"west": 3, "east": 3.25, "south": 54, "north": 55}}
    assert_same_layers(layers_of(lazy, **keys), layers_of(data, **keys))
    assert max(shape[0] for shape in read) < 48 and max(shape[3] for shape in read) == 2


def test_climatology_writes_and_prints_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("ATLAS_READ_MB", "0.004")
    threaded = atlas.climatology(files.era5(W).chunk(valid_time=7), progress=False)
    assert not any(Path().iterdir()) and capsys.readouterr().out == ""
    assert_same_layers(threaded, layers_of(files.era5(W)))
    threaded.to_netcdf("layers.nc")


def test_sums_are_carried_on_only_for_values_that_are_provably_the_same(caplog):
    caplog.set_level(logging.WARNING, "atlas")
    data = files.era5(W)
    assert layers_of(data, checkpoints="out").read == 576
    assert layers_of(data.copy(deep=True), checkpoints="out").read == 0
    assert "starting again" not in caplog.text
    data.u[40, 5, 1, 1] += 5
    assert_same_layers(layers_of(data, checkpoints="out"), layers_of(data))
    assert "starting again" in caplog.text
    path = files.save(data, "a.zarr", zarr_format=2)
    for _ in range(2):
        assert layers_of(xr.open_zarr(path, consolidated=False), checkpoints="out").read == 576
    assert "a lazy Dataset can't be shown" in caplog.text


def catalog_of(reader):
    catalog = intake.entry.Catalog()
    catalog["it"] = reader
    catalog.to_yaml_file("catalog.yaml")
    return {"catalog": "catalog.yaml", "entry": "it"}


def netcdf(path, **arguments):
    return intake.readers.XArrayDatasetReader(intake.datatypes.HDF5(path), **arguments)


ENTRIES = {
    "group": lambda: netcdf("a.nc", group="other"),
    "dropped": lambda: netcdf("a.nc", drop_variables=["b"]),
    "steps": lambda: netcdf("a.nc").isel(time=list(range(0, 48, 2))).sel(lat=[55.0, 54.75]),
    "renamed": lambda: netcdf("a.nc", chunks={}).rename({"z": "height"}),
    "our region": lambda: atlas.catalog.ProfileReader(
        files="a.nc",
        region={"west": 3, "east": 3.25, "south": 54, "north": 55},
        period={"start": "2021-01-01"},
    ),
    "our steps": lambda: atlas.catalog.ProfileReader(files="a.nc").isel(level=list(range(10))),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_an_entry_means_what_intake_reads_and_its_sums_follow_its_files(entry):
    def write(seed):
        files.save(files.height_levels(files.winds(seed=seed)), "new.nc")
        files.save(
            files.height_levels(files.winds(seed=seed + 1)), "new.nc", group="other", mode="a"
        )
        Path("new.nc").replace("a.nc")

    write(0)
    source, keys = catalog_of(ENTRIES[entry]()), {"layers": ["headline", "jets"]}
    for seed in (0, 5):
        write(seed)
        expected = layers_of(intake.from_yaml_file("catalog.yaml")["it"].read().load(), **keys)
        assert_same_layers(layers_of(source, checkpoints="out", **keys), expected)
    assert layers_of(source, checkpoints="out", **keys).read == 0


@pytest.mark.parametrize(
    ("reader", "words"),
    [
        (lambda: netcdf("a.nc").sel(height=3), "Intake can't read the entry it"),
        (lambda: netcdf("a.nc").to_dataframe(), "gives a DataFrame"),
    ],
)
def test_an_entry_that_gives_no_dataset_is_refused(reader, words):
    files.save(files.height_levels(W), "a.nc")
    with pytest.raises(atlas.InputError, match=words):
        layers_of(catalog_of(reader()))


def test_an_entry_that_runs_other_code_starts_again():
    source = catalog_of(netcdf(files.save(files.height_levels(W), "a.nc")).apply(xr.decode_cf))
    assert [layers_of(source, checkpoints="out").read for _ in range(2)] == [576, 576]


def test_an_entrys_region_and_the_recipes_both_hold():
    files.save(files.height_levels(W), "a.nc")
    region = {"west": 3.25, "east": 5, "south": 50, "north": 54.75}
    found = layers_of(catalog_of(ENTRIES["our region"]()), region=region)
    assert (found.longitude.values.tolist(), found.latitude.values.tolist()) == (
        [3.25],
        [54.75, 54.5],
    )


def test_saved_profiles_are_read_back():
    path = WRITERS["ERA5"]()
    atlas.open_profiles(path).to_netcdf("profiles.nc")
    assert_same_layers(layers_of("profiles.nc"), layers_of(path), 1e-4, 1e-3)


@needs_real_files
def test_the_real_era5_day_is_the_same_every_way():
    pattern = str(REAL / "era5/model_levels/*.nc")
    expected, lazy = layers_of(pattern), xr.open_mfdataset(pattern, compat="override")
    pipeline = netcdf(pattern, compat="override").rename({"level": "model_level"})
    for source in (lazy, lazy.compute(), catalog_of(pipeline)):
        assert_same_layers(layers_of(source), expected, 1e-4, 0.05)
