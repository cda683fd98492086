"""index.html: the atlas in a browser, from disk, with no server and no network.

A page opened from disk may load scripts but not fetch data, so each layer is a small script.
"""

import base64
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from xstatic.pkg import leaflet

from atlas._geo.coast import land
from atlas._geo.grid import GEOGRAPHIC, Grid
from atlas._layers.plan import group_module
from atlas._products.result import MATCHED, Map, Result
from atlas._products.scales import Scale
from atlas._products.templates import WEB, render
from atlas._products.zones import Zones

_MESH = 129  # points a side: a projection bends by far less than a cell between two


def write_page(
    results: Sequence[Result], scales: Mapping[tuple[str, bool], Scale], zones: Zones, folder: Path
) -> None:
    home = folder / "page"
    (home / "data").mkdir(parents=True)
    for name in ("leaflet.js", "leaflet.css"):
        text = Path(leaflet.BASE_DIR, name).read_text("utf-8")
        (home / name).write_text(re.sub(r"//# sourceMappingURL=.*", "", text), "utf-8")
    for file in [*WEB.glob("*.js"), WEB / "base.css", WEB / "atlas.css"]:
        shutil.copyfile(file, home / file.name)
    views = [view for result in results for view in _views(result)]
    for number, (result, _) in enumerate(views):
        for name, one in result.maps.items():
            key = f"{number}-{name}"
            script = f'atlasData("{key}","{_encoded(one.values)}")\n'
            (home / "data" / f"{key}.js").write_text(script)
    boxes = np.array([result.grid.bounds for result in results])
    (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    margin = max(east - west, north - south, 4)
    beside = min(1.5 * margin, 90)
    around = (west - beside, max(south - margin, -85), east + beside, min(north + margin, 85))
    coast = shapely.simplify(land(around, margin / 500), margin / 3000, preserve_topology=False)
    drawn = zones.near(Grid(GEOGRAPHIC, west, north, east - west, north - south, (1, 1)))
    contents = {
        "bounds": [[south, west], [north, east]],
        "limits": [[around[1], around[0]], [around[3], around[2]]],
        "land": _rings(coast, 3),
        "zones": [
            {
                "name": name,
                "rings": _rings(shapely.simplify(shape, 1e-4), 5),
                "middle": shapely.point_on_surface(shape).coords[0][::-1],
            }
            for name, shape in zip(*drawn, strict=True)
        ],
        "groups": {
            one.group: group_module(one.group).MENU for x in results for one in x.maps.values()
        },
        "sources": [_describe(one, scales, bool(zones.names)) | menu for one, menu in views],
    }
    (home / "contents.js").write_text(
        f"const ATLAS = {json.dumps(contents, separators=(',', ':'))};\n"
    )
    overviews = [result for result in results if result.has_overview]
    render(
        "atlas.html",
        folder / "index.html",
        title=results[0].atlas_title,
        synthetic=results[0].synthetic,
        overviews=overviews,
        with_stac="geotiff" in results[0].products,
    )


def _views(result: Result) -> list[tuple[Result, dict[str, str]]]:
    """The views of a result that the page offers, each with its place in the menus.

    A place is the view's `id`, the id that it is a case `of`, and its name as that `case`.
    A matched difference has two views: the matched layers, then the plain ones.
    """
    folder = result.folder
    if result.case:
        return [(result, {"id": folder, "of": folder.split("/")[0], "case": result.case[0]})]
    if not result.matched:
        own = "plain" if result.is_difference else "as in the recipe"
        return [(result, {"id": folder, "of": folder, "case": own})]
    views = []
    for case, is_matched in (("matched", True), ("plain", False)):
        maps = {name: one for name, one in result.maps.items() if one.is_matched == is_matched}
        shown = {one.plain_name for one in maps.values()}
        left_out = {
            name.removesuffix(MATCHED): why
            for name, why in result.left_out.items()
            if (is_matched or not name.endswith(MATCHED))
            if name.removesuffix(MATCHED) not in shown
        }
        view = replace(
            result,
            name=f"{result.name}/{case}",
            label=f"{result.label}, {case}",
            maps=maps,
            left_out=left_out,
            matched=result.matched * is_matched,
            warnings=[] if is_matched else result.warnings,
        )
        own = folder if is_matched else f"{folder}/plain"
        views.append((view, {"id": own, "of": folder, "case": case}))
    return views


def _encoded(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _rings(shape: shapely.Geometry, digits: int) -> list:
    """A shape's polygons as Leaflet takes them: lists of rings of [latitude, longitude]."""
    return [
        [
            shapely.get_coordinates(ring)[:, ::-1].round(digits).tolist()
            for ring in shapely.get_rings(polygon)
        ]
        for polygon in shapely.get_parts(shape)
    ]


def _mesh(grid: Grid) -> dict[str, Any]:
    """A grid's rows and columns on a lattice of degrees, so that the page needs no projection."""
    west, south, east, north = grid.bounds
    size = 2 if grid.is_geographic else _MESH if east - west < 30 else 3 * _MESH
    if grid.is_geographic:
        west, south, east, north = grid.extent
        row, column = np.meshgrid([grid.shape[0], 0], [0, grid.shape[1]], indexing="ij")
    else:
        row, column = grid.position(
            *np.meshgrid(np.linspace(west, east, size), np.linspace(south, north, size))
        )
    return {
        "box": [west, south, east, north],
        "size": size,
        "row": _encoded(row),
        "column": _encoded(column),
    }


def _describe(result: Result, scales: Mapping[tuple[str, bool], Scale], with_zones: bool) -> dict:
    files = result.files(with_zones)
    extras = {
        "Overview figure": "overview.png",
        "Zone table": "zones.csv",
        "All layers (Zarr)": "atlas.zarr",
        "All layers (NetCDF)": "atlas.nc",
    }
    return {
        "name": result.name,
        "folder": result.folder,
        "label": result.label,
        "isDifference": result.is_difference,
        "facts": {
            "Data": result.label,
            "Changes": result.case[1] if result.case else "",
            "Period": result.period,
            "Levels": result.levels,
            "Grid": str(result.grid),
            "Credit": result.credit,
        },
        "warnings": result.warnings,
        "leftOut": result.left_out,
        "products": result.products,
        "masked": result.masked,
        "shape": result.grid.shape,
        "mesh": _mesh(result.grid),
        "files": {label: name for label, name in extras.items() if name in files},
        "layers": {
            name: _describe_layer(one, scales[one.scale_key]) for name, one in result.maps.items()
        },
    }


def _mean(values: np.ndarray) -> float | None:
    known = values[np.isfinite(values)]
    return float(f"{known.mean(dtype=float):.5g}") if known.size else None


def _describe_layer(one: Map, scale: Scale) -> dict:
    suffix = f" by {one.split.name}" if one.split else ""
    family = one.title.removesuffix(suffix)
    if one.is_difference:
        family = family.partition("ifference in ")[2]
        family = family[0].upper() + family[1:]
    return {
        "family": family,  # the same whatever the definition and the time
        "heading": one.heading.replace(suffix, ""),
        "definition": one.definitions[0] if len(one.definitions) == 1 else "",
        "group": one.group,
        "split": one.split.name if one.split else "",
        "labels": one.split.labels if one.split else [],
        "units": one.unit_words,
        "meaning": one.meaning,
        "basis": one.basis,
        "caveat": one.caveat,
        "reference": one.reference,
        "scale": vars(scale),
        "means": [_mean(values) for values in one.values] if one.colours != "direction" else [],
    }
