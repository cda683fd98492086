"""`atlas fetch` against a stand-in for the CDS."""

import importlib.util
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from support.cds import DISK, KEY, TAPE, answer, cds, times_of, without_grib, without_waiting
from support.running import ROOT, assert_same_layers, command, layers_of

import atlas
from atlas._fetch.cds import queue, requests

ERA5 = {"catalog": "era5", "entry": "model_levels"}
REGION = {"west": -72.45, "east": -72.3, "south": 38.85, "north": 38.95}
FOLDER = Path("data/era5/model_levels/N39_W-72.5_S38.75_E-72.25")
DECEMBER, JANUARY = "2020-12-31", "2021-01-01"


@pytest.fixture
def server(monkeypatch):
    without_waiting(monkeypatch.setattr)
    without_grib(monkeypatch.setattr)
    with cds(monkeypatch) as stand_in:
        yield stand_in
    assert stand_in.twice == []


def fetch(capsys, *more, start=DECEMBER, end=JANUARY, **keys):
    recipe = {"sources": {"era5": ERA5}, "region": REGION, "period": {"start": start, "end": end}}
    Path("r.yaml").write_text(json.dumps(recipe | keys))
    return command(capsys, "fetch", "r.yaml", "--data", "data", *more)


def fetched():
    return sorted(path.name for path in FOLDER.glob("*"))


def built(**keys):
    return layers_of(ERA5, data=Path("data").absolute(), **keys)


def test_it_asks_for_just_what_is_needed(server, capsys):
    assert "4 file(s) to fetch" in fetch(capsys, "--dry-run")[1]
    assert server.sent == [] and not Path("data").exists()
    status, printed, progress = fetch(capsys)
    assert status == 0 and "[4/4 files, 100%]" in progress and "Next: atlas build" in printed
    assert [job.dataset for job in server.jobs] == [TAPE, DISK, TAPE, DISK]
    assert server.jobs[0].inputs == {
        **{"class": "ea", "stream": "oper", "type": "an", "levtype": "ml"},
        **{"levelist": "124/to/137", "param": "130/131/132/133", "data_format": "netcdf"},
        **{"date": "2020-12-31/to/2020-12-31", "time": "00/to/23/by/1"},
        **{"grid": "0.25/0.25", "area": "39/-72.5/38.75/-72.25"},
    }
    found = built()
    assert "true heights" in found.levels and found.left_out == {}
    np.testing.assert_allclose(found.air_sea_temperature_difference, 2.0196, 1e-4)
    # Fewer layers, a lower window and a shorter period need nothing more.
    fetch(capsys, start=JANUARY, layers=["headline"], jets={"window": [10, 300]})
    assert len(server.jobs) == len(fetched()) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_two_years_come_whole_through_every_kind_of_trouble(server, capsys):
    server.polls, server.most_fields = 4, 56 * 24 * 30  # Months of 31 days cost too much.
    troubles = ["tape", "mute", "expired", "vanished", "dead link", "garbage", "cut", "busy"]
    server.fates = {(TAPE, f"2019-{n:02d}-01"): [fate] for n, fate in enumerate(troubles, 1)}
    server.fates |= {(TAPE, "2020-06-01"): ["tape"] * 4, (DISK, "2020-03-01"): ["unanswered"]}
    count = itertools.count()
    server.fault = lambda _: {100: 503, 101: "cut", 102: 502}.get(next(count) % 150)
    keys = {"start": "2019-01-01", "end": "2020-12-31", "layers": ["headline"]}
    fetch(capsys, "--dry-run", **keys)

    # The kill comes at the worst moment: the CDS has a job whose id the client has yet to get.
    server.on_submit = lambda job: job.id == "job-25" and (first.kill(), first.wait())
    program = (
        "import support.cds as c, atlas; c.without_waiting(); c.without_grib()\n"
        "atlas.fetch('r.yaml', data='data')"
    )
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))
    first = subprocess.Popen(
        [sys.executable, "-c", program], env=os.environ | {"PYTHONPATH": paths}
    )
    assert first.wait() == -signal.SIGKILL
    live = [job for job in server.jobs if not job.collected]
    assert len(live) > 2

    status, _, progress = fetch(capsys, **keys)
    assert status == 0, progress
    assert all(job.collected for job in server.jobs) and server.most_live == 3
    assert not any(server.fates.values())
    for words in ("queued as job", "running as job", "split in two", "unavailable tape", "100%"):
        assert words in progress
    assert len(fetched()) == 24 + 14 + 24
    found = built(layers=["headline"], period={"start": "2019-01-01", "end": "2020-12-31"})
    assert (found.sample_count == 731 * 24).all()
    assert "true heights" in found.levels and found.warnings == []
    assert "0 file(s) to fetch" in fetch(capsys, **keys)[1]


@pytest.mark.parametrize(
    ("fates", "status", "tries", "words"),
    [
        (["tape"] * 9, 1, 7, "unavailable tape"),
        (["garbage"] * 9, 1, 7, "not a whole NetCDF"),
        (["no data"] * 9, 2, 1, "MARS returned no data"),
        (["invalid"] * 9, 2, 1, "refuses the request"),
    ],
)
def test_a_failing_month_is_listed_and_the_others_come(server, capsys, fates, status, tries, words):
    server.fates = {(TAPE, DECEMBER): (left := list(fates))}
    ended, _, errors = fetch(capsys)
    assert (ended, len(fates) - len(left), len(fetched())) == (status, tries, 3)
    last_line = errors.splitlines()[-1]
    assert "lacks 2020-12-31_2020-12-31_levels_124-137.nc" in last_line and words in last_line
    assert KEY not in errors


def test_a_missing_licence_stops_only_its_data_set(server, capsys):
    server.unlicensed = [TAPE]
    status, _, errors = fetch(capsys)
    assert status == 2 and "Accept the data set's licence" in errors and KEY not in errors
    assert [name[22:] for name in fetched()] == ["surface.nc"] * 2
    assert sum(f"{TAPE}/execution" in path for path, _ in server.sent) == 1


def test_a_day_over_the_cost_limit_is_refused_once(server, capsys):
    server.most_fields = 1000
    status, _, errors = fetch(capsys, start="2020-12-24")
    assert status == 2 and "even for one day" in errors and len(fetched()) == 2
    assert sum(f"{TAPE}/execution" in path for path, _ in server.sent) == 4


def test_jobs_outlive_a_long_outage_and_a_wrong_key(server, capsys, monkeypatch):
    monkeypatch.setattr(queue, "OUTAGE_PAUSES", [0] * 5)
    server.polls, server.fault = 3, lambda r: 404 if len(server.jobs) == 4 else None
    status, _, errors = fetch(capsys)
    assert status == 1 and "no answer from the CDS" in errors and "carries on" in errors
    server.fault = lambda _: None
    monkeypatch.setenv("CDSAPI_KEY", "planted-wrong-key")
    status, _, errors = fetch(capsys)
    assert status == 2 and "refuses the key" in errors and "planted" not in errors
    assert "planted" not in (FOLDER / ".cds-jobs.json").read_text()

    monkeypatch.delenv("CDSAPI_KEY")
    monkeypatch.setenv("CDSAPI_RC", "rc")
    Path("rc").write_bytes(f"\ufeffkey: {KEY}\r\n".encode())
    assert fetch(capsys)[0] == 0
    assert len(server.jobs) == len(fetched()) == 4


def test_a_short_answer_builds_but_does_not_count_as_there(server, capsys):
    server.fates = {(TAPE, "2020-12-29"): ["short"]}
    status, _, errors = fetch(capsys, start="2020-12-29", end=DECEMBER)
    assert status == 2 and "gave 30 of 72 hours" in errors
    assert (built().sample_count == 30).all()
    assert fetch(capsys, start="2020-12-29", end=DECEMBER)[0] == 0
    assert len(fetched()) == 2


def test_what_the_first_release_downloaded_counts(server, capsys):
    FOLDER.mkdir(parents=True)
    asked = {"date": f"{DECEMBER}/to/{DECEMBER}", "area": "39/-72.5/38.75/-72.25"}
    for name, more in {
        "levels_124-137": {"param": "130", "levelist": "124/to/137"},
        "lnsp": {"param": "152"},
    }.items():
        (FOLDER / f"{DECEMBER}_{DECEMBER}_{name}.nc").write_bytes(answer(asked | more))
    assert "0 file(s) to fetch" in fetch(capsys, end=DECEMBER, layers=["headline"])[1]
    assert fetch(capsys, layers=["headline"])[0] == 0
    on_tape = [str(times_of(job.inputs)[0].date()) for job in server.jobs if job.dataset == TAPE]
    assert on_tape == [JANUARY]
    assert "true heights" in built(layers=["headline"]).levels


def test_grib_is_asked_for_and_joins_the_netcdf_that_came_before(server, capsys, monkeypatch):
    keys = {"jets": {"window": [10, 110]}, "turbine": {"hub_height": 50, "diameter": 40}}
    assert fetch(capsys, **keys)[0] == 0
    expected = built(**keys)
    shutil.rmtree("data")
    assert fetch(capsys, end=DECEMBER, **keys)[0] == 0

    monkeypatch.setattr(requests, "find_spec", importlib.util.find_spec)
    assert fetch(capsys, **keys)[0] == 0
    assert [job.inputs["data_format"] for job in server.jobs[4:]] == ["netcdf"] * 2 + ["grib"] * 2
    assert [Path(name).suffix for name in fetched()] == [".nc"] * 2 + [".grib"] * 2
    found = built(**keys)
    assert "true heights" in found.levels and found.warnings == expected.warnings
    names = "sample_count", "wind_speed_hub", "air_sea_temperature_difference"
    assert_same_layers(found, expected, rtol=1e-4, names=names)
    assert "0 file(s) to fetch" in fetch(capsys, **keys)[1]


def test_a_job_submitted_for_netcdf_is_picked_up_where_grib_is_preferred(
    server, capsys, monkeypatch
):
    monkeypatch.setattr(queue, "OUTAGE_PAUSES", [0])
    server.polls, server.fault = 9, lambda _: 503 if len(server.jobs) == 2 else None
    assert fetch(capsys, end=DECEMBER)[0] == 1
    monkeypatch.setattr(requests, "find_spec", importlib.util.find_spec)
    server.fault = lambda _: None
    assert fetch(capsys, end=DECEMBER)[0] == 0
    assert len(server.jobs) == 2 and all(name.endswith(".nc") for name in fetched())


def test_check_tries_the_key_and_the_licences_without_a_job(server, capsys, monkeypatch):
    status, printed, _ = fetch(capsys, "--check")
    assert status == 0 and printed.count("ok      licence") == 2
    server.unlicensed = [TAPE]
    status, printed, errors = fetch(capsys, "--check", end="2026-01-01")
    assert status == 2 and f"{TAPE} needs 'CC-BY licence', which this account has not" in errors
    assert "runs from 1940-01-01 to 2025-01-01" in errors and "ok      licence" in printed
    monkeypatch.setenv("CDSAPI_KEY", "planted-wrong-key")
    status, printed, errors = fetch(capsys, "--check")
    assert status == 2 and "refuses the key" in errors and "planted" not in printed + errors
    assert server.jobs == [] and not Path("data").exists()


def test_it_stops_before_asking_without_room_or_beside_another_fetch(server, capsys, monkeypatch):
    with FileLock(FOLDER.parent / ".fetch.lock"):
        assert "another fetch is filling" in fetch(capsys)[2]
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
    with pytest.raises(atlas.InputError, match=r"about 28\.8 kB of disk.* 1 kB free") as caught:
        atlas.fetch("r.yaml", data="data")
    assert caught.value.result["sources"]["era5"]["bytes_on_disk"] == 4 * 48 * 60 * 2.5
    assert server.sent == []
