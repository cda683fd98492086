"""Put the placements of a grid's pieces on the one lattice that they share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from atlas._geo.grid import Grid, near_longitude
from atlas._sources.place.lattices import site_list
from atlas._sources.place.placement import TOLERANCE, Placement
from atlas._support import limits

_SAME_SPACING = 0.01  # as a share
_NEIGHBOURS = 2.5  # cells: how far from a piece its lattice can be continued without a projection


class Joined(NamedTuple):
    """The columns of air of all pieces, numbered so that one column has one number."""

    whole: Placement  # Its `column` holds those numbers, and it has one row of them all.
    numbers: dict[Placement, np.ndarray]  # of each piece's columns, flat; -1 for one not on the map


def join(pieces: Sequence[Placement], centre: float) -> Joined | None:
    """Number the pieces' columns on their common lattice; None if they share none.

    A global grid is cut opposite the longitude `centre`.
    """
    if len({piece.every for piece in pieces}) > 1:
        return None
    widest = max(pieces, key=lambda one: (min(one.shape), one.column.size))
    if not any(piece.is_resampled for piece in pieces) and (
        joined := _in_projection(pieces, widest, centre)
    ):
        return joined
    return _by_neighbours(pieces) if all(x.points and not x.is_list for x in pieces) else None


def _in_projection(pieces: Sequence[Placement], leader: Placement, centre: float) -> Joined | None:
    """Join pieces on the lattice that continues the leader's grid; None if one is off it."""
    used = [piece.column[piece.column >= 0] for piece in pieces]
    lon, lat = map(np.concatenate, zip(*(piece.places() for piece in pieces), strict=True))
    grid = leader.grid
    x, y = (_unbroken(lon, centre), lat) if grid.is_geographic else grid.to_xy(lon, lat)
    alike = [piece.grid for piece in pieces if piece.grid.crs == grid.crs]
    down = _lines(-y, [(one.shape[0], one.dy) for one in alike])
    across = _lines(x, [(one.shape[1], one.dx) for one in alike])
    if not (down and across):
        return None
    ends = np.cumsum([len(one) for one in used])[:-1]
    rows, cols = np.split(down.number, ends), np.split(across.number, ends)
    if not all(map(partial(_is_solid, grid.crs), pieces, rows, cols)):
        return None
    shape = int(down.number.max()) + 1, int(across.number.max()) + 1
    remedy = "Set a smaller `region`, or make distant pieces sources of their own."
    limits.check_limit(shape[0] * shape[1], limits.CELLS, "cells around its pieces", remedy)
    grid = Grid(grid.crs, across.edge, -down.edge, across.step, down.step, shape)
    column, numbers = np.full(shape, -1), {}
    for piece, own, row, col in zip(pieces, used, rows, cols, strict=True):
        numbers[piece] = np.full(piece.size, -1)
        column[row, col] = numbers[piece][own] = row * shape[1] + col
    grid = grid.window(slice(0, shape[0]), slice(0, shape[1]))
    whole = Placement(grid, np.arange(1), np.arange(column.size), column, True, every=leader.every)
    return Joined(whole, numbers)


def _unbroken(lon: np.ndarray, centre: float) -> np.ndarray:
    """`lon` (degrees) shifted by whole turns to run on unbroken from after its widest gap."""
    lon = near_longitude(lon.round(6), centre)
    distinct = np.unique(lon)
    gaps = np.diff(distinct, append=distinct[0] + 360)
    if gaps.max() < 1.5 * gaps[-1]:
        return lon
    return np.where(lon <= distinct[gaps.argmax()], lon + 360, lon)


class _Lines(NamedTuple):
    edge: float  # the outer edge of the first
    step: float
    number: np.ndarray  # of the line that each value lies on


def _lines(values: np.ndarray, stated: list[tuple[int, float]]) -> _Lines | None:
    """The evenly spaced lines that `values` lie on, or None. `stated` has each piece's count of
    lines and their step."""
    distinct, back = np.unique(values, return_inverse=True)
    gaps, (count, step) = np.diff(distinct), max(stated)
    if any(n > 1 and abs(own / step - 1) > _SAME_SPACING for n, own in stated):
        return None
    if count == 1 and len(apart := gaps[gaps > 2 * TOLERANCE * step]) > 1:
        step = round(float(apart.min()), 8)  # Single lines only guess their step.
    index = np.append(0, np.cumsum(np.round(gaps / step))).astype(np.int64)
    # A small piece knows its step too roughly to reach a far one.
    if index[-1] and np.ptp(distinct - step * index) > TOLERANCE * step / 5:
        fitted = float(np.polyfit(index, distinct, 1)[0])
        step = fitted if abs(fitted / step - 1) * count < TOLERANCE else step
    first = distinct - step * index
    if np.ptp(first) > 2 * TOLERANCE * step:
        return None
    return _Lines(float(first.max() + first.min() - step) / 2, step, index[back])


def _is_solid(crs: str, piece: Placement, row: np.ndarray, col: np.ndarray) -> bool:
    """Whether a piece's columns each have a cell, and those of a grid fill a rectangle."""
    extent = int(np.ptp(row)) + 1, int(np.ptp(col)) + 1
    if len(np.unique(row * extent[1] + col)) < len(row):
        return False
    # In the same CRS its spacing says so, even if the seam of a global grid parts it.
    return piece.is_list or piece.grid.crs == crs or sorted(extent) == sorted(piece.shape)


def _by_neighbours(pieces: Sequence[Placement]) -> Joined | None:
    """Join pieces of no known projection, if each continues another's rows and columns."""
    from scipy.spatial import KDTree

    planes = [_in_space(*piece.points) for piece in pieces if piece.points]
    every = np.concatenate([plane.reshape(-1, 3) for plane in planes])
    owner = np.repeat(np.arange(len(pieces)), [piece.size for piece in pieces])
    continued, spacing = set(), np.inf
    for n, plane in enumerate(planes):
        if min(plane.shape[:2]) < 2:
            continue
        own = plane.reshape(-1, 3)
        steps = np.stack(np.gradient(plane, axis=(0, 1)), axis=-1).reshape(-1, 3, 2)
        lengths = np.linalg.norm(steps, axis=1)
        reach, spacing = _NEIGHBOURS * lengths.max(), min(spacing, lengths.min())
        around = ((every > own.min(axis=0) - reach) & (every < own.max(axis=0) + reach)).all(axis=1)
        others = np.flatnonzero(around & (owner != n))
        distance, nearest = KDTree(own).query(every[others], distance_upper_bound=reach)
        others, nearest = others[distance < reach], nearest[distance < reach]
        cells = np.linalg.pinv(steps[nearest]) @ (every[others] - own[nearest])[..., None]
        if (np.abs(cells - cells.round()) > 2 * TOLERANCE).any():
            return None
        continued |= {n, *owner[others].tolist()} if others.size else set()
    if len(continued) < len(pieces):
        return None
    first = np.arange(len(every))
    pairs = KDTree(every).query_pairs(spacing / 4, output_type="ndarray")
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    distinct, number = np.unique(first, return_inverse=True)
    lon, lat = (
        np.concatenate([piece.points[axis].ravel() for piece in pieces if piece.points])[distinct]
        for axis in (0, 1)
    )
    whole = replace(site_list(lon, lat), every=pieces[0].every)
    return Joined(whole, {piece: number[owner == n] for n, piece in enumerate(pieces)})


def _in_space(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as points on the unit sphere, with x, y and z on a last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
