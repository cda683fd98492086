"""Read the coordinates that `position.py` chose, and put their columns on a grid."""

from dataclasses import replace

import numpy as np
from pyproj import CRS, Transformer

from atlas._geo.grid import projection
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import curvilinear, grid_turn, site_list
from atlas._sources.place.placement import Placement, rectilinear
from atlas._sources.place.wrf_projection import wrf_projections
from atlas._sources.read.fields import Packing
from atlas._sources.recognise.axes import values_of
from atlas._sources.recognise.position import Position, is_rotated, no_position
from atlas._sources.recognise.scan import Context
from atlas._sources.recognise.units import angle_factor, length_factor, stated_units
from atlas._support import limits
from atlas._support.errors import InputError

MOVING_NEST = "it is a moving nest, which has no fixed map. Use a domain that stays put."


def place(
    file: Container, variable: Variable, position: Position, context: Context, lone_cell: float
) -> Placement:
    """`lone_cell` is the size in degrees to give a cell that has no neighbour."""
    crs, dims = position.crs, position.dims
    stated = [crs.to_wkt()] if crs is not None and crs.is_projected else []
    if position.degrees is None:
        if crs is None:
            raise no_position(variable)
        x, y = (_axis(file, dims[role], crs, context) for role in "xy")
        return context.once(lambda: _from_axes(x, y, crs, stated, context), x, y, crs.to_wkt())
    lon, lat = (_degrees_of(file, name, dims, context) for name in position.degrees)

    def make() -> Placement:
        x, y = lon, lat
        if lon.ndim < 2 and "y" not in dims and lon.size > 1:
            return _with_turn(site_list(lon, lat), stated, lon, lat)
        if max(lon.ndim, lat.ndim) < 2:
            x, y = lon.reshape(-1), lat.reshape(-1)
            if even := rectilinear(x, y, context.region, lone_cell):
                return _with_turn(even, stated, x, y) if even.column.size == 1 else even
            limits.check_limit(x.size * y.size, limits.CELLS, "uneven cells", "Cut the file down.")
            x, y = np.meshgrid(x, y)
        placement = curvilinear(x, y, stated + wrf_projections(file.attrs, x))
        if "COSALPHA" in file.names and "SINALPHA" in file.names:
            alpha = np.arctan2(*(_plane(file, name, dims) for name in ("SINALPHA", "COSALPHA")))
            placement = replace(placement, turn=-np.degrees(alpha).astype(np.float32))
        if "LANDMASK" in file.names:
            placement = replace(placement, sea=_plane(file, "LANDMASK", dims) < 0.5)
        return placement

    alone = lone_cell if lon.size == lat.size == 1 else None
    return context.once(make, lon, lat, str((stated, alone, "SINALPHA" in file.names)))


def _degrees_of(file: Container, name: str, dims: dict[str, str], context: Context) -> np.ndarray:
    coordinate = file.variable(name)
    if dims and len(coordinate.dims) > len(dims):  # with time
        corner = tuple(
            slice(0, 1 if dim in dims.values() else size)
            for dim, size in zip(coordinate.dims, coordinate.shape, strict=True)
        )
        if np.ptp(file.read(name, corner)) > 1e-4:
            raise InputError(MOVING_NEST)
    return _plane(file, name, dims) * degrees_factor(coordinate, context)


def degrees_factor(coordinate: Variable, context: Context) -> float:
    return angle_factor(stated_units(coordinate, context.named)) or 1


def _plane(file: Container, name: str, dims: dict[str, str]) -> np.ndarray:
    """A variable with its dimensions in the order y, x; at the first index of any other."""
    variable = file.variable(name)
    kept = [dim for dim in variable.dims if dim in dims.values()]
    if len(kept) == len(variable.dims):
        values = values_of(file, name)
    else:
        sizes = zip(variable.dims, variable.shape, strict=True)
        shape = [size if dim in kept else 1 for dim, size in sizes]
        limits.check_limit(int(np.prod(shape)), limits.CELLS, "cells", "Cut the file down.")
        values = Packing.of(variable).decode(file.read(name, tuple(slice(0, n) for n in shape)))
        values = values.reshape(
            [n for dim, n in zip(variable.dims, shape, strict=True) if dim in kept]
        )
    return np.asarray(values.T if len(kept) == 2 and kept[0] == dims["x"] else values)


def _with_turn(
    placement: Placement, stated: list[str], lon: np.ndarray, lat: np.ndarray
) -> Placement:
    """Points cut from a grid show how it was turned only by its CRS. Without one, nobody knows."""
    unknown = np.full(placement.shape, np.nan, np.float32)
    turn = grid_turn(stated[0], lon[None], lat[None]) if stated else unknown
    return replace(placement, turn=turn)


def _axis(file: Container, name: str, crs: CRS, context: Context) -> np.ndarray:
    """In the units of the CRS, which are also taken where the axis states none."""
    units = stated_units(file.variable(name), context.named)
    factor = (length_factor if crs.is_projected else angle_factor)(units) if units else None
    if units and factor is None:
        raise InputError(
            f"'{name}' is in '{units}', which doesn't fit its grid mapping. State its units, as "
            f"`variables: {{units: {{{name}: {'km' if crs.is_projected else 'degrees'}}}}}`."
        )
    own = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1
    return values_of(file, name) * (factor / own if factor else 1)


def _from_axes(
    x: np.ndarray, y: np.ndarray, crs: CRS, stated: list[str], context: Context
) -> Placement:
    transformer = projection(crs.to_wkt())
    if is_rotated(crs):
        transformer = Transformer.from_crs(crs.source_crs, crs, always_xy=True)
    elif not crs.is_projected and (even := rectilinear(x, y, context.region, 0.01)):
        return even
    cols, rows = np.arange(x.size), np.arange(y.size)
    if context.region and x.size * y.size > limits.CELLS:
        west, south, east, north = context.region
        mesh = np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50))
        cols, rows = map(_reaching, (x, y), transformer.transform(*mesh))
    limits.check_limit(cols.size * rows.size, limits.CELLS, "cells", "Set a smaller `region`.")
    across, up = np.meshgrid(x[cols], y[rows])
    lon, lat = transformer.transform(across, up, direction="INVERSE")
    return replace(curvilinear(lon, lat, stated), rows=rows, cols=cols)


def _reaching(axis: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The indices of an axis that span some places on it, and one more on each side."""
    ends = [int(np.abs(axis - end).argmin()) for end in (places.min(), places.max())]
    return np.arange(max(min(ends) - 1, 0), min(max(ends) + 2, axis.size))
