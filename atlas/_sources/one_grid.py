"""Cut a source's fields to its region, where all must then have the same cells."""

from dataclasses import replace

import numpy as np

from atlas._geo.grid import Bounds, bounds_in_words, place_in_words
from atlas._sources.ledger import Ledger
from atlas._sources.place.placement import Placement
from atlas._sources.place.thinning import (
    counts_of,
    stride_for,
    thinned,
    thinned_points,
    thinning_note,
)
from atlas._sources.read.fields import WINDS, Field
from atlas._support.errors import InputError


def on_one_grid(
    fields: list[Field], region: Bounds | None, every: int | None, ledger: Ledger
) -> tuple[list[Field], Placement]:
    files = {f.placement: f.file for f in fields}
    strides = {whole: stride_for(whole, every, file) for whole, file in files.items()}
    if region and region[:2] == region[2:]:  # A site is its own cell.
        strides = dict.fromkeys(strides, 1)
    cut = {}
    for whole, stride in strides.items():
        if stride > 1 and whole.is_resampled and not whole.is_list:
            cut[whole], strides[whole] = thinned_points(whole, stride).within(region), 1
        else:
            cut[whole] = whole.within(region)
    winds = [f for f in fields if f.quantity in WINDS]
    inside = [(f, part) for f in winds if (part := cut[f.placement])]
    if not inside:
        assert region
        is_site = region[:2] == region[2:]
        asked = (
            f"site {place_in_words(*region[:2])}"
            if is_site
            else f"region {bounds_in_words(region)}"
        )
        remedy = "--at, which is LAT,LON" if is_site else "the recipe's region"
        raise InputError(
            f"the {asked} is outside the data, whose cells lie within "
            f"{winds[0].placement.reach_in_words()}. Check {remedy}; west is negative."
        )
    leader, placement = max(inside, key=lambda pair: pair[1].column.size)
    aligned = {whole: part and part.aligned_with(placement) for whole, part in cut.items()}
    kept = [f for f in fields if aligned[f.placement]]
    for other in (f for f in fields if not aligned[f.placement]):
        part = cut[other.placement]
        if not part:
            ledger.pass_over(other.file, "", "it lies outside the region.")
        elif _superseded(other, kept, placement, region):
            ledger.pass_over(other.file, "", "it only grazes the region, which others cover.")
        elif other.quantity not in WINDS and other.file == leader.file:
            ledger.pass_over(other.file, other.variable.name, "it is not on the wind's grid.", True)
        elif other.file == leader.file:
            raise InputError(
                f"{other.file}: '{leader.variable.name}' and '{other.variable.name}' are on "
                f"different grids, as when they are staggered: {placement.grid} against "
                f"{part.grid}. Interpolate them to the same points first."
            )
        else:
            raise InputError(
                f"{leader.file} and {other.file} are on different grids: {placement.grid} against "
                f"{part.grid}. Make each a source of its own, or set a region that both cover "
                "on one lattice. A moving nest has no fixed map at all."
            )
    stride, (down, across) = strides[leader.placement], counts_of(placement)
    thin = {
        whole: thinned(part, stride, (down.zero, across.zero))
        for whole, part in aligned.items()
        if part
    }
    if not (sampled := thin[leader.placement]):
        raise InputError(
            f"`every: {every}` leaves none of its {placement.grid}. Make `every` smaller, or the "
            "region larger."
        )
    for found in kept:
        found.placement = thin[found.placement] or sampled
    placement = sampled
    if placement.every > 1:
        note = f"{placement.note} {thinning_note(placement.every)}".strip()
        placement = replace(placement, note=note)
    return kept, placement


def _superseded(
    other: Field, kept: list[Field], placement: Placement, region: Bounds | None
) -> bool:
    """Whether a field is a neighbouring region's download that only grazes ours."""
    mine, theirs = placement.grid, other.placement.grid
    if region is None or (mine.crs, mine.dx, mine.dy) != (theirs.crs, theirs.dx, theirs.dy):
        return False
    alike = [f.times for f in kept if f.quantity == other.quantity and f.times is not None]
    if other.times is None or not alike or not np.isin(other.times, np.concatenate(alike)).all():
        return False
    return placement.coverage(region) == 1 and other.placement.coverage(region) < 1
