"""Flags, fill values, stuck sensors, booms, vanes and surface data, on synthetic records."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.records import DIRECTION, SPEED, TIMES, opened, summary_of, table, wide
from support.running import command, layers_of

import atlas

MAST = wide("Spd{}m")
EARLY = np.arange(len(TIMES)) < 12


def without(rows, level):
    expected = SPEED.copy()
    expected[rows, level] = np.nan
    return expected


def flag(bad, good):
    return np.where(EARLY, bad, good)


@pytest.mark.parametrize(
    ("column", "values", "keys", "level", "by"),
    [
        ("Quality (Station Height 60m) [%]", flag(79, 80), {}, 1, "quality flag"),
        ("DataStatus_Spd60m", flag(4, 0), {}, 1, "quality flag"),
        ("SampleStatus_60.0m", flag(1, 0), {}, 1, "quality flag"),
        ("Status", flag("BAD", "OK"), {}, slice(None), "quality flag"),
        ("Availability", flag(0.5, 0.8), {}, slice(None), "low availability"),
        ("QC_60m", flag(3, 1), {"columns": {"qc*": {"good": [0, 1]}}}, 1, "quality flag"),
        ("CNR", flag(-30, -9), {"columns": {6: {"good": ">= -22", "of": 3}}}, 1, "quality flag"),
    ],
)
def test_flags_whose_meaning_is_known_are_obeyed_and_counted(column, values, keys, level, by):
    source, found = opened(table(MAST.assign(**{column: values})), **keys)
    np.testing.assert_allclose(found["speed"], without(EARLY, level), 1e-6)
    assert source.removed["speed at 60 m"] == {"read": 36, by: 12}
    assert source.ledger.warnings == []


def test_other_flags_are_named_with_the_key_that_explains_them():
    frame = MAST.assign(QC_60m=flag(3, 1), **{"Turbu. Quality (Station Height 60m) [%]": 5})
    source, found = opened(table(frame))
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)
    (warning,) = source.ledger.warnings
    assert "'QC_60m'" in warning and "good" in warning and "Turbu" not in warning


def test_a_flag_beyond_its_winds_valid_range_still_counts():
    dims, expected = ("time", "height"), without(EARLY, 1)
    masks = {"flag_masks": [1, 64], "flag_assessments": "Indeterminate Bad"}
    xr.Dataset(
        {
            "wind_speed": (dims, SPEED, {"units": "m/s", "valid_max": 60.0}),
            "qc_wind_speed": (dims, np.where(np.isnan(expected), 64, 0), masks),
        },
        {"time": TIMES, "height": ("height", [40, 60, 80, 100], {"units": "m"})},
    ).to_netcdf("lidar.nc")
    np.testing.assert_allclose(opened(Path("lidar.nc").read_bytes())[1]["speed"], expected, 1e-6)


@pytest.mark.parametrize(
    ("attributes", "keys"),
    [
        ({"flag_masks": [1, 2], "flag_assessments": "Indeterminate Bad"}, {}),
        ({"flag_values": [1, 2], "flag_meanings": "good_data bad_data"}, {}),
        ({}, {"columns": {"qc_wind_speed": {"good": 1}}}),
        ({}, {}),
    ],
)
def test_flags_in_netcdf(attributes, keys):
    dims, flags = ("time", "height"), np.where(np.isnan(without(EARLY, 1)), 2, 1)
    xr.Dataset(
        {"wind_speed": (dims, SPEED, {"units": "m/s"}), "qc_wind_speed": (dims, flags, attributes)},
        {"time": TIMES, "height": ("height", [40, 60, 80, 100], {"units": "m"})},
    ).to_netcdf("lidar.nc")
    source, found = opened(Path("lidar.nc").read_bytes(), **keys)
    is_known = bool(attributes or keys)
    np.testing.assert_allclose(found["speed"], without(EARLY & is_known, 1), 1e-6)
    assert ("'qc_wind_speed'" in "".join(source.ledger.warnings)) != is_known


@pytest.mark.parametrize("fills", [[99.99], [77.7], [45.0], [99.98, 99.99], [-9.0], [9999], [0.0]])
def test_a_fill_value_is_found_by_its_nature(fills):
    speed, rows = SPEED.copy(), [3, 9, 17, 30]
    speed[rows, 2] = np.resize(fills, 4)
    source, found = opened(table(wide("Spd{}m", speed)))
    np.testing.assert_allclose(found["speed"], without(rows, 2), 1e-6)
    assert source.removed["speed at 80 m"] == {"read": 36, "fill value": 4}


def test_a_fill_in_one_component_is_no_wind():
    u, v = wide("u_{}m", SPEED * 0.6), wide("v_{}m", SPEED * 0.8).iloc[:, 1:]
    u.loc[[3, 9], "u_80m"] = -88.8
    found = opened(table(pd.concat([u, v], axis=1)))[1]
    np.testing.assert_allclose(found["speed"], without([3, 9], 2), 1e-6)


@pytest.mark.parametrize("resolution", [0.01, 0.1, 1])
def test_storms_calms_and_coarse_sensors_are_neither_fills_nor_stuck(resolution):
    rng, count = np.random.default_rng(0), 10_000
    kernel = np.exp(-np.arange(400) / 80)
    u, v = (np.convolve(rng.normal(size=count), kernel, "same") for _ in "uv")
    speed = np.hypot(u, v)[:, None] * [1, 1.1] + rng.normal(0, 0.3, (count, 2))
    speed = (speed.clip(min=0) / resolution).round() * resolution
    times = pd.date_range("2021", periods=count, freq="10min")
    source, found = opened(
        table(pd.DataFrame({"t": times, "ws_40m": speed[:, 0], "ws_80m": speed[:, 1]}))
    )
    assert not np.isnan(found["speed"]).any() and source.warnings == []


def test_a_lone_outlier_is_named_and_can_be_declared():
    saved = table(MAST.assign(Spd80m=np.where(np.arange(36) == 5, 88.8, SPEED[:, 2])))
    source, found = opened(saved)
    assert found["speed"][5, 2] == pytest.approx(88.8) and "--fill-values" in source.warnings[0]
    np.testing.assert_allclose(opened(saved, fill_values=88.8)[1]["speed"], without(5, 2), 1e-6)


@pytest.mark.parametrize("value", [0.0, 7.77])
def test_a_stuck_cup_is_removed_where_the_others_move(value):
    saved = table(MAST.assign(Spd100m=flag(value, SPEED[:, 3])))
    source, found = opened(saved)
    np.testing.assert_allclose(found["speed"], without(EARLY, 3), 1e-6)
    assert f"stuck: 'Spd100m' stays at {value:g} from 2021-03-04 21:00" in source.warnings[0]
    assert "stuck" not in opened(saved, stuck_hours=0)[0].removed["speed at 100 m"]


def test_a_lone_stuck_cup_is_only_named():
    source, found = opened(table(pd.DataFrame({"time": TIMES, "Spd100m": 0.35})))
    assert (found["speed"] == np.float32(0.35)).all() and "stuck" in source.warnings[0]


@pytest.mark.parametrize("fault", [np.nan, 0.0, 0.8, 4.0], ids=["gap", "dead", "shadow", "wild"])
def test_a_faulty_boom_does_not_count_and_the_sound_ones_are_averaged(fault):
    north, south = SPEED[:, 3] * flag(fault, 1.01), SPEED[:, 3] * flag(1, 0.99)
    source, found = opened(table(MAST.iloc[:, :4].assign(Spd100mN=north, Spd100mSW=south)))
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)
    assert source.merged == ["100 m is merged from Spd100mN, Spd100mSW."]


@pytest.mark.parametrize("factors", [(0.7, 1, 1), (1, 1.2, 1), (0.01, 0.01, 1)])
def test_of_three_booms_the_sound_ones_count(factors):
    booms = {
        f"Spd100m{side}": SPEED[:, 3] * flag(f, 1) for side, f in zip("NES", factors, strict=True)
    }
    np.testing.assert_allclose(
        opened(table(MAST.iloc[:, :4].assign(**booms)))[1]["speed"], SPEED, 1e-6
    )


def test_vanes_a_few_metres_from_the_cups_are_used():
    vanes = {f"Dir{z}m": DIRECTION[:, n] for n, z in enumerate([38, 57, 83, 15])}
    source, found = opened(table(MAST.assign(**vanes)))
    np.testing.assert_allclose(found["direction"], DIRECTION * [1, 1, 1, np.nan], 1e-6)
    assert "'Dir15m'" in source.ledger.warnings[0]


def test_a_mast_too_low_for_jets_still_gets_its_rose():
    Path("t.csv").write_text(
        table(MAST[["time", "Spd80m", "Spd100m"]].assign(Dir78m=DIRECTION[:, 2]))
    )
    recipe = {"sources": {"it": "t.csv"}, "layers": ["headline"]}
    page = (atlas.site(recipe=recipe, out="out")["folder"] / "index.html").read_text("utf-8")
    assert "figures/roses.png" in page and "no wind direction" not in page


def test_only_a_record_whose_values_changed_loses_its_released_checkpoint():
    def stamp(frame):
        source, _ = opened(table(frame))
        (ref,) = source.point_files
        keys = {"dates": None, "utc_offset": None, "stamps": None, "min_availability": 80.0}
        now = source.inventory.all_of("speed")[0].file.stamp
        assert now.startswith(
            repr([(str(ref), ref.stamp)]) + json.dumps(keys, separators=",:")[:-3]
        )
        return "as released" if now.endswith("}}") or now.endswith("null}") else "new"

    assert (
        stamp(MAST.assign(Avail60m=flag(10, 100), Spd80m=flag(9999, SPEED[:, 2]))) == "as released"
    )
    assert stamp(MAST.assign(Status="OK", Spd80mB=SPEED[:, 2])) == "as released"
    for change in (
        {"Status": flag("bad", "ok")},
        {"Availability": flag(10, 100)},
        {"Spd80m": flag(99.99, SPEED[:, 2])},
        {"Spd80mB": SPEED[:, 2] * 1.02},
        {"Dir38m": DIRECTION[:, 0]},
    ):
        assert stamp(MAST.assign(**change)) == "new", change


AIR, SEA = np.linspace(4, 9, len(TIMES)), np.full(len(TIMES), 6.0)


@pytest.mark.parametrize(
    "surface",
    [
        {
            "AirTemp_lidar C": 30,
            "AirTemperature C": AIR,
            "WaterTempSBE000 C": 1,
            "WaterTemp001": SEA,
        },
        {"T_100m": -5, "T_2m (°F)": AIR * 1.8 + 32, "SST [K]": SEA + 273.15},
    ],
)
@pytest.mark.parametrize("beside", [False, True])
def test_surface_data_give_the_stability_group(surface, beside):
    names = ["a_surface.csv", "wind.csv"] if beside else ["wind.csv"]
    Path("wind.csv").write_text(table(MAST if beside else MAST.assign(**surface)), "utf-8")
    Path("a_surface.csv").write_text(table(MAST[["time"]].assign(**surface)), "utf-8")
    found = summary_of(names, layers=["stability"])["layers"]
    assert found["air_sea_temperature_difference"] == pytest.approx(0.5196, abs=1e-3)
    assert found["stable_frequency"] == pytest.approx(100 * np.mean(AIR + 0.0196 > SEA))


def test_hourly_surface_data_are_taken_at_the_nearest_time():
    hourly = pd.DataFrame({"time": TIMES[:13:6], "air_temp": [1, 2, 3], "pressure (kPa)": 101.3})
    found = opened(table(MAST), table(hourly))[1]
    expected = [1] * 4 + [2] * 6 + [3] * 6 + [np.nan] * 20
    np.testing.assert_allclose(found["air_temperature"][:, 0] - 273.15, expected, atol=1e-4)
    assert found["pressure"][0, 0] == pytest.approx(101_300)
    with pytest.raises(atlas.InputError, match="from another time"):
        opened(table(MAST), table(hourly.assign(time=hourly.time + pd.Timedelta("9D"))))


@mock.patch("atlas._sites.sections.jets.section.figures", mock.MagicMock())
def test_figures_on_different_profiles_say_so(capsys):
    title = "Latitude: 55 Longitude: 3\n"
    Path("t.csv").write_text(title + table(wide("Spd{}m", without(EARLY, 3))))
    keys = {"turbine": {"hub_height": 70, "diameter": 60}, "layers": ["headline"]}
    Path("r.yaml").write_text(json.dumps({"sources": {"it": "t.csv"}} | keys))
    said = "hub 36, rotor 24, of 36"
    _, printed, _ = command(capsys, "site", "--recipe", "r.yaml", "--out", "out")
    assert said in " ".join(printed.split()) and said in Path("out/index.html").read_text("utf-8")
    profiles = json.loads(Path("out/summary.json").read_text("utf-8"))["profiles"]
    assert [profiles[f"power_density_{x}"] for x in ("hub", "rews", "bias")] == [36, 24, 24]
    assert said in layers_of("t.csv", **keys).power_density_rews.comment
    Path("t.csv").write_text(title + table(wide("Spd{}m")))
    assert "different profiles" not in str(layers_of("t.csv", **keys).power_density_rews.attrs)
