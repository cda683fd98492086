"""A result as a CF dataset, and as Zarr that GDAL opens with its CRS."""

import warnings
from pathlib import Path

import numcodecs
import numpy as np
import rioxarray  # noqa: F401  (adds .rio)
import xarray as xr
from pyproj import CRS
from rasterio.transform import Affine
from zarr.storage import LocalStore

from atlas._geo.grid import Grid
from atlas._products.result import Result, Split, layer_attributes
from atlas._support.output_folder import OUTPUT_VERSION
from atlas._support.version import __version__

_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}


def transform_of(grid: Grid) -> Affine:
    return Affine(grid.dx, 0, grid.left, 0, -grid.dy, grid.top)


def on_grid(grid: Grid) -> tuple[xr.Dataset, tuple[str, str]]:
    """An empty dataset with the grid's coordinates and CRS, and the names of its dimensions."""
    coords: dict
    if grid.is_geographic:
        dims = ("latitude", "longitude")
        coords = {
            "latitude": ("latitude", grid.y, _LATITUDE | {"axis": "Y"}),
            "longitude": ("longitude", grid.x, _LONGITUDE | {"axis": "X"}),
        }
    else:
        dims, (lon, lat) = ("y", "x"), grid.centres
        coords = {"latitude": (dims, lat, _LATITUDE), "longitude": (dims, lon, _LONGITUDE)}
        for axis, values in zip(dims, (grid.y, grid.x), strict=True):
            name = f"projection_{axis}_coordinate"
            attrs = {"standard_name": name, "long_name": axis, "units": "m", "axis": axis.upper()}
            coords[axis] = (axis, values, attrs)
    dataset = xr.Dataset(coords=coords).rio.write_crs(grid.crs)
    dataset = dataset.rio.write_transform(transform_of(grid))
    mapping = dataset["spatial_ref"]
    stated, kind = mapping.attrs, mapping.attrs.get("grid_mapping_name")
    if kind == "polar_stereographic":  # CF wants the pole, which PROJ omits.
        pole = np.copysign(90.0, stated.get("standard_parallel", 1))
        stated.setdefault("latitude_of_projection_origin", pole)
    if kind == "mercator" and "standard_parallel" in stated:
        stated.pop("scale_factor_at_projection_origin", None)
    stated["long_name"] = "coordinate reference system"
    dataset.attrs.pop("grid_mapping", None)
    return dataset.assign_coords(spatial_ref=mapping.astype(np.int32)), dims


def to_dataset(result: Result) -> xr.Dataset:
    dataset, dims = on_grid(result.grid)
    variables, splits = {}, {}
    for name, one in result.maps.items():
        attrs = layer_attributes(one)
        if result.synthetic:
            attrs["synthetic_sample"] = result.attributes()["synthetic_sample"]
        if one.split is None:
            variables[name] = xr.Variable(dims, one.values[0], attrs)
        else:
            variables[name] = xr.Variable((one.split.name, *dims), one.values, attrs)
            splits[one.split.name] = _class_coordinate(one.split)
        variables[name].encoding["grid_mapping"] = "spatial_ref"
    dataset = dataset.assign_coords(splits).assign(variables)
    dataset.attrs = result.attributes() | {
        "Conventions": "CF-1.8",
        "history": f"Made by llj-atlas {__version__}",
        "llj_atlas_format_version": OUTPUT_VERSION,
    }
    return dataset


def _class_coordinate(split: Split) -> xr.Variable:
    """The coordinate of a split's classes, in numbers, as GDAL can't read text coordinates."""
    attrs: dict = {"long_name": "hour of the day (UTC)" if split.name == "hour" else split.name}
    if split.name == "sector":
        attrs = {"long_name": "the middle of the sector that the wind at the hub blows from"}
        return xr.Variable("sector", np.array(split.values, np.int32), attrs | {"units": "degree"})
    if split.name in ("season", "stability"):
        attrs["long_name"] = f"{split.name}: " + ", ".join(
            f"{n} {x}" for n, x in zip(split.values, split.labels, strict=True)
        )
    return xr.Variable(split.name, np.array(split.values, np.int32), attrs | {"units": "1"})


def write_zarr(dataset: xr.Dataset, grid: Grid, path: Path) -> None:
    """Write a dataset as Zarr that GDAL 3.6 to 3.12 read: format 2, zlib, `_CRS` on each array."""
    stored, wkt = dataset.copy(), CRS(grid.crs).to_wkt()
    for name, variable in stored.variables.items():
        variable.encoding["compressors"] = [numcodecs.Zlib(level=1)]
        if name in stored.data_vars:
            variable.attrs["_CRS"] = {"wkt": wkt}
            variable.encoding["chunks"] = tuple(min(size, 1024) for size in variable.shape)
        else:
            variable.encoding["_FillValue"] = None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        stored.to_zarr(
            LocalStore(path), mode="w", zarr_format=2, consolidated=True, write_empty_chunks=True
        )
