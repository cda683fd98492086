import csv
import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pystac
import pytest
import rasterio
import shapely
import xarray as xr
from PIL import Image
from pyproj import CRS, Transformer
from rio_cogeo import cog_validate
from support import files
from support.atlases import LAMBERT_NAME, NASTY, shared_atlas
from support.running import manifest, program, recipe_for
from zarr.storage import LocalStore

import atlas

SOURCES = ["era5", LAMBERT_NAME]
DIFFERENCE = f"differences/era5_minus_{LAMBERT_NAME}"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return shared_atlas(tmp_path_factory)


def opened(folder):
    return xr.open_zarr(LocalStore(Path(folder, "atlas.zarr")), decode_coords="all")


def zone_rows(folder):
    with Path(folder, "zones.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("source", [*SOURCES, DIFFERENCE])
def test_every_layer_has_a_valid_geotiff_a_style_and_a_figure(out, source):
    for name, layer in opened(out / source).data_vars.items():
        path = out / source / "geotiff" / f"{name}.tif"
        assert cog_validate(str(path), strict=True, quiet=True)[0], name
        with rasterio.open(path) as image:
            np.testing.assert_array_equal(image.read().reshape(layer.shape), layer)
            assert np.isnan(image.nodata) and image.transform.e < 0
            assert image.units[0] == layer.units
            if np.isfinite(image.read(1)).any():
                assert float(image.tags(1)["STATISTICS_MAXIMUM"]) == pytest.approx(
                    np.nanmax(image.read(1))
                )
        assert len(ElementTree.parse(path.with_suffix(".qml")).findall(".//item")) > 8
        with Image.open(out / source / "maps" / f"{name}.png") as figure:
            figure.load()
            assert figure.info["Title"] == NASTY


def test_classes_are_named_bands_and_large_grids_have_overviews(out):
    with rasterio.open(out / LAMBERT_NAME / "geotiff/llj_frequency_falloff_by_season.tif") as image:
        assert image.descriptions == ("DJF", "MAM", "JJA", "SON")
        assert image.overviews(1) == [2]


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "target", ["{}/geotiff/wind_speed_hub.tif", 'ZARR:"{}/atlas.zarr":/wind_speed_hub']
)
def test_debians_gdal_finds_the_crs_and_a_known_cell(out, source, target):
    target = target.format(out / source)
    info = json.loads(subprocess.check_output([program("gdalinfo"), "-json", target]))
    crs, (left, dx, _, top, _, dy) = CRS(info["coordinateSystem"]["wkt"]), info["geoTransform"]
    if source == "era5":
        assert crs.to_epsg() == 4326
        assert (left, top, dx, dy) == (-73.125, 40.125, 0.25, -0.25)
        lon, lat, w = -72.5, 39.75, files.winds(48, (5, 6))
    else:
        corner = Transformer.from_crs(crs, 4326, always_xy=True).transform(
            left + dx / 2, top + dy / 2
        )
        assert corner == pytest.approx((-72.9, 39.9), abs=1e-4)
        lon, lat = (x[1, 2] for x in files.lattice((30, 28), centre=(-72.9, 39.9), spacing=3000))
        w = files.winds(24, (30, 28), seed=1, heights=[10, 40, 60, 100, 150, 200, 300])
    # In the file's own coordinates: GDAL 3.6 swaps the axes when it reprojects any Zarr.
    place = map(str, Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))
    value = subprocess.check_output(
        [program("gdallocationinfo"), "-valonly", "-geoloc", target, *place]
    )
    assert float(value) == pytest.approx(
        np.mean([np.interp(150, w.heights, u) for u in w.speed[:, :, 1, 2]]), rel=1e-5
    )


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.filterwarnings("ignore")
def test_the_metadata_pass_a_cf_checker(out, source):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    data = opened(out / source)
    for variable in data.variables.values():
        variable.attrs.pop("_CRS", None)  # a dict, for GDAL, which NetCDF can't hold
    data.to_netcdf("copy.nc", encoding={name: {"_FillValue": None} for name in data.coords})
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        "copy.nc", ["cf:1.8"], 0, "lenient", output_filename="cf.json", output_format="json"
    )
    report = json.loads(Path("cf.json").read_text())["cf:1.8"]
    assert len(report["high_priorities"]) > 3
    assert [message for check in report["high_priorities"] for message in check["msgs"]] == []


def test_the_stac_catalog_is_relative_and_complete(out):
    catalog = pystac.Catalog.from_file(out / "stac/catalog.json")
    items = list(catalog.get_items())
    assert [item.id for item in items] == [*SOURCES, DIFFERENCE.split("/")[1]]
    assert items[0].bbox == [-73.125, 38.875, -71.625, 40.125]
    assert str(out.parent) not in "".join(
        path.read_text("utf-8") for path in (out / "stac").iterdir()
    )
    assets = {
        (out / "stac" / asset.href).resolve() for item in items for asset in item.assets.values()
    }
    assert all(path.exists() for path in assets)
    assert {path.resolve() for path in out.rglob("*.tif")} <= assets
    assert {(out / name / "overview.png").resolve() for name in [*SOURCES, DIFFERENCE]} <= assets


def test_zone_means_match_a_hand_calculation(out):
    speed = opened(out / "era5").wind_speed_hub.values
    small, square, half, far = zone_rows(out / "era5")
    assert float(small["wind_speed_hub"]) == pytest.approx(speed[2, 4], rel=1e-6)
    heights = -np.diff(np.sin(np.radians([40.125, 39.875, 39.75])))
    assert float(square["wind_speed_hub"]) == pytest.approx(
        np.average(speed[:2, :2], weights=np.outer(heights, [1, 0.5])), rel=1e-6
    )
    assert [float(row["coverage_percent"]) for row in (small, square, half, far)] == [
        100,
        100,
        50,
        0,
    ]
    assert set(list(far.values())[2:]) == {""}
    assert not [name for name in far if "_by_" in name]


def test_text_stays_text(out):
    assert zone_rows(out / "era5")[0]["zone"] == f"'{NASTY}"
    style = ElementTree.parse(out / "era5/geotiff/wind_speed_hub.qml")
    assert style.findtext(".//title").startswith(NASTY)
    assert "<script>window" not in (out / "index.html").read_text("utf-8")


def test_differences_are_area_means_on_the_coarser_grid(out):
    coarse, fine, found = (opened(out / folder).wind_speed_hub for folder in (*SOURCES, DIFFERENCE))
    lon, lat = np.meshgrid(
        np.linspace(-72.625, -72.375, 301)[1::2], np.linspace(39.375, 39.625, 301)[1::2]
    )
    x, y = Transformer.from_crs(4326, fine.rio.crs, always_xy=True).transform(
        lon.ravel(), lat.ravel()
    )
    mean = np.average(
        fine.compute().sel(x=xr.DataArray(x), y=xr.DataArray(y), method="nearest"),
        weights=np.cos(np.radians(lat.ravel())),
    )
    cell = {"longitude": -72.5, "latitude": 39.5}
    assert float(found.sel(cell)) == pytest.approx(float(coarse.sel(cell)) - mean, abs=3e-3)
    assert found.isel(longitude=-1).isnull().all()
    said = opened(out / DIFFERENCE).llj_frequency_falloff.comment
    assert "The periods differ" in said and "The windows differ" in said


def test_bulk_and_local_shear_are_never_differenced_and_zones_may_be_projected():
    sources = {
        n: files.save(files.height_levels(files.winds(3, heights=z)), f"{n}.nc")
        for n, z in (("a", [10, 100]), ("b", [10, 40, 60, 200]))
    }
    x, y = Transformer.from_crs(4326, 32631, always_xy=True).transform(3.25, 54.75)
    pyogrio.raw.write(
        "z.gpkg",
        np.array([shapely.Point(x, y).buffer(2000).wkb], object),
        [np.array(["lease"], object)],
        ["name"],
        crs="EPSG:32631",
        geometry_type="Polygon",
    )
    layers = atlas.build(
        recipe_for("", layers=["headline"], zones="z.gpkg") | {"sources": sources},
        out="out",
        workers=1,
    )
    assert (
        "not comparable"
        in manifest("out")["differences"]["a_minus_b"]["left_out"]["large_shear_frequency"]
    )
    np.testing.assert_allclose(
        opened("out/differences/a_minus_b").wind_speed_hub,
        layers["a"].wind_speed_hub - layers["b"].wind_speed_hub,
    )
    extrapolated = layers["a"].wind_speed_hub.comment
    assert f"a: {extrapolated}" in opened("out/differences/a_minus_b").wind_speed_hub.comment
    assert float(zone_rows("out/a")[0]["wind_speed_hub"]) == pytest.approx(
        layers["a"].wind_speed_hub.values[1, 1], rel=1e-6
    )
