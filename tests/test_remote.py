"""Remote reading and `atlas fetch`, against stand-ins on loopback."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from support import files
from support.running import assert_same_layers, command, layers_of
from support.services import Cds, Gcs, Web, serving

from atlas._fetch import cds, download

W = files.winds(72, (12, 14), heights=[10, 40, 60, 100, 200, 300, 400, 500, 1000])
REGION = {"west": -72.45, "east": -72.3, "south": 38.85, "north": 38.95}
PERIOD = {"start": "2020-12-31", "end": "2021-01-01"}


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(download, "RETRY_PAUSES", (0, 0))


@pytest.fixture
def s3(monkeypatch):
    """NOW-23's bucket, with two yearly files. Gives the storage options that reach it."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    client = boto3.client(
        "s3",
        "us-east-1",
        endpoint_url=url,
        aws_access_key_id="dummy",
        aws_secret_access_key="dummy",
    )
    client.create_bucket(Bucket="nrel-pds-wtk", ACL="public-read")
    for year, part in ((2020, slice(24)), (2021, slice(24, None))):
        path = files.write_nrel(f"{year}.h5", W.during(part), chunks=(12, 20))
        client.upload_file(
            path, "nrel-pds-wtk", f"Mid_Atlantic/Mid_Atlantic_{year}.h5", {"ACL": "public-read"}
        )
    yield {"endpoint_url": url}
    server.stop()


@pytest.fixture
def cds_server(monkeypatch):
    with serving(Cds, requests=[], faults=[]) as server:
        monkeypatch.setenv("CDSAPI_URL", server.url)
        monkeypatch.setenv("CDSAPI_KEY", "dummy")
        cds._client.cache_clear()
        yield server


def write(sources, **keys):
    Path("r.yaml").write_text(str({"sources": sources, "region": REGION, "period": PERIOD, **keys}))
    return "r.yaml"


def fetched():
    return sorted(path for path in Path("data").rglob("*") if path.is_file())


def test_now23_is_read_from_s3(s3):
    found = layers_of(
        {"catalog": "now23", "entry": "mid_atlantic_s3", "storage_options": s3}, region=REGION
    )
    assert_same_layers(found, layers_of("*.h5", region=REGION))


def test_fetch_takes_the_regions_part_of_now23_and_names_what_it_cannot_get(s3, capsys):
    sources = {
        "now23": {"catalog": "now23", "entry": "mid_atlantic", "storage_options": s3},
        "ext": {"catalog": "now23", "entry": "ca20_ext"},
    }
    status, printed, _ = command(capsys, "fetch", write(sources), "--data", "data")
    assert status == 0
    assert "file(s) to fetch, about" in printed and "CA20-Ext has no public copy" in printed
    assert not [path for path in fetched() if "1000m" in path.name or "vertical" in path.name]
    found = layers_of(
        {"catalog": "now23", "entry": "mid_atlantic"},
        data=Path("data").absolute(),
        region=REGION,
        period=PERIOD,
    )
    assert_same_layers(found, layers_of("*.h5", region=REGION, period=PERIOD))
    assert layers_of("data").sample_count.notnull().sum() < 50

    next_command = shlex.split(printed.splitlines()[-1])
    assert next_command[1:3] == ["atlas", "build"] and next_command[-2:] == ["--source", "now23"]
    assert command(capsys, "plan", *next_command[3:])[0] == 0
    assert "0 file(s) to fetch" in command(capsys, "fetch", "r.yaml", "--data", "data")[1]


ERA5 = {"era5": {"catalog": "era5", "entry": "model_levels"}}


def test_fetch_asks_the_cds_for_just_what_is_needed(cds_server, capsys):
    assert command(capsys, "fetch", write(ERA5), "--data", "data", "--dry-run")[0] == 0
    assert cds_server.requests == []
    cds_server.faults += ["garbage"]
    status, _, errors = command(capsys, "fetch", "r.yaml", "--data", "data")
    assert status == 0
    assert "Trying again" in errors
    assert len(cds_server.requests) == 7 and len(fetched()) == 6
    dataset, request = cds_server.requests[0]
    assert dataset == "reanalysis-era5-complete"
    assert request == {
        **{
            "class": "ea",
            "stream": "oper",
            "type": "an",
            "levtype": "ml",
            "levelist": "124/to/137",
            "param": "130/131/132/133",
        },
        **{
            "date": "2020-12-31/to/2020-12-31",
            "time": "00/to/23/by/1",
            "grid": "0.25/0.25",
            "area": "39/-72.5/38.75/-72.25",
            "format": "netcdf",
        },
    }
    found = layers_of(ERA5["era5"], data=Path("data").absolute(), period=PERIOD)
    assert "true heights" in found.levels and found.left_out == {}
    np.testing.assert_allclose(found.air_sea_temperature_difference, 2.0196, 1e-4)
    command(capsys, "fetch", "r.yaml", "--data", "data")
    assert len(cds_server.requests) == 7


@pytest.mark.parametrize(
    ("faults", "expected", "words"),
    [(["garbage"] * 3, 1, "not a whole NetCDF"), (["licence"], 2, "accept the data set's licence")],
)
def test_a_failed_download_leaves_no_file(cds_server, capsys, faults, expected, words):
    cds_server.faults += faults
    status, _, errors = command(capsys, "fetch", write(ERA5), "--data", "data")
    assert (status, fetched()) == (expected, [])
    assert words in errors


def test_arco_is_read_from_gcs(tmp_path, monkeypatch):
    monkeypatch.setenv(
        "GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false"
    )  # which would call Google by gRPC
    plain = files.era5(files.winds(6), west=359.5 - 360)
    data = (
        plain.assign_coords(longitude=plain.longitude % 360)
        .sortby("longitude")
        .rename(valid_time="time")
        .chunk(time=1)
    )
    levels = data.rename(model_level="hybrid", u="u_component_of_wind", v="v_component_of_wind")
    pressure_levels = levels.rename(hybrid="level").assign_coords(level=np.arange(14) * 25 + 675)
    levels.to_zarr("ar/model-level-1h-0p25deg.zarr-v1", zarr_format=2, consolidated=True)
    pressure_levels.to_zarr(
        "ar/full_37-1h-0p25deg-chunk-1.zarr-v3", zarr_format=2, consolidated=True
    )
    with serving(Gcs, root=tmp_path) as server:
        found = layers_of(
            {
                "catalog": "era5",
                "entry": "arco_model_levels",
                "storage_options": {"endpoint_url": server.url},
            }
        )
    assert_same_layers(found, layers_of(files.save(plain, "a.nc")))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_url_is_read(tmp_path, form):
    files.save(files.era5(files.winds()), "a.nc", format=form)
    with serving(Web, root=tmp_path) as server:
        assert_same_layers(layers_of(f"{server.url}/a.nc"), layers_of("a.nc"))
