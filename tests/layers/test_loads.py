"""The rotor model against AeroDyn and closed forms, and the load layers against the model."""

import copy
import json
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import files, twin
from support.running import REAL, ROOT, assert_same_layers, layers_of, needs_real_files

import atlas
from atlas._engine.blocks import Limits
from atlas._physics import bem
from atlas._physics.load_table import load_table
from atlas._physics.loads import damage_rates
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor
from atlas._physics.veer import unwrapped
from atlas._turbines.turbine import reference_file
from atlas._turbines.windio import read_rotor

IEA = reference_file("IEA-15-240-RWT")
Z = np.array([30.0, 40, 60, 90, 100, 120, 150, 180, 200, 240, 270])
KEYS = {"layers": "loads", "jets": {"definitions": "falloff"}}


@cache
def blades():
    return read_rotor(IEA).blades


def grid_layers(w, name="w.nc", **keys):
    return layers_of(files.save(files.height_levels(w), name), **KEYS | keys)


def fast_ranges(rotor, speed, direction):
    """From (profile, level) at `Z`."""
    profiles, hub = Profiles(speed.T, Z[:, None]), speed[:, 6].astype("f4")
    turned = unwrapped(profiles, direction.T)
    blade, tilt = damage_rates(load_table(rotor), Rotor(150, 240), profiles, turned, hub)
    turns = bem.steady_setting(rotor, hub).speed[:, 0] / (2 * np.pi)
    return (blade / turns) ** (1 / 10), (tilt / (3 * turns)) ** (1 / 3)


@needs_real_files
def test_both_forms_agree_with_aerodyn():
    cases = pd.read_csv(REAL / "loads/aerodyn.csv")
    speed, direction = (cases.filter(like=kind).to_numpy() for kind in ("speed_", "direction_"))
    found = []
    for u, d, rpm, pitch in zip(speed, direction, cases.rpm, cases.pitch, strict=True):
        setting = bem.Setting(rpm * bem.RPM, np.radians(pitch))
        one = bem.revolution(blades(), Z - 150, u, d - d[6], setting)
        moments = [f(x) for x in (one.root_moment, one.tilt_moment) for f in (np.mean, np.ptp)]
        found.append([*moments, one.thrust.mean()])

    def error(ours, theirs):
        return np.linalg.norm(ours - theirs, axis=0) / np.linalg.norm(theirs, axis=0)

    assert (error(np.array(found), cases.iloc[:, -5:].to_numpy()) < 0.03).all()
    ranges = cases[["blade_moment_range", "tilt_moment_range"]].to_numpy()
    assert (error(np.transpose(fast_ranges(blades(), speed, direction)), ranges) < 0.1).all()
    ours = bem.steady_setting(blades(), speed[:, 6])
    np.testing.assert_allclose(ours.speed[:, 0] / bem.RPM, cases.rpm, rtol=0.01)
    assert np.median(np.abs(np.degrees(ours.pitch[:, 0]) - cases.pitch)) < 0.2


def test_a_uniform_wind_swings_only_a_tilted_rotor():
    level, speed = replace(blades(), tilt=0.0), np.outer([4, 9, 20], np.ones(len(Z)))
    for u in speed:
        flat, tilted = (bem.revolution(rotor, Z - 150, u, 0 * u) for rotor in (level, blades()))
        assert np.ptp(flat.root_moment) < 1e-6 and np.abs(flat.tilt_moment).max() < 1e-6
        assert np.ptp(tilted.root_moment) > 100
    assert np.max(fast_ranges(level, speed, 0 * speed + 33)) < 0.05


def test_the_rotor_keeps_its_power_and_stays_under_betzs_limit():
    for u, least, most in ((8.0, 0.44, 16 / 27), (18.0, 0, 0.1)):
        speed = bem.steady_setting(blades(), u).speed[0]
        power = 1000 * speed * bem.revolution(blades(), Z - 150, u + 0 * Z, 0 * Z).torque.mean()
        assert least < power / (1.225 / 2 * np.pi * 120**2 * u**3) < most
    assert power == pytest.approx(15e6 / 0.95, rel=0.02)


def test_layers_follow_the_full_model_through_gaps_and_standstills():
    w = files.winds(40, (1, 2), heights=Z)
    w.speed[0], w.speed[1] = 2.0, 26.0
    w.speed[2:8, 3], w.direction[8:14, 7] = np.nan, np.nan
    w.speed[14, -2:] = w.direction[15, :3] = np.nan  # short of the tips
    w.direction[16, -2] += 180
    found = grid_layers(w, layers=["headline", "loads"]).isel(latitude=0, longitude=0)
    jets = [twin.core("falloff", Z, u) is not None for u in w.speed[..., 0, 0]]
    rates, counted = [], np.r_[:14, 17:40]
    for u, d in zip(w.speed[counted, :, 0, 0], w.direction[counted, :, 0, 0], strict=True):
        has_u, has_d = np.isfinite(u), np.isfinite(u + d)
        turn = np.interp(Z, Z[has_d], np.unwrap(d[has_d], period=360))[has_u]
        z, hub, setting = Z[has_u] - 150, u[6], bem.steady_setting(blades(), u[6])
        turns = setting.speed[0] / (2 * np.pi) * (3 <= hub <= 25)
        real = bem.revolution(blades(), z, u[has_u], turn - np.interp(0, z, turn), setting)
        design = bem.revolution(blades(), z, hub * (Z[has_u] / 150) ** 0.14, 0 * z, setting)
        rates.append(
            [
                [turns * np.ptp(x.root_moment) ** 10 for x in (real, design)],
                [3 * turns * np.ptp(x.tilt_moment) ** 3 for x in (real, design)],
            ]
        )
    jets = np.array(jets)[counted]
    assert 5 < jets.sum() < 30
    for (part, m), (real, design) in zip(
        {"blade": 10, "tilt": 3}.items(), np.transpose(rates, (1, 2, 0)), strict=True
    ):
        load, in_jets = (x.mean() ** (1 / m) for x in (real, real[jets]))
        assert found[f"{part}_load"] == pytest.approx(load, rel=0.05)
        assert found[f"{part}_load_llj_falloff"] == pytest.approx(in_jets, rel=0.05)
        bias, share = design.mean() ** (1 / m) / load - 1, real[jets].sum() / real.sum()
        assert found[f"{part}_load_bias"] == pytest.approx(100 * bias, abs=3)
        assert found[f"{part}_damage_llj_falloff"] == pytest.approx(100 * share, abs=5)
        assert "not fatigue life" in found[f"{part}_load"].comment


def test_turning_a_profile_or_cutting_the_blocks_changes_nothing():
    w = files.winds(30, (2, 3), heights=Z)
    w.speed[5, 4, 0, 0] = np.nan
    expected = grid_layers(w)
    assert expected.blade_load.min() > 7200  # whose tenth power is beyond float32
    for turn in (15, 180):
        turned = replace(w, direction=(w.direction + turn) % 360)
        assert_same_layers(grid_layers(turned, f"{turn}.nc"), expected, rtol=1e-4, atol=1e-3)
    small = Limits(block_profiles=18, good_read_bytes=1)
    assert_same_layers(layers_of("w.nc", small, **KEYS), expected)


@pytest.mark.parametrize(("kind", "exponent"), [("era5", 0.14), ("wrf", 0.14), ("gaps", 0.2)])
def test_a_design_profile_has_no_bias(kind, exponent):
    w = files.winds(12, (2, 2), heights=Z if kind == "gaps" else files.ERA5_HEIGHTS)
    w.speed[:] = w.speed[:, [6]] * (w.heights[:, None, None] / 150) ** exponent
    w.direction[:] = w.direction[:, [6]]
    if kind == "gaps":
        w.speed[::2, -1] = w.speed[::3, 6] = np.nan
    data = {"era5": files.era5, "wrf": files.wrf, "gaps": files.height_levels}[kind](w)
    found = layers_of(files.save(data, "w.nc"), rotor={"design_exponent": exponent}, **KEYS)
    for part in ("blade", "tilt"):
        np.testing.assert_allclose(found[f"{part}_load_bias"], 0, atol=0.05)


def test_what_loads_lack_is_said():
    w = files.winds(4, (1, 2), heights=Z)
    both = {"layers": ["headline", "loads"]}
    for turbine in ("NREL_Reference_5MW_126", {"name": "IEA_Reference_15MW_240", "diameter": 200}):
        turbine = {"name": turbine, "hub_height": 120} if isinstance(turbine, str) else turbine
        assert "no blades" in grid_layers(w, turbine=turbine, **both).left_out["blade_load"]
    files.save(files.height_levels(w).drop_vars("b"), "speeds.nc")
    assert "directions" in layers_of("speeds.nc", **both).left_out["tilt_load_bias"]
    files.write_nrel("one_vane.h5", w)
    with files.h5py.File("one_vane.h5", "a") as file:
        for z in Z[Z != 100]:
            del file[f"winddirection_{z:g}m"]
    assert "have 100 m" in layers_of("one_vane.h5", **both).left_out["blade_load"]


def test_the_22_mw_rotor_comes_by_name_or_by_file():
    w = files.winds(6, (1, 2))
    files.save(files.era5(w), "w.nc")
    named = layers_of("w.nc", turbine="IEA-22-280-RWT", **KEYS)
    turbine = {"rotor": reference_file("IEA-22-280-RWT")}
    assert_same_layers(layers_of("w.nc", turbine=turbine, **KEYS), named, rtol=1e-3)
    assert (named.blade_load > 1.1 * layers_of("w.nc", **KEYS).blade_load).all()
    with pytest.raises(atlas.InputError, match=r"sweep 28.* diameter is 240"):
        layers_of("w.nc", turbine=turbine | {"name": "IEA_Reference_15MW_240"})


@cache
def rotor_content():
    content = yaml.load(IEA.read_text("utf-8"), yaml.CSafeLoader)
    del content["materials"], content["components"]["blade"]["structure"]
    return content


@pytest.mark.parametrize(
    ("entry", "value", "words"),
    [
        ("components.blade.outer_shape.chord", None, "is missing"),
        ("components.blade.outer_shape.twist.values", [1, 2], "twist has 50 numbers in grid and 2"),
        ("components.hub.cone_angle", "four", "should be a number"),
        ("components.blade.outer_shape.airfoils.2.name", "FFA-W3-361", "Did you mean"),
        ("airfoils.2.polars.0.re_sets.0.cl.values.7", float("nan"), r"cl.values\[7\] should be"),
        ("assembly.number_of_blades", 2, "three"),
        ("control.rated_rotor_speed", 0.79, "rpm"),
        ("control", [1], "should hold"),
    ],
)
def test_a_broken_rotor_file_has_its_entry_named(entry, value, words):
    place = content = copy.deepcopy(rotor_content())
    *path, last = (int(key) if key.isdigit() else key for key in entry.split("."))
    for key in path:
        place = place[key]
    place[last] = value
    Path("my.yaml").write_text(yaml.dump(content, Dumper=yaml.CSafeDumper))
    with pytest.raises(atlas.InputError, match=words) as raised:
        atlas.plan({"sources": {"it": "w.nc"}, "turbine": {"rotor": "my.yaml"}})
    assert f"my.yaml: {entry.split('.')[0]}" in str(raised.value)


def test_another_rotor_is_summed_again_but_not_for_other_groups():
    files.save(files.height_levels(files.winds(4, (1, 2), heights=Z)), "w.nc")
    content = copy.deepcopy(rotor_content())
    for tilt, reads in ((6, (8, 8)), (3, (0, 8))):
        content["components"]["drivetrain"]["outer_shape"]["uptilt"] = tilt
        Path("my.yaml").write_text(yaml.dump(content, Dumper=yaml.CSafeDumper))
        for group, read in zip(("headline", "loads"), reads, strict=True):
            turbine = {"rotor": "my.yaml"}
            assert layers_of("w.nc", checkpoints=group, layers=group, turbine=turbine).read == read


def test_the_site_report_has_loads_and_whole_turbsim_cases():
    w = files.winds(200, (1, 1), heights=Z, freq="10min")
    w.direction[:] = (350 + Z[:, None, None] / 10) % 360  # veering across north
    files.save(files.height_levels(w), "w.nc")
    recipe = {"sources": {"it": "w.nc"}, **KEYS}
    atlas.site(recipe=recipe, at=(55, 3), out="out")
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    loads, events = summary["cyclic_loads"], pd.read_csv("out/load_events.csv")
    for part in ("blade", "tilt"):
        in_jets = pytest.approx(summary["layers"][f"{part}_damage_llj_falloff"], rel=1e-4)
        assert events[f"{part}_damage_percent"].sum() == in_jets
        assert sum(loads["by_hub_speed_percent"][f"{part}_in_jets"]) == in_jets
        assert 100 - loads["by_core_position_percent"]["no jet"][part] == in_jets
    assert events.filter(like="damage").max(axis=1).is_monotonic_decreasing
    assert len(loads["ranges_kN_m"]) == 4
    assert "not fatigue life" in Path("out/index.html").read_text("utf-8")

    for stem, angle in (("mean_jet", 0 * Z), ("strong_jet_veer", (150 - Z) / 10)):
        lines = Path(f"out/turbsim_{stem}.inp").read_text("ascii").splitlines()
        # TurbSim goes by the line's number.
        value = {n: line.split()[0].strip('"') for n, line in enumerate(lines, 1) if line}
        assert [value[n] for n in (10, 31, 35, 37)] == ["True", "IECKAI", "NTM", "USR"]
        hub, height, width = (float(value[n]) for n in (24, 25, 26))
        assert hub == 150 and 242 < height == width < 2 * hub and int(value[19]) % 2
        table = np.loadtxt(Path("out", value[38]), skiprows=11)
        np.testing.assert_allclose(table[:, 2], angle, atol=0.06)
        assert float(value[40]) == pytest.approx(table[6, 1], abs=1e-3)


def test_the_example_gives_the_papers_changes():
    changes = runpy.run_path(str(ROOT / "examples/ahmed2023.py"))["changes"]
    steady, turbulent = changes(0, 60), changes(1, 120)
    np.testing.assert_allclose(steady[:2], [-37.6, -40.3], atol=10)
    assert 3.5 * 53.6 < steady[2] < 4.5 * 53.6 and 0 < turbulent[2] < steady[2] / 2
