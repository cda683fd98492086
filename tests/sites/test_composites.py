"""Composites against xarray, a planted pattern and chance. All weather here is synthetic."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from scipy.signal import lfilter
from support import cds, files
from support.running import command, write_recipe

import atlas
from atlas._physics.composite import NO_EVENT, Weights
from atlas._sites.sections.composites.fields import FIELDS, Spells, composites, paired
from atlas._sites.sections.composites.files import scan_weather

HEIGHTS = [20.0, 60, 100, 160, 240]
DIMS = ("valid_time", "latitude", "longitude")
RECIPE = {"sources": {"it": "site.nc"}, "layers": "headline", "jets": {"definitions": "falloff"}}


def red_noise(rng, steps, cells, hours):
    keep = np.exp(-1 / hours)
    noise = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=(steps + 300, cells)), 0)
    return noise[300:]


def events_of(flags):
    return np.where(flags, np.cumsum(np.diff(flags, prepend=False) & flags), NO_EVENT)


def seconds(times):
    return times.values.astype("datetime64[s]").astype(np.int64)


def weather(times, shape=(6, 8), seed=0):
    """With a yearly and a daily cycle, on a grid that crosses Greenwich in 0–360°."""
    rng, size = np.random.default_rng(seed), (len(times), *shape)
    cycles = (3 * np.sin(times.month / 2) + np.cos(times.hour / 4)).values[:, None, None]
    scales = {
        "msl": (101_300, 300),
        "u100": (3, 2),
        "v100": (0, 2),
        "t2m": (284, 1),
        "sst": (283, 1),
    }
    fields = {
        name: (
            DIMS,
            mean + scale * (cycles + red_noise(rng, size[0], np.prod(shape), 24).reshape(size)),
        )
        for name, (mean, scale) in scales.items()
    }
    axes = times, 50 + 2.0 * np.arange(shape[0]), (2.0 * np.arange(shape[1]) - 4) % 360
    data = xr.Dataset(fields, dict(zip(DIMS, axes, strict=True))).astype("f4")
    data.sst[:, 0, :2] = np.nan
    return data


def write_site(times, jets):
    w = files.winds(shape=(1, 1), heights=HEIGHTS, times=times)
    w.speed[:] = np.where(jets[:, None], [9, 10, 12, 9, 8], [7, 8, 9, 10, 11])[..., None, None]
    files.save(files.height_levels(w), "site.nc")


def report(given):
    return atlas.site(recipe=RECIPE, at=(55, 3), weather=given, out="out")


def test_it_equals_xarrays_mean_and_finds_a_planted_pattern(caplog):
    times = pd.date_range("2020-05-10", periods=2400, freq="1h")
    jets = red_noise(np.random.default_rng(5), len(times), 1, 5)[:, 0] > 0.9
    write_site(times[:-100], jets[:-100])
    data = weather(times)
    data.msl[jets, 3:, 4:] += 500
    Path("w").mkdir()
    # Files that overlap, are packed, and hold some variables each. There is no v100.
    packed = {"msl": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 1e5, "_FillValue": -32767}}
    data[["msl"]].isel(valid_time=slice(50, 1300)).to_netcdf("w/a.nc", encoding=packed)
    data[["msl", "u100"]].isel(valid_time=slice(1200, None)).to_netcdf("w/b.nc")
    data[["t2m"]].transpose(*DIMS[::-1]).to_netcdf("w/c.nc", format="NETCDF3_64BIT")
    celsius = (data.sst - 273.15).assign_attrs(units="degC").to_dataset().rename(valid_time="time")
    celsius.to_zarr("w/d.zarr", zarr_format=2, encoding={"sst": {"chunks": (500, 2, 8)}})

    said = report("w")["composites"]
    found = xr.load_dataset("out/composite_jets.nc")
    data = data.assign_coords(longitude=(data.longitude + 180) % 360 - 180).astype(float)
    for name, field, first in (
        ("sea_level_pressure", data.msl / 100, 50),
        ("air_sea_temperature_difference", data.t2m - data.sst, 0),
    ):
        field, chosen = field[first:-100].sortby("latitude", False), jets[first:-100]
        stratum = 24 * field.valid_time.dt.month + field.valid_time.dt.hour
        usual = field.groupby(stratum.rename("s")).mean().sel(s=stratum)
        np.testing.assert_allclose(found[name], field[chosen].mean("valid_time"), 1e-6, 1e-4)
        anomaly = (field - usual)[chosen].mean("valid_time")
        np.testing.assert_allclose(found[f"{name}_anomaly"], anomaly, atol=1e-3)
        numbers = said["kinds"]["jets"][name]
        assert numbers["times"] == found[name].times == chosen.sum()
        assert numbers["events"] == events_of(chosen).max()
    marked = (found.sea_level_pressure_p_value < 0.05).values
    assert marked[:3, 4:].all() and marked.sum() <= 12 + 5
    with rasterio.open("out/composite_jets/sea_level_pressure.tif") as image:
        expected = found.sea_level_pressure.sel(longitude=-2, latitude=52)
        assert next(image.sample([(-2, 52)]))[0] == expected and image.crs == "EPSG:4326"
    page = Path("out/index.html").read_text("utf-8")
    for text in (page, caplog.text):
        assert "the files have no v100" in text and "hold 0 event(s)" in text
    assert "composite_jets_sea_level_pressure.png" in page


@pytest.mark.parametrize(
    ("days", "share", "memory"), [(30, 0.1, 48), (365, 0.3, 72), (90, 0.05, 0.1)]
)
def test_random_spells_are_significant_in_about_one_cell_of_twenty(days, share, memory):
    rng, times = np.random.default_rng(days), 1_600_000_000 + 3600 * np.arange(24 * days)
    cycles = 5 * np.sin(times // 3600 % 24)[:, None]
    marked = []
    for _ in range(12):
        driver = red_noise(rng, len(times), 1, 8)[:, 0] + 0.1 * cycles[:, 0]
        weights = Weights(times, events_of(driver > np.quantile(driver, 1 - share)))
        sums = weights.at(slice(None)) @ (cycles + red_noise(rng, len(times), 200, memory))
        marked.append(weights.finish(sums, np.zeros((2, 200))).p_value < 0.05)
    assert 0.03 < np.mean(marked) < 0.07


def test_memory_does_not_grow_with_the_record():
    peaks = []
    for days in (64, 640):
        times = pd.date_range("2020-01-01", periods=4 * days, freq="6h")
        weather(times, (20, 30))[["msl"]].to_netcdf(f"{days}.nc")
        spells = Spells(seconds(times), events_of(np.arange(len(times)) % 7 < 2))
        found = scan_weather([f"{days}.nc"])
        tracemalloc.start()
        composites(found, FIELDS[0], {"jets": spells}, found.layout(None)[1], lambda done: None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] <= 1.2 * peaks[0]


def test_a_large_global_grid_is_thinned_and_read_in_bands(monkeypatch):
    monkeypatch.setattr("atlas._sites.sections.composites.files._MOST_CELLS", 400)
    monkeypatch.setattr("atlas._sites.sections.composites.files._MOST_VALUES", 20_000)
    times = pd.date_range("2020-01-01", periods=200, freq="1h")
    data = weather(times, (7, 180))
    data.to_netcdf("w.nc", encoding={"u100": {"chunksizes": (70, 3, 50)}})
    found, chosen = scan_weather(["w.nc"]), np.arange(200) % 9 < 2
    grid, order = found.layout(-70)
    spells = {"jets": Spells(seconds(times), events_of(chosen))}
    speed = composites(found, FIELDS[1], spells, order, lambda done: None)["jets"][
        "wind_speed_100m"
    ]
    assert grid.dx == 4 and abs(grid.x.mean() + 70) <= 4
    expected = np.hypot(data.u100, data.v100)[chosen].mean("valid_time")
    np.testing.assert_allclose(
        speed.mean, expected.sel(longitude=grid.x % 360, latitude=grid.y), 1e-5
    )


def test_times_pair_within_half_the_finer_step():
    hours = 3600 * np.arange(4)
    times, index = paired(np.array([300, 900, 3300, 3900, 7800]), 600, hours)
    assert times.tolist() == [0, 3600] and index.tolist() == [0, 2]
    assert paired(np.array([0, 10_800]), 10_800, hours)[0].tolist() == [0, 10_800]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.rename(dict.fromkeys(["msl"], "tp"))[["tp"]], "hold none of ERA5's msl"),
        (lambda d: d.expand_dims(number=2), "time, latitude and longitude alone"),
        (lambda d: d.assign(msl=d.msl.assign_attrs(units="inHg")), "'msl' in .* is in 'inHg'"),
        (lambda d: d.isel(latitude=[0]), "cover no area"),
        (lambda d: d.isel(latitude=[0, 1, 3]), "not regular"),
        (lambda d: d.isel(valid_time=slice(0, None, 24)), "24 hours apart"),
        (lambda d: d.isel(valid_time=slice(60, None)), r"2020-01-03 to .* no time in common"),
    ],
)
def test_weather_that_can_not_be_used(change, words, monkeypatch):
    monkeypatch.setattr("atlas._sites.page.as_png", lambda *_: b"")  # for speed
    times = pd.date_range("2020-01-01", periods=96, freq="1h")
    write_site(times[:48], np.zeros(48, bool))
    change(weather(times)).to_netcdf("w.nc")
    with pytest.raises(atlas.InputError, match=f"--weather: .*{words}"):
        report("w.nc")
    assert not Path("out/index.html").exists()


def test_the_sample_shows_its_pattern_and_says_that_it_is_synthetic(capsys, monkeypatch):
    monkeypatch.setattr("atlas._sites.page.as_png", lambda *_: b"")  # for speed
    assert command(capsys, "site", "sample", "--weather", "sample", "--out", "out")[0] == 0
    for kind in ("jets", "large_shear"):
        found = xr.load_dataset(f"out/composite_{kind}.nc")
        high = found.sel(longitude=-64, latitude=36, method="nearest")
        assert high.sea_level_pressure_anomaly > 1 and high.sea_level_pressure_p_value < 0.01
        assert "synthetic" in found.attrs["synthetic_sample"]
        assert len(list(Path(f"out/composite_{kind}").glob("*.tif"))) == 15
    assert len(list(Path("out/figures").glob("composite_*"))) == 6
    write_site(pd.date_range("2020-01-01", periods=9, freq="1h"), np.zeros(9, bool))
    with pytest.raises(atlas.InputError, match="says nothing about a real record"):
        report("sample")


def test_fetch_gets_the_fields_coarse_and_once(capsys, monkeypatch):
    def answer(inputs, hours):
        north, west, south, east = inputs["area"]
        data = weather(cds.times_of(inputs), (int(north - south) + 1, int(east - west) + 1))
        axes = {"latitude": np.arange(north, south - 1, -1), "longitude": np.arange(west, east + 1)}
        return bytes(data.assign_coords(axes).to_netcdf(engine="scipy"))

    cds.without_waiting(monkeypatch.setattr)
    monkeypatch.setattr(cds, "answer", answer)
    Path("own.nc").touch()
    region = {"west": -74, "east": -70, "south": 38, "north": 42}
    recipe = write_recipe(
        "own.nc", region=region, period={"start": "2020-06-01", "end": "2020-06-01"}
    )
    with cds.cds(monkeypatch) as server:
        for _ in range(2):
            status, out, _ = command(capsys, "fetch", recipe, "--data", "data", "--weather")
            assert status == 0 and "--weather: " in out and "--source" not in out
    (job,) = server.jobs
    assert job.dataset == cds.DISK and "mean_sea_level_pressure" in job.inputs["variable"]
    assert job.inputs["grid"] == [1, 1] and job.inputs["area"] == [60, -102, 20, -42]
    found = scan_weather(["data/era5/weather"])
    assert len(found.variables) == len(job.inputs["variable"]) and len(found.times(["msl"])) == 24
