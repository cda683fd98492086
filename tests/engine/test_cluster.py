"""A real `dask scheduler` and real `dask worker` processes, on loopback."""

import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client
from support import files
from support.running import (
    assert_same_layers,
    command,
    layers_of,
    manifest,
    recipe_for,
    write_recipe,
)

import atlas
from atlas._engine import handshake
from atlas._sources.open.refs import find_files

KEYS = {"layers": ["headline", "jets"], "jets": {"definitions": ["baas"]}}


@pytest.fixture
def cluster(tmp_path):
    """Gives the scheduler's file, and a function that starts a worker."""
    processes, file = [], str(tmp_path / "scheduler.json")

    def dask(*words, cwd=tmp_path):
        words = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--scheduler-file",
            file,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(
            subprocess.Popen(words, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    dask("scheduler", "--port", "0")
    deadline = time.monotonic() + 90
    while not (Path(file).exists() and Path(file).read_text().endswith("}")):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    yield file, lambda **options: dask("worker", "--nthreads", "1", "--no-nanny", **options)
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def record(monkeypatch):
    monkeypatch.setenv("ATLAS_READ_MB", "0.004")
    return files.write_nrel("a.h5", files.winds(600, freq="10min"))


def kill_once_under_way(victim):
    """Starts a thread that kills a process when the first sums have been saved."""
    killed = []

    def watch():
        deadline = time.monotonic() + 200
        while not list(Path("out").rglob("*.npz")) and time.monotonic() < deadline:
            time.sleep(0.01)
        killed.append(not Path("out/manifest.json").exists())
        victim().kill()

    threading.Thread(target=watch, daemon=True).start()
    return killed


def test_a_cluster_gives_the_local_result_though_a_worker_dies(cluster, record):
    file, start_worker = cluster
    workers = [start_worker(), start_worker()]
    with Client(scheduler_file=file, set_as_default=False) as client:
        client.wait_for_workers(2, 120)
    killed = kill_once_under_way(lambda: workers[0])
    case = {"levels": "newa", "turbine": {"hub_height": 120, "diameter": 100}}
    recipe = recipe_for(record, cases={"small": case}, products="zarr", **KEYS)
    found = atlas.build(recipe, out="out", scheduler=file)
    assert killed == [True]
    assert_same_layers(found["it"], layers_of(record, **KEYS))
    assert_same_layers(found["it/small"], layers_of(record, **KEYS, **case))

    with Client(scheduler_file=file) as client:
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        atlas.build(recipe_for(record, layers=["headline"]), out="other")
        after = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(after.values()) > sum(before.values()) + 20

        lazy = xr.open_dataset(files.save(files.era5(files.winds(6)), "lazy.nc"), chunks={})
        doubled = lazy.map_blocks(lambda block: block * 2, template=lazy)
        expected = layers_of(doubled.compute(scheduler="synchronous"))
        for source in (doubled, doubled.persist()):
            assert_same_layers(atlas.climatology(source, progress=False), expected)

        refs = find_files([shutil.copy(record, "only_here.h5")], {})
        Path("only_here.h5").unlink()
        with pytest.raises(atlas.InputError, match=r"can't see .*only_here\.h5"):
            handshake.check_workers(client, refs)


def test_local_workers_give_the_same_result_though_one_dies(record):
    def a_worker():
        return next(
            p for p in psutil.Process().children() if "atlas._engine.local_worker" in p.cmdline()
        )

    killed = kill_once_under_way(a_worker)
    found = atlas.build(recipe_for(record, **KEYS), out="out", workers=2)["it"]
    assert killed == [True]
    assert_same_layers(found, layers_of(record, **KEYS))
    assert manifest("out")["sources"]["it"]["profiles_read_this_run"] == 600 * 12


def test_a_worker_with_other_code_is_named(cluster, record, capsys):
    file, start_worker = cluster
    shutil.copytree(
        Path(atlas.__file__).parent, "elsewhere/atlas", ignore=shutil.ignore_patterns("__pycache__")
    )
    with Path("elsewhere/atlas/_errors.py").open("a") as source:
        source.write(f"# changed{os.linesep}")
    start_worker(cwd="elsewhere")
    status, _, errors = command(capsys, "build", write_recipe(record), "--scheduler", file)
    assert status == 2
    assert "Install the same llj-atlas on every worker" in errors


def test_a_missing_scheduler_file_is_bad_input(record, capsys):
    status, _, errors = command(capsys, "build", write_recipe(record), "--scheduler", "none.json")
    assert status == 2
    assert "no scheduler file" in errors
