"""Real specimen files, against reference values from another implementation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer
from support import files
from support.running import REAL, command, layers_of, needs_real_files, recipe_for

import atlas
from atlas.catalog import ProfileReader

pytestmark = needs_real_files
DEFINITIONS = {"definitions": ["shear", "falloff", "sheridan", "aird", "kalverla"]}


def reference(name):
    return json.loads((REAL / "expected.json").read_text())[name]


def assert_matches(found, expected):
    for name, value in expected.items():
        slack = (
            0.1
            if "height" in name or "bias" in name
            else 1e-3 * value
            if "density" in name
            else 0.01
        )
        np.testing.assert_allclose(
            float(found[name]), np.nan if value is None else value, atol=slack, err_msg=name
        )


@pytest.mark.parametrize("name", ["era5/model_levels", "era5/horns_rev", "nrel/blue_creek_wind.h5"])
def test_reference_values(name):
    expected = reference(name)
    found = layers_of(str(REAL / name), turbine=expected.pop("turbine"), jets=DEFINITIONS)
    for place, values in expected.items():
        if place == "mean of all cells":
            assert_matches(found.mean(), values)
        else:
            lat, lon = (float(word[:-1]) for word in place.split())
            assert_matches(found.sel(latitude=lat, longitude=lon), values)
    if name != "era5/model_levels":
        assert "jets need 4 or more levels" in found.left_out["llj_frequency_shear"]
        assert not [layer for layer in found.data_vars if "llj" in layer]


def test_the_german_bight_jet_is_in_place_in_the_geotiff():
    atlas.build(
        recipe_for(str(REAL / "era5/model_levels"), layers=["headline"]), out="out", workers=1
    )
    with rasterio.open("out/it/geotiff/llj_frequency_falloff.tif") as image:
        assert next(image.sample([(7.75, 54.5)]))[0] == pytest.approx(70.833, abs=0.01)
        lon, lat = image.xy(*np.unravel_index(image.read(1).argmax(), image.shape))
    assert 7 < lon < 9 and 54 < lat <= 55


REFUSALS = {
    "era5/variants/monthly_expver_dimension.nc": "monthly means",
    "era5/variants/zip_named_nc.nc": "monthly means",
    "era5/variants/pressure_levels.nc": "pressure levels",
    "era5/variants/new_cds_lnsp.nc": "no wind",
    "era5/variants/new_cds_model_levels_no_wind.nc": "no wind",
    "era5/variants/t_q_lnsp_no_wind.nc": "no wind",
    "wrf/moving_nest.nc": "moving nest",
    "wrf/moving_nest_wrf_python_answers.nc": "no time series",
    "wrf/grids": "without winds",
    "nrel/wtk_means.h5": "no time series",
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_cause(name):
    with pytest.raises(atlas.InputError, match=REFUSALS[name]):
        layers_of(str(REAL / name))


@pytest.mark.parametrize(
    "name", ["german_bight_2007_valid_time.nc", "german_bight_2019_netcdf3.nc"]
)
def test_single_level_variants_equal_xarray(name):
    path = REAL / "era5/variants" / name
    found, data = (
        layers_of(str(path), turbine={"hub_height": 100, "diameter": 100}),
        xr.load_dataset(path),
    )
    np.testing.assert_allclose(
        found.wind_speed_hub, np.hypot(data.u100, data.v100).values.mean(axis=0, dtype=float), 1e-5
    )


def test_wrf_heights_and_winds_equal_wrf_pythons():
    first = (
        xr.load_dataset(REAL / "wrf/moving_nest.nc", decode_cf=False)
        .isel(Time=[0])
        .drop_vars(["U10", "V10"])
    )
    first.drop_encoding().to_netcdf("first.nc")
    profiles = atlas.open_profiles("first.nc").isel(y=slice(None, None, -1))
    speed, degrees, height = (
        profiles[name].values.reshape(14, -1) for name in ("wind_speed", "wind_direction", "height")
    )
    angle = np.radians(degrees)
    answers = xr.load_dataset(REAL / "wrf/moving_nest_wrf_python_answers.nc", decode_cf=False)
    np.testing.assert_allclose(height, (answers.z - answers.ter).values.reshape(14, -1), 0, 0.01)
    # A Mercator grid is not turned, so these are the winds before rotation.
    np.testing.assert_allclose(-speed * np.sin(angle), answers.ua.values.reshape(14, -1), 0, 1e-4)
    np.testing.assert_allclose(-speed * np.cos(angle), answers.va.values.reshape(14, -1), 0, 1e-4)


def test_grib_heights_equal_earthkits():
    import eccodes
    from earthkit.meteo.vertical import array as vertical

    path, fields = REAL / "era5/variants/ifs_forecast_model_levels.grib", {}
    with path.open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            fields[eccodes.codes_get(message, "shortName"), eccodes.codes_get(message, "level")] = (
                eccodes.codes_get_values(message)
            )
            eccodes.codes_release(message)
    t, q = (np.array([fields[name, level] for level in range(1, 138)]) for name in "tq")
    coefficients = vertical.hybrid_level_parameters(137)
    heights = vertical.height_on_hybrid_levels(
        t, q, fields["z", 1], np.exp(fields["lnsp", 1]), *coefficients, h_type="geopotential"
    )
    found = ProfileReader(files=str(path)).read().isel(time=0, level=slice(14))
    np.testing.assert_allclose(found.height.values.reshape(14, -1), heights[::-1][:14], 0, 0.1)
    np.testing.assert_allclose(
        found.wind_speed[0].values.ravel(), np.hypot(fields["u", 137], fields["v", 137]), 1e-5
    )


def assert_in_place(source, lon, lat):
    """Each point lies within 5 % of a cell of a centre, by the GeoTIFF's own CRS and transform."""
    turbine = {"hub_height": 100, "diameter": 100}
    atlas.build(recipe_for(source, layers=["headline"], turbine=turbine), out="out", workers=1)
    with rasterio.open("out/it/geotiff/wind_speed_hub.tif") as image:
        x, y = Transformer.from_crs(4326, image.crs, always_xy=True).transform(
            lon.ravel(), lat.ravel()
        )
        column, row = (x - image.bounds.left) / image.res[0], (image.bounds.top - y) / image.res[1]
        values = image.read(1)
    assert np.hypot(column % 1 - 0.5, row % 1 - 0.5).max() < 0.05
    assert np.isfinite(values).sum() == lon.size
    return values[row.astype(int), column.astype(int)]


def numbered(shape):
    """Synthetic winds at 100 m that differ from point to point."""
    w = files.winds(1, shape, heights=[100])
    w.speed[:] = 1 + np.arange(np.prod(shape)).reshape(shape) % 997 / 50
    return w


@pytest.mark.parametrize("path", sorted(REAL.glob("wrf/grids/*")), ids=lambda path: path.name)
def test_wrf_grids_are_in_place(path):
    grid = xr.load_dataset(path)
    lon, lat = grid.XLONG_M.values[0, ::-1], grid.XLAT_M.values[0, ::-1]
    w = numbered(lon.shape)
    w = files.Winds(
        w.times,
        np.array([50.0, 150]),
        w.speed.repeat(2, axis=1),
        0 * w.direction.repeat(2, axis=1) + 45,
    )
    found = assert_in_place(files.save(files.wrf(w, (lon, lat), grid.attrs), "wrfout"), lon, lat)
    np.testing.assert_allclose(found, w.speed[0, 0].ravel(), atol=0.005)


@pytest.mark.parametrize("name", ["tibet_cropped.nc", "pacific"])
def test_wrf_files_are_in_place(name):
    path = REAL / "wrf" / name
    data = xr.load_dataset(min(path.iterdir()) if path.is_dir() else path, decode_cf=False)
    assert_in_place(str(path), data.XLONG.values, data.XLAT.values)


def test_nrel_sites_are_in_place():
    import h5py

    with h5py.File(REAL / "nrel/blue_creek_wind.h5") as file:
        meta, speed = file["meta"][:], file["windspeed_100m"][:].mean(axis=0) / 100
    found = assert_in_place(
        str(REAL / "nrel/blue_creek_wind.h5"), meta["longitude"], meta["latitude"]
    )
    np.testing.assert_allclose(found, speed, 1e-5)
    outline = pd.read_csv(REAL / "nrel/now23_mid_atlantic_outline.csv").drop_duplicates()
    lon, lat, w = outline.lon.values, outline.lat.values, numbered((1, len(outline)))
    np.testing.assert_allclose(
        assert_in_place(files.write_nrel("a.h5", w, (lon, lat)), lon, lat), w.speed.ravel(), 1e-5
    )


@pytest.mark.parametrize(
    "name",
    [
        "lidar/energinet_north_sea_2022-06.csv",
        "lidar/energinet_baltic_2022-03.csv",
        "nrel/wtk_oregon_2010.csv",
        "other_models/newa_north_sea_point.nc",
    ],
)
def test_site_reproduces_the_reference(name, capsys):
    status, _, errors = command(capsys, "site", REAL / name, "--out", "out")
    assert status == 0
    assert_matches(json.loads(Path("out/summary.json").read_text())["layers"], reference(name))
    assert ("'shear' was made for smooth model output" in errors) == name.startswith("lidar")


@pytest.mark.parametrize(
    ("name", "first", "levels"),
    [
        ("lidar/lidar.z05.00.20201201.000000.sta.7z", "2020-12-01T00:10", {40: 6.79, 60: 6.95}),
        (
            "lidar/windcube_older_dialect.sta",
            "2016-12-06T00:10",
            {40: 4.80, 100: 4.58, 120: np.nan},
        ),
        ("lidar/zephir_cabauw.csv", "2020-05-01T00:10", {299: 13.354, 10: 7.074}),
        ("lidar/nyserda_e05_one_height.csv", "2022-01-29T00:00", {60: 11.0807}),
        ("other_models/nora3_north_sea_point.csv", "2021-01-01T00:00", {10: 7.87, 750: 5.73}),
    ],
)
def test_first_rows_of_point_records(name, first, levels):
    row = ProfileReader(files=str(REAL / name)).read().wind_speed.isel(time=0)
    assert row.time.values == np.datetime64(first)
    np.testing.assert_allclose(
        row.sel(level=list(levels)).values.ravel(), list(levels.values()), 1e-6
    )


def test_the_buoys_netcdf_equals_its_raw_file():
    raw, packed = (
        ProfileReader(files=str(REAL / "lidar" / pattern)).read().wind_speed
        for pattern in ("*.7z", "humboldt*")
    )
    np.testing.assert_array_equal(raw.values, packed.values)
    np.testing.assert_array_equal(raw.time, packed.time)


def test_the_outage_month_has_no_profiles(capsys):
    status, _, errors = command(capsys, "site", REAL / "lidar/energinet_north_sea_outage.csv")
    assert status == 2
    assert "no profiles" in errors
