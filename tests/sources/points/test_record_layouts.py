"""Each layout and statement of a table, on a small synthetic file that holds the same winds."""

import io
import json
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import yaml
from support.records import DIRECTION, HEIGHTS, SPEED, TIMES, opened, table, wide
from support.running import command

import atlas
from atlas._support import text

LONG = pd.DataFrame(
    {
        "datetime": TIMES.repeat(len(HEIGHTS)),
        "height": np.tile(HEIGHTS, len(TIMES)),
        "wspd": SPEED.ravel(),
        "wdir": DIRECTION.ravel(),
    }
)
WINDS = wide("ws_{}m").drop(columns="time")
EAST, NORTH = (-SPEED * f(np.radians(DIRECTION)) for f in (np.sin, np.cos))


def with_times(sep=",", **formats):
    columns = pd.DataFrame({name: TIMES.strftime(form) for name, form in formats.items()})
    return table(pd.concat([columns, WINDS], axis=1), sep=sep)


def local(hours, name="time"):
    frame = wide("ws_{}m")
    return table(
        frame.assign(time=TIMES + pd.Timedelta(hours=hours)).rename(columns={"time": name})
    )


def blocks():
    lines = ["FORMAT-1", "2021-03-04 21:00:00 0", "#", "wind speed # speed # m/s # G1 # 0 # 99.99"]
    for time, speeds, directions in zip(TIMES, SPEED, DIRECTION, strict=True):
        lines += ["", f"{time} 00:10:00", "#   z  speed   dir   W  sigSpeed"]
        lines += [
            f" {z} {u} {d} 0.1 0.7" for z, u, d in zip(HEIGHTS, speeds, directions, strict=True)
        ]
    return "\n".join(lines)


def numbered_fields():
    lines = ["[BOH]", "AQ500 Program version=1\0", "Number of levels=4", "Lowest level(LL m)=40"]
    lines += ["Interval(m)=20", "Data field 1: Date and Time(YYYYMMDD hh:mm)"]
    lines += ["Data field 2,4,6,8: Speed m/s(LL to HL)", "Data field 3,5,9: Dir degrees(LL to HL)"]
    cells = np.dstack([SPEED, DIRECTION]).reshape(len(TIMES), -1).astype(str)
    rows = [
        f"{t:%Y%m%d} {t.hour:2}:{t:%M},{','.join(x)}," for t, x in zip(TIMES, cells, strict=True)
    ]
    return "\r\n".join([*lines, "[EOH]", "[BOD]", *rows, "[EOD]"])


def workbook():
    saved = io.BytesIO()
    with pd.ExcelWriter(saved) as book:
        pd.DataFrame({"Remarks": ["Synthetic"]}).to_excel(book, sheet_name="About", index=False)
        frame = pd.concat([pd.DataFrame({"Date": TIMES.date, "Time": TIMES.time}), WINDS], axis=1)
        frame.to_excel(book, sheet_name="Mast", index=False, startrow=2, startcol=1)
    return saved.getvalue()


def under(names, *notes):
    head, body = table(wide("x{}")).split("\n", 1)
    assert head.count(",") == names.count(",")
    return "\n".join([names, *notes, body])


KNOTS = wide("ws_{}m", SPEED * 3600 / 1852)
SAME_WINDS = {
    "a row a height": table(LONG),
    "a row a height, in feet": table(
        LONG.assign(height=LONG.height / 0.3048).rename(columns={"height": "Height (ft)"})
    ),
    "a block a time": blocks(),
    "fields by number": numbered_fields(),
    "a workbook": workbook(),
    "a long preamble": "Channel:\t4\nType:\tAnemometer\nHeight:\t12.00\nDate:\t2020-01-01\n" * 300
    + table(wide("Ch7_Anem_{}.00m_W_Avg_m/s"), sep="\t"),
    "u and v": table(pd.concat([wide("u{}", EAST), wide("v{}", NORTH).iloc[:, 1:]], axis=1)),
    "components in words": table(
        pd.concat(
            [wide("eastward_wind_{}m", EAST), wide("northward_wind_{}m", NORTH).iloc[:, 1:]], axis=1
        )
    ),
    "five date columns": with_times(" ", **{"#YY": "%Y"}, MM="%m", DD="%d", hh="%H", mm="%M"),
    "date and packed clock": with_times(" ", YYYYMMDD="%Y%m%d", HHMM="%H%M"),
    "date, hour and minute": with_times(Date="%d.%m.%Y", Hour="%H", Minute="%M"),
    "day of the year": with_times(Year="%Y", DOY="%j", Time="%H%M"),
    "date parts and a clock": with_times(Year="%Y", Month="%m", Day="%d", Time="%H:%M"),
    "spaces in and between cells": table(wide("ws_{}m"), sep=" ").replace('"', ""),
    "spaces in the names": under("Time,Speed 40m,Speed 60 m,Speed 80m (m/s),Speed 100m").replace(
        ",", "  "
    ),
    "a list of channels": "".join(
        f"Channel #\t{n}\nHeight\t{z} m\nUnits\tm/s\n" for n, z in enumerate(HEIGHTS, 1)
    )
    + under("Time,CH1Avg,CH2Avg,CH3Avg,CH4Avg").replace(",", "\t"),
    "height after an H": table(wide("MM_H{}B120_Ws_Q1_avg").assign(MM_H40B120_Ws_Q1_min=9.0)),
    "station numbers": table(wide("Station1~ws{}~Mean")),
    "a row of heights": under("time,speed,speed,speed,speed", "Height (m),40,60,80,100"),
    "heights over the names": ",40 m,60 m,80 m,100 m\n" + under("time,speed,speed,speed,speed"),
    "a row of statistics": "TOA5,mast\n"
    + table(wide("WS_{}m").assign(WS_120m=1.5)).replace(
        "\n", "\nTS,m/s,m/s,m/s,m/s,m/s\n,Avg,Avg,Avg,Avg,Std\n", 1
    ),
    "units in a row": table(KNOTS).replace("\n", "\n,Knots,Knots,Knots,Knots\n", 1),
    "units in a title": "Wind speed units: knots\n" + table(KNOTS),
    "units in a name": table(wide("Ch1_Anem_{}m_mph_Avg", SPEED / 0.44704)),
    "tenths": table(wide("FF {}m (0.1 m/s)", SPEED * 10)),
    "Open-Meteo": "latitude,longitude,utc_offset_seconds,timezone\n54,7,3600,Europe/Berlin\n\n"
    + local(1),
    "an offset in minutes": "UTC offset [minutes]:\t-330\n" + local(-5.5),
    "an offset in words": "Times are 3 hours behind UTC\n" + local(-3),
    "a zone in a sentence": "Created 2022-01-01 10:00 UTC\nAll times in CET\n" + local(1),
    "a zone's full name": "Time zone: Eastern Standard Time\n" + local(-5),
    "a place's zone": "Timezone: America/New_York\n" + local(-5),
    "a zone in a name": local(2, "time_utc+02:00"),
    "a zone under a name": local(9).replace("\n", "\nJST,m/s,m/s,m/s,m/s\n", 1),
    "stamps at the start": "Time stamps indicate the beginning of the time step.\n" + local(-1 / 6),
    "stamps at the middle": local(-1 / 12, "Time (centre)"),
}


@pytest.mark.parametrize("way", SAME_WINDS)
def test_the_same_winds_in_any_layout(way):
    source, found = opened(SAME_WINDS[way])
    np.testing.assert_array_equal(source.times.astype("datetime64[s]"), TIMES)
    np.testing.assert_allclose(source.vertical.heights, HEIGHTS)
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)
    if "direction" in found:
        np.testing.assert_allclose(found["direction"], DIRECTION, 1e-5)
    assert source.warnings + source.ledger.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_long_file_is_read_in_blocks(encoding, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 1000)
    saved = table(wide("ws_{}m").assign(remark="brume,\nété")).replace("\n", "\r\n")
    np.testing.assert_allclose(opened(saved.encode(encoding))[1]["speed"], SPEED, 1e-6)


def test_a_clock_with_summer_time():
    times = pd.date_range("2021-10-30 22:00", periods=len(TIMES), freq="10min", tz="UTC")
    saved = table(wide("ws_{}m").assign(time=times.tz_convert("Europe/Berlin").tz_localize(None)))
    assert "--time-zone" in opened(saved)[0].warnings[0]
    source, found = opened(saved, time_zone="europe/berlin")
    np.testing.assert_array_equal(source.times, times.as_unit("s").asi8)
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)


def test_the_time_rule():
    late = TIMES + pd.to_timedelta(np.arange(len(TIMES)) % 7, "s")
    source, _ = opened(table(wide("ws_{}m").assign(time=late)))
    np.testing.assert_array_equal(source.times.astype("datetime64[s]"), TIMES)
    two_steps = table(wide("ws_{}m").iloc[[*range(18), *range(18, 36, 3)]])
    with pytest.raises(atlas.InputError, match=r"more than one time step.*`step_minutes: 30`"):
        opened(two_steps)
    np.testing.assert_allclose(opened(two_steps, step_minutes=30)[1]["speed"], SPEED[::3], 1e-6)


def test_an_offset_corrects_stamps_that_claim_utc():
    saved = table(wide("ws_{}m"), date_format="%Y-%m-%dT%H:%MZ")
    assert opened(saved, utc_offset=-5)[0].times[0] - opened(saved)[0].times[0] == 5 * 3600


def test_a_resource_file_runs_hourly_from_new_year_without_the_leap_day():
    head = (
        "1,town,ST,US,2012,30.5,-101.5,0,1,8760\nSynthetic\nSpeed,Direction\nm/s,Degrees\n80,80\n"
    )
    source, _ = opened(head + "".join(f"{n % 9},10\n" for n in range(1417)))
    assert (source.position, source.vertical.heights) == ((-101.5, 30.5), (80,))
    assert str(source.times[-1].astype("datetime64[s]")) == "2012-03-01T00:00:00"


def test_a_title_gives_the_height_of_a_single_level():
    rows = "".join(f"{t:%Y%m%d %H%M} 8.{n} 225\n" for n, t in enumerate(TIMES[:5]))
    head = "Lat=52.2  Lon=14.1  Hub-Height=100  Timezone=-03.0\n\nYYYYMMDD HHMM  M(m/s) D(deg)\n"
    source, found = opened(head + rows)
    assert (source.position, source.vertical.heights) == ((14.1, 52.2), (100,))
    assert source.times[0] == TIMES[0].timestamp() + 3 * 3600
    assert (found["direction"] == 225).all()


@pytest.mark.parametrize(
    "title",
    [
        "Latitude = S 53.5\nLongitude = W 7.25",
        "Latitude:\t-53.5\nLongitude:\t-7.25",
        "Position: 53°30'00\"S 7°15'00\"W",
        "Location: 53° 30.0' S, 007° 15.0' W",
        "Lat: 53.5 S Lon: 7.25 W",
        "Latitude (°S): 53.5\nLongitude (°W): 7.25",
    ],
)
def test_a_stated_position(title):
    assert opened(f"{title}\n{local(0)}")[0].position == (-7.25, -53.5)


@pytest.mark.parametrize(
    "names",
    [
        "time,ANEMOMETRO 1;wind_speed,ANEMOMETRO 2;wind_speed,ANEMOMETRO 3;wind_speed,A 4;speed",
        "time,WS_1,WS_2,WS_3,WS_4",
        "time,Ch14_Speed,Ch16_Speed,Ch18_Anem_0.00m_N_Avg_m/s,Sensor 20 speed",
        "time,a,b,c,d",
        "",
    ],
)
def test_a_refusal_prints_a_mapping_that_works_once_filled_in(names, capsys):
    Path("t.csv").write_text(under(names or ",,,,").lstrip(",\n"))
    status, _, errors = command(capsys, "site", "t.csv")
    mapping = errors[errors.index("columns:\n") :].replace("error: ", "")
    assert status == 2 and mapping.count('"?"') == 4
    for height in HEIGHTS:
        mapping = mapping.replace('"?"', str(height), 1)
    source, found = opened(Path("t.csv").read_text(), **yaml.safe_load(mapping))
    assert source.vertical.heights == tuple(HEIGHTS)
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)


@mock.patch("atlas._sites.sections.jets.section.figures", mock.MagicMock())
def test_the_flag_maps_columns_by_hand(capsys):
    frame = wide("cup{}", SPEED * 3.6).assign(state=["run"] * 30 + ["stop"] * 6)
    Path("t.csv").write_text(table(frame))
    Path("r.yaml").write_text("{sources: {x: t.csv}, turbine: {hub_height: 100, diameter: 90}}")
    Path("m.yaml").write_text("cup100: {kind: speed, height: 100, units: km/h}\nstate: {good: run}")
    words = ("site", "t.csv", "--recipe", "r.yaml", "--out", "out", "--columns")
    assert command(capsys, *words, "m.yaml")[0] == 0
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert summary["layers"]["wind_speed_hub"] == pytest.approx(SPEED[:30, -1].mean())
    assert summary["removed"] == {"speed at 100 m": {"read": 36, "quality flag": 6}}
    assert "Quality flag" in Path("out/index.html").read_text("utf-8")
    for bad, said in {
        "cup100: {kind: sped}": "Did you mean 'speed'",
        "cup100: {hight: 3}": "Did you mean 'height'",
        'cup100: {height: "?"}': "replace the ?",
        "cup100: {": "is not YAML",
        "absent.yaml": "Can't read",
        "cup100: {kind: speed, height: 9}\nmissing: ignore": "'missing'",
    }.items():
        status, _, errors = command(capsys, *words, bad)
        assert status == 2 and said in errors, bad


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ("Time zone: CST\n" + local(0), "CST' gives no one time zone.*--utc-offset"),
        ("Time zone: UTC+1\nUTC offset: -5\n" + local(0), "gives no one time zone"),
        (table(wide("ws_{}m (Bft)")), "'bft', which is not a known speed"),
        (table(LONG.assign(height=np.tile([1, 2, 3, 4], 36))), "holds no fixed heights"),
        (table(LONG.rename(columns={"height": "gate", "wspd": "ws_40m"})), "repeat a time"),
        (
            local(0) + table(wide("ws_{}m").iloc[:, [0, 4, 3, 2, 1]]),
            "line 38 starts a second table",
        ),
        ("Times are shifted from UTC\n" + local(0), "gives no one time zone"),
        (table(LONG.rename(columns={"height": "level"})), '"level": height'),
        (under("Time,Mean WS_40m,Mean WS_60m,Mean WS_80m,WS_100m").replace(",", " "), "no column"),
        (bytes(3000), "failed download"),
    ],
    ids=lambda value: value[:20] if len(value) < 60 else "",
)
def test_what_cannot_be_known_is_refused(saved, words):
    with pytest.raises(atlas.InputError, match=words):
        opened(saved)


def test_winds_on_pressure_levels_are_named_and_not_used():
    source, _ = opened(table(wide("ws_{}m").assign(u850=20.0, v850=3.0)))
    assert source.vertical.heights == tuple(HEIGHTS)
    assert "'u850', 'v850'" in source.ledger.warnings[0]
