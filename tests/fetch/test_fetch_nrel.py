"""NOW-23 from a stand-in for its bucket: which files are chosen, and how little is transferred."""

import itertools
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import files
from support.running import assert_same_layers, command, layers_of
from support.services import S3, serving

import atlas
from atlas._fetch import downloads
from atlas._fetch.nrel import copying
from atlas._sources.open.remote import errors
from atlas._sources.open.remote.nrel_bucket import choose_editions

PREFIX = Path("nrel-pds-wtk/Mid_Atlantic")
HEIGHTS = [10, 40, 60, 100, 200, 300, 400, 500]
W = files.winds(72, (12, 14), heights=HEIGHTS)
REGION = {"west": -72.45, "east": -72.3, "south": 38.85, "north": 38.95}
NOW23 = {"catalog": "now23", "entry": "mid_atlantic"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(errors, "RETRY_PAUSES", ())
    PREFIX.mkdir(parents=True)
    with serving(S3, root=tmp_path) as stand_in:
        yield stand_in


def recipe(server, entry="mid_atlantic", **keys):
    once = {"retries": {"total_max_attempts": 1}}
    options = {"endpoint_url": server.url, "config_kwargs": once}
    source = NOW23 | {"entry": entry, "storage_options": options}
    return {"sources": {"it": source}, "region": REGION, **keys}


def put(name, winds, **options):
    (PREFIX / name).parent.mkdir(parents=True, exist_ok=True)
    return files.write_nrel(PREFIX / name, winds, **options)


def transferred(server):
    return sum(size for _, size in server.sent)


def test_each_year_comes_from_its_best_edition(server, capsys):
    other = files.winds(72, (12, 14), heights=HEIGHTS, seed=1)
    put("v1.9.0/Mid_Atlantic_2020.h5", other.during(slice(24)))
    put("v1.10.0/5min/Mid_Atlantic_2020.h5", other.during(slice(24)))
    right = [put("v1.10.0/Mid_Atlantic_2020.h5", W.during(slice(24)))]
    for n, z in enumerate(HEIGHTS):
        name = f"v1.10.0/2021/Mid_Atlantic_2021_{z}m.h5"
        right.append(put(name, W.during(slice(24, None)), levels=[n], chunks=(24, 20)))
    for name in ("Mid_Atlantic_2019.h5", "v2.0.0/Mid_Atlantic_2020_means.h5", "all_2000_2020.h5"):
        (PREFIX / name).parent.mkdir(exist_ok=True)
        (PREFIX / name).write_text("never opened")
    period = {"start": "2020-12-31", "end": "2021-01-02"}
    Path("r.yaml").write_text(json.dumps(recipe(server, period=period)))
    status, _, said = command(capsys, "fetch", "r.yaml", "--data", "data")
    assert status == 0 and "not the same years in v1.10.0/5min" in said
    found = layers_of(NOW23, data=Path("data").absolute(), region=REGION)
    assert_same_layers(found, layers_of(right, region=REGION))

    shorter = atlas.fetch(recipe(server, period=period | {"end": "2021-01-01"}), data="data")
    assert shorter["sources"]["it"]["files_to_fetch"] == 0
    with pytest.raises(atlas.InputError, match="holds the years 2019 to 2021"):
        atlas.fetch(recipe(server, period={"start": "2023-01-01"}), data="data")


def test_a_yearly_file_is_preferred_and_mixed_versions_are_told(caplog):
    names = ["a_2000.h5", "2000/a_2000_10m.h5", "2000/a_2000_2000m.h5", "v1.1/a_2001.h5"]
    assert choose_editions("s3://b/", names, (None, None)) == ["a_2000.h5", "v1.1/a_2001.h5"]
    assert "different versions" in caplog.text
    assert choose_editions("s3://b/", names[1:], (2000, 2000)) == names[1:3]


def many_chunks(layout, libver=None):
    """Two variables of 672 times by 6,400 sites, of which the region needs a few."""
    path = put("Mid_Atlantic_2021.h5", files.winds(1, (80, 80), heights=[]))
    with h5py.File(path, "r") as file:
        meta = file["meta"][:]
    rng, hours = np.random.default_rng(0), np.datetime64("2021-01-01T00", "h") + np.arange(672)
    with h5py.File(path, "w", libver=libver) as file:
        file.update(meta=meta, time_index=hours.astype("datetime64[s]").astype("S19"))
        for z in (100, 200):
            values = rng.integers(0, 3000, (672, 6400), "u2")
            file.create_dataset(f"windspeed_{z}m", data=values, **layout).attrs["scale_factor"] = (
                100
            )
    return path


def test_plan_pulls_little_of_a_file_with_many_chunks(server):
    size = Path(many_chunks({"chunks": (24, 50)})).stat().st_size
    planned = atlas.plan(recipe(server, "mid_atlantic_s3"))
    assert planned["sources"]["it"]["period"]["times"] == 672
    assert transferred(server) < 0.05 * size


@pytest.mark.parametrize(
    ("layout", "libver"),
    [
        ({"chunks": (100, 300)}, None),
        (
            {
                "chunks": (100, 300),
                "compression": "gzip",
                "compression_opts": 1,
                "fletcher32": True,
            },
            "latest",
        ),
        ({}, None),
    ],
)
def test_a_region_takes_only_its_chunks_and_many_at_once(server, monkeypatch, layout, libver):
    monkeypatch.setattr(copying, "_BATCH_BYTES", 900_000)
    path = many_chunks(layout, libver)
    keys = recipe(
        server, period={"start": "2021-01-03", "end": "2021-01-28" if layout else "2021-01-06"}
    )
    needs = atlas.fetch(keys, data="data", dry_run=True)["sources"]["it"]
    to_scan, server.delay = transferred(server), 0.04
    atlas.fetch(keys, data="data", progress=False)

    copies = sorted(Path("data").rglob("*.h5"))
    with h5py.File(path) as whole, h5py.File(copies[1]) as part:
        sites = np.flatnonzero(np.isin(whole["meta"][:], part["meta"][:]))
        rows = slice(48, 48 + len(part["time_index"]))
        np.testing.assert_array_equal(
            part["windspeed_200m"], whole["windspeed_200m"][rows][:, sites]
        )
    chunks = 7 * len(set(sites // 300)) * 100 * 300 if layout else 96 * (np.ptp(sites) + 1)
    assert needs["bytes_to_fetch"] == 2 * 2 * chunks
    assert transferred(server) - to_scan < 1.2 * needs["bytes_to_fetch"]
    assert server.most_at_once > 4
    on_disk = sum(copy.stat().st_size for copy in copies)
    assert on_disk == pytest.approx(needs["bytes_on_disk"], abs=20_000)


@pytest.mark.parametrize("status", [403, 500])
def test_a_failing_file_is_listed_and_the_next_run_completes(server, monkeypatch, status):
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    monkeypatch.setattr(copying, "_BATCH_BYTES", 2_000_000)
    path = many_chunks({"chunks": (672, 1600)})
    with h5py.File(path) as file:
        second = file["windspeed_200m"].id.get_chunk_info(0).byte_offset

    def fault(request):
        start, stop = map(int, request.headers.get("Range", "bytes=0-0")[6:].split("-"))
        return status if start >= second and stop - start > 2**20 else None

    server.fault = fault
    with pytest.raises(atlas.InputError if status == 403 else ConnectionError) as caught:
        atlas.fetch(recipe(server), data="data")
    ((name, reason),) = caught.value.result["sources"]["it"]["lacking"].items()
    assert "windspeed_200m" in name and f"answers {status}" in reason and "damaged" not in reason
    assert [path.name[-7:] for path in Path("data").rglob("*.h5*")] == ["100m.h5"]

    count = itertools.count()
    server.fault = lambda request: 500 if fault(request) and not next(count) else None
    assert atlas.fetch(recipe(server), data="data")["sources"]["it"]["files_there"] == 1
    assert len(list(Path("data").rglob("*.h5*"))) == 2


def test_with_all_there_it_asks_nothing(server):
    put("Mid_Atlantic_2020.h5", W.during(slice(24)))
    keys = recipe(server, period={"start": "2020-12-31", "end": "2020-12-31"}, layers=["headline"])
    atlas.fetch(keys, data="data")
    server.sent.clear()
    assert atlas.fetch(keys, data="data")["sources"]["it"]["files_there"] == 8
    assert server.sent == []
    next(Path("data").rglob("*100m.h5")).unlink()
    assert atlas.fetch(keys, data="data")["sources"]["it"]["files_to_fetch"] == 1
    assert (
        atlas.fetch(keys | {"layers": ["jets"]}, data="data")["sources"]["it"]["files_to_fetch"]
        == 6
    )


def test_a_build_says_when_its_window_needs_heights_that_were_not_fetched(server):
    put("Mid_Atlantic_2020.h5", W.during(slice(24)))
    atlas.fetch(recipe(server, jets={"window": [10, 300]}, layers=["headline"]), data="data")
    found = layers_of(NOW23, data=Path("data").absolute(), layers=["headline"])
    assert "would reach 500 m, but the data folder has levels only to 400 m" in found.warnings[0]


def test_check_names_other_heights_a_missing_year_and_an_empty_prefix(server):
    keys = recipe(server, period={"start": 2020, "end": 2021})
    with pytest.raises(atlas.InputError, match="address: no file matches s3://nrel-pds-wtk/Mid"):
        atlas.fetch(keys, check=True)
    put("Mid_Atlantic_2020.h5", W.during(slice(24)))
    with pytest.raises(
        atlas.InputError, match=r"(?s)it has 10, 40, 60.*no file for 2021"
    ) as caught:
        atlas.fetch(keys, check=True)
    checks = caught.value.result["sources"]["it"]["checks"]
    assert [one["topic"] for one in checks if one["ok"]] == [
        "address",
        "names",
        "dimensions",
        "units",
    ]


def test_the_sample_has_no_sites_south_of_the_real_domain():
    region = {"west": -74, "east": -73, "south": 36.27, "north": 38.27}
    day = {"start": "2020-06-01", "end": "2020-06-01"}
    found = layers_of(NOW23, region=region, period=day, layers=["headline"])
    assert 37.27 <= found.latitude.where(found.sample_count > 0).min() < 37.3
