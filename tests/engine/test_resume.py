"""Checkpoints: what is read again, and what never gets mixed."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import files
from support.running import assert_same_layers, command, layers_of, manifest, start, write_recipe

import atlas
from atlas._engine.blocks import Limits
from atlas._sources.open.hdf5 import Hdf5Container
from atlas._sources.read import loading

W = files.winds(96)
A_DAY = 24 * 12
FEW = {"layers": ["headline"], "jets": {"definitions": ["falloff"]}}


@pytest.fixture(autouse=True)
def days(_own_folder, monkeypatch):
    monkeypatch.setattr(loading, "RETRY_PAUSES", (0, 0))
    for day in range(4):
        files.save(files.era5(W.during(slice(24 * day, 24 * day + 24))), f"day{day}.nc")


def resumed(limits=None, **keys):
    found = layers_of("day*.nc", limits, checkpoints="sums", **keys)
    assert_same_layers(found, layers_of("day*.nc", **keys))
    return found.read


def brief(limits=None, **keys):
    return resumed(limits, **FEW, **keys)


def test_words_colours_and_masks_read_nothing_again():
    assert resumed() == 4 * A_DAY
    assert resumed(title="Other", mask="sea") == 0
    assert layers_of("day*.nc", checkpoints="sums", style={"llj_*": "viridis"}).read == 0


@pytest.mark.parametrize("limits", [Limits(), Limits(compact_bytes=0)])
def test_a_longer_period_reads_only_what_is_new(limits):
    assert resumed(limits, period={"start": "2021-01-01", "end": "2021-01-02"}) == 2 * A_DAY
    assert resumed(limits, period={"start": "2021-01-01"}) == A_DAY
    assert resumed(limits) == A_DAY
    resumed(limits, period={"end": "2021-01-01"})


@pytest.mark.parametrize("limits", [Limits(), Limits(compact_bytes=0)])
def test_a_shorter_period_or_other_settings_lose_no_work(limits):
    assert brief(limits) == 4 * A_DAY
    assert brief(limits, period={"start": "2021-01-01", "end": "2021-01-01"}) == 0
    assert brief(limits, shear={"threshold": 0.02}) == 4 * A_DAY
    assert brief(limits) == brief(limits, shear={"threshold": 0.02}) == 0


def test_sums_that_were_cut_elsewhere_do_not_displace_those_that_fit():
    def spanning(first, last):
        period = {"start": f"2021-01-0{first}", "end": f"2021-01-0{last}"}
        return layers_of("a.nc", Limits(compact_bytes=0), "sums", period=period, **FEW)

    files.save(files.era5(files.winds(24 * 8, start="2021-01-01")), "a.nc")
    for days in ((1, 4), (5, 8), (2, 7)):
        spanning(*days)
    found = spanning(1, 8)
    assert found.read == 0
    assert_same_layers(found, layers_of("a.nc", **FEW))


def test_spare_sums_stay_within_their_budget_and_the_oldest_go_first(monkeypatch):
    def sizes():
        return [path.stat().st_size for path in Path("sums").rglob("*.npz")]

    brief()
    monkeypatch.setenv("ATLAS_SPARE_MB", str(2.5 * max(sizes()) / 1e6))
    for day in ("2020-12-31", "2021-01-01", "2021-01-02"):
        brief(period={"start": day, "end": day})
        assert len(sizes()) == 3
    assert brief(period={"end": "2021-01-02"}) == 0
    monkeypatch.setenv("ATLAS_SPARE_MB", "0")
    brief(shear={"threshold": 0.02})
    assert len(list(Path("sums").rglob("tiles.json"))) == 1 and len(sizes()) == 4
    monkeypatch.setenv("ATLAS_SPARE_MB", "lots")
    with pytest.raises(atlas.InputError, match="ATLAS_SPARE_MB"):
        brief()


def test_a_longer_period_redoes_the_persistence_test_at_the_old_end():
    path, keys = (
        files.write_nrel("a.h5", files.winds(288, freq="10min")),
        {"jets": {"definitions": ["baas"]}},
    )
    layers_of(path, Limits(compact_bytes=0), "sums", period={"end": "2020-12-31"}, **keys)
    found = layers_of(path, Limits(compact_bytes=0), "sums", **keys)
    assert found.read == (144 + 3) * 12
    assert_same_layers(found, layers_of(path, **keys))


@pytest.mark.parametrize(
    "keys",
    [
        {"jets": {"window": [10, 300]}},
        {"shear": {"threshold": 0.02}},
        {"turbine": "IEA_Reference_10MW_198"},
        {"rews": "segments"},
        {"rotor": {"negative_shear_threshold": -0.02}},
        {"region": {"west": 3.25, "east": 4, "south": 50, "north": 60}},
    ],
)
def test_other_science_is_never_mixed_with_old_sums(keys):
    resumed()
    assert resumed(**keys) >= 4 * 24 * 9


def test_a_changed_file_is_read_again_even_under_its_old_date():
    resumed()
    before = Path("day2.nc").stat()
    files.save(files.era5(files.winds(24, seed=9, start="2021-01-02")), "day2.nc")
    os.utime("day2.nc", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert resumed() == A_DAY


def test_a_changed_zarr_chunk_is_read_again():
    path = files.save(files.era5(W).chunk(valid_time=24), "a.zarr", zarr_format=2)
    layers_of(path, checkpoints="sums")
    shutil.copy("a.zarr/u/0.0.0.0", "a.zarr/u/1.0.0.0")
    assert_same_layers(layers_of(path, checkpoints="sums"), layers_of(path))


def test_sums_that_were_cut_into_other_tiles_are_carried_on():
    resumed(Limits(read_bytes=600), period={"end": "2021-01-01"})
    (index,) = Path("sums").rglob("tiles.json")
    assert len(json.loads(index.read_text())["tiles"]) > 1
    assert resumed() == 2 * A_DAY


def test_a_damaged_checkpoint_is_done_again():
    resumed()
    damaged = min(Path("sums").rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert resumed() == A_DAY


def test_the_stored_key_of_format_1_stays_the_same():
    """If this changes, every user's checkpoints stop being found."""
    resumed()
    assert [folder.name for folder in Path("sums/.atlas/sums/it").iterdir()] == [
        "24805fe24f342854c12c9702"
    ]


def failing(monkeypatch, name, times):
    """From its second read on: the first is for the sample of profiles."""
    read, left, calls = Hdf5Container.read, [times], count()

    def unreliable(self, variable, index):
        if self.ref.url.endswith(name) and variable == "u" and next(calls) and left[0]:
            left[0] -= 1
            raise OSError(errno.EIO, "Input/output error")
        return read(self, variable, index)

    monkeypatch.setattr(Hdf5Container, "read", unreliable)
    return left


def test_a_passing_read_error_is_retried(monkeypatch):
    left = failing(monkeypatch, "day1.nc", 2)
    assert resumed() == 4 * A_DAY
    assert left == [0]


def test_a_lasting_read_error_names_the_file_and_keeps_the_work(monkeypatch):
    failing(monkeypatch, "day2.nc", 3)
    with pytest.raises(atlas.InputError, match=r"day2\.nc: Input/output error"):
        resumed()
    files.save(files.era5(W.during(slice(48, 72))), "day2.nc")
    assert resumed() == 2 * A_DAY


def test_a_full_disk_keeps_the_work_and_fresh_drops_it(monkeypatch, capsys):
    words = ("build", write_recipe("day*.nc", layers=["headline"]), "--out", "out", "--workers", 1)
    save, room = np.savez, [2]

    def filling(file, **arrays):
        room[0] -= 1
        if room[0] < 0:
            file.write(b"PK")
            raise OSError(errno.ENOSPC, "No space left on device")
        save(file, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", filling)
        status, _, errors = command(capsys, *words)
    assert status == 1
    assert "No space left" in errors and "the same command carries on" in errors
    for more, read in (((), 2 * A_DAY), (("--fresh",), 4 * A_DAY)):
        assert command(capsys, *words, *more)[0] == 0
        assert manifest("out")["sources"]["it"]["profiles_read_this_run"] == read


# Runs a build that sends itself a signal at the nth call of a function.
SABOTAGE = """
import importlib, os, signal, sys
from atlas._cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs start deaf to it.
module, name, nth, number = sys.argv[1:5]
del sys.argv[1:5]
owner = importlib.import_module(module)
*path, name = name.split(".")
for part in path:
    owner = getattr(owner, part)
original, calls = getattr(owner, name), []
def sabotaged(*arguments, **options):
    calls.append(1)
    if len(calls) == int(nth):
        os.kill(os.getpid(), int(number))
    return original(*arguments, **options)
setattr(owner, name, sabotaged)
sys.exit(main())
"""
MOMENTS = [
    ("atlas._engine.task", "sum_block", 3, signal.SIGKILL, 2),
    ("atlas._engine.task", "sum_block", 2, signal.SIGINT, 1),
    ("numpy", "savez", 1, signal.SIGKILL, 1),
    ("atlas._products.geotiff", "write_qml", 3, signal.SIGKILL, 0),
    ("atlas._support.output_folder", "_exchange", 1, signal.SIGKILL, 0),
    ("atlas._support.output_folder", "_files_in", 2, signal.SIGKILL, 0),
]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_killed_at_each_stage_the_folder_is_whole_and_the_build_carries_on(capsys):
    def recipe(title, threshold):
        return write_recipe(
            "day*.nc",
            layers=["headline"],
            jets={"definitions": ["falloff"]},
            title=title,
            products=["zarr", "geotiff"],
            shear={"threshold": threshold},
        )

    def titles():
        import rasterio

        found = {manifest("out")["title"], xr.open_zarr("out/it/atlas.zarr").title}
        for path in Path("out/it/geotiff").glob("*.tif"):
            with rasterio.open(path) as image:
                found.add(image.tags()["title"])
        assert all(Path("out", name).exists() for name in manifest("out")["files"])
        return found

    words = ["build", "recipe.yaml", "--out", "out", "--workers", "1"]
    recipe("old", 0.05)
    command(capsys, *words)
    Path("out/notes.txt").write_text("mine")
    recipe("new", 0.02)
    for module, name, nth, number, days_to_do in MOMENTS:
        done = subprocess.run(
            [sys.executable, "-c", SABOTAGE, module, name, str(nth), str(int(number)), *words],
            capture_output=True,
            text=True,
        )
        assert done.returncode == (1 if number == signal.SIGINT else -number), done.stderr
        assert "Traceback" not in done.stderr
        assert titles() == ({"new"} if name == "_files_in" else {"old"})
        kept = len(
            list(max(Path("out/.atlas/sums/it").iterdir(), key=os.path.getmtime).glob("*.npz"))
        )
        assert 4 - kept == days_to_do
    assert command(capsys, *words)[0] == 0
    unbroken = layers_of(
        "day*.nc", layers=["headline"], jets={"definitions": ["falloff"]}, shear={"threshold": 0.02}
    )
    assert_same_layers(xr.open_zarr("out/it/atlas.zarr", decode_coords="all"), unbroken)
    assert Path("out/notes.txt").read_text() == "mine"
    assert not list(Path().glob(".out*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_cases_carry_on_after_a_kill_between_their_saves():
    cases = {"coarse": {"levels": "newa"}, "steep": {"shear": {"threshold": 0.02}}}
    recipe = write_recipe("day*.nc", cases=cases, products="zarr", **FEW)
    words = ["numpy", "savez", "5", str(int(signal.SIGKILL)), "build", recipe, "--workers", "1"]
    assert subprocess.run([sys.executable, "-c", SABOTAGE, *words]).returncode == -signal.SIGKILL
    built = atlas.build(recipe, workers=1, progress=False)
    assert built.manifest["sources"]["it"]["profiles_read_this_run"] == 3 * A_DAY
    for name, keys in {"it": {}, **{f"it/{name}": x for name, x in cases.items()}}.items():
        assert_same_layers(built[name], layers_of("day*.nc", **FEW, **keys))


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_local_workers_end_with_a_killed_build():
    import psutil

    build = start("build", write_recipe("day*.nc"), "--workers", 2)
    while not Path("outputs/recipe/.atlas/sums").exists():
        assert build.poll() is None, build.stdout.read()
        time.sleep(0.05)
    workers = psutil.Process(build.pid).children()
    build.kill()
    build.communicate()
    assert len(workers) == 2
    psutil.wait_procs(workers, 60)
    assert all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers)
