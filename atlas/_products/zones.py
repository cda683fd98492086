"""Zones such as lease areas: reading them, and a table of their means."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from atlas._geo.grid import GEOGRAPHIC, Grid, near_longitude
from atlas._geo.overlap import overlaps, true_area
from atlas._physics.wind import circular_mean
from atlas._products.result import SYNTHETIC, Result
from atlas._products.tables import write_csv
from atlas._recipe import schema
from atlas._support.errors import InputError, listing, suggestion


class Zones(NamedTuple):
    names: list[str]
    shapes: np.ndarray  # polygons in longitude and latitude

    def near(self, grid: Grid) -> "Zones":
        """Those close enough to draw, in the grid's range of longitudes."""
        west, south, east, north = grid.bounds

        def turned(points: np.ndarray) -> np.ndarray:
            return np.column_stack([near_longitude(points[:, 0], (west + east) / 2), points[:, 1]])

        shapes = shapely.transform(self.shapes, turned)
        keep = np.flatnonzero(
            shapely.intersects(shapes, shapely.box(west - 3, south - 3, east + 3, north + 3))
        )
        return Zones([self.names[n] for n in keep], shapes[keep])

    def outside(self, grid: Grid) -> list[str]:
        """The names of those that touch none of its cells."""
        inside = set(overlaps(grid, self.shapes).polygon.tolist()) if self.names else set()
        return [name for number, name in enumerate(self.names) if number not in inside]


NO_ZONES = Zones([], np.empty(0, object))


def read_zones(spec: schema.Zones, folder: Path) -> Zones:
    import pyogrio

    path = folder / Path(spec.file).expanduser()
    if not path.exists():
        raise InputError(f"zones.file: there is no {path}. The path starts at the recipe's folder.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [name for name, kind in pyogrio.list_layers(path) if kind]
            if spec.layer not in layers and (spec.layer or len(layers) > 1):
                raise InputError(
                    f"zones.layer: say which layer of {path} to use. "
                    f"{suggestion(spec.layer or '', layers)}"
                )
            meta, _, geometries, columns = pyogrio.raw.read(
                path, layer=spec.layer or layers[0], force_2d=True
            )
            shapes = shapely.from_wkb(geometries, on_invalid="fix")
    except InputError:
        raise
    except Exception as error:  # GDAL has many errors of its own.
        raise InputError(
            f"zones.file: can't read {path} ({error}). Give GeoJSON, a GeoPackage or a whole "
            "shapefile."
        ) from None
    fields = list(meta["fields"])
    return Zones(
        _names(spec.name, fields, columns, len(shapes), path),
        _in_degrees(shapes, meta["crs"], path),
    )


def _names(
    wanted: str | None, fields: list[str], columns: list[np.ndarray], count: int, path: Path
) -> list[str]:
    by_lower_case = {field.lower(): column for field, column in zip(fields, columns, strict=True)}
    if wanted and wanted.lower() not in by_lower_case:
        raise InputError(
            f"zones.name: {path} has no field '{wanted}'. {suggestion(wanted, fields)}"
        )
    texts = (column for column in columns if column.dtype == object)
    column = by_lower_case.get((wanted or "name").lower(), next(texts, [None] * count))
    return [
        f"zone {n}" if name is None or name != name else str(name)
        for n, name in enumerate(column, start=1)
    ]


def _in_degrees(shapes: np.ndarray, crs: str | None, path: Path) -> np.ndarray:
    def polygons_of(shape: shapely.Geometry | None) -> shapely.Geometry:
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
        return shapely.MultiPolygon([part for part in parts if part.area > 0])

    areas = np.array([polygons_of(shape) for shape in shapes], object)
    if not len(areas) or shapely.is_empty(areas).all():
        kinds = listing({shape.geom_type for shape in shapes if shape is not None}) or "nothing"
        raise InputError(
            f"zones.file: {path} holds {kinds}, not polygons. Give the zones' outlines."
        )
    # An edge is straight in the file's own system, and bends in any other.
    areas = np.array(
        [a if a.is_empty else shapely.segmentize(a, a.length / 200) for a in areas], object
    )
    if crs:
        to_degrees = Transformer.from_crs(crs, GEOGRAPHIC, always_xy=True).transform
        areas = shapely.transform(areas, lambda points: np.column_stack(to_degrees(*points.T)))
    if not (np.abs(shapely.get_coordinates(areas)) <= [360, 90]).all():
        raise InputError(
            f"zones.file: {path} is not in degrees, and names no CRS that fits. "
            "Keep a shapefile's .prj beside it, or save the zones as a GeoPackage."
        )
    return areas


def write_zone_table(result: Result, zones: Zones, path: Path) -> None:
    weights = overlaps(result.grid, zones.shapes)
    layers = {name: one for name, one in result.maps.items() if one.split is None}
    has_data = np.zeros(result.grid.shape, bool)
    for name, one in result.maps.items():
        has_data |= (
            one.values > 0 if name.startswith("sample_count") else np.isfinite(one.values)
        ).any(axis=0)
    area = true_area(zones.shapes)
    covered = 100 * weights.covered(has_data) / np.where(area > 0, area, 1)
    table = {"zone": zones.names, "coverage_percent": covered.round(2).clip(0, 100)}
    for name, one in layers.items():
        if one.colours == "direction":
            angle = np.radians(one.values)
            mean = circular_mean(weights.mean(np.sin(angle)), weights.mean(np.cos(angle)))
            table[name] = mean.round(3) % 360
        else:
            table[name] = weights.mean(one.values)
    if result.synthetic:
        table["note"] = [SYNTHETIC] * len(area)
    write_csv(path, table)
