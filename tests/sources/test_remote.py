"""Remote reading, and checkpoints of it, against stand-ins on loopback."""

import hashlib
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import files
from support.running import assert_same_layers, command, layers_of
from support.services import Gcs, Web, serving

import atlas
from atlas._sources.open.refs import find_files

W = files.winds(72, (12, 14), heights=[10, 40, 60, 100, 200, 300, 400, 500, 1000])
REGION = {"west": -72.45, "east": -72.3, "south": 38.85, "north": 38.95}
PERIOD = {"start": "2020-12-31", "end": "2021-01-01"}
FEW = {"layers": ["headline"], "jets": {"definitions": ["falloff"]}}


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
    status, printed, first = command(capsys, "fetch", write(sources), "--data", "data")
    assert status == 0
    assert "file(s) to fetch, about" in first and "CA20-Ext has no public copy" in printed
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


def _hash(path):
    return {"ETag": f'"{hashlib.md5(path.read_bytes()).hexdigest()}"'}


HEADERS = {
    "nothing": lambda path: {},
    "date": lambda path: {"Last-Modified": "Mon, 04 Jan 2021 00:00:00 GMT"},
    "date as tag": lambda path: {"ETag": '"5ff25a80-9f00"'},
    "hash": _hash,
}


@pytest.mark.parametrize("kind", HEADERS)
def test_other_content_is_never_given_old_sums(tmp_path, kind):
    for seed, name in enumerate("ab"):
        files.save(files.era5(files.winds(seed=seed)), f"{name}.nc", format="NETCDF3_64BIT")
    assert Path("a.nc").stat().st_size == Path("b.nc").stat().st_size
    with serving(Web, root=tmp_path, describe=HEADERS[kind]) as server:

        def build(query):
            return layers_of(f"{server.url}/get.nc?{query}", checkpoints="sums", **FEW)

        build("run=a&sig=one")
        assert_same_layers(build("run=b&sig=one"), b := layers_of("b.nc", **FEW))
        assert build("run=a&sig=one").read == 0
        assert (build("run=a&sig=two&Expires=9").read == 0) == (kind in ("date as tag", "hash"))
        if kind in ("nothing", "hash"):
            shutil.copy("b.nc", "a.nc")
            assert_same_layers(build("run=a&sig=one"), b)


def test_a_signed_url_is_known_as_the_first_release_knew_it(tmp_path):
    Path("a.nc").write_text("abc")
    with serving(Web, root=tmp_path, describe=HEADERS["date as tag"]) as server:
        (ref,) = find_files([f"{server.url}/a.nc?X-Amz-Date=1&X-Amz-Signature=2"], {})
    assert (str(ref), ref.stamp) == (f"{server.url}/a.nc?", str(["3", '"5ff25a80-9f00"']))


def test_any_reads_give_the_files_bytes(tmp_path):
    Path("a").write_bytes(content := np.random.default_rng(0).bytes(1_200_000))
    lengths = st.sampled_from([0, 1, 500, 8192, 70_000, 2_000_000])

    @settings(max_examples=12)
    @given(st.lists(st.tuples(st.integers(-9000, 9000) | st.integers(0, 1_300_000), lengths)))
    def check(reads):
        with find_files([f"{server.url}/a"], {})[0].open_bytes() as file:
            for jump, length in reads:
                start = file.seek((file.tell() + jump) % 1_210_000)
                assert file.read(length) == content[start : start + length]

    with serving(Web, root=tmp_path, describe=HEADERS["date"]) as server:
        check()


def test_a_server_without_ranges_gives_small_files_and_is_named_for_large_ones(tmp_path):
    files.save(files.era5(files.winds()), "a.nc")
    files.save(files.era5(files.winds(shape=(20, 20))), "b.nc")
    with serving(Web, root=tmp_path, ranges=False, describe=HEADERS["date"]) as server:
        assert_same_layers(layers_of(f"{server.url}/a.nc"), layers_of("a.nc"))
        with pytest.raises(atlas.InputError, match="does not send parts of files"):
            layers_of(f"{server.url}/b.nc")
