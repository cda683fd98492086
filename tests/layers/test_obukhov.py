"""Stability classes against pycoare itself, in every format, and in the site report."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pycoare import coare_36, util
from support import files, twin
from support.running import REAL, assert_same_layers, layers_of, needs_real_files

import atlas
from atlas._engine.blocks import Limits
from atlas._physics.obukhov import UNKNOWN, Sensors, stability_classes
from atlas._physics.weather import Surface

KEYS = {"layers": "obukhov", "jets": {"definitions": "falloff"}}
HEIGHTS = [10.0, 30, 50, 80, 120, 160, 220, 300]


def coare(u, air, sea, rh, p, zu, zt=2, zq=2):
    """Classes from 0, very unstable, to 4. Temperatures are in °C, and pressure in hPa."""
    arrays = np.broadcast_arrays(np.maximum(u, 0.5), air, sea, rh, p, zu)
    u, air, sea, rh, p, zu = (np.array(x, float).ravel() for x in arrays)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # from the cool skin, which is not used
        found = coare_36(u, t=air, rh=rh, zu=zu, zt=zt, zq=zq, ts=sea, p=p, jcool=0)
    inverse = 1 / found.stability_parameters.obukL
    return np.digitize(inverse, [-1 / 200, -1 / 1000, 1 / 1000, 1 / 200]).reshape(arrays[0].shape)


def tabulated(u, air, sea, rh, p, zu, zt=2, zq=2):
    u, air, sea, rh, p = (np.array(x, float) for x in np.broadcast_arrays(u, air, sea, rh, p))
    values = air + 273.15, sea + 273.15, util.qair(air, p, rh) / 1000, 100 * p
    surface = Surface(*(x.astype("f4") for x in values))
    return stability_classes(u.astype("f4"), np.array(zu, "f4", ndmin=1), surface, Sensors(zt, zq))


def surface_weather(shape, spread=3, coldest=-2):
    """Air and sea (°C), relative humidity (%) and pressure (hPa)."""
    rng = np.random.default_rng(0)
    sea = rng.uniform(coldest, 30, shape)
    others = sea + rng.uniform(-spread, spread, shape), sea, rng.uniform(50, 100, shape)
    return tuple(x.round(2) for x in (*others, rng.uniform(960, 1040, shape).round(1)))


@pytest.mark.parametrize(
    ("fastest", "spread", "heights"),
    [(35, 8, (4, 2, 2)), (12, 2, (10, 2, 2)), (45, 25, (None, 17.6, 17.6)), (25, 4, (27, 4, 2))],
)
def test_the_table_gives_pycoares_class(fastest, spread, heights):
    rng, count = np.random.default_rng(1), 20_000
    zu = heights[0] or rng.uniform(8, 44, count)
    inputs = rng.uniform(0, fastest, count), *surface_weather(count, spread), zu, *heights[1:]
    expected = coare(*inputs)
    assert np.bincount(expected).min() > 500
    assert np.mean(tabulated(*inputs) == expected) >= 0.995


def test_extremes_keep_their_class_and_nonsense_has_none():
    extremes = np.array([[0, 45, 5], [0, -40, 2], [45, -40, 2], [45, 45, 5], [60, 10, 11]]).T
    np.testing.assert_array_equal(
        tabulated(*extremes, 70, 1000, 10), coare(*extremes, 70, 1000, 10)
    )
    nonsense = [
        [119, 10, 11, 80, 1000],  # COARE has no solution
        [np.nan, 10, 11, 80, 1000],
        [8, -99, 11, 80, 1000],
        [8, 10, np.nan, 80, 1000],
        [8, 10, 11, -9, 1000],
        [8, 10, 11, 80, 9999],
    ]
    assert (tabulated(*np.transpose(nonsense), 4) == UNKNOWN).all()


def in_each_format(w, air, sea, rh, p):
    flat, kelvin = ("valid_time", "latitude", "longitude"), 273.15
    log = np.log(rh / 100) + 17.502 * air / (240.97 + air)
    dew, q = 240.97 * log / (17.502 - log), util.qair(air, p, rh.copy()) / 1000
    era5 = {"t2m": air + kelvin, "sst": sea + kelvin, "d2m": dew + kelvin, "sp": 100 * p}
    yield files.save(files.era5(w).assign({k: (flat, x) for k, x in era5.items()}), "era5.nc")
    wrf = {"T2": air + kelvin, "SST": sea + kelvin, "Q2": q / (1 - q), "PSFC": 100 * p}
    flat = ("Time", "south_north", "west_east")
    yield files.save(files.wrf(w).assign({k: (flat, x[:, ::-1]) for k, x in wrf.items()}), "wrf.nc")
    nrel = {"temperature_2m": air, "surface_sea_temperature": sea, "relativehumidity_2m": rh}
    files.write_nrel("nrel.h5", w, surface=nrel | {"pressure_0m": 100 * p})
    yield "nrel.h5"


def test_layers_in_each_format_and_any_blocks():
    w = files.winds(120, (2, 3))
    surface = surface_weather((120, 2, 3), spread=2, coldest=3)  # The NREL file is unsigned.
    classes = coare(w.speed[:, 0], *surface, w.heights[0])
    member = classes == np.arange(5)[:, None, None, None]
    jet = np.apply_along_axis(lambda u: twin.core("falloff", w.heights, u) is not None, 1, w.speed)
    for file in in_each_format(w, *surface):
        found = layers_of(file, **KEYS)
        counts = found.frequency_by_stability.values * 1.2
        assert np.abs(counts - member.sum(axis=1)).sum() <= 2.01, file  # One may lie on an edge.
        same = np.isclose(counts, member.sum(axis=1)).all(axis=0)
        with np.errstate(invalid="ignore"):
            expected = 100 * (member & jet).sum(axis=1) / member.sum(axis=1)
        jets = found.llj_frequency_falloff_by_stability
        np.testing.assert_allclose(jets.values[:, same], expected[:, same], rtol=1e-5)
        assert "air–sea difference" in jets.comment and "assumes" not in jets.comment
    assert "1 very unstable" in found.stability.long_name
    assert_same_layers(layers_of(file, Limits(block_profiles=60, good_read_bytes=1), **KEYS), found)


def test_what_is_assumed_or_lacking_is_said():
    w = files.winds(60, (1, 2), heights=HEIGHTS)
    air, sea, *_ = surface_weather((60, 1, 2))
    sea[..., 1], w.speed[:9, 0] = np.nan, np.nan  # land, and an outage of the lowest level
    flat = ("time", "lat", "lon")
    data = files.height_levels(w).assign(t2m=(flat, air + 273.15), sst=(flat, sea + 273.15))
    shares = layers_of(files.save(data, "dry.nc"), **KEYS).frequency_by_stability
    assert "assumes 80 % and 1013 hPa" in shares.comment and shares[..., 1].isnull().all()
    level = (np.arange(60) < 9).astype(int)
    u, z = w.speed[np.arange(60), level, 0, 0], w.heights[level]
    expected = np.bincount(coare(u, air[:, 0, 0], sea[:, 0, 0], 80, 1013, z), minlength=5)
    np.testing.assert_allclose(shares[:, 0, 0], expected / 0.6, rtol=1e-5)
    for name, less, words in (
        ("a", data.isel(z=slice(2, None)), "40 m"),
        ("b", data[["a"]], "sea"),
    ):
        found = layers_of(files.save(less, f"{name}.nc"), layers=["headline", "obukhov"])
        assert words in found.left_out["frequency_by_stability"]


def test_the_report_of_a_buoy_takes_the_sensors_heights():
    w = files.winds(300, (1, 1), heights=HEIGHTS, freq="10min")
    surface = surface_weather(300)
    names = "Air Temperature (C)", "Sea Temperature (C)", "Relative Humidity (%)", "Pressure (hPa)"
    table = {f"Wind Speed {z:g}m (m/s)": w.speed[:, n, 0, 0] for n, z in enumerate(HEIGHTS)}
    pd.DataFrame({"Time (UTC)": w.times} | table | dict(zip(names, surface, strict=True))).to_csv(
        "buoy.csv", index=False
    )
    recipe = {"sources": {"it": "buoy.csv"}, "sensors": {"temperature": 17.6}, **KEYS}
    report = atlas.site(recipe=recipe, out="out")
    high, usual = (
        np.bincount(coare(w.speed[:, 0, 0, 0], *surface, 10, z, z), minlength=5) for z in (17.6, 2)
    )
    assert np.abs(high - usual).sum() > 8
    np.testing.assert_allclose(report["layers"]["frequency_by_stability"], high / 3, atol=0.34)
    assert sum(row["profiles"] for row in report["stability"]["classes"].values()) == 300
    page = Path("out/index.html").read_text("utf-8")
    for words in ("air at 17.6 m", "by_stability.png", "stability_in_jets.png", "wind_and_air_sea"):
        assert words in page


@needs_real_files
@pytest.mark.parametrize("month", ["baltic_2022-03", "north_sea_2022-06"])
def test_real_buoys(month, monkeypatch):
    monkeypatch.setattr("atlas._sites.page.as_png", lambda *_: b"")  # for speed
    paths = [REAL / f"lidar/energinet_{month}{kind}.csv" for kind in ("", "_surface")]
    wind, surface = (pd.read_csv(path, sep=";", skiprows=2, index_col=0) for path in paths)
    names = ["AirTemperature C", "WaterTemp001 degC", "AirHumidity %", "AirPressure hPa"]
    inputs = wind[["WindSpeed004m m/s"]].join(surface[names]).astype(float).dropna().to_numpy().T
    expected = coare(*inputs, 4)
    assert np.mean(tabulated(*inputs, 4) == expected) >= 0.995
    shares = atlas.site(paths)["layers"]["frequency_by_stability"]
    np.testing.assert_allclose(shares, 100 * np.bincount(expected) / len(expected), atol=0.5)
    if month.startswith("baltic"):
        np.testing.assert_allclose(shares, [49.7, 10.3, 9.2, 10.8, 19.9], atol=0.5)


def test_a_sensors_height_in_its_columns_name_is_obeyed():
    w = files.winds(300, (1, 1), heights=HEIGHTS, freq="10min")
    surface = surface_weather(300)
    names = (
        "Air Temperature 17m (C)",
        "Sea Temperature (C)",
        "Relative Humidity (%)",
        "Pressure (hPa)",
    )
    table = {f"Wind Speed {z:g}m (m/s)": w.speed[:, n, 0, 0] for n, z in enumerate(HEIGHTS)}
    table |= {"Time (UTC)": w.times, "Latitude": 55.0, "Longitude": 3.0}
    pd.DataFrame(table | dict(zip(names, surface, strict=True))).to_csv("buoy.csv", index=False)
    found = atlas.climatology("buoy.csv", layers="obukhov", workers=1).frequency_by_stability
    expected = np.bincount(coare(w.speed[:, 0, 0, 0], *surface, 10, 17, 17), minlength=5)
    np.testing.assert_allclose(found.values.ravel(), expected / 3, atol=0.34)
