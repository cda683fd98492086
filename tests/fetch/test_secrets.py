"""Secrets are planted wherever users put them, and must show in no message and no file.

Each holds the word "planted". The stand-ins repeat in their errors what they were sent.
"""

import itertools
import json
import logging
import traceback
from pathlib import Path

import pytest
from support import files
from support.cds import DISK, TAPE, cds, without_grib, without_waiting
from support.running import command, manifest, write_recipe
from support.services import S3, Web, serving

import atlas
from atlas._sources.open.remote import errors
from atlas._sources.read import loading
from atlas._support import redaction

QUERIES = ["X-Amz-Signature=planted%2Fa&run=a", "planted-bare"]


@pytest.fixture(autouse=True)
def _nothing_shows(_own_folder, monkeypatch, caplog):
    monkeypatch.setattr(redaction, "_replacements", {})
    monkeypatch.setattr(errors, "RETRY_PAUSES", ())
    monkeypatch.setattr(loading, "RETRY_PAUSES", ())
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    for library in ("fsspec", "s3fs", "botocore", "urllib3", "multiurl"):
        caplog.set_level(logging.DEBUG, library)
    Path("bucket").mkdir()
    files.save(files.era5(files.winds(shape=(16, 16))), "a.nc")  # large enough to come in parts
    yield
    assert "planted" not in "\n".join(map(caplog.handler.format, caplog.get_records("call")))
    written = [path for path in Path().rglob("*") if path.is_file() and path.name != "recipe.yaml"]
    assert [path for path in written if b"planted" in bytes(path) + path.read_bytes()] == []


def failure(capsys, source):
    """The message for a source that fails, checked as a command and with its traceback."""
    status, *said = command(capsys, "build", write_recipe(source, products="zarr"), "--workers", 1)
    with pytest.raises(atlas.InputError) as caught:
        atlas.climatology(source, workers=1)
    error = caught.value
    said += traceback.format_exception(error)[-1:]
    while error := error.__cause__ or (None if error.__suppress_context__ else error.__context__):
        said.append(repr(error))
    assert status == 2 and "planted" not in "".join(said)
    return str(caught.value)


def with_password(url):
    return url.replace("//", "//me:planted@planted@")


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize(
    ("status", "words"),
    [(401, "credentials"), (403, "may have expired"), (404, "no file matches"), (500, "later")],
)
def test_a_refused_url_gets_its_true_cause(tmp_path, capsys, query, status, words):
    with serving(Web, root=tmp_path, fault=lambda _: status) as server:
        said = failure(capsys, f"{with_password(server.url)}/a.nc?{query}")
    assert words in said and f"{server.url}/a.nc" in said and "damaged" not in said


@pytest.mark.parametrize(("status", "longest"), [(403, 0), (403, 200_000), (503, 200_000)])
def test_a_refusal_in_mid_read_is_no_damage(tmp_path, capsys, status, longest):
    def fault(request):
        start, stop = map(int, request.headers.get("Range", "bytes=0-0")[6:].split("-"))
        return status if stop - start > longest else None

    options = {"headers": {"Authorization": "Bearer planted-header"}}
    with serving(Web, root=tmp_path, fault=fault, describe=lambda _: {"ETag": "1"}) as server:
        url = f"{server.url}/a.nc?{QUERIES[0]}"
        said = failure(capsys, {"files": url, "storage_options": options})
    assert f"answers {status}" in said and "damaged" not in said


@pytest.mark.parametrize("name", ["a.nc", "*.nc", "a.zarr"])
def test_a_server_that_fails_or_is_gone_is_no_missing_file(tmp_path, capsys, name):
    with serving(Web, root=tmp_path, fault=lambda _: 500) as server:
        url = f"{with_password(server.url)}/{name}"
        assert "answers 500" in failure(capsys, url)
    assert "the network" in failure(capsys, url)


def test_a_damaged_remote_file_is_called_so(tmp_path, capsys):
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:5000])
    with serving(Web, root=tmp_path) as server:
        assert "damaged" in failure(capsys, f"{with_password(server.url)}/a.nc?{QUERIES[1]}")


@pytest.mark.parametrize(("name", "status"), [("a.nc", 403), ("*.nc", 500), ("a.zarr", 403)])
def test_keys_for_s3(tmp_path, capsys, name, status):
    files.save(files.era5(files.winds()), "bucket/a.zarr")
    is_refused = (lambda path: "/c/" in path) if name == "a.zarr" else bool
    with serving(S3, root=tmp_path, fault=lambda r: is_refused(r.path) and status) as server:
        options = {name: f"planted-{name}" for name in ("key", "secret", "token")}
        options |= {"endpoint_url": server.url}
        options |= {"config_kwargs": {"retries": {"total_max_attempts": 1}}}
        said = failure(capsys, {"files": f"s3://bucket/{name}", "storage_options": options})
    assert f"answers {status}" in said and "damaged" not in said


def test_a_build_and_a_plan_keep_none(tmp_path, capsys):
    files.save(files.era5(files.winds(start="2021-01-02")), "a.nc")
    files.save(files.era5(files.winds()), "b.nc")
    with serving(Web, root=tmp_path) as server:
        urls = [
            f"{with_password(server.url)}/{n}.nc?{q}" for n, q in zip("ab", QUERIES, strict=True)
        ]
        source = {"files": urls, "storage_options": {"headers": {"X-Key": "planted-header"}}}
        keys = {
            "layers": ["headline"],
            "jets": {"definitions": ["falloff"]},
            "products": ["zarr", "geotiff", "page"],
        }
        recipe = write_recipe(source, title="See https://example.org/?id=3 too", **keys)
        said = command(capsys, "build", recipe, "--workers", 1, "--out", "out")
        said += (*command(capsys, "plan", recipe), atlas.plan(recipe))
    assert said[0] == 0 and "planted" not in repr(said)
    assert manifest("out")["recipe"]["sources"]["it"]["files"][1] == f"{server.url}/b.nc?"
    assert manifest("out")["title"] == "See https://example.org/?id=3 too"


def test_the_cds_key(monkeypatch, capsys):
    without_grib(monkeypatch.setattr)
    without_waiting(monkeypatch.setattr)
    region = {"west": 3, "east": 3.2, "south": 54, "north": 54.2}
    period = {"start": "2020-12-31", "end": "2021-01-01"}
    write_recipe({"catalog": "era5", "entry": "model_levels"}, region=region, period=period)
    with cds(monkeypatch) as server:
        server.fates = {(TAPE, "2020-12-31"): ["busy", "cut"], (TAPE, "2021-01-01"): ["no data"]}
        server.unlicensed, count = [DISK], itertools.count()
        server.fault = lambda _: {3: 500, 4: "cut"}.get(next(count))
        said = [command(capsys, "fetch", "recipe.yaml", "--data", "data")]
        for key in ("planted-wrong", "planted\nin two"):
            monkeypatch.setenv("CDSAPI_KEY", key)
            with pytest.raises((atlas.InputError, ConnectionError)) as caught:
                atlas.fetch("recipe.yaml", data="data")
            said.append((str(caught.value), json.dumps(caught.value.result), *capsys.readouterr()))
    assert "MARS returned no data" in said[0][2] and "planted" not in repr(said)


def test_a_url_in_the_wrong_place(capsys):
    url = "https://me:planted@127.0.0.1/a.yaml?planted"
    assert "planted" not in command(capsys, "plan", url)[2]
    assert "planted" not in command(capsys, "plan", write_recipe({"catalog": url}))[2]
    with pytest.raises(SystemExit):
        command(capsys, "plan", "recipe.yaml", url)
    assert "https://127.0.0.1/a.yaml?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("https://me:p@s/s@host:8/a.nc#x", "https://host:8/a.nc#"),
        ("https://me:p/?#s@host/a.nc?mail=a@b", "https://host/a.nc?"),
        ("https://token@host/a", "https://host/a"),
        ("https://host:8080/run@2/a.nc", None),
        ("https://[::1]:8080/run@2/a.nc", None),
        ("s3://bucket/wrfout_200?_00:00@b.nc", None),
        ("/data/what?a=b@c.nc", None),
    ],
)
def test_a_url_loses_its_secrets_and_no_more(given, shown):
    assert redaction.public_url(given) == (shown or given)
    assert redaction.clean(f"at '{given}', then.") == f"at '{shown or given}', then."
