"""Cut a grid in pieces into *patches*: rectangles in which every cell has the same files.

A patch is read and checkpointed like a source of its own. Where it can be, it is all that its
files have in common, even if another patch shows some of those cells: it then stays the same when
a piece is added.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from atlas._sources.place.lattices import nearest_points
from atlas._sources.place.placement import Placement
from atlas._sources.place.thinning import thinned
from atlas._sources.read.fields import Field
from atlas._sources.read.inventory import Inventory, Patch
from atlas._support.errors import InputError

_LEAST_SHOWN = 0.5  # of a patch's cells. One that would show fewer is made smaller.
_OTHER_AXIS = {"x": "y", "y": "x"}


class Pieces(NamedTuple):
    """The map that a grid's pieces make together, and which of its columns each piece has.

    A *position* is an index into `map.cols`, which holds column numbers of `joining.Joined`.
    """

    map: Placement  # Its `cols` are the numbers of the columns that it shows, going up.
    held: dict[Placement, np.ndarray]  # for each piece, which of those it has, as sorted positions
    at: dict[Placement, np.ndarray]  # and where, as flat indices into its own rows and columns
    blank: dict[Placement, np.ndarray]  # the positions that it only pads, and another piece fills

    @property
    def is_uncut(self) -> bool:
        """Whether every piece has the whole map."""
        return all(len(held) == len(self.map.cols) for held in self.held.values())

    def covers(self) -> Iterator[tuple[tuple[Placement, ...], np.ndarray]]:
        """Each set of pieces that some columns have in common, and those columns' positions."""
        label = np.zeros(len(self.map.cols), np.int64)
        covers: list[tuple[Placement, ...]] = [()]
        for piece, held in self.held.items():
            held = np.setdiff1d(held, self.blank.get(piece, ()), assume_unique=True)
            before, which = np.unique(label[held], return_inverse=True)
            label[held] = len(covers) + which
            covers += [(*covers[n], piece) for n in before]
        order = np.argsort(label, kind="stable")
        for positions in np.split(order, np.flatnonzero(np.diff(label[order])) + 1):
            yield covers[label[positions[0]]], positions

    def common(self, fields: Iterable[Field]) -> np.ndarray:
        """The positions on the map that all these fields have."""
        each = [self.held[piece] for piece in dict.fromkeys(one.placement for one in fields)]
        return reduce(lambda a, b: a[np.isin(a, b, assume_unique=True)], each)

    def flat(self, piece: Placement, positions: np.ndarray) -> np.ndarray:
        """The flat indices, in a piece's own rows and columns, of positions on the map."""
        return self.at[piece][np.searchsorted(self.held[piece], positions)]

    def columns(self, piece: Placement, read: np.ndarray, some: np.ndarray) -> np.ndarray:
        """The flat indices of `some` positions, in a piece that is cut to the positions `read`."""
        row, col = self._lines(piece, read)
        return (row * (col.max() + 1) + col)[np.searchsorted(read, some)]

    def _lines(self, piece: Placement, positions: np.ndarray) -> list[np.ndarray]:
        """The row and the column of each map position, in a piece that is cut to just those."""
        indices = np.divmod(self.flat(piece, positions), len(piece.cols))
        return [np.unique(index, return_inverse=True)[1] for index in indices]

    def aligned(self, fields: Sequence[Field], positions: np.ndarray) -> list[Field]:
        """Copies of fields, cut to some of the map's columns in the order of the first field."""
        first = fields[0].placement
        part, cut = self._part(first, self.flat(first, positions)), {}
        row, col = self._lines(first, positions)
        copies = list(map(copy.copy, fields))
        for one in copies:
            if (piece := one.placement) not in cut:
                cut[piece] = _in_order(part, row, col, piece, self.flat(piece, positions))
            if not (found := cut[piece]):
                raise InputError(
                    f"{fields[0].file} and {one.file} share cells, but one is a grid and the other "
                    "a list of sites. Make each a source of its own."
                )
            one.placement, is_transposed = found
            if is_transposed:
                one.axes = tuple(_OTHER_AXIS.get(axis, axis) for axis in one.axes)
                one.stagger = _OTHER_AXIS.get(one.stagger, "")
        return copies

    def _part(self, piece: Placement, own: np.ndarray) -> Placement:
        """A piece cut to the flat indices `own`, as it would be in a source of its own."""
        if piece.is_resampled:
            part = piece.of_plane(*map(np.unique, np.divmod(own, len(piece.cols))))
            assert part.points
            placed = nearest_points(*part.points)
            return replace(part, grid=placed.grid, column=placed.column)
        part = piece.keeping(np.isin(piece.column, own), skipping=True)
        if piece.grid.crs == self.map.grid.crs:
            return thinned(part, self.map.every // piece.every, (0, 0)) or part
        if piece.turn is None and not self.map.grid.is_geographic:  # too small to show its turn
            return replace(part, turn=np.full(part.shape, np.nan, np.float32))
        return part


def _in_order(
    part: Placement, row: np.ndarray, col: np.ndarray, piece: Placement, flat: np.ndarray
) -> tuple[Placement, bool] | None:
    """`part` with the file indices of `piece`, and whether `piece` is transposed, or None.

    Some columns lie at `row` and `col` in the part, and at `flat` in the piece.
    """
    its_row, its_col = np.divmod(flat, len(piece.cols))
    indices = piece.rows[its_row], piece.cols[its_col]
    for is_transposed, (down, across) in ((False, indices), (True, indices[::-1])):
        rows, cols = np.empty_like(part.rows), np.empty_like(part.cols)
        rows[row], cols[col] = down, across
        if np.array_equal(rows[row], down) and np.array_equal(cols[col], across):
            return replace(part, rows=rows, cols=cols), is_transposed
    return None


def cut_into_patches(pieces: Pieces, inventory: Inventory, winds: Sequence[str]) -> Placement:
    """Give the inventory its patches, and return the map of their columns, patch by patch.

    A cell that has none of the quantities `winds` is a hole.
    """
    by_piece = defaultdict(list)
    for one in inventory.every_field:
        by_piece[one.placement].append(one)
    by_owners = defaultdict(list)
    for covering, positions in pieces.covers():
        used = inventory.of_only(one for piece in covering for one in by_piece[piece]).owners()
        if any(one.quantity in winds for one in used):
            by_owners[tuple(sorted(used, key=lambda f: f.quantity not in winds))].append(positions)
    place, columns = np.full(len(pieces.map.cols), -1), 0
    for owners, parts in by_owners.items():
        for shown, read in _rectangles(pieces, np.sort(np.concatenate(parts)), owners):
            fields = pieces.aligned(owners, read)
            placement = fields[0].placement
            place[shown] = columns + pieces.columns(owners[0].placement, read, shown)
            inventory.patches.append(Patch(inventory.of_only(fields), placement, len(shown)))
            columns += placement.size
    column = np.where(pieces.map.column >= 0, place[pieces.map.column], -1)
    turn = _turns([patch.placement for patch in inventory.patches], pieces.map)
    return replace(pieces.map, cols=np.arange(columns), column=column, turn=turn, points=None)


def _rectangles(
    pieces: Pieces, shown: np.ndarray, owners: Sequence[Field]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Split the map positions `shown` into pairs: some to show, and a rectangle to read."""
    first, common = owners[0].placement, pieces.common(owners)

    def within(shown: np.ndarray, read: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if len(shown) >= _LEAST_SHOWN * len(read):
            yield shown, read
            return
        if first.is_list:
            yield shown, shown
            return
        wanted, held = (
            np.array(np.divmod(pieces.flat(first, x), len(first.cols))) for x in (shown, read)
        )
        low, high = wanted.min(axis=1, keepdims=True), wanted.max(axis=1, keepdims=True)
        if not (inside := ((held >= low) & (held <= high)).all(axis=0)).all():
            yield from within(shown, read[inside])
            return
        axis = int((high - low).argmax())
        before = wanted[axis] <= (low[axis] + high[axis]) // 2
        yield from within(shown[before], read)
        yield from within(shown[~before], read)

    return within(shown, common)


def _turns(placements: Sequence[Placement], whole: Placement) -> np.ndarray | None:
    """The grid's turn (degrees) at all patches' columns, as (1, column); None if unturned."""
    known = [one.turn for one in placements if one.turn is not None]
    if whole.grid.is_geographic and all(np.isnan(turn).all() for turn in known):
        return None
    each = (np.zeros(x.size, np.float32) if x.turn is None else x.turn.ravel() for x in placements)
    return np.concatenate(list(each))[None]
