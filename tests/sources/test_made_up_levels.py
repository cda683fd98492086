"""Levels that a product extrapolated from one or two can't hold a jet, and real weather can."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import files
from support.running import REAL, command, layers_of, needs_real_files, recipe_for

import atlas
from atlas._physics.extrapolated import law_of
from atlas._sources.read.loading import Read

Z = np.array([10.0, 50, 100, 150, 200, 250])
_rng = np.random.default_rng(5)
HIGH = _rng.uniform(4, 18, (48, 1, 3, 4))
LOW = HIGH * _rng.uniform(0.55, 0.98, HIGH.shape)
_z, _exponent = Z[:, None, None], np.log10(HIGH / LOW)
LAWS = {
    "a power law": HIGH * (_z / 100) ** _exponent,
    "a log law": LOW + (HIGH - LOW) * np.log10(_z / 10),
    "fixed shape": np.where(_z == 10, LOW.clip(max=0.9 * HIGH), HIGH * (_z / 100) ** 0.11),
    "bounded slope": np.where(_z == 10, LOW, HIGH * (_z / 100) ** _exponent.clip(0.03, 0.2)),
}
STORED = {
    "exact": lambda x: x,
    "to 0.1": lambda x: x.round(1),
    "in tenths of knots": lambda x: (x / 0.5144).round(1) * 0.5144,
    "in a byte": lambda x: np.rint((x - 0.7) / 0.13) * 0.13 + 0.7,
    "three digits": lambda x: np.where(x < 10, x.round(2), x.round(1)),
    "float16": lambda x: x.astype("f2"),
}
KEYS = {"layers": ["headline"]}


def winds(speed):
    return files.Winds(
        files.winds(48).times, Z, speed, _rng.uniform(0, 360, HIGH.shape) + 0 * speed
    )


def in_a_row(speed):
    return speed.transpose(1, 2, 3, 0).reshape(speed.shape[1], -1).astype("f4")


@pytest.mark.parametrize("stored", STORED)
@pytest.mark.parametrize("law", LAWS)
def test_each_law_is_recognised_however_it_is_stored(law, stored):
    assert law in law_of(in_a_row(STORED[stored](LAWS[law])), Z)


def test_a_slight_bend_noise_or_one_jet_is_weather():
    law, bend = LAWS["a power law"], np.log(_z / 50) ** 2
    one_jet = law.copy()
    one_jet[30, 2, 1, 1] += 3
    slow = np.sin(np.arange(48) / 4)[:, None, None, None]
    for speed in (law + 0.03 * bend * slow, law + _rng.normal(0, 0.02, law.shape), one_jet):
        assert law_of(in_a_row(speed.round(2)), Z) == ""
    assert law_of(in_a_row(law[:8, :, :1, :1]), Z) is None


def test_jets_are_left_out_and_shear_says_what_it_rests_on(capsys):
    w = winds(LAWS["a power law"])
    data = files.height_levels(w).drop_vars(["a", "b"])
    for name, values in zip("uv", w.components(), strict=True):
        data[name] = ("time", "z", "lat", "lon"), values.round(1), {"units": "m/s"}
    path = files.save(data, "a.nc")
    found = layers_of(path, checkpoints="out", **KEYS)
    assert not [name for name in found if "llj" in name] and (found.sample_count == 48).all()
    assert "extrapolated from two" in found.left_out["llj_frequency_falloff"]
    assert any("power law" in text and "extrapolated: false" in text for text in found.warnings)
    for name in ("large_shear_frequency", "power_density_bias"):
        assert "by a power law" in str(found[name].attrs)
    with mock.patch.object(Read, "load", side_effect=AssertionError):
        assert layers_of(path, checkpoints="out", **KEYS).left_out == found.left_out
    Path("recipe.yaml").write_text(json.dumps(recipe_for(path, **KEYS)))
    assert "extrapolated from two" in command(capsys, "plan", "recipe.yaml")[1]
    files.save(files.height_levels(files.winds(48, heights=Z)), "a.nc")
    assert layers_of(path, checkpoints="out", **KEYS).llj_frequency_falloff.max() > 0


def test_the_key_overrules_either_way():
    made_up, real = (files.height_levels(w) for w in (winds(LAWS["a log law"]), files.winds()))
    assert (layers_of(made_up, extrapolated=False, **KEYS).llj_frequency_falloff == 0).all()
    found = layers_of(real, extrapolated=True, **KEYS)
    assert "as the recipe states" in found.left_out["llj_frequency_falloff"]


def test_a_grid_in_pieces_is_judged_as_one():
    data = files.height_levels(winds(LAWS["a log law"]))
    for n in (0, 2):
        files.save(data.isel(lon=slice(n, n + 2)), f"{n}.nc")
    assert "by a log law" in layers_of("*.nc", **KEYS).left_out["llj_frequency_falloff"]


def test_jets_beyond_the_first_look_are_kept():
    speed = LAWS["a power law"].copy()
    speed[40, 3, 0, 0] += 6
    found = layers_of(files.height_levels(winds(speed)), **KEYS)
    assert found.llj_frequency_falloff.sum() == pytest.approx(100 / 48)


@mock.patch("atlas._sites.sections.jets.section.figures", mock.Mock())
@mock.patch("atlas._sites.validation.report.figures", mock.Mock())
def test_a_site_and_a_validation_leave_jets_out():
    files.table(winds(LAWS["a log law"].round(2))).to_csv("made.csv", index=False)
    files.table(files.winds(48, heights=Z)).to_csv("true.csv", index=False)
    for keys in ({}, {"average_minutes": 120}):
        report = atlas.site("made.csv", out="site", **keys)
        assert "llj_frequency_falloff" not in report["layers"]
        assert any("by a log law" in text for text in report["warnings"])
    report = atlas.validate(recipe_for("made.csv"), "true.csv", out="scores")
    assert "hit_rate" not in json.dumps(report["scores"])
    assert any("by a log law" in text for text in report["warnings"])


@needs_real_files
@pytest.mark.parametrize(
    "name",
    ["other_models/newa*", "other_models/nora3*", "nrel/wtk_oregon*", "lidar/*baltic_2022-03.csv"],
)
def test_no_real_week_passes_for_a_law(name):
    real = atlas.open_profiles(str(REAL / name)).compute(scheduler="synchronous")
    speed = real.wind_speed.squeeze().values.T
    weeks = np.array_split(speed, max(int(np.ptp(real.time.values) / np.timedelta64(7, "D")), 1), 1)
    for values in (one for week in weeks for one in (week, week.round(1))):
        assert not law_of(values, real.level.values)
