"""Cut a source's fields to its region, where all must then have the same cells."""

import numpy as np

from atlas._geo.grid import Bounds, bounds_in_words, place_in_words
from atlas._sources.ledger import Ledger
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import WINDS, Field
from atlas._support.errors import InputError


def on_one_grid(
    fields: list[Field], region: Bounds | None, ledger: Ledger
) -> tuple[list[Field], Placement]:
    cut = {
        placement: placement.within(region)
        for placement in dict.fromkeys(f.placement for f in fields)
    }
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
    for found in kept:
        found.placement = aligned[found.placement] or placement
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
