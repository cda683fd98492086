"""Place a CF-like variable on the map, from its coordinates and grid mapping."""

from dataclasses import replace
from functools import partial

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from atlas._geo.grid import projection
from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import curvilinear, grid_turn, site_list
from atlas._sources.place.placement import Placement, rectilinear
from atlas._sources.place.wrf_projection import wrf_projections
from atlas._sources.recognise import axes
from atlas._sources.recognise.scan import Context
from atlas._sources.recognise.units import length_factor
from atlas._support.errors import InputError

_X_NAMES, _Y_NAMES = ("x", "west_east", "rlon", "easting"), ("y", "south_north", "rlat", "northing")


def coordinate_names(file: Container, named: Variables) -> tuple[str, str] | None:
    """The longitude and latitude variables."""

    def find(chosen: str | None, usual: tuple[str, ...], standard: str) -> str | None:
        return file.first_of(chosen, *usual) or next(
            (n for n in file.names if file.variable(n).text("standard_name") == standard), None
        )

    lon = find(named.longitude, axes.LONGITUDE_NAMES, "longitude")
    lat = find(named.latitude, axes.LATITUDE_NAMES, "latitude")
    return (lon, lat) if lon and lat else None


def horizontal_dims(file: Container, variable: Variable, named: Variables) -> dict[str | None, str]:
    """Which dimensions are y and x. A list of sites has only x, and a point neither."""
    if names := coordinate_names(file, named):
        time = axes.time_dimension(file, variable, named.time)
        lon, lat = ([d for d in file.variable(n).dims if d != time] for n in names)
        dims = list(dict.fromkeys(lat + lon))
        if len(dims) == 2 and lon == lat and dims[0].lower() in _X_NAMES:
            dims.reverse()
        return dict(zip(dims[::-1], "xy", strict=False))
    roles = dict.fromkeys(_X_NAMES, "x") | dict.fromkeys(_Y_NAMES, "y")
    return {dim: roles[dim.lower()] for dim in variable.dims if dim.lower() in roles}


def place(file: Container, variable: Variable, context: Context) -> Placement:
    named = context.spec.variables
    dims = {role: dim for dim, role in horizontal_dims(file, variable, named).items()}
    mapping, names = _grid_mapping(file, variable), coordinate_names(file, named)
    if names is None:
        lon, lat = _from_projected(file, dims, mapping)
    else:
        lon, lat = (_on_dims(file, name, dims) for name in names)
    stated = [mapping.to_wkt()] if mapping is not None and mapping.is_projected else []

    def make() -> Placement:
        x, y = lon, lat
        if lon.ndim < 2 and "y" not in dims and lon.size > 1:
            return _with_turn(site_list(lon, lat), stated, lon, lat)
        if lon.ndim < 2:
            x, y = lon.reshape(-1), lat.reshape(-1)
            if placement := rectilinear(x, y, context.region, 0.01):
                return (
                    _with_turn(placement, stated, x, y) if placement.column.size == 1 else placement
                )
            x, y = np.meshgrid(x, y)
        return _with_sea(file, curvilinear(x, y, stated + wrf_projections(file.attrs, x)), dims)

    return context.once(make, lon, lat, str(stated))


def _with_turn(
    placement: Placement, stated: list[str], lon: np.ndarray, lat: np.ndarray
) -> Placement:
    """Points cut from a grid show how it was turned only by its CRS. Without one, nobody knows."""
    unknown = np.full(placement.shape, np.nan, np.float32)
    return replace(
        placement, turn=grid_turn(stated[0], lon[None], lat[None]) if stated else unknown
    )


def _with_sea(file: Container, placement: Placement, dims: dict) -> Placement:
    if "LANDMASK" not in file.names:
        return placement
    return replace(placement, sea=_on_dims(file, "LANDMASK", dims) < 0.5)


def _on_dims(file: Container, name: str, dims: dict) -> np.ndarray:
    """A coordinate with its dimensions in the order y, x; the first of any other."""
    own, values = file.variable(name).dims, axes.values_of(file, name)
    values = values[tuple(slice(None) if dim in dims.values() else 0 for dim in own)]
    kept = [dim for dim in own if dim in dims.values()]
    return np.asarray(values.T if len(kept) == 2 and kept[0] == dims["x"] else values)


def _grid_mapping(file: Container, variable: Variable) -> CRS | None:
    name = file.first_of(variable.text("grid_mapping").partition(":")[0], "crs", "spatial_ref")
    if name is None:
        return None
    attrs = dict(file.variable(name).attrs)
    # Whole descriptions first: CF's separate attributes often lack the false origin.
    keys = ("crs_wkt", "proj4", "proj4_params", "proj4_string")
    texts = [partial(CRS, attrs[key]) for key in keys if key in attrs]
    for make in (*texts, partial(CRS.from_cf, attrs)):
        try:
            return make()
        except (CRSError, KeyError):
            continue
    return None


def _from_projected(file: Container, dims: dict, crs: CRS | None) -> tuple[np.ndarray, np.ndarray]:
    if crs is None or not all(dims.get(axis) in file.names for axis in "xy"):
        raise InputError(
            "it has neither longitudes and latitudes, nor x and y with a grid mapping. "
            "Name them under `variables: {latitude: …, longitude: …}`."
        )
    x, y = np.meshgrid(
        *(
            axes.values_of(file, dims[a])
            * (length_factor(file.variable(dims[a]).text("units")) or 1)
            for a in "xy"
        )
    )
    if crs.source_crs is not None and not crs.is_projected:  # a rotated pole
        return Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform(x, y)
    return projection(crs.to_wkt()).transform(x, y, direction="INVERSE")
