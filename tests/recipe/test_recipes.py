import subprocess
import sys
from pathlib import Path

import intake
import numpy as np
import pytest
from support import files
from support.running import ROOT, command, layers_of, write_recipe

import atlas
from atlas._recipe.loading import load_recipe

CLEAN = """\
title: Côte d'Opale
period: {start: 2019-01-05, end: 2019-02-28}
sources:
  a: {files: a.nc}
jets: {definitions: [falloff], window: [10, 200.5]}
mask: sea
"""


def resolved(saved):
    Path("r.yaml").write_bytes(saved)
    return load_recipe("r.yaml").resolved()


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n\r\n").encode("cp1252"),
        CLEAN.replace("  a:", "\ta:").encode(),
        CLEAN.replace("mask: sea", "MASK: Sea")
        .replace("falloff", "FallOff")
        .replace("jets", "Jets")
        .encode(),
        CLEAN.replace("2019-01-05", "5 Jan 2019").replace("2019-02-28", "2019-02").encode(),
        CLEAN.replace("2019-01-05", "05.01.2019").replace("2019-02-28", "28/02/2019").encode(),
        CLEAN.replace("2019-01-05", "2019/1/5").replace("200.5", "'200,5'").encode(),
    ],
)
def test_a_recipe_means_the_same_however_it_is_saved(saved):
    assert resolved(saved) == resolved(CLEAN.encode())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("window", "windwo", "line 5: jets.windwo: unknown key. Did you mean 'window'?"),
        ("sources", "source", "Did you mean 'sources'?"),
        ("falloff", "faloff", "Did you mean 'falloff'?"),
        ("falloff", "{name: mine, fal: 2}", "Did you mean 'fall'?"),
        ("10, 200.5", "300, 200", "jets.window: give two heights in m, the lower one first"),
        ("2019-01-05", "01/02/2019", "day and month can't be told apart"),
        ("2019-02-28", "2019-02-30", "period.end: '2019-02-30' is not a date"),
        ("2019-01-05", "2020-01-01", "start lies after end"),
        ("mask: sea", "mask: sea\nmask: none", "line 7: 'mask' is given twice"),
        ("mask: sea", "turbine: IEA_15MW_240", "Did you mean 'IEA_Reference_15MW_240'?"),
        ("mask: sea", "turbine: {hub_height: 50, diameter: 240}", "would touch the surface"),
        ("mask: sea", "region: {west: 10, south: 0, east: 5, north: 1}", "west lies east of east"),
        ("mask: sea", "name: ../up", "can't name a folder"),
        ("mask: sea", "version: 2", "newer llj-atlas"),
        ("  a:", "  /tmp/a:", "can't name a folder"),
        ("  a:", "  ..:", "can't name a folder"),
        ("  a:", "  index.html:", "is taken"),
        ("{files: a.nc}", "{files: a.nc, catalog: era5}", "either `files`, or `catalog`"),
        ("{files: a.nc}", "{catalog: era5, entry: model_level}", "Did you mean 'model_levels'?"),
        ("{files: a.nc}", "{files: [a.nc", "not valid YAML"),
    ],
)
def test_mistakes_are_named_with_their_place(old, new, words, capsys):
    Path("r.yaml").write_text(CLEAN.replace(old, new), "utf-8")
    status, _, errors = command(capsys, "plan", "r.yaml")
    assert status == 2
    assert words in errors


def test_the_resolved_recipe_is_a_recipe_that_means_the_same():
    first = resolved(CLEAN.replace("falloff", "{name: mine, fall: 2}, baas").encode())
    assert load_recipe(first).resolved() == first


def test_credentials_stay_out_of_the_resolved_recipe():
    source = {
        "files": "https://me:hunter2@127.0.0.1/a.nc?token=hunter2",
        "storage_options": {"secret": "hunter2"},
    }
    assert "hunter2" not in str(load_recipe({"sources": {"a": source}}).resolved())


def test_help_and_recipe_errors_load_no_heavy_library():
    Path("r.yaml").write_text(CLEAN.replace("window", "windwo"), "utf-8")
    code = (
        "import sys, atlas._cli.main as m; print(m.main(['build', 'r.yaml']), sorted({'numpy', "
        "'dask', 'numba'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "2 []\n"
    )


def test_relative_paths_start_at_the_recipe_whatever_its_folder_is_called(capsys):
    Path("runs [2020] $x").mkdir()
    files.save(files.era5(files.winds()), "runs [2020] $x/a.nc")
    status, printed, _ = command(capsys, "plan", write_recipe("*.nc", "runs [2020] $x/r.yaml"))
    assert status == 0
    assert "576 profiles" in printed


def test_init_copies_and_never_overwrites(capsys):
    assert command(capsys, "init", "work")[0] == 0
    assert (
        Path("work/catalogs/era5.yaml").read_bytes() == (ROOT / "catalogs/era5.yaml").read_bytes()
    )
    Path("work/recipes/us_east.yaml").write_text("mine")
    assert "kept" in command(capsys, "init", "work")[1]
    assert Path("work/recipes/us_east.yaml").read_text() == "mine"


def test_catalogs_work_by_themselves_and_through_recipes():
    w = files.winds()
    Path("store/era5/model_levels").mkdir(parents=True)
    files.save(files.era5(w), "store/era5/model_levels/a.nc")
    data = intake.open_catalog(str(ROOT / "catalogs/era5.yaml"))(root="store")[
        "model_levels"
    ].read()
    assert data.wind_speed.chunks
    np.testing.assert_allclose(data.wind_speed, w.speed, 1e-5)
    np.testing.assert_allclose(data.wind_speed[5, :, 1, 2], w.speed[5, :, 1, 2], 1e-5)
    built = layers_of(
        {"catalog": str(ROOT / "catalogs/era5.yaml"), "entry": "model_levels"},
        data=Path("store").absolute(),
    )
    np.testing.assert_allclose(
        100 * atlas.detect_jets(data.wind_speed, data.height, "falloff").jet.mean("time"),
        built.llj_frequency_falloff,
        1e-6,
    )
