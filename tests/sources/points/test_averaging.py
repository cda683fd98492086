"""`average_minutes`, against pandas."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import files
from support.records import opened
from support.running import REAL, command, needs_real_files

import atlas

HEIGHTS = (40, 100, 200)


def record(start="2022-06-01 00:10", rows=300, missing=0.15):
    random = np.random.default_rng(1)
    columns = {f"wind_speed_{z}m": random.uniform(3, 15, rows) for z in HEIGHTS}
    columns |= {f"wind_direction_{z}m": random.normal(0, 40, rows) % 360 for z in HEIGHTS}
    columns["air_temperature"] = random.uniform(10, 15, rows)
    table = pd.DataFrame(columns, pd.date_range(start, periods=rows, freq="10min", name="time"))
    return table.round(2).mask(random.random(table.shape) < missing).drop(table.index[50:63])


def means(values, minutes, **where):
    intervals = values.resample(f"{minutes}min", closed="right", label="right", **where)
    enough = intervals.count() >= 0.8 * minutes / 10 - 1e-9
    return intervals.mean().where(enough)[intervals.size() > 0]


@pytest.mark.parametrize(("minutes", "offset"), [(60, 0), (50, 0), (30, 5)])
def test_means_equal_those_of_pandas(minutes, offset):
    table = record(f"2022-06-01 00:1{offset}")
    source, found = opened(table.to_csv(), average_minutes=minutes)
    where = {"origin": "epoch", "offset": f"{offset}min"}
    expected = means(table, minutes, **where)
    assert (source.times.astype("datetime64[s]") == expected.index).all()
    np.testing.assert_allclose(found["speed"], expected.filter(like="speed"), rtol=1e-6)
    kelvin = expected.air_temperature + 273.15
    np.testing.assert_allclose(found["air_temperature"][:, 0], kelvin, rtol=1e-6)
    speed, angle = table.wind_speed_100m, np.deg2rad(table.wind_direction_100m)
    east, north = (means(speed * part(angle), minutes, **where) for part in (np.sin, np.cos))
    direction = np.rad2deg(np.arctan2(east, north)) % 360
    np.testing.assert_allclose(found["direction"][:, 1], direction, atol=1e-3)
    assert f"averaged over the {minutes} minutes" in source.stamps


def test_stamps_at_the_start_are_moved_before_averaging():
    table = record("2022-06-01 00:00", missing=0)
    found = opened(table.to_csv(), average_minutes=60, stamps="start")[1]
    assert found["speed"][0, 0] == pytest.approx(table.wind_speed_40m[:6].mean())


def test_a_period_changes_no_mean():
    record("2022-05-31 12:10", rows=400, missing=0).to_csv("mast.csv")
    whole = atlas.open_profiles("mast.csv", average_minutes=60).wind_speed
    period = {"start": "2022-06-01", "end": "2022-06-01"}
    day = atlas.open_profiles("mast.csv", average_minutes=60, period=period).wind_speed
    np.testing.assert_array_equal(day, whole.sel(time="2022-06-01"))
    assert day.notnull().all()


def test_a_level_without_a_mean_is_dropped_with_a_warning():
    table = record(missing=0)
    table.iloc[::2, 2] = np.nan
    source = opened(table.to_csv(), average_minutes=60)[0]
    assert (source.vertical.heights, source.empty_heights) == ((40, 100), (200,))
    assert "nothing of the speed at 200 m" in " ".join(source.warnings)


@pytest.mark.parametrize(
    ("minutes", "missing", "words"),
    [(25, 0, "such as 20 or 30"), (5, 0, "such as 20,"), (720, 0.5, "80 % of its 72 speeds")],
)
def test_an_interval_that_the_record_cannot_give(minutes, missing, words):
    with pytest.raises(atlas.InputError, match=words):
        opened(record(missing=missing).to_csv(), average_minutes=minutes)


def test_the_key_warns_where_it_has_no_effect(caplog):
    source = opened(record().to_csv(), average_minutes=10)[0]
    assert "every 10 min already" in " ".join(source.ledger.warnings)
    files.save(files.era5(files.winds(4)), "era5.nc")
    atlas.climatology("era5.nc", average_minutes=120, layers=["headline"])
    assert "average_minutes" in caplog.text and "for point records" in caplog.text


@needs_real_files
def test_large_shear_in_hourly_means_of_a_real_lidar(capsys, monkeypatch):
    monkeypatch.setattr("atlas._sites.page.as_png", lambda *_: b"")  # for speed
    lidar = REAL / "lidar/energinet_north_sea_2022-06.csv"
    flags = ["--average-minutes", "60", "--out", "out"]
    assert command(capsys, "site", lidar, *flags)[0] == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["layers"]["large_shear_frequency"] == pytest.approx(100 * 14 / 624)  # by pandas
    assert "averaged over the 60 minutes" in summary["time_convention"]
