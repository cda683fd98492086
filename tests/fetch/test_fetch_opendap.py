"""`fetch` from any OPeNDAP address, against pydap's server on loopback."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import files
from support.archives import archives, described
from support.cds import without_waiting
from support.running import REAL, ROOT, assert_same_layers, command, layers_of, needs_real_files

import atlas
from atlas._fetch import cuts

HEIGHTS = [10, 50, 100, 150, 250, 500, 750, 1000, 1500]
W = files.winds(48, (8, 8), heights=HEIGHTS, start="2021-01-31")
QUARTER = {"west": 3, "east": 3.75, "south": 54.25, "north": 55}
DATA = Path("data")


@pytest.fixture
def server(monkeypatch):
    without_waiting(monkeypatch.setattr)
    with archives(monkeypatch.setenv) as stand_in:
        yield stand_in
    assert stand_in.most_busy <= 1
    assert all(agent.startswith("llj-atlas/") for agent in stand_in.agents)


def serve(server, data, name="wind.nc", folder="/thredds/dodsC"):
    """Write a Dataset, or take a file, and serve its stored values. Returns its address."""
    if isinstance(data, xr.Dataset):
        data.to_netcdf(name)
    stored = xr.load_dataset(name if isinstance(data, xr.Dataset) else data, decode_cf=False)
    for key, one in stored.variables.items():
        if one.dtype == np.int64:  # which DAP2 lacks
            stored[key] = one.astype(float)
        elif one.dtype == "S1":  # which it sends as text
            stored[key] = one.dims[:-1], one.values.view(f"S{one.shape[-1]}")[..., 0]
    server.files[f"{folder}/{name}"] = described(stored)
    return f"{server.url}{folder}/{name}"


def recipe(source, **keys):
    source = source if isinstance(source, dict) else {"files": source}
    return {"sources": {"it": source}, "products": ["zarr"], **keys}


def fetched(source, **keys):
    atlas.fetch(recipe(source, **keys), data=DATA, progress=False)
    return layers_of(source, data=DATA, **keys)


def moved(server):
    return sum(size for _, size in server.sent)


def data_requests(server):
    return [path for path in server.served if path.count("[") > 5]


@needs_real_files
def test_a_quarter_of_real_winds_gives_the_local_layers_for_little_more_than_its_bytes(server):
    paths = [f"{name}.nc" for name in "uvq"]
    for path in paths:
        shutil.copyfile(REAL / f"era5/model_levels/ERA5_2021-07-15_ml_{path}", path)
        with netCDF4.Dataset(path, "a") as file:
            for key in ("scale_factor", "add_offset"):  # pydap's server gives six digits.
                file[path[0]].setncattr(key, float(f"{file[path[0]].getncattr(key):.6g}"))
    urls = [serve(server, path, path) for path in paths]
    keys = {"region": {"west": 5, "east": 10, "south": 50, "north": 55}}
    built = atlas.build(recipe(urls, **keys), data=DATA, fetch=True, workers=1, progress=False)
    local = layers_of(paths, **keys)
    assert_same_layers(built["it"], local)
    assert float(local.llj_frequency_falloff.max()) > 10
    levels = len(built.manifest["sources"]["it"]["levels"]["read_m"])
    assert moved(server) <= 1.5 * (
        2 * 24 * levels * 21 * 21 * 4
    )  # DAP2 sends no fewer than 4 bytes


def test_it_takes_only_what_is_needed_and_then_leaves_the_network_alone(server, capsys):
    w = files.winds(96, (16, 16), heights=HEIGHTS)
    url = serve(server, files.height_levels(w).assign_attrs(history="from a test"))
    region = {"west": 3, "east": 4.75, "south": 53.25, "north": 55}
    Path("r.yaml").write_text(json.dumps(recipe(url, region=region, layers=["headline"])))
    for more in ([], ["--data", "data"]):
        status, _, errors = command(capsys, "build", "r.yaml", "--workers", 1, *more)
        assert status == 2 and "Add --fetch" in errors and "atlas fetch r.yaml" in errors
    assert "--data DIR" in command(capsys, "build", "r.yaml", "--fetch")[2]
    assert server.sent == []
    promised = atlas.fetch("r.yaml", data=DATA, dry_run=True)["sources"]["it"]
    assert not DATA.exists()
    server.sent.clear()

    words = "build", "r.yaml", "--workers", 1, "--fetch", "--data", "data"
    status, _, errors = command(capsys, *words)
    assert status == 0 and "1 file(s) to fetch, about 173 kB" in errors
    assert 96 * 7 * 64 * 4 < moved(server) < 1.1 * promised["bytes_to_fetch"]
    assert len(server.sent) <= promised["requests"] <= len(server.sent) + 3
    with xr.open_dataset(next(DATA.rglob("2*.nc"))) as copy:
        assert list(copy.data_vars) == ["a"] and list(copy.z) == HEIGHTS[:7]
        assert (copy.history, copy.subset_of) == ("from a test", url) and copy.a.encoding["zlib"]
    local = layers_of("wind.nc", region=region, layers=["headline"])
    assert_same_layers(xr.open_zarr("outputs/r/it/atlas.zarr"), local, names=list(local))

    server.sent.clear()
    assert command(capsys, *words)[0] == 0
    fetched(
        url,
        region=QUARTER,
        period={"start": "2021-01-01", "end": "2021-01-02"},
        layers=["headline"],
    )
    assert server.sent == []


@pytest.mark.parametrize(
    ("keys", "every", "words"),
    [
        ({"jets": {"window": [10, 1000]}}, None, r"lacks 'a' on the level\(s\) 1000"),
        ({"layers": ["jets"]}, None, "lacks 'b'"),
        ({"region": QUARTER | {"east": 4.5}}, None, "covers only"),
        ({}, 2, "is for `every: 1`"),
    ],
)
def test_a_recipe_that_needs_more_is_never_built_from_less(server, keys, every, words):
    url = serve(server, files.height_levels(W))
    first = {"region": QUARTER, "layers": ["headline"]}
    atlas.fetch(recipe(url, **first), data=DATA)
    with pytest.raises(atlas.InputError, match=f"{words}.*Add --fetch"):
        layers_of({"files": url, "every": every}, data=DATA, **first | keys)
    assert_same_layers(
        fetched({"files": url, "every": every}, **first | keys),
        layers_of({"files": "wind.nc", "every": every}, **first | keys),
    )
    assert_same_layers(layers_of(url, data=DATA, **first), layers_of("wind.nc", **first))


@pytest.mark.parametrize("every", [1, 3])
def test_a_region_across_0_degrees_takes_two_requests(server, every):
    data = files.height_levels(files.winds(12, (7, 80), heights=HEIGHTS))
    url = serve(server, data.assign_coords(lon=4.5 * np.arange(80)))
    region = {"west": -32, "east": 20, "south": 53.6, "north": 54.9}
    found = fetched({"files": url, "every": every}, region=region)
    local = layers_of({"files": "wind.nc", "every": every}, region=region)
    assert_same_layers(found, local)
    xr.testing.assert_allclose(found.longitude, local.longitude)
    xr.testing.assert_allclose(found.latitude, local.latitude)
    assert len(data_requests(server)) == 1 + 2  # with the offer
    assert any("Thinned to 1 in 3" in words for words in found.warnings) == (every == 3)
    with xr.open_dataset(next(DATA.rglob("2*.nc"))) as copy:
        assert copy.sizes["lon"] == found.sizes["longitude"]


def test_packing_and_a_grid_mapping_survive_on_a_server_that_needs_the_key(server):
    data = files.height_levels(W, crs=files.LAMBERT)
    del data.projection.attrs["crs_wkt"]  # pydap's server writes its quotes unescaped.
    data.a[3, 2] = np.nan
    data.a.encoding = {"dtype": "i2", "scale_factor": np.float32(0.01), "_FillValue": -9}
    url = serve(server, data, folder="/opendap")
    found = fetched({"files": f"{url}.html", "opendap": True})
    assert_same_layers(found, layers_of("wind.nc"))
    assert found.warnings == layers_of("wind.nc").warnings


@pytest.mark.parametrize("every", [None, 2])
def test_wrf_keeps_its_staggered_faces(server, every):
    files.wrf(files.winds(6, (7, 8), heights=HEIGHTS)).to_netcdf("wrfout")
    url = serve(server, "wrfout", "wrfout")
    whole = layers_of("wrfout")
    lon, lat = whole.longitude.values, whole.latitude.values
    region = {"west": lon[3, 3] - 1e-3, "east": lon.max(), "south": lat[4, 4], "north": lat.max()}
    keys = {"region": {key: float(value) for key, value in region.items()}}
    local = layers_of({"files": "wrfout", "every": every}, **keys)
    assert_same_layers(fetched({"files": url, "every": every}, **keys), local)


def test_a_case_gets_its_levels_too(server):
    url = serve(server, files.height_levels(W))
    keys = {"layers": ["headline"], "cases": {"high": {"jets": {"window": [10, 1500]}}}}
    atlas.fetch(recipe(url, **keys), data=DATA)
    with xr.open_dataset(next(DATA.rglob("2*.nc"))) as copy:
        assert list(copy.z) == HEIGHTS


def test_terrain_in_a_file_without_times_is_fetched_once(server):
    data = files.height_levels(W).rename(z="k").drop_vars("k")
    altitude = 40 + 0 * data.a.drop_attrs() + xr.DataArray(HEIGHTS, dims="k")
    data["altitude"] = altitude.assign_attrs(standard_name="altitude", units="m")
    ground = (40 + 0 * altitude[0, 0]).drop_vars("time").assign_attrs(units="m")
    urls = [serve(server, data), serve(server, ground.to_dataset(name="orog"), "orog.nc")]
    keys = {"region": QUARTER, "period": {"start": 2021, "end": 2021}}
    assert_same_layers(fetched(urls, **keys), layers_of(["wind.nc", "orog.nc"], **keys))
    server.sent.clear()
    atlas.fetch(recipe(urls, **keys), data=DATA)
    assert server.sent == []


def monthly(server):
    for name, part in {"202101.nc": slice(24), "202102.nc": slice(24, None)}.items():
        url = serve(server, files.height_levels(W.during(part)), name)
    return url.replace("202102", "%Y%m")


TWO_DAYS = {"period": {"start": "2021-01-31", "end": "2021-02-01"}, "region": QUARTER}


def test_it_comes_whole_through_every_kind_of_trouble(server, monkeypatch):
    url, server.limit = monthly(server), 8000
    troubles = itertools.cycle([None, "cut", None, 429, 503, None, "page", "cut without a length"])
    server.fault = lambda request: next(troubles) if request.path.count("%5B") > 5 else None
    found = fetched(url, **TWO_DAYS)
    assert_same_layers(found, layers_of(["202101.nc", "202102.nc"], **TWO_DAYS))
    assert len(data_requests(server)) == len(set(data_requests(server))) == 1 + 8
    assert not list(DATA.rglob("*.part"))


def test_a_single_time_that_is_too_large_comes_in_parts(server):
    url = serve(server, files.height_levels(W.during(slice(2))))
    server.limit = 1800
    assert_same_layers(fetched(url), layers_of("wind.nc"))
    server.fault = lambda request: 413 if request.path.count("%5B") > 5 else None
    with pytest.raises(atlas.InputError, match=r"too large.*Make the region smaller"):
        fetched(url, region=QUARTER, jets={"window": [10, 1500]})


def test_a_missing_month_and_a_short_one_are_listed_until_they_come(server, capsys):
    url = monthly(server)
    period = {"start": "2020-12-31", "end": "2021-02-02"}
    Path("r.yaml").write_text(json.dumps(recipe(url, period=period)))
    status, _, errors = command(capsys, "build", "r.yaml", "--fetch", "--data", "data")
    assert status == 2 and not Path("outputs").exists()
    assert "there is no" in errors and "202012.nc" in errors
    assert "no times from 2021-02-02 00:00 to 2021-02-02 23:00" in errors
    assert (layers_of(url, data=DATA, period=period).sample_count == 48).all()

    serve(server, files.height_levels(files.winds(24, (8, 8), heights=HEIGHTS)), "202012.nc")
    later = files.winds(48, (8, 8), heights=HEIGHTS, start="2021-02-01")
    serve(server, files.height_levels(later), "202102.nc")
    server.served.clear()
    assert (fetched(url, period=period).sample_count == 96).all()
    assert len(data_requests(server)) == 2


def test_a_month_that_keeps_failing_costs_no_other(server, capsys):
    url = monthly(server)
    server.fault = lambda request: (
        503 if "202101" in request.path and data_requests(server) else None
    )
    Path("r.yaml").write_text(json.dumps(recipe(url, **TWO_DAYS)))
    status, _, errors = command(capsys, "fetch", "r.yaml", "--data", "data")
    assert status == 1 and "lacks %Y%m/20210131" in errors and "503" in errors
    assert [path.name[:8] for path in DATA.rglob("2*.nc")] == ["20210201"]


def test_a_file_with_other_heights_is_not_kept(server):
    url = monthly(server)
    other = files.height_levels(W.during(slice(24, None)))
    serve(
        server,
        other.assign_coords(z=other.z.copy(data=np.where(other.z == 100, 120, other.z))),
        "202102.nc",
    )
    with pytest.raises(atlas.InputError, match=r"202102.nc has other values of 'z'"):
        fetched(url, **TWO_DAYS)


def test_it_waits_as_long_as_the_server_asks(server, monkeypatch):
    url, pauses = serve(server, files.height_levels(W)), []
    monkeypatch.setattr(time, "sleep", pauses.append)
    faults = iter([(429, {"Retry-After": "120"})])
    server.fault = lambda _: next(faults, None)
    atlas.fetch(recipe(url), data=DATA, dry_run=True)
    assert 119 < max(pauses) <= 120

    server.sent.clear()
    server.fault = lambda _: (503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"})
    with pytest.raises(ConnectionError, match="of rest"):
        atlas.fetch(recipe(url), data=DATA)
    assert len(server.sent) == 1


def test_two_fetches_take_turns(server):
    url = serve(server, files.height_levels(W))
    server.fault = lambda _: time.sleep(0.01)
    from atlas._fetch.guest import Guest

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: Guest({}).get(url, suffix=".dds"), range(8)))
    assert (len(server.served), server.most_busy) == (8, 1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_killed_fetch_carries_on(server, monkeypatch):
    url = monthly(server)
    Path("r.yaml").write_text(json.dumps(recipe(url, **TWO_DAYS)))
    server.fault = lambda _: (
        first.kill() or first.wait() if len(data_requests(server)) == 4 else None
    )
    program = (
        "import atlas, atlas._fetch.cuts as c; c.REQUEST_BYTES = 5000\n"
        "atlas.fetch('r.yaml', data='data')"
    )
    first = subprocess.Popen(
        [sys.executable, "-c", program], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert first.wait() == -signal.SIGKILL
    whole = sorted(DATA.rglob("2*.nc"))
    whole[0].with_name(".20210201T000000_20210201T060000.nc.1.part").write_text("cut off")
    server.fault = lambda _: None
    monkeypatch.setattr(cuts, "REQUEST_BYTES", 5000)
    assert_same_layers(fetched(url, **TWO_DAYS), layers_of(["202101.nc", "202102.nc"], **TWO_DAYS))
    assert len(whole) == 3 and len(data_requests(server)) == len(set(data_requests(server))) == 11
    assert not list(DATA.rglob("*.part"))


def test_no_secret_reaches_a_message_or_a_file(server, capsys):
    url = monthly(server).replace("//", "//me:planted-password@") + "?token=planted-token"
    source = {"files": url, "storage_options": {"headers": {"X-Key": "planted-header"}}}
    Path("r.yaml").write_text(json.dumps(recipe(source, **TWO_DAYS)))
    seen, said = [], []
    for status in (403, 500, 404, 400, None):
        server.fault = lambda request, status=status: seen.append(request) or status
        for words in (
            ["fetch", "--check"],
            ["build", "--workers", 1],
            ["build", "--workers", 1, "--fetch"],
        ):
            said += command(capsys, *words, "r.yaml", "--data", "data")[1:]
    assert "The atlas is in" in said[-2]
    assert "token=planted-token" in seen[-1].path and seen[-1].headers["X-Key"] == "planted-header"
    written = [
        path for top in ("data", "outputs") for path in Path(top).rglob("*") if path.is_file()
    ]
    said += [f"{path} {path.read_bytes()}" for path in written]
    for secret in ("planted", seen[-1].headers["Authorization"].split()[1]):
        assert [text for text in said if secret in text] == []
