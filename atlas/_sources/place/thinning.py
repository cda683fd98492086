"""Take every Nth cell of a placement each way, for the source's key `every`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atlas._sources.place.lattices import nearest_points
from atlas._sources.place.placement import Placement
from atlas._support.errors import InputError


class Count(NamedTuple):
    """How a file numbers the rows, or the columns, of a grid."""

    zero: int  # the row or column that has the index 0. It may lie outside the grid.
    direction: int  # 1 if the index rises southward or eastward, -1 if it falls


def stride_for(placement: Placement, every: int | None, file: object) -> int:
    """The stride that is left to reach `every`, in a file that may be thinned already."""
    done = placement.every
    if every is not None and every % done:
        raise InputError(
            f"{file} holds only 1 in {done} cells each way, so `every: {every}` can't be taken "
            f"from it. Set `every` to {done} or a multiple, or download again into another folder."
        )
    return (every or done) // done


def counts_of(placement: Placement) -> tuple[Count, Count]:
    """How the file numbers a placement's rows, and how its columns.

    Across the seam of a global grid, the count runs on backwards from index 0. A list of sites has
    no such indices, and counts from its projection's origin, which every subset of it shares.
    """
    grid = placement.grid
    if placement.is_list or placement.is_resampled:
        # A lattice passes through the origin or half a cell from it, hardly ever a quarter.
        north, east = (int(np.floor(x + 0.25)) for x in (grid.y[0] / grid.dy, grid.x[0] / grid.dx))
        return Count(north, -1), Count(-east, 1)
    cells = np.nonzero(placement.column >= 0)
    row, col = np.divmod(placement.column[cells], len(placement.cols))
    indices = [placement.rows[row], placement.cols[col]]
    if placement.is_transposed:
        indices.reverse()
    down, across = map(_count, cells, indices)
    return down, across


def _count(positions: np.ndarray, indices: np.ndarray) -> Count:
    lowest = int(indices.argmin())
    following = positions[indices == indices[lowest] + 1]
    if following.size:
        direction = 1 if following[0] > positions[lowest] else -1
    else:  # a single line, or the seam is at its end
        direction = 1 if positions[lowest] == positions.max() else -1
    return Count(int(positions[lowest] - direction * indices[lowest]), direction)


def thinned(placement: Placement, stride: int, cell: tuple[int, int]) -> Placement | None:
    """A placement of every `stride`th cell, counted from `cell` (row, column); None if empty."""
    if stride == 1:
        return placement
    top, left = (n % stride for n in cell)
    column = placement.column[top::stride, left::stride]
    if not (column >= 0).any():
        return None
    wide = placement.grid.thinned(stride, top, left)
    coarse = replace(placement, grid=wide, column=column, every=placement.every * stride)
    return coarse.keeping(column >= 0, skipping=True)


def thinned_points(whole: Placement, stride: int) -> Placement:
    """A placement of every `stride`th row and column of a file that lies on no lattice."""
    assert whole.points
    rows, cols = (np.flatnonzero(index % stride == 0) for index in (whole.rows, whole.cols))
    some = whole.of_plane(rows, cols)
    assert some.points
    placed = nearest_points(*some.points)
    return replace(
        some, grid=placed.grid, column=placed.column, note=placed.note, every=whole.every * stride
    )


def thinning_note(every: int) -> str:
    return (
        f"Thinned to 1 in {every} cells each way: each cell shows the point at its centre, not a "
        "mean over it."
    )
