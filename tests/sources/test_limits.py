"""Input past a limit is refused at once, and a small region of a vast grid works."""

import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer
from support import files
from support.atlases import box, write_zones
from support.running import command, layers_of

import atlas

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOMB, "aliases written out"),
        ("a: &a [*a]", "aliases written out"),
        ("sources: " + "[" * 50_000, "nested deeper"),
        ("# " + "x" * 9 * 2**20, "larger than 8 MB"),
    ],
    ids=["aliases", "a circle", "brackets", "size"],
)
def test_a_recipe_or_catalog_past_a_limit_is_refused_in_a_line(text, words, capsys):
    Path("bad.yaml").write_text(text)
    Path("recipe.yaml").write_text("sources: {a: {catalog: bad.yaml}}")
    for recipe in ("bad.yaml", "recipe.yaml"):
        status, _, errors = command(capsys, "plan", recipe)
        assert status == 2 and words in errors and len(errors) < 400


def declare(sizes, projected=False):
    """A small file that declares a vast variable, and holds one patch of 8 m/s."""
    axes = {
        "time": (np.arange(min(sizes[0], 2)), {"units": "hours since 2020-01-01"}),
        "height": (150 + np.arange(sizes[1]), {"units": "m"}),
        "lat": (np.linspace(-80, 80, sizes[2]), {}),
        "lon": (np.linspace(-160, 160, sizes[3]), {}),
    }
    if projected:
        del axes["lat"], axes["lon"]
        axes |= {
            n: (100.0 * (np.arange(s) - s // 2), {"units": "m"})
            for n, s in zip("yx", sizes[2:], strict=True)
        }
    with netCDF4.Dataset("a.nc", "w") as file:
        for (name, (values, attrs)), size in zip(axes.items(), sizes, strict=True):
            file.createDimension(name, size)
            made = file.createVariable(name, "f8", name, chunksizes=[min(size, 10_000)])
            made.setncatts(attrs)
            made[: len(values)] = values
        file.createVariable("crs", "i4").setncatts(CRS("+proj=laea").to_cf() if projected else {})
        chunks = (1, 1, min(sizes[2], 100), min(sizes[3], 100))
        speed = file.createVariable("ws", "f4", list(axes), chunksizes=chunks, zlib=True)
        speed.units = "m/s"
        speed[:2, 0, *(slice(max(n // 2 - 50, 0), n // 2 + 50) for n in sizes[2:])] = 8
    return "a.nc"


@pytest.mark.parametrize("projected", [False, True])
def test_a_vast_grid_needs_a_region_and_then_works(projected):
    path = declare((2, 1, 40_000, 80_000), projected)
    with pytest.raises(atlas.InputError, match=r"3,200,000,000 cells, .* smaller `region`"):
        layers_of(path)
    found = layers_of(path, region={"west": -0.02, "east": 0.02, "south": -0.02, "north": 0.02})
    assert found.wind_speed_hub.size >= 100 and (found.wind_speed_hub == 8).all()
    assert abs(found.longitude).max() <= 0.0201 and abs(found.latitude).max() <= 0.0201


@pytest.mark.parametrize(
    ("sizes", "words"),
    [((10**9, 1, 2, 2), "1,000,000,000 times"), ((2, 6000, 2, 2), "6,000 levels")],
)
def test_too_many_times_or_levels_are_refused(sizes, words):
    with pytest.raises(atlas.InputError, match=words):
        layers_of(declare(sizes))


def test_a_zip_that_unpacks_beyond_reason_is_refused():
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.nc", bytes(100_000))
        archive.getinfo("a.nc").file_size = 4 * 10**9
    with pytest.raises(atlas.InputError, match="would unpack to 4 GB"):
        layers_of("a.zip")


def zone_table(data, zones):
    atlas.build({"sources": {"a": data}, "zones": zones, "products": "zarr"}, out="out", workers=1)
    return pd.read_csv("out/a/zones.csv")


@pytest.mark.parametrize("west", [179, -180])
def test_a_zone_across_180_is_the_same_however_it_is_written(west):
    data = files.era5(files.winds(4, (2, 8 if west > 0 else 1440)), west=west, north=51)
    halves = [box(179.625, 50.875, 180, 51.125), box(-180, 50.875, -179.875, 51.125)]
    shapes = {
        "runs on": box(179.625, 50.875, 180.125, 51.125),
        "jumps": box(179.625, 50.875, -179.875, 51.125),
        "split": {"type": "MultiPolygon", "coordinates": [one["coordinates"] for one in halves]},
    }
    table = zone_table(data, write_zones("zones.geojson", shapes))
    to_metres = Transformer.from_crs(4326, 32660, always_xy=True).transform
    shape = shapely.geometry.shape(shapes["runs on"]).segmentize(0.01)
    metres = shapely.to_wkb([shapely.transform(shape, to_metres, interleaved=False)])
    Path("leases").mkdir()
    pyogrio.raw.write("leases/a.shp", metres, [], [], geometry_type="Polygon", crs="EPSG:32660")
    with zipfile.ZipFile("leases.zip", "w") as archive:
        for path in Path("leases").iterdir():
            archive.write(path)
    table = pd.concat([table, zone_table(data, "leases.zip")])
    hub = layers_of(data).wind_speed_hub.sel(latitude=51)
    cells = hub[np.isin(hub.longitude % 360, [179.75, 180])]
    np.testing.assert_allclose(table.coverage_percent, 100, atol=0.01)
    np.testing.assert_allclose(table.wind_speed_hub, float(cells.mean()), 1e-4)
