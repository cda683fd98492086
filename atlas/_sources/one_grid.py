"""Bring a source's fields onto one grid: cut to its region, thinned, and joined if in pieces."""

from dataclasses import replace

import numpy as np

from atlas._geo.grid import Bounds, bounds_in_words, place_in_words
from atlas._sources.ledger import Ledger
from atlas._sources.patches import Pieces
from atlas._sources.place.joining import Joined, join
from atlas._sources.place.placement import Placement
from atlas._sources.place.thinning import counts_of, stride_for, thinned, thinned_points
from atlas._sources.read.fields import WINDS, Field
from atlas._support.errors import InputError

_Cuts = dict[Placement, Placement | None]  # each file's placement, and its part in the region


def on_one_grid(
    fields: list[Field], region: Bounds | None, every: int | None, ledger: Ledger
) -> tuple[list[Field], Placement | Pieces]:
    """The fields to keep, and the placement that they share, or else their pieces."""
    stride = _thin_to_one_stride(fields, region, every)
    cut = {whole: whole.within(region) for whole in dict.fromkeys(f.placement for f in fields)}
    winds = [f for f in fields if f.quantity in WINDS]
    inside = [(f, part) for f in winds if (part := cut[f.placement])]
    if not inside:
        assert region
        raise _outside(region, winds[0].placement)
    leader, placement = max(inside, key=lambda pair: pair[1].column.size)
    aligned = {whole: part and part.aligned_with(placement) for whole, part in cut.items()}
    kept = _without_strays(fields, cut, aligned, placement, region, ledger)
    if not all(aligned[one.placement] for one in kept):
        return _joined(kept, leader, cut, region, stride, ledger)
    down, across = counts_of(placement)
    thin = {
        whole: _thinned(part, stride, (down.zero, across.zero))
        for whole, part in aligned.items()
        if part
    }
    for one in kept:
        one.placement = thin[one.placement]
    return kept, leader.placement


def _is_site(region: Bounds | None) -> bool:
    return region is not None and region[:2] == region[2:]


def _outside(region: Bounds, data: Placement) -> InputError:
    asked, remedy = f"region {bounds_in_words(region)}", "the recipe's region"
    if _is_site(region):
        asked, remedy = f"site {place_in_words(*region[:2])}", "--at, which is LAT,LON"
    return InputError(
        f"the {asked} is outside the data, whose cells lie within {data.reach_in_words()}. "
        f"Check {remedy}; west is negative."
    )


def _thin_to_one_stride(fields: list[Field], region: Bounds | None, every: int | None) -> int:
    """Thin the files that must be thinned one by one, and return the stride that is left.

    Those are files that were thinned unlike each other, and a whole grid that lies on no lattice.
    """
    files = {one.placement: one.file for one in fields}
    strides = {whole: stride_for(whole, every, file) for whole, file in files.items()}
    if _is_site(region):  # A site is its own cell.
        return 1
    first = fields[0].placement
    is_one_resampled = all(x.is_resampled and x.grid.matches(first.grid) for x in strides)
    if len(set(strides.values())) == 1 and (first.is_list or not is_one_resampled):
        return strides[first]
    thin = {}
    for whole, stride in strides.items():
        if stride > 1 and whole.is_resampled and not whole.is_list:
            thin[whole] = thinned_points(whole, stride)
        else:
            down, across = counts_of(whole)
            thin[whole] = _thinned(whole, stride, (down.zero, across.zero))
    for one in fields:
        one.placement = thin[one.placement]
    return 1


def _thinned(placement: Placement, stride: int, cell: tuple[int, int]) -> Placement:
    if found := thinned(placement, stride, cell):
        return found
    raise InputError(
        f"`every: {stride * placement.every}` leaves none of its {placement.grid}. Make `every` "
        "smaller, or the region larger."
    )


def _without_strays(
    fields: list[Field],
    cut: _Cuts,
    aligned: _Cuts,
    placement: Placement,
    region: Bounds | None,
    ledger: Ledger,
) -> list[Field]:
    """The fields on the leading `placement` or on pieces beside it. Others go in the ledger."""
    alike, pieces = [f for f in fields if aligned[f.placement]], []
    winds = sorted((f for f in fields if f.quantity in WINDS), key=lambda f: f.placement.size)
    wind_of = {one.file: one for one in [*winds, *(f for f in alike if f.quantity in WINDS)]}
    grazing = {
        whole
        for whole, part in cut.items()
        if region and part and not aligned[whole] and _grazes(whole, part, placement, region)
    }
    for other in (f for f in fields if not aligned[f.placement]):
        part, wind = cut[other.placement], wind_of.get(other.file, other)
        beside = cut[wind.placement]
        if not part:
            ledger.pass_over(other.file, "", "it lies outside the region.")
        elif other.placement in grazing and _is_covered(other, alike):
            ledger.pass_over(other.file, "", "it only grazes the region, which others cover.")
        elif not beside or part.aligned_with(beside):
            pieces.append(other)
        elif other.quantity not in WINDS:
            ledger.pass_over(other.file, other.variable.name, "it is not on the wind's grid.", True)
        else:
            raise InputError(
                f"{other.file}: '{wind.variable.name}' and '{other.variable.name}' are on "
                f"different grids, as when they are staggered: {beside.grid} against "
                f"{part.grid}. Interpolate them to the same points first."
            )
    return alike + pieces


def _grazes(whole: Placement, part: Placement, leader: Placement, region: Bounds) -> bool:
    """Whether a file is a neighbouring region's, whose `part` adds no cell to the leader's."""
    mine, theirs = leader.grid, whole.grid
    if (mine.crs, mine.dx, mine.dy) != (theirs.crs, theirs.dx, theirs.dy):
        return False
    if leader.coverage(region) < 1 or whole.coverage(region) == 1:
        return False
    joined = join([leader, part], (region[0] + region[2]) / 2)
    shown = joined and joined.whole.within(region)
    return not shown or len(shown.cols) <= (leader.column >= 0).sum()


def _is_covered(other: Field, kept: list[Field]) -> bool:
    """Whether the `kept` fields have the quantity of `other` on all its levels and times."""
    for level in other.levels:
        alike = [f.times for f in kept if f.quantity == other.quantity and level in f.levels]
        times = [one for one in alike if one is not None]
        if (
            other.times is None
            or not times
            or not np.isin(other.times, np.concatenate(times)).all()
        ):
            return False
    return True


def _joined(
    fields: list[Field],
    leader: Field,
    cut: _Cuts,
    region: Bounds | None,
    stride: int,
    ledger: Ledger,
) -> tuple[list[Field], Placement | Pieces]:
    files = {one.placement: one.file for one in reversed(fields)}
    centre = 0.0 if region is None else (region[0] + region[2]) / 2
    if not (joined := join(list(files)[::-1], centre)):
        others = [whole for whole in files if whole is not leader.placement][::-1]
        odd = next((x for x in others if not join([leader.placement, x], centre)), others[-1])
        grids = ((cut[whole] or whole).grid for whole in (leader.placement, odd))
        raise InputError(
            f"{leader.file} and {files[odd]} are on different grids: "
            f"{' against '.join(map(str, grids))}. Only pieces of one lattice are joined: make "
            "each a source of its own. A moving nest has no fixed map at all."
        )
    if not (shown := joined.whole.within(region)):
        assert region
        raise _outside(region, joined.whole)
    pieces = _pieces(_thinned(shown, stride, _first_cell(joined, shown, leader.placement)), joined)
    for one in fields:
        if one.placement not in pieces.held:
            ledger.pass_over(one.file, "", "it has no cell of the map.")
    fields = [one for one in fields if one.placement in pieces.held]
    if not pieces.is_uncut:
        return fields, pieces
    fields.sort(key=lambda one: one.quantity not in WINDS)
    copies = pieces.aligned(fields, np.arange(len(pieces.map.cols)))
    return copies, replace(copies[0].placement, every=pieces.map.every)


def _first_cell(joined: Joined, shown: Placement, leader: Placement) -> tuple[int, int]:
    """The row and column of `shown` where one file holding all the pieces would start."""
    if leader.is_list or joined.whole.is_resampled:
        down, across = counts_of(shown)
        return down.zero, across.zero
    whole = joined.whole.grid
    longest = (max(joined.numbers, key=lambda x: x.grid.shape[axis]) for axis in (0, 1))
    corner = whole.position(*(degrees[0, 0] for degrees in shown.grid.centres))
    row, col = (
        (0 if counts_of(piece)[axis].direction > 0 else whole.shape[axis] - 1) - int(corner[axis])
        for axis, piece in enumerate(longest)
    )
    return row, col


def _pieces(shown: Placement, joined: Joined) -> Pieces:
    held, at = {}, {}
    for piece, numbers in joined.numbers.items():
        position = np.searchsorted(shown.cols, numbers).clip(max=len(shown.cols) - 1)
        if (own := np.flatnonzero(shown.cols[position] == numbers)).size:
            at[piece] = own[np.argsort(position[own])]
            held[piece] = position[at[piece]]
    return Pieces(shown, held, at, {})
