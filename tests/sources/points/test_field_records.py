"""Real and provider-shaped records against values from plain pandas."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support.records import opened, summary_of
from support.running import REAL, needs_real_files

import atlas
from atlas._physics.definitions import PUBLISHED
from atlas._turbines.power_curves import read_power_curve

pytestmark = needs_real_files
RECORDS = REAL / "field/records"
EXPECTED = json.loads((RECORDS / "expected.json").read_text()) if RECORDS.is_dir() else {}
MORE = REAL / "field/more_records"
MORE_EXPECTED = json.loads((MORE / "expected.json").read_text()) if MORE.is_dir() else {}


def read(name, **keys):
    return opened((RECORDS / name).read_bytes(), **keys)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_values(name):
    expected = EXPECTED[name]
    if "first" in expected:
        assert read(name)[0].times[0].astype("datetime64[s]") == np.datetime64(expected["first"])
    hub = expected.get("hub")
    keys = {"turbine": {"hub_height": hub, "diameter": hub}} if hub else {}
    found = summary_of(str(RECORDS / name), layers=["headline"], **keys)["layers"]
    for layer, value in expected.get("layers", {}).items():
        assert found[layer] == pytest.approx(value, rel=1e-3), layer


@pytest.mark.parametrize("name", MORE_EXPECTED)
def test_records_that_name_themselves(name):
    hub, layers = MORE_EXPECTED[name]["hub"], MORE_EXPECTED[name]["layers"]
    path, turbine = MORE / name, {"hub_height": hub, "diameter": hub}
    files = str(path / "*" if path.is_dir() else path)
    found = summary_of(files, layers=["headline"], turbine=turbine)["layers"]
    assert {layer: found[layer] for layer in layers} == pytest.approx(layers, rel=1e-4)
    assert "llj_frequency_falloff" in found


def test_masts_and_loggers():
    assert read("windographer.txt")[0].position == (-7.25, 53.5)
    assert read("mast_toa5.csv")[1]["direction"][0] == pytest.approx([112.2, 110.1, 114.2])
    source, found = read("nrg_symphonie.txt")
    assert (source.vertical.heights, source.utc_offset) == ((10, 85), -5)
    assert found["speed"].mean(axis=0) == pytest.approx([0.35, 0.139], abs=1e-4)
    source, found = read("nrg_long_preamble.txt")
    assert (source.vertical.heights, found["speed"][0, 0]) == ((80,), pytest.approx(1.35))
    with pytest.raises(atlas.InputError, match="a sensor's number is none"):
        read("numbered_sensors.csv")
    found = read("numbered_sensors.csv", heights="120,100,80,60,40")[1]
    assert found["speed"][0] == pytest.approx([7.04, 7.45, 7.75, 8.0, 8.21])


def test_a_sodar_without_column_names():
    source, found = read("aq500_sodar.txt")
    assert source.vertical.heights == tuple(range(50, 201, 5))
    assert found["speed"][0, :3] == pytest.approx([4.33, 4.7, 4.95])


def test_the_ndbc_buoy():
    source, found = read("ndbc_46097_2019-08.txt", heights=4)
    difference = (found["air_temperature"] - found["sea_temperature"]).mean()
    assert (len(source.times), found["speed"].mean(), difference) == pytest.approx(
        (4464, 3.632, 1.352), abs=1e-3
    )


def test_morro_bay_says_what_its_power_densities_rest_on():
    found = summary_of(str(RECORDS / "lidar.z06*"), layers=["headline"])
    assert "hub 134, rotor 47" in found["notes"]["power_density_hub"]


def test_the_curves():
    assert read_power_curve(RECORDS / "power_curve_mph.csv")[0] == pytest.approx(
        (3, 11, 25), abs=0.01
    )
    powers = read_power_curve(RECORDS / "power_curve.xlsx")[1]
    assert (len(powers), max(powers)) == (15, 15_000)


def test_energinets_surface_file_completes_its_lidar():
    found = opened(*(path.read_bytes() for path in REAL.glob("lidar/energinet_baltic*")))[1]
    names = ("speed", "air_temperature", "sea_temperature", "relative_humidity", "pressure")
    assert np.isfinite(sum(found[name][:, 0] for name in names)).sum() == 3936


@mock.patch("atlas._sites.validation.report.figures", mock.Mock())
def test_the_pair_whose_clock_is_five_hours_early():
    def validated(**keys):
        recipe = {"sources": {"power": {"files": str(REAL / "pair/nasa_power_2022.nc"), **keys}}}
        report = atlas.validate(recipe, REAL / "pair/nyserda_e05_2022.csv", at=(39.48, -73.59))
        return report["scores"]["power"]["falloff"], " ".join(report["warnings"])

    warnings = validated()[1]
    assert "5 h early" in warnings and "`utc_offset: -5`" in warnings
    scores, warnings = validated(utc_offset=-5)
    assert scores["wind_correlation"] == pytest.approx(0.92, abs=0.01) and "clock" not in warnings


@mock.patch("atlas._sites.validation.report.figures", mock.Mock())
def test_the_baltic_lidar_against_its_own_hourly_samples():
    lidar = REAL / "lidar/energinet_baltic_2022-03.csv"
    lines = lidar.read_bytes().splitlines(keepends=True)
    Path("hourly.csv").write_bytes(b"".join(lines[:3] + lines[3::6]))
    recipe = {"sources": {"own": "hourly.csv"}, "jets": {"definitions": list(PUBLISHED)}}
    scores = atlas.validate(recipe, lidar)["scores"]["own"]
    assert [(x["hit_rate"], x["frequency_bias"]) for x in scores.values()] == [(100, 1)] * 7
