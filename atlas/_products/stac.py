"""A STAC catalog of a build: an item for each folder of maps, and an asset for each file."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import pystac
import shapely
from pyproj import CRS

from atlas._products.dataset import transform_of
from atlas._products.result import SYNTHETIC, Result
from atlas._support.writing import write_json

_PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
_COG = pystac.MediaType.COG


def write_stac(name: str, results: Sequence[Result], with_zones: bool, folder: Path) -> None:
    title = results[0].attributes()["title"]
    about = "Maps of low-level jets, wind shear and power density, made by llj-atlas."
    if results[0].synthetic:
        about += f" This is a {SYNTHETIC}."
    catalog = pystac.Catalog(name, about, title)
    (folder / "stac").mkdir()
    # Links are made by hand: pystac would take a ? or # in a user's folder for part of a URL.
    catalog.clear_links()
    catalog.add_link(pystac.Link("root", "./catalog.json", pystac.MediaType.JSON))
    for number, result in enumerate(results, start=1):
        item = _item(result, result.files(with_zones))
        for relation in ("root", "parent"):
            item.add_link(pystac.Link(relation, "./catalog.json", pystac.MediaType.JSON))
        catalog.add_link(
            pystac.Link("item", f"./item-{number}.json", pystac.MediaType.GEOJSON, result.label)
        )
        write_json(folder / "stac" / f"item-{number}.json", item.to_dict(False, False))
    write_json(folder / "stac" / "catalog.json", catalog.to_dict(False, False))


def _item(result: Result, files: set[str]) -> pystac.Item:
    grid = result.grid
    start, end = (
        dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=s) for s in result.span
    )
    west, south, east, north = grid.bounds
    west, east = max(west, -180), min(east, 180) if east < 181 else east - 360
    halves = [(west, east)] if west < east else [(west, 180), (-180, east)]
    outline = shapely.orient_polygons(
        shapely.union_all([shapely.box(w, south, e, north) for w, e in halves])
    )
    said = result.attributes()
    properties = {
        "title": f"{said.pop('title')}: {result.label}",
        **{f"llj_atlas:{key}": text for key, text in said.items()},
        "proj:code": grid.crs if grid.is_geographic else None,
        "proj:wkt2": CRS(grid.crs).to_wkt(),
        "proj:shape": list(grid.shape),
        "proj:transform": list(transform_of(grid))[:6],
    }
    item = pystac.Item(
        result.name.replace("/", ":"),
        shapely.geometry.mapping(outline),
        [west, south, east, north],
        None,
        properties,
        start,
        end,
        [_PROJECTION],
    )
    home = f"../{result.folder}"
    for name, one in result.maps.items():
        labels = one.split.labels if one.split else [name]
        bands = {"bands": [{"name": label, "unit": one.units, "nodata": "nan"} for label in labels]}
        item.assets[name] = pystac.Asset(
            f"{home}/geotiff/{name}.tif", one.heading, one.meaning, _COG, ["data"], bands
        )
    for key, file, kind, role in (
        ("zarr", "atlas.zarr", "application/vnd+zarr", "data"),
        ("netcdf", "atlas.nc", "application/netcdf", "data"),
        ("overview", "overview.png", "image/png", "overview"),
        ("zones", "zones.csv", "text/csv", "data"),
    ):
        if file in files:
            item.assets[key] = pystac.Asset(f"{home}/{file}", media_type=kind, roles=[role])
    return item
