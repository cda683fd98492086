"""One small atlas with two grids, zones and awkward text, for the tests of products and page."""

import json
import shutil
from pathlib import Path

from filelock import FileLock

import atlas
from support import files

NASTY = """=1+1 <script>window.broken=1</script> "Côte" $5 & $\\x'"""
LAMBERT_NAME = "ré $a$ & 1"


def box(west, south, east, north):
    return {
        "type": "Polygon",
        "coordinates": [
            [[west, south], [east, south], [east, north], [west, north], [west, south]]
        ],
    }


def write_zones(path, shapes):
    features = [
        {"type": "Feature", "properties": {"id": name}, "geometry": shape}
        for name, shape in shapes.items()
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def shared_atlas(tmp_path_factory):
    """Built once, however many processes run the tests."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen") else base) / "shared atlas"
    with FileLock(f"{folder}.lock"):
        if not (folder / "out/manifest.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            _build(folder)
    return folder / "out"


def _build(folder):
    coarse = files.era5(files.winds(48, (5, 6)), west=-73, north=40)
    fine = files.winds(24, (30, 28), seed=1, heights=[10, 40, 60, 100, 150, 200, 300])
    zones = {
        NASTY: box(-71.98, 39.55, -71.9, 39.6),  # within one ERA5 cell
        "two by two": box(-73.125, 39.75, -72.75, 40.125),
        "half out": box(-73.375, 39.375, -72.875, 39.625),
        "far": box(10, 50, 11, 51),
    }
    recipe = {
        "title": NASTY,
        "sources": {
            "era5": files.save(coarse, folder / "era5.nc"),
            LAMBERT_NAME: files.write_nrel(
                folder / "nrel.h5",
                fine,
                files.lattice((30, 28), centre=(-72.9, 39.9), spacing=3000),
            ),
        },
        "jets": {"definitions": ["falloff"]},
        "layers": ["headline", "jets", "cycles"],
        "zones": {"file": write_zones(folder / "zones.geojson", zones), "name": "id"},
    }
    atlas.build(recipe, out=folder / "out", workers=1)
