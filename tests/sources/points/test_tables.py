"""Point records as people save them."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from support import files

import atlas
from atlas.catalog import ProfileReader

W = files.winds(30, heights=[40, 60, 100, 140], start="2021-03-04 21:00", freq="10min")
TABLE = files.table(W)
CLEAN = TABLE.to_csv(index=False)


def read(saved, **options):
    Path("t.csv").write_bytes(saved.encode() if isinstance(saved, str) else saved)
    return (
        ProfileReader(files="t.csv", **options)
        .read()
        .wind_speed.squeeze(["latitude", "longitude"])
        .compute()
    )


def headed(pattern):
    return TABLE[["time", *TABLE.filter(like="speed")]].set_axis(
        ["Date/Time", *(pattern.format(z) for z in (40, 60, 100, 140))], axis=1
    )


def dated(pattern):
    return TABLE.to_csv(index=False, date_format=pattern)


SAVED = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "cp1252, title rows": ("Mât 7 – été 2021, 100 m\r\n\r\n" + CLEAN.replace("\n", "\r\n")).encode(
        "cp1252"
    ),
    "semicolons": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "empty rows": CLEAN.replace("\n", "\n,,,,,,,,\n\n"),
    "a remark over two lines": TABLE.assign(remark="fog,\nthen rain")
    .iloc[:, [0, -1, *range(1, 9)]]
    .to_csv(index=False),
    "capitals": CLEAN.upper(),
    "reversed": TABLE.iloc[::-1, ::-1].to_csv(index=False),
    "twice over": CLEAN + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "day first": dated("%d/%m/%Y %H:%M"),
    "month first": dated("%m/%d/%y %I:%M %p"),
    "dots": dated("%d.%m.%Y %H:%M:%S"),
    "month names": dated("%d-%b-%Y %H:%M"),
    "compact": dated("%Y%m%d%H%M"),
    "zone in the cells": TABLE.assign(
        time=W.times.tz_localize("UTC").tz_convert("America/New_York")
    ).to_csv(index=False),
    "zone in the header": TABLE.assign(time=W.times + np.timedelta64(1, "h"))
    .rename(columns={"time": "Time (UTC+1)"})
    .to_csv(index=False),
    "date and time apart": dated("%Y-%m-%d,%H:%M")
    .replace('"', "")
    .replace("time,", "Date,Time,", 1),
    "spreadsheet days": TABLE.assign(time=(W.seconds / 86400 + 25569).round(5)).to_csv(index=False),
    "Spd80m": headed("Spd{}mN").assign(Spd40mNStd=0.5).to_csv(index=False),
    "WS_80": headed("WS_{}").to_csv(index=False),
    "knots": headed("{} m wind speed [kn]")
    .apply(lambda c: c if c.name == "Date/Time" else c * 3600 / 1852)
    .to_csv(index=False),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_same_record_however_it_is_saved(way):
    found = read(SAVED[way])
    np.testing.assert_array_equal(found.time, W.times)
    np.testing.assert_array_equal(found.level, W.heights)
    np.testing.assert_allclose(found, W.speed[:, :, 0, 0], 1e-6)


def test_day_and_month_that_cannot_be_told_apart():
    one_day = TABLE[:10].to_csv(index=False, date_format="%d/%m/%Y %H:%M")
    with pytest.raises(atlas.InputError, match=r"line 2: day and month .* --dates day-first"):
        read(one_day)
    assert read(one_day, dates="day-first").time[0] == W.times[0]
    assert read(one_day, dates="month-first").time[0] == np.datetime64("2021-04-03T21:00")


ZEPHIR = """\
CSV Converter: v1,Time sync: UTC +2 hrs,Time stamps indicate the beginning of the averaging period
Reference,Time and Date,Horizontal Wind Speed (m/s) at 99m,Horizontal Wind Speed Max (m/s) at 99m,Vertical Wind Speed (m/s) at 99m,Horizontal Wind Speed (m/s) at 38m
1,01/05/2020 02:00:00,9.5,12,0.1,9998
2,01/05/2020 02:10:00,9999,12,0.1,7.25
"""
NYSERDA = """\
timestamp, lidar_lidar18m_Z10_HorizWS, lidar_lidar18m_Z10_VertWS, lidar_lidar58m_Z10_MaxWS, lidar_lidar58m_Z10_HorizWS
05-01-2020 00:10, 9998, 0.1, 14, 9.5
05-01-2020 00:20, 7.25, 0.1, 14, 9999
"""
WINDCUBE = """\
HeaderSize=2
timezone=UTC-1
Timestamp (end of interval)\t40m Wind Speed (m/s)\t40m Data Availability (%)\t\t60m Wind Speed (m/s)\t60m Data Availability (%)\t80m Wind Speed (m/s)\t80m Data Availability (%)
2020/04/30 23:10\t5.0\t79\t\t9.5\t80\t3\t1
2020/04/30 23:20\t7.25\t100\t\tNaN\t0\t3\t2
"""
NREL = """\
SiteID,Site Timezone,Data Timezone,Longitude,Latitude
7,-8,-8,-124.5,43.5
Year,Month,Day,Hour,Minute,wind speed at 10m (m/s),vertical wind speed at 10m (m/s),wind speed at 100m (m/s)
2020,4,30,16,10,N/A,0.1,9.5
2020,4,30,16,20,7.25,0.1,N/A
"""


@pytest.mark.parametrize(
    ("text", "levels"),
    [(ZEPHIR, [38, 99]), (NYSERDA, [20, 60]), (WINDCUBE, [40, 60]), (NREL, [10, 100])],
)
def test_instruments_conventions(text, levels):
    found = read(text)
    assert found.level.values.tolist() == levels
    np.testing.assert_array_equal(
        found.time, np.array(["2020-05-01T00:10", "2020-05-01T00:20"], "datetime64[s]")
    )
    np.testing.assert_array_equal(found, [[np.nan, 9.5], [7.25, np.nan]])


def test_options_override_what_is_assumed():
    assert read(WINDCUBE, min_availability=0).level.values.tolist() == [40, 60, 80]
    assert read(CLEAN, utc_offset=-5, stamps="start").time[0] == W.times[0] + np.timedelta64(
        310, "m"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CLEAN.replace("2021-03-04 21:20", "2021-13-04 21:20"),
            "line 4: '2021-13-04 21:20:00' is not a date",
        ),
        ("time,ws_10m\n2021-03-04 21:00,calm\n", "line 2: 'calm' under 'ws_10m' is not a number"),
        ("time,ws_10m,ws_20m\n2021-03-04 21:00,7,5,8,1\n", "separators and decimal marks"),
        (CLEAN.replace("time", "local time"), "--utc-offset"),
        ("time,temperature\n2021-03-04 21:00,7\n", "wind speed columns"),
        ("time,ws_10m\n", "no rows"),
    ],
)
def test_bad_tables_are_named(text, words):
    with pytest.raises(atlas.InputError, match=words):
        read(text)
