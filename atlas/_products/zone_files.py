"""Read zones such as lease areas from a GIS file, into longitudes and latitudes."""

import posixpath
import warnings
import zipfile
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer

from atlas._geo.grid import GEOGRAPHIC
from atlas._products.zones import Zones
from atlas._recipe import schema
from atlas._support.errors import InputError, listing, suggestion


def read_zones(spec: schema.Zones, folder: Path) -> Zones:
    import pyogrio

    path = folder / Path(spec.file).expanduser()
    if not path.exists():
        raise InputError(f"zones.file: there is no {path}. The path starts at the recipe's folder.")
    try:
        with warnings.catch_warnings(action="ignore"):
            source = _inside_zip(path)
            layers = [name for name, kind in pyogrio.list_layers(source) if kind]
            if spec.layer not in layers and (spec.layer or len(layers) > 1):
                raise InputError(
                    f"zones.layer: say which layer of {path} to use. "
                    f"{suggestion(spec.layer or '', layers)}"
                )
            meta, _, geometries, columns = pyogrio.raw.read(
                source, layer=spec.layer or layers[0], force_2d=True
            )
            shapes = shapely.from_wkb(geometries, on_invalid="fix")
    except InputError:
        raise
    except Exception as error:  # GDAL has many errors of its own.
        raise InputError(
            f"zones.file: can't read {path} ({error}). Give GeoJSON, a GeoPackage or a whole "
            "shapefile."
        ) from None
    names = _names(spec.name, list(meta["fields"]), columns, len(shapes), path)
    return Zones(names, _in_degrees(shapes, meta["crs"], path))


def _inside_zip(path: Path) -> str | Path:
    """The path by which GDAL opens a zones file. In a zip, it points into any zipped folder."""
    if path.suffix.lower() != ".zip":
        return path
    with zipfile.ZipFile(path) as archive:
        names = [n for n in archive.namelist() if not Path(n).name.startswith(".")]
    found = [n for n in names if n.lower().endswith((".shp", ".gpkg", ".geojson", ".kml"))]
    folders = {posixpath.dirname(name) for name in found}
    if len(found) != 1 and (len(folders) != 1 or not all(n.endswith(".shp") for n in found)):
        raise InputError(
            f"zones.file: {path} holds {listing(found or names)}. Unpack it, and name one "
            "shapefile, GeoPackage or GeoJSON."
        )
    return f"/vsizip/{{{path}}}/{found[0] if len(found) == 1 else folders.pop()}"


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

    if not crs or CRS(crs).is_geographic:
        shapes = np.array([_in_one_piece(shape) for shape in shapes], object)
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
        areas = shapely.transform(areas, to_degrees, interleaved=False)
        if CRS(crs).is_projected:
            areas = np.array([_in_one_piece(area) for area in areas], object)
    if not (np.abs(shapely.get_coordinates(areas)) <= [540, 90]).all():
        raise InputError(
            f"zones.file: {path} is not in degrees, and names no CRS that fits. "
            "Keep a shapefile's .prj beside it, or save the zones as a GeoPackage."
        )
    return areas


def _in_one_piece(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    """A zone's shape, with longitudes that run on across 180° instead of jumping by 360°."""
    if shape is None or shape.is_empty or shape.geom_type not in ("Polygon", "MultiPolygon"):
        return shape
    west, _, east, north = shape.bounds
    # A box around the whole earth crosses nothing, and metres are no longitudes.
    if (
        not 180 < east - west <= 360
        or abs(north) > 90
        or (east - west == 360 and shape.geom_type == "Polygon")
    ):
        return shape

    def unwrapped(ring: shapely.Geometry, near: float) -> np.ndarray:
        lon, lat = shapely.get_coordinates(ring).T
        lon = np.unwrap(lon, period=360)
        return np.column_stack([lon - 360 * round((lon.mean() - near) / 360), lat])

    parts, first = [], float(shapely.get_coordinates(shape)[0, 0])
    for part in shapely.get_parts(shape):
        shell, *holes = (unwrapped(ring, first) for ring in shapely.get_rings(part))
        parts.append(shapely.make_valid(shapely.Polygon(shell, holes)))
    return shapely.union_all(parts)
