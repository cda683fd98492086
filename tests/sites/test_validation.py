"""A validation that can't be fooled by steps, clocks or heights."""

import json
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import files
from support.records import table
from support.running import command

import atlas
from atlas._physics.definitions import PUBLISHED
from atlas._sites.validation.clock import find_lag

HOURS = pd.date_range("2021-01-01", periods=24 * 40, freq="h")


def weather(seed, count=None):
    """Hourly speeds that remember about half a day."""
    noise = np.random.default_rng(seed).normal(size=count or len(HOURS))
    return (10 + np.convolve(noise, np.exp(-np.arange(60) / 12), "same")).clip(min=0.5)


def write(name, times=HOURS, **columns):
    Path(name).write_text(table(pd.DataFrame({"time": times, **columns})))
    return name


def validated(source, observed, jets=None, **keys):
    recipe = {"sources": {"model": source}, "jets": {"definitions": jets or ["falloff"]}}
    with mock.patch("atlas._sites.validation.report.figures"):  # They would take most of the time.
        report = atlas.validate(recipe, observed, out="out", **keys)
    return report["scores"]["model"], " ".join(report["warnings"])


def test_a_record_scores_perfectly_against_its_own_hourly_samples():
    record = files.table(files.winds(600, freq="10min"))
    Path("all.csv").write_text(table(record))
    Path("hourly.csv").write_text(table(record[::6]))
    for model, observed in (("hourly.csv", "all.csv"), ("all.csv", "hourly.csv")):
        scores, warnings = validated(model, observed, list(PUBLISHED))
        assert scores["baas"]["hits"] > 0
        assert {(one["misses"], one["false_alarms"]) for one in scores.values()} == {(0, 0)}
        assert "'baas' is dropped for both" in warnings and "clock" not in warnings


@pytest.mark.parametrize(
    ("hours", "words"), [(-5, "5 h early"), (2, "2 h late"), (13, "13 h late")]
)
def test_a_wrong_clock_is_named_with_remedies_that_work(hours, words):
    truth = weather(0)
    write("mast.csv", ws_58m=truth)
    write("model.csv", HOURS + pd.Timedelta(hours=hours + 1), ws_50m=truth + weather(1) / 3)
    model = {"files": "model.csv", "utc_offset": 1}
    scores, warnings = validated(model, "mast.csv")
    assert words in warnings and "No speed bias or RMSE: the heights differ" in warnings
    assert f"`utc_offset: {hours + 1}`" in warnings and f"--utc-offset {-hours}" in warnings
    assert scores["falloff"]["speed_bias"] is None
    for source, keys in ((model | {"utc_offset": hours + 1}, {}), (model, {"utc_offset": -hours})):
        after, warnings = validated(source, "mast.csv", **keys)
        expected = np.corrcoef(truth, truth + weather(1) / 3)[0, 1]
        assert after["falloff"]["wind_correlation"] == pytest.approx(expected, abs=1e-5)
        assert "clock" not in warnings and expected > scores["falloff"]["wind_correlation"]


def test_the_remedy_works_on_a_grid():
    truth = weather(0)
    place = {"time": HOURS - pd.Timedelta("3h"), "latitude": [40.25, 40], "longitude": [3, 3.25]}
    u = np.tile(truth[:, None, None], (1, 2, 2))
    xr.Dataset({"u100": (tuple(place), u), "v100": (tuple(place), 0 * u)}, place).to_netcdf("a.nc")
    observed = write("mast.csv", ws_100m=truth)
    assert "`utc_offset: -3`" in validated("a.nc", observed, at=(40, 3))[1]
    scores, warnings = validated({"files": "a.nc", "utc_offset": -3}, observed, at=(40, 3))
    assert scores["falloff"]["speed_rmse"] < 1e-5 and "clock" not in warnings


@pytest.mark.parametrize("days", [1, 3, 10, 40])
def test_a_poor_model_with_a_right_clock_raises_no_alarm(days):
    def is_alarm(seed):
        truth = weather(seed, 24 * days + 100)
        model = truth + weather(seed + 1000, len(truth)) * (0.3 + seed % 3 / 2)
        at = np.arange(50, len(truth) - 50)
        return find_lag(lambda lag: (at * 3600, truth[at], model[at + lag // 3600]), 3600).is_clear

    assert sum(map(is_alarm, range(40))) == 0


def test_far_heights_are_not_compared():
    with pytest.raises(atlas.InputError, match="nothing to compare"):
        validated(write("model.csv", ws_10m=weather(0)), write("mast.csv", ws_100m=weather(0)))


@pytest.mark.parametrize("with_sea", [True, False])
def test_a_model_is_scored_against_a_buoy(with_sea, capsys):
    wind, air, sea = (weather(seed).round(1) for seed in range(3))
    lines = [
        "#YY  MM DD hh mm WDIR WSPD GST PRES ATMP WTMP DEWP",
        "#yr mo dy hr mn degT m/s m/s hPa degC degC degC",
    ]
    lines += [
        f"{t:%Y %m %d %H %M} {n % 360} {u} 99.0 999.0 {a} {s} MM"
        for n, (t, u, a, s) in enumerate(zip(HOURS, wind, air, sea, strict=True))
    ]
    lines[2] = f"{HOURS[0]:%Y %m %d %H %M} 999 99.0 99.0 9999.0 999.0 999.0 999.0"
    Path("buoy.txt").write_text("\n".join(lines))
    at_10 = wind * np.log(10 / 2e-4) / np.log(4 / 2e-4)
    model = {"u10": at_10 + 1, "v10": 0 * wind, "t2m": 273.15 + air + weather(4) / 10}
    model |= {"sst": 273.15 + sea - 0.5} if with_sea else {}
    place = {"time": HOURS, "latitude": [40.25, 40.0], "longitude": [-70.0, -69.75]}
    fields = {k: (tuple(place), np.tile(v[:, None, None], (1, 2, 2))) for k, v in model.items()}
    xr.Dataset(fields, place).to_netcdf("era5.nc")
    Path("r.yaml").write_text("sources: {era5: era5.nc}")
    words = ("validate", "r.yaml", "--observed", "buoy.txt", "--at", "40,-70", "--out", "out")
    assert "--heights H" in command(capsys, *words)[2]
    status, printed, errors = command(capsys, *words, "--height", "4")
    assert status == 0 and "air temperature" in printed and "neutral log law" in errors
    scores = json.loads(Path("out/scores.json").read_text())["era5"]["falloff"]
    error = weather(4)[1:] / 10
    expected = {
        "common_times": len(HOURS) - 1,
        "speed_bias": 1,
        "speed_rmse": 1,
        "wind_r2": 1,
        "air_temperature_bias": error.mean(),
        "air_temperature_rmse": np.sqrt(np.mean(error**2)),
        "air_temperature_r2": np.corrcoef(air[1:], air[1:] + error)[0, 1] ** 2,
    }
    if with_sea:
        expected |= {"sea_temperature_bias": -0.5, "air_sea_difference_bias": error.mean() + 0.5}
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert ("sea_temperature_r2" in scores) == with_sea
