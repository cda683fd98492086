"""`--cluster slurm`, against a stand-in for SLURM. `make check-slurm` uses the real one."""

import os
import signal
import threading
import time
from pathlib import Path

import dask
import pytest
from support import files, stand_in_slurm
from support.running import assert_same_layers, command, layers_of, recipe_for, start, write_recipe

import atlas
from atlas._engine.batch.request import make_request

KEYS = {"layers": ["headline"], "products": ["zarr"]}
LOOPBACK = {
    "scheduler-options": {"host": "127.0.0.1"},
    "worker-extra-args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """The stand-in's folder."""
    folder = tmp_path / "slurm"
    stand_in_slurm.install(folder)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DASK_CONFIG", str(folder))
    monkeypatch.setattr("dask.config.PATH", str(folder))  # dask-jobqueue leaves a template there.
    (folder / "jobqueue.yaml").write_text(repr({"jobqueue": {"slurm": LOOPBACK}}))
    make_request("slurm")  # dask-jobqueue's defaults must be loaded before the block below.
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in LOOPBACK.items()}):
        yield folder
    for job in stand_in_slurm.states(folder):
        stand_in_slurm.end(folder, job, "CANCELLED")


@pytest.fixture
def record():
    return files.write_nrel("a.h5", files.winds(150, freq="10min"))


def build(capsys, record, *flags):
    recipe = write_recipe(record, **KEYS)
    return command(capsys, "build", recipe, "--out", "out", "--cluster", "slurm", *flags)


def test_the_layers_are_local_ones_though_a_job_reaches_its_wall_time(
    slurm, record, monkeypatch, caplog
):
    monkeypatch.setenv("ATLAS_READ_MB", "0.004")
    monkeypatch.setattr("atlas._engine.batch.runner._SECONDS_AFTER_REFUSAL", 0.5)
    caplog.set_level("INFO", "atlas")

    def end_the_job_midway():
        deadline = time.monotonic() + 200
        while not list(Path("out").rglob("*.npz")) and time.monotonic() < deadline:
            time.sleep(0.01)
        (slurm / "limit").write_text("0")  # The next job is refused at first.
        stand_in_slurm.end(slurm, "101", "TIMEOUT")
        while "trying again later" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.01)
        (slurm / "limit").unlink()

    threading.Thread(target=end_the_job_midway, daemon=True).start()
    cluster = {"system": "slurm", "jobs": 1, "cores": 1, "nanny": False}
    found = atlas.build(recipe_for(record, **KEYS), out="out", cluster=cluster)["it"]
    assert_same_layers(found, layers_of(record, layers=["headline"]))
    assert "job 101 reached its wall time; submitting another" in caplog.text
    assert "trying again later" in caplog.text
    assert stand_in_slurm.states(slurm) == {"101": "TIMEOUT", "102": "CANCELLED"}
    assert not list(Path().glob("atlas-jobs-*"))

    atlas.build(recipe_for(record, **KEYS), out="out", cluster=cluster)
    assert len(stand_in_slurm.states(slurm)) == 2  # With nothing to read, nothing is submitted.


def test_flags_overrule_the_configuration_and_hopeless_jobs_are_explained(slurm, record, capsys):
    (slurm / "reason").write_text("PartitionTimeLimit")
    configured = {"queue": "short", "account": "wind", "cores": 8, "processes": 2, "job-cpu": 8}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in configured.items()}):
        status, _, errors = build(capsys, record, "--jobs", 2, "--cores", 4, "--queue", "long")
    assert status == 2
    assert "PartitionTimeLimit. Ask for a shorter --walltime" in errors
    assert stand_in_slurm.states(slurm) == {"101": "CANCELLED", "102": "CANCELLED"}
    script = (slurm / "101.sh").read_text()
    for words in ("-p long", "-A wind", "-task=4", "--nthreads 1 ", "--nworkers 4 ", " tls://"):
        assert words in script


def test_waiting_jobs_are_shown_and_a_limit_on_jobs_is_borne(slurm, record, capsys):
    (slurm / "reason").write_text("Priority")
    (slurm / "limit").write_text("2")
    status, _, errors = build(capsys, record, "--wait-minutes", 0.01)
    assert status == 1
    assert "QOSMaxSubmitJobPerUserLimit" in errors and "Carrying on with 2" in errors
    assert "no worker came in 0.01 min: 2 jobs waiting (Priority: other jobs come first)" in errors
    assert set(stand_in_slurm.states(slurm).values()) == {"CANCELLED"}


def test_a_refused_job_is_bad_input(slurm, record, capsys):
    (slurm / "limit").write_text("0")
    status, _, errors = build(capsys, record)
    assert status == 2
    assert "SLURM refused a job" in errors and "QOSMax" in errors


def test_a_job_that_fails_at_once_is_quoted_and_its_log_is_kept(slurm, record, capsys):
    with dask.config.set({"jobqueue.slurm.python": "/nowhere/python"}):
        status, _, errors = build(capsys, record, "--jobs", 1)
    assert status == 1
    assert "no worker ever joined" in errors and "/nowhere/python: No such file" in errors
    assert list(stand_in_slurm.states(slurm)) == ["101"]
    kept = [path.read_text() for path in Path().glob("atlas-jobs-*/*")]
    assert any("No such file" in text for text in kept)
    assert not any("PRIVATE KEY" in text for text in kept)


def test_ctrl_c_cancels_the_jobs(slurm, record):
    (slurm / "reason").write_text("Resources")
    process = start("build", write_recipe(record, **KEYS), "--cluster", "slurm", "--jobs", 2)
    assert any("2 jobs waiting (Resources" in line for line in process.stdout)
    process.send_signal(signal.SIGINT)
    assert "interrupted" in process.stdout.read()
    assert process.wait() == 1
    assert stand_in_slurm.states(slurm) == {"101": "CANCELLED", "102": "CANCELLED"}


@pytest.mark.parametrize(
    ("cluster", "words"),
    [
        ("slurn", "Did you mean 'slurm'"),
        ({"jobs": 2}, "name the batch system"),
        ({"system": "slurm", "jobs": 0}, "jobs is 0"),
        ({"system": "slurm", "memory": "32"}, "with the unit"),
        ({"system": "slurm", "wall_time": "1:00"}, "Did you mean 'walltime'"),
        ({"system": "slurm", "processes": 2}, "each core gets one worker"),
        ({"system": "slurm", "interface": "none0", "scheduler_options": {}}, "'none0' is not a"),
        ({"system": "oar", "account": "wind"}, "there is no `oarsub` here"),
    ],
)
def test_bad_options_submit_nothing(slurm, record, cluster, words):
    with pytest.raises(atlas.InputError, match=words):
        atlas.climatology(record, cluster=cluster)
    assert not stand_in_slurm.states(slurm)
    assert not list(Path().glob("atlas-jobs-*"))


def test_a_jobs_flag_needs_a_cluster(record, capsys):
    status, _, errors = command(capsys, "build", write_recipe(record), "--jobs", 2)
    assert (status, "Add --cluster slurm" in errors) == (2, True)
