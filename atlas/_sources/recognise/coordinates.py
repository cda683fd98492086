"""Read the coordinates that `position.py` chose, and put their columns on a grid."""

from dataclasses import replace

import numpy as np
from pyproj import CRS

from atlas._geo.grid import Bounds, near_longitude
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import curvilinear, grid_turn, site_list
from atlas._sources.place.placement import Placement, check_cells, rectilinear, without_rounding
from atlas._sources.recognise.axes import degrees_of, plane, values_of
from atlas._sources.recognise.position import Position, axis_role, no_position
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.stated_crs import (
    check_stated_crs,
    check_stated_lattice,
    from_degrees,
    in_metres,
    is_rotated,
    stated_crs,
)
from atlas._sources.recognise.units import angle_factor, length_factor, stated_units
from atlas._sources.recognise.wrf_grid import with_wrfs_own_fields, wrf_projections
from atlas._sources.source import EVERY_ATTRIBUTE
from atlas._support import limits
from atlas._support.errors import InputError

_MAY_BE_KM = 10_000  # No projection's x or y in km is much larger.


def place(
    file: Container, variable: Variable, position: Position, context: Context, lone_cell: float
) -> Placement:
    """A variable's placement. `lone_cell` is the size in degrees of a cell with no neighbour."""
    crs, dims = position.crs, position.dims
    stated = []
    if crs is not None and crs.is_projected:
        stated = [(in_metres(crs) if context.named.crs else crs).to_wkt()]
    # A grid beyond the limit on cells is thinned at once, and any other after it is joined.
    every = 1 if EVERY_ATTRIBUTE in file.attrs else context.spec.every or 1
    if position.degrees:
        lon, lat = (degrees_of(file, name, dims, context) for name in position.degrees)
        _check_degrees(file, position.degrees, lon, lat, context)
    elif crs is None or position.xy is None:
        raise no_position(variable)
    if crs is not None and position.xy and (context.named.crs or not position.degrees):
        x, y = (_axis(file, name, dims, crs, context) for name in position.xy)
        are_axes = "y" in dims and max(x.ndim, y.ndim) < 2
        if context.named.crs:
            _check_metres(file, position.xy, x, y, crs, context)
            own = (lon, lat) if position.degrees else None
            check_stated_crs(context.named.crs, crs, (x, y), own, "y" in dims)
        if are_axes and not position.degrees:
            axes = x.reshape(-1), y.reshape(-1)
            return context.once(
                lambda: _from_axes(*axes, crs, stated, context.region, every), *axes, crs.to_wkt()
            )
        if not position.degrees:
            x, y = np.broadcast_arrays(x, y)
            inverse = from_degrees(crs).transform(x, y, direction="INVERSE")
            lon, lat = map(np.asarray, inverse)

    def make() -> Placement:
        x, y = lon, lat
        if lon.ndim < 2 and "y" not in dims and min(lon.size, lat.size) > 1:
            chosen = stated[0] if stated and context.named.crs else None
            return _with_turn(site_list(lon, lat, chosen), stated, lon, lat)
        if max(lon.ndim, lat.ndim) < 2:
            x, y = lon.reshape(-1), lat.reshape(-1)
            if even := rectilinear(x, y, context.region, lone_cell, every):
                return _with_turn(even, stated, x, y) if even.column.size == 1 else even
            limits.check_limit(x.size * y.size, limits.CELLS, "uneven cells", "Cut the file down.")
            x, y = np.meshgrid(x, y)
        known = stated + wrf_projections(file.attrs, x)
        placement = curvilinear(x, y, known)
        if crs is not None and is_rotated(crs):
            placement = replace(placement, turn=_rotated_turn(crs, x, y))
        elif placement.turn is not None and placement.grid.crs not in known:
            placement = replace(placement, turn=_if_certain(placement.turn, file, dims))
        return with_wrfs_own_fields(placement, file, dims)

    alone = lone_cell if lon.size == lat.size == 1 else None
    placement = context.once(make, lon, lat, str((stated, alone, "SINALPHA" in file.names)))
    if context.named.crs and not position.xy:
        check_stated_lattice(context.named.crs, crs, placement)
    return placement


def _check_metres(
    file: Container,
    names: tuple[str, str],
    x: np.ndarray,
    y: np.ndarray,
    crs: CRS,
    context: Context,
) -> None:
    """Refuse a projection's x and y that have no units, and are small enough to be in km."""
    bare = [name for name in names if not stated_units(file.variable(name), context.named)]
    if bare and crs.is_projected and max(np.abs(x).max(), np.abs(y).max()) < _MAY_BE_KM:
        raise InputError(
            f"'{bare[0]}' has no units, and may be in m, in km or an index. For variables.crs, "
            f"state them, as `variables: {{units: {{{names[0]}: km, {names[1]}: km}}}}`."
        )


def _check_degrees(
    file: Container, names: tuple[str, str], lon: np.ndarray, lat: np.ndarray, context: Context
) -> None:
    """Refuse longitudes and latitudes that have no units, and may be radians or indices."""
    if any(stated_units(file.variable(name), context.named) for name in names):
        return
    may_be_radians = np.abs(lat).max() <= np.pi / 2 and np.abs(lon).max() <= 2 * np.pi
    may_be_indices = all(
        x.ndim == 1 and x[0] <= 1 and (np.diff(x) == 1).all() and x[0] >= 0 for x in (lon, lat)
    )
    if may_be_radians or may_be_indices:
        raise InputError(
            f"'{names[0]}' and '{names[1]}' have no units, and look like radians or indices. Say "
            f"which units, as `variables: {{units: {{{names[0]}: rad, {names[1]}: rad}}}}`."
        )


def _rotated_turn(crs: CRS, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Degrees clockwise from true north to the rotated grid's north."""
    rotate = from_degrees(crs).transform
    (x0, y0), (x1, y1) = (rotate(lon, (lat + step).clip(-90, 90)) for step in (-1e-3, 1e-3))
    across = near_longitude(x1 - x0, 0) * np.cos(np.radians(y0))
    return -np.degrees(np.arctan2(across, y1 - y0)).astype(np.float32)


def _if_certain(turn: np.ndarray, file: Container, dims: dict[str, str]) -> np.ndarray:
    """`turn` (degrees), as told from neighbours; all NaN if the axes may be swapped or reversed."""
    is_x = axis_role(file, dims.get("x", "")) == "x"
    if is_x and dims["x"] in file.names and (np.diff(values_of(file, dims["x"])) < 0).all():
        turn = turn + np.float32(180)
    least = np.abs(near_longitude(turn, 0)).min()
    return turn if least < (90 if is_x else 45) else np.full_like(turn, np.nan)


def _with_turn(
    placement: Placement, stated: list[str], lon: np.ndarray, lat: np.ndarray
) -> Placement:
    """A placement of loose points, with the turn of their `stated` CRS, or NaN without one."""
    unknown = np.full(placement.shape, np.nan, np.float32)
    turn = grid_turn(stated[0], lon[None], lat[None]) if stated else unknown
    return replace(placement, turn=turn)


def _axis(
    file: Container, name: str, dims: dict[str, str], crs: CRS, context: Context
) -> np.ndarray:
    """An x or y coordinate's values in the units of the CRS, which are assumed if it has none."""
    units, values = stated_units(file.variable(name), context.named), plane(file, name, dims)
    factor = (length_factor if crs.is_projected else angle_factor)(units) if units else None
    example = f"`variables: {{units: {{{name}: {'km' if crs.is_projected else 'degrees'}}}}}`"
    is_stated = context.named.crs and crs == stated_crs(context.named.crs)
    if units and factor is None:
        what = f"variables.crs, {context.named.crs}" if is_stated else "its grid mapping"
        raise InputError(
            f"'{name}' is in '{units}', which doesn't fit {what}. "
            + ("Correct the CRS, or state" if is_stated else "State")
            + f" its units, as {example}."
        )
    own = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1
    return values * (factor / own if factor else 1)


def _from_axes(
    x: np.ndarray, y: np.ndarray, crs: CRS, stated: list[str], region: Bounds | None, every: int
) -> Placement:
    is_plain = not (crs.is_projected or is_rotated(crs))
    if is_plain and (even := rectilinear(x, y, region, 0.01, every)):
        return even
    transformer, x, y = from_degrees(crs), without_rounding(x), without_rounding(y)
    cols, rows = np.arange(x.size), np.arange(y.size)
    if region and x.size * y.size > limits.CELLS:
        west, south, east, north = region
        mesh = np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50))
        cols, rows = map(_reaching, (x, y), transformer.transform(*mesh))
    every = every if cols.size * rows.size > limits.CELLS else 1
    cols, rows = cols[cols % every == 0], rows[rows % every == 0]
    check_cells(cols.size * rows.size)
    across, up = np.meshgrid(x[cols], y[rows])
    lon, lat = transformer.transform(across, up, direction="INVERSE")
    placement = replace(curvilinear(lon, lat, stated), rows=rows, cols=cols, every=every)
    return replace(placement, turn=_rotated_turn(crs, lon, lat)) if is_rotated(crs) else placement


def _reaching(axis: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The indices of an axis that span some places on it, and one more on each side."""
    ends = [int(np.abs(axis - end).argmin()) for end in (places.min(), places.max())]
    return np.arange(max(min(ends) - 1, 0), min(max(ends) + 2, axis.size))
