"""`levels` against profiles resampled by NumPy, and each case against a build of its own."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import files
from support.running import ROOT, assert_same_layers, command, layers_of, recipe_for, write_recipe

import atlas
from atlas._engine.blocks import Limits
from atlas._sources.read.loading import VariableSlice

HEIGHTS = [20.0, 50, 100, 150, 250, 400]
GROUPS = ["headline", "jets", "cycles", "rotor", "stability", "climate"]
CASES = {
    "big": {"turbine": "IEA_Reference_22MW_280"},
    "tall": {"turbine": {"hub_height": 170}},
    "low": {"jets": {"window": [10, 200]}, "turbine": {"hub_height": 80, "diameter": 60}},
    "high": {"jets": {"window": [100, 500]}, "layers": ["jets"]},
    "lasting": {"jets": {"definitions": ["baas"]}},
    "steep": {"shear": {"threshold": 0.02}, "rotor": {"reference_height": 40}},
    "slices": {"rews": "segments", "layers": ["headline", "rotor"]},
    "coarse": {"levels": "newa"},
    "same": {},
}


def gappy(**keys):
    winds = files.winds(**keys)
    winds.speed[np.random.default_rng(1).random(winds.speed.shape) < 0.04] = np.nan
    return winds


def by_numpy(winds, heights, true_heights=None, margin=0):
    """Profile by profile. `true_heights` has the shape of the speeds."""
    shape = (len(winds.times), len(heights), *winds.speed.shape[2:])
    speed, direction = np.full((2, *shape), np.nan)
    u, v = winds.components()
    for t, y, x in np.ndindex(shape[0], *shape[2:]):
        at = np.s_[t, :, y, x]
        z = winds.heights if true_heights is None else true_heights[at]
        has = np.isfinite(winds.speed[at])
        low, high = z[has][0] * (1 - margin * has[0]), z[has][-1] * (1 + margin * has[-1])
        inside = np.where((np.array(heights) >= low) & (np.array(heights) <= high), 1, np.nan)
        speed[at], east, north = (
            np.interp(heights, z[has], values[at][has]) * inside for values in (winds.speed, u, v)
        )
        direction[at] = np.degrees(np.arctan2(-east, -north)) % 360
    return replace(winds, heights=np.array(heights), speed=speed, direction=direction)


def build(source, out="out", **keys):
    recipe = recipe_for(source, **{"products": "zarr"} | keys)
    return atlas.build(recipe, out=out, workers=1, progress=False)


def test_levels_give_the_layers_of_resampled_profiles():
    winds = gappy()
    found = layers_of(files.height_levels(winds), levels=HEIGHTS, layers=GROUPS)
    expected = layers_of(files.height_levels(by_numpy(winds, HEIGHTS)), layers=GROUPS)
    assert_same_layers(found, expected, 1e-4, 2e-3)
    assert found.levels.startswith("20, 50, 100, 150, 250 and 400 m, resampled from 10, 31")
    assert "Resampled to 20, 50" in found.llj_frequency_shear.basis
    assert found.missing_speeds == np.isnan(winds.speed).sum()


def test_levels_follow_moving_heights_and_reach_six_percent_beyond_them():
    winds, heights = files.winds(), [10.0, 50, 100, 250, 500]
    stretch = np.random.default_rng(2).uniform(0.92, 1.08, winds.speed[:, :1].shape)
    stretch[0] = 1
    z = (winds.heights[:, None, None] * stretch).astype("f4")
    data = files.height_levels(winds).drop_vars("z")
    data["above"] = data.a.dims, z, {"standard_name": "height", "units": "m"}
    found = layers_of(data, levels=heights, layers=["headline", "jets"])
    twin = by_numpy(winds, heights, z, margin=0.06)
    assert 0 < np.isnan(twin.speed[:, -1]).mean() < 0.3
    expected = layers_of(files.height_levels(twin), layers=["headline", "jets"])
    assert_same_layers(found, expected, 1e-4, 2e-3)


def test_levels_say_what_they_drop_and_invent_no_jet_map():
    two = files.height_levels(files.winds(heights=[10, 300]))
    found = layers_of(two, levels="now23", layers=["headline"])
    assert "the data have 2 (10 and 300 m)" in found.left_out["llj_frequency_shear"]
    assert "three or more levels" in found.left_out["power_density_bias"]
    assert "from levels at 10 and 300 m" in found.large_shear_frequency.basis
    assert any("Dropped from `levels`: 400 and 500 m" in text for text in found.warnings)
    assert any("adds nothing" in text for text in found.warnings)
    coarser = layers_of(files.height_levels(files.winds()), levels=[50, 100, 250, 500])
    assert not any("levels`" in text for text in coarser.warnings)
    with pytest.raises(atlas.InputError, match="Choose heights within"):
        layers_of(two, levels=[400, 600])


def test_levels_work_on_a_point_record():
    winds = files.winds(shape=(1, 1), heights=[20, 40, 60, 100, 140, 200, 260])
    heights = [30.0, 80, 120, 180, 250]
    for name, one in (("a.csv", winds), ("b.csv", by_numpy(winds, heights))):
        rows = [["time (UTC)", *(f"wind speed at {z:g} m (m/s)" for z in one.heights)]]
        rows += [
            [str(t), *map(str, u)] for t, u in zip(one.times, one.speed[..., 0, 0], strict=True)
        ]
        Path(name).write_text("\n".join(map(",".join, rows)))
    found = atlas.site(recipe=recipe_for("a.csv", levels=heights), out="a")["layers"]
    expected = atlas.site("b.csv", out="b")
    assert found["llj_frequency_falloff"] == expected["layers"]["llj_frequency_falloff"] > 0
    assert found["power_density_rews"] == pytest.approx(expected["layers"]["power_density_rews"])


@pytest.mark.parametrize("winds", [files.winds, gappy])
def test_each_case_equals_a_build_of_its_own(winds, monkeypatch):
    files.height_levels(winds(steps=60, freq="30min")).to_netcdf("a.nc")
    monkeypatch.setattr("atlas._workflow.products.write_zarr", lambda *_: None)
    monkeypatch.setattr(Limits, "from_environment", lambda: Limits(20_000, 20_000, 200))
    built = build("a.nc", layers=GROUPS, cases=CASES)
    assert list(built) == ["it", *(f"it/{name}" for name in CASES)]
    for name, keys in {"": {}, **CASES}.items():
        if name == "tall":
            keys = {"turbine": {"name": "IEA_Reference_15MW_240", "hub_height": 170}}
        expected = layers_of("a.nc", **{"layers": GROUPS} | keys)
        assert_same_layers(built[f"it/{name}".rstrip("/")], expected)


def test_a_case_keeps_true_heights_that_a_taller_one_lacks():
    winds = files.winds()
    data = files.era5(winds)
    data["t"] = xr.full_like(data.u, 300).assign_attrs(units="K")
    data["sp"] = xr.full_like(data.u.isel(model_level=0, drop=True), 1e5).assign_attrs(units="Pa")
    data[["u", "v", "sp"]].to_netcdf("wind.nc")
    data[["t"]].sel(model_level=slice(128, 137)).to_netcdf("t.nc")
    low = CASES["low"]
    built = build("*.nc", layers="headline", cases={"low": low})
    assert "standard-atmosphere" in built["it"].levels
    assert "true heights" in built["it/low"].levels
    assert_same_layers(built["it/low"], layers_of("*.nc", layers="headline", **low))


def test_cases_share_one_read_and_a_new_one_keeps_the_others_sums(monkeypatch):
    files.height_levels(files.winds()).to_netcdf("a.nc")
    monkeypatch.setattr("atlas._workflow.products.write_zarr", lambda *_: None)
    loads, load = [], VariableSlice.load
    monkeypatch.setattr(VariableSlice, "load", lambda *x: loads.append(1) or load(*x))
    build("a.nc", out="alone")
    alone = len(loads)
    cases = {name: CASES[name] for name in ("big", "low", "coarse")}
    build("a.nc", cases=cases)
    assert len(loads) == 2 * alone
    sums = {path: path.stat().st_ino for path in Path("out/.atlas/sums").rglob("*.npz")}
    monkeypatch.setenv("ATLAS_SPARE_MB", "0")
    again = build("a.nc", cases=cases | {"steep": CASES["steep"]})
    assert all(path.stat().st_ino == inode for path, inode in sums.items())
    assert again.manifest["sources"]["it"]["profiles_read_this_run"] == 48 * 12
    assert build("a.nc", cases=cases).manifest["sources"]["it"]["profiles_read_this_run"] == 0


def test_a_case_gets_every_product_or_the_reason_why_not(capsys):
    files.height_levels(files.winds()).to_netcdf("a.nc")
    square = [[[3, 54.5], [3.5, 54.5], [3.5, 55], [3, 55], [3, 54.5]]]
    Path("zone.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": square}))
    cases = {"low & slow": CASES["low"], "aloft": {"levels": [900, 1000]}}
    keys = {"layers": "headline", "jets": {"definitions": "falloff"}, "zones": "zone.geojson"}
    recipe = write_recipe("a.nc", cases=cases, **keys)
    _, planned, _ = command(capsys, "plan", recipe)
    assert "case low & slow" in planned
    assert "jets: {window: [10, 200]}" in planned
    assert "Choose heights within" in " ".join(planned.split())
    status, said, warned = command(capsys, "build", recipe, "--out", "out", "--workers", 1)
    assert status == 0
    assert "case low & slow" in said
    assert "the case aloft is left out" in warned

    def files_in(folder):
        found = (path.relative_to(folder) for path in Path(folder).rglob("*"))
        return {path for path in found if path.parts[0] != "cases"}

    assert files_in("out/it/cases/low & slow") == files_in("out/it")
    item = json.loads(Path("out/stac/item-2.json").read_text())
    assert all(Path("out/stac", asset["href"]).exists() for asset in item["assets"].values())
    opened = atlas.open_atlas("out")
    assert list(opened["it/low & slow"].data_vars) == list(opened["it"].data_vars)
    assert "window 10–205 m" in opened["it/low & slow"].llj_frequency_falloff.basis
    assert atlas.plan(opened.manifest["recipe"])["sources"]["it"]["cases"].keys() == {"low & slow"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cases": {"../up": {}}}, "can't name a folder"),
        ({"cases": {"Big": {}, "big": {}}}, "is taken"),
        ({"cases": {"a": {"region": {}}}}, "cases.a.region: unknown key"),
        ({"cases": {"a": {"turbine": "IEA_99"}}}, "cases.a: "),
        ({"cases": {"a": {"jets": {"window": [200, 10]}}}}, "cases.a.jets.window"),
        ({"levels": "nora"}, "nora3"),
        ({"levels": [10, -5]}, "above 0"),
        ({"levels": [10, 10]}, "twice"),
    ],
)
def test_bad_cases_and_levels_are_refused_by_name(keys, words):
    with pytest.raises(atlas.InputError, match=words):
        atlas.plan(recipe_for("a.nc", **keys))


def test_the_manuals_new_group_is_one_module(tmp_path):
    shutil.copytree(ROOT / "atlas", tmp_path / "copy" / "atlas")
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    code = manual.partition("whole of `gales.py`:\n\n```python\n")[2].partition("```")[0]
    Path("copy/atlas/_layers/groups/gales.py").write_text(code, "utf-8")
    winds = files.winds(heights=[10, 150, 300])
    files.height_levels(replace(winds, speed=2 * winds.speed)).to_netcdf("a.nc")
    layers = "atlas.climatology('../a.nc', layers='gales')"
    script = f"import atlas; print(float({layers}.gale_frequency.mean()))"
    found = subprocess.check_output([sys.executable, "-c", script], cwd="copy")
    assert float(found) == pytest.approx(100 * (2 * winds.speed[:, 1] > 17).mean())
