"""Records that name themselves: a mast as a file a sensor, and Vortex's NetCDF."""

import numpy as np
import pytest
import xarray as xr
from support.records import DIRECTION, HEIGHTS, SPEED, TIMES, opened

import atlas

HEADER = ["Time", "Minimum", "Value", "Maximum", "Deviation"]


def sensor(titles, values, separator="\t", header=HEADER, under=()):
    rows = [
        [f"{t:%Y-%m-%dT%H:%M}", x - 1, x, x + 1, 0.5] for t, x in zip(TIMES, values, strict=True)
    ]
    rows = [header, under, *rows] if header else [row[:3:2] for row in rows]
    return "\n".join([titles, *(separator.join(map(str, row)) for row in rows)]) + "\n"


def mast(titles="# Station: A\n# Parameter: Wind speed {z}m\n# Unit: m/s", factor=1, **layout):
    return [
        sensor(titles.format(z=z), SPEED[:, n] * factor, **layout) for n, z in enumerate(HEIGHTS)
    ]


MASTS = {
    "labelled": {},
    "spaces": {"separator": " "},
    "no header": {"separator": " ", "header": None},
    "labels in cells": {
        "titles": "Quantity;Wind speed\nHeight [m];{z}\nUnit;knots",
        "factor": 3600 / 1852,
        "separator": ";",
    },
    "a second header row": {
        "titles": "Parameter: Wind speed {z}m\nUnit: knots",
        "factor": 3600 / 1852,
        "under": ["UTC", "Min", "Messwert", "Max", "Abweichung"],
    },
    "a row over the header": {"titles": "Parameter: Wind speed {z}m\nDetails\tValues\t\t\t"},
    "one line of keys": {
        "titles": "# parameter=wind speed; height={z} m; unit=km/h",
        "factor": 3.6,
    },
    "one sentence": {"titles": "# Wind speed at {z} m in km/h, 2021", "factor": 3.6},
    "German": {
        "titles": "# Parameter: Windgeschwindigkeit_{z}m\n# Einheit: m/s",
        "header": ["Zeit", "Minimum", "Messwert", "Maximum", "Standardabweichung"],
    },
}


@pytest.mark.parametrize("kind", MASTS)
def test_a_file_a_height_makes_one_profile(kind):
    source, found = opened(*mast(**MASTS[kind])[::-1])
    assert source.vertical.heights == tuple(HEIGHTS) and not source.ledger.warnings
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)


def test_a_masts_other_files_are_used_or_accounted_for():
    others = {
        "Wind direction 78m": DIRECTION[:, 2],
        "Wind speed 100m, second boom": SPEED[:, 3] + 0.1,
        "Maximum wind speed 60m": SPEED[:, 1] + 5,
        "Air temperature 20m": SPEED[:, 0],
        "Air temperature 100m": SPEED[:, 1],
        "Global radiation 30m": DIRECTION[:, 0],
    }
    source, found = opened(*(sensor(f"# Parameter: {k}", x) for k, x in others.items()), *mast())
    np.testing.assert_allclose(found["speed"], SPEED + np.array([0, 0, 0, 0.05]), 1e-6)
    np.testing.assert_allclose(found["direction"][:, 2], DIRECTION[:, 2], 1e-6)
    np.testing.assert_allclose(found["air_temperature"][:, 0], SPEED[:, 0] + 273.15, 1e-6)
    passed = {name for one in source.ledger.described()["passed_over"] for name in one["names"]}
    assert {"Maximum wind speed 60m", "Air temperature 100m", "Global radiation 30m"} <= passed


@pytest.mark.parametrize(
    "titles",
    [
        "# Parameter: Wind speed 3",
        "# Parameter: Wind speed 80m\n# Height: 12 m",
        "# Wind speed on the 100 m mast at 80 m",
    ],
)
def test_titles_without_one_height_are_refused_with_a_remedy_that_works(titles):
    text = sensor(titles, SPEED[:, 0])
    with pytest.raises(atlas.InputError, match="no one height") as refusal:
        opened(text)
    key = str(refusal.value).splitlines()[-1].split('"')[1]
    assert opened(text, columns={key: {"height": 80}})[0].vertical.heights == (80,)


@pytest.mark.parametrize("titles", ["Parameter: Wind speed", "Parameter: Wind speed\nHeight: 80 m"])
def test_a_sensors_file_without_rows_is_refused_as_such(titles):
    with pytest.raises(atlas.InputError, match="name 'Wind speed', but it has no rows of data"):
        opened(f"{titles}\n{';'.join(HEADER)}\n")


def test_two_masts_are_not_one_record():
    first, second, *_ = mast()
    with pytest.raises(atlas.InputError, match="not one record: they are from 'a' and 'b'"):
        opened(first, second.replace("Station: A", "Station: B"))


def test_vortex_is_read_by_its_signature_alone():
    dims, place = ("lev", "time", "lat", "lon"), {"lat": [54.5], "lon": [3.5]}
    winds = {"M": (dims, SPEED.T[..., None, None]), "Dir": (dims, DIRECTION.T[..., None, None])}
    data = xr.Dataset(winds, {"lev": np.array(HEIGHTS, "f4"), "time": TIMES, **place})
    source, found = opened(bytes(data.assign_attrs(Origin="VORTEX SL").to_netcdf()))
    assert source.vertical.heights == tuple(HEIGHTS) and source.position == (3.5, 54.5)
    assert not source.measured and not source.ledger.warnings
    np.testing.assert_allclose(found["speed"], SPEED, 1e-6)
    np.testing.assert_allclose(found["direction"], DIRECTION, 1e-6)
    with pytest.raises(atlas.InputError, match="'lev'"):
        opened(bytes(data.rename(M="ws").to_netcdf()))
