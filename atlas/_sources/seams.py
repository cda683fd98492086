"""What a user must be told of a grid in pieces: its holes, and overlaps that disagree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import combinations

import numpy as np
import shapely

from atlas._geo.grid import Bounds, bounds_in_words
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.patches import Pieces
from atlas._sources.read.fields import SURFACE, Field, Packing
from atlas._sources.read.inventory import Inventory, stamp
from atlas._sources.read.loading import Layout, compact
from atlas._sources.source import Source
from atlas._support.errors import InputError, listing

UNEQUAL_RECORDS = "Some cells lack times or levels that others have, which can show as seams."
# Overlaps are compared whole up to these sizes, and by an even sample beyond them.
_MOST_PAIRS, _MOST_VALUES, _MOST_AT_ONCE = 200, 40_000_000, 2_000_000
_ROUNDING, _SHARE = 0.051, 1e-3  # what two copies of a value may differ by, besides their packing


def warnings_on(source: Source, pieces: Pieces, region: Bounds | None) -> list[str]:
    inventory, vertical = source.inventory, source.vertical
    wanted = dict(vertical.decoder(slice(0, len(vertical.heights)), "all").wanted)
    for quantity in {one.quantity: None for one in inventory.every_field}:
        if inventory.levels(quantity) == [SURFACE]:
            wanted.setdefault(quantity, [SURFACE])
    return [
        *_holes(pieces, source, region),
        *_gaps(inventory, wanted),
        *_disagreements(pieces, inventory, list(wanted)),
    ]


def has_gaps(source: Source) -> bool:
    """Whether some cells lack winds that others have."""
    inventory = source.inventory
    return any(
        inventory.has(quantity, [level]) and not patch.inventory.has(quantity, [level])
        for patch in inventory.patches
        for quantity in source.vertical.quantities
        for level in inventory.levels(quantity)
    )


def with_blank_margins(pieces: Pieces, inventory: Inventory, winds: Sequence[str]) -> Pieces:
    """`pieces`, with the cells marked that one pads with NaN where another has winds.

    A box in degrees that is cut from a projected grid has such corners. A cell is taken to be
    padding if it has no wind on any level, at the piece's first time and at its last.
    """
    holders, by_piece = np.zeros(len(pieces.map.cols), int), defaultdict(list)
    for one in inventory.by_priority():
        if one.quantity in winds:
            by_piece[one.placement].append(one)
    for piece in by_piece:
        holders[pieces.held[piece]] += 1
    blank, is_filled = {}, np.zeros(len(holders), bool)
    with closing(OpenFiles()) as files:
        for piece, fields in by_piece.items():
            shared = empty = pieces.held[piece][holders[pieces.held[piece]] > 1]
            for field, end in ((fields[0], 0), (fields[-1], -1)):
                rows = np.flatnonzero(np.isin(np.asarray(field.times), inventory.times))
                for level in field.levels if rows.size else ():
                    if empty.size:
                        values = _values(pieces, field, empty, rows[[end]], [level], files)
                        empty = empty[np.isnan(values[0, 0])]
            blank[piece] = empty
            is_filled[np.setdiff1d(shared, empty, assume_unique=True)] = True
    return pieces._replace(blank={piece: at[is_filled[at]] for piece, at in blank.items()})


def refuse_a_moving_nest(inventory: Inventory) -> None:
    """Refuse WRF pieces that share no time: they are one nest, moving by whole cells."""
    times, files = defaultdict(list), dict[object, Field]()
    for one in inventory.all_of("U"):
        times[one.placement].append(np.asarray(one.times))
        files.setdefault(one.placement, one)
    each = [np.unique(np.concatenate(axes)) for axes in times.values()]
    if len(each) > 1 and sum(map(len, each)) == len(np.unique(np.concatenate(each))):
        first, last = list(files.values())[:2]
        raise InputError(
            f"{first.file} and {last.file} are on different grids, at different times: "
            f"{first.placement.grid} against {last.placement.grid}. Make each a source of its own. "
            "A moving nest has no fixed map at all."
        )


def _holes(pieces: Pieces, source: Source, region: Bounds | None) -> list[str]:
    """A warning of the cells that no piece has winds for, within the rectangle around them all."""
    placement, winds = source.placement, " or ".join(map(_in_words, source.vertical.quantities))
    empty = placement.column < 0
    if placement.is_resampled or all(piece.is_list for piece in pieces.held):
        empty &= _among(pieces.map.column >= 0)  # These have no rectangle to fill.
    if region:
        empty &= placement.grid.centred_in(region)
    if not empty.any():
        return []
    lon, lat = (degrees[empty] for degrees in placement.grid.centres)
    where = bounds_in_words((lon.min(), lat.min(), lon.max(), lat.max()))
    return [
        f"Its pieces leave a hole: {empty.sum():,} cell(s) within {where} have no {winds} in any "
        "file, and are NaN. Download the missing boxes."
    ]


def _in_words(quantity: str) -> str:
    return quantity.removesuffix("_model").removesuffix("_level").replace("_", " ")


def _among(cells: np.ndarray) -> np.ndarray:
    """A (row, column) mask `cells`, plus the unmarked blocks well inside its convex hull."""
    from scipy import ndimage

    hull = shapely.multipoints(np.argwhere(cells & ~ndimage.binary_erosion(cells))).convex_hull
    inside = shapely.contains_xy(hull.buffer(-1), *np.indices(cells.shape))
    return cells | ndimage.binary_opening(inside & ~cells, np.ones((2, 2), bool))


def _gaps(inventory: Inventory, wanted: Mapping[str, Sequence[float]]) -> list[str]:
    """A warning of the cells that lack some of the times, levels or variables that others have."""
    cells, lacking, first = 0, np.zeros(len(inventory.times), bool), None
    names: dict[str, None] = {}
    for patch in inventory.patches:
        timelines = [
            (quantity, patch.inventory.timeline(quantity, level))
            for quantity, levels in wanted.items()
            for level in levels
            if inventory.has(quantity, [level])
        ]
        broken = [(quantity, one) for quantity, one in timelines if (one.owner < 0).any()]
        for quantity, timeline in broken:
            names[_in_words(quantity)] = None
            lacking |= np.repeat(timeline.owner < 0, np.diff(timeline.starts))
        if broken:
            cells, first = cells + patch.shown, first or patch.inventory.every_field[0].file
    if not cells:
        return []
    start, stop = map(stamp, inventory.times[lacking][[0, -1]])
    return [
        f"Its pieces leave a hole: {cells:,} cell(s), as in {first}, lack {listing(names)} at some "
        f"times or levels between {start} and {stop}. Those values are NaN, so these cells rest on "
        "fewer profiles than the others, or none. Download the missing boxes."
    ]


def _disagreements(pieces: Pieces, inventory: Inventory, quantities: Sequence[str]) -> list[str]:
    """A warning that names the files whose values of these quantities differ where they overlap."""
    overlaps = list(_overlaps(pieces, inventory, quantities))
    each = max(_MOST_PAIRS // max(len(overlaps), 1), 1)
    pairs = [pairs[n] for pairs in overlaps for n in _evenly(len(pairs), each)]
    budget = min(_MOST_VALUES // max(len(pairs), 1), _MOST_AT_ONCE)
    found: dict[str, str] = {}
    with closing(OpenFiles()) as files:
        for pair in pairs:
            if words := _difference(pieces, pair, inventory.times, budget, files):
                found.setdefault(f"{pair[0].file} and {pair[1].file}", words)
    if not found:
        return []
    each_pair = listing((f"{names} ({words})" for names, words in found.items()), most=6)
    return [
        f"Its pieces disagree where they overlap: {each_pair}. The first of each two is used. If "
        "they are different runs or versions, make each a source of its own."
    ]


def _overlaps(
    pieces: Pieces, inventory: Inventory, quantities: Sequence[str]
) -> Iterator[list[tuple[Field, Field]]]:
    """The pairs of fields that share a level and a time, in a list for each two pieces."""
    fields, order = defaultdict(list), inventory.by_priority()
    for one in order:
        if one.quantity in quantities and one.times is not None:
            fields[one.placement].append(one)
    rank = {one: n for n, one in enumerate(order)}
    spans = {id(f.times): _span(f, inventory.times) for each in fields.values() for f in each}
    shared = {pair for cover, _ in pieces.covers() for pair in combinations(cover, 2)}
    for a, b in combinations(pieces.held, 2):
        if (a, b) not in shared or a not in fields or b not in fields:
            continue
        first, last = np.array([spans[id(one.times)] for one in fields[b]]).T
        pairs = []
        for one in fields[a]:
            start, stop = spans[id(one.times)]
            for other in (fields[b][n] for n in np.flatnonzero((first <= stop) & (last >= start))):
                if one.quantity == other.quantity and one.levels.keys() & other.levels.keys():
                    pairs.append((one, other) if rank[one] < rank[other] else (other, one))
        if pairs:
            yield pairs


def _span(field: Field, record: np.ndarray) -> tuple[int, int]:
    assert field.times is not None
    inside = field.times[(field.times >= record[0]) & (field.times <= record[-1])]
    return (inside.min(), inside.max()) if inside.size else (record[-1] + 1, record[0] - 1)


def _evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` indices, spread evenly over range(count)."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


def _difference(
    pieces: Pieces, pair: tuple[Field, Field], record: np.ndarray, budget: int, files: OpenFiles
) -> str:
    """How two fields differ, in words, on up to `budget` shared values; "" if they agree."""
    a, b = pair
    assert a.times is not None and b.times is not None
    times, *rows = np.intersect1d(a.times, b.times, return_indices=True)
    levels = sorted(a.levels.keys() & b.levels.keys())
    steps = np.flatnonzero(np.isin(times, record))
    padding = np.concatenate([pieces.blank.get(one.placement, np.empty(0, int)) for one in pair])
    cells = np.setdiff1d(pieces.common(pair), padding)[: max(budget // len(levels), 1)]
    if not (steps.size and cells.size):
        return ""
    steps = steps[_evenly(len(steps), max(budget // (len(cells) * len(levels)), 1))]
    one, other = (
        _values(pieces, field, cells, own[steps], levels, files)
        for field, own in zip(pair, rows, strict=True)
    )
    packing = sum(abs(x.packing.scale) / 2 for x in pair if x.variable.dtype.kind in "iu")
    apart = np.abs(one - other)
    if a.quantity.startswith("direction"):
        apart = np.abs((apart + 180) % 360 - 180) / 10  # They are often rounded to a degree.
    differs = apart > packing + _ROUNDING + _SHARE * np.abs(one)
    if differs.any():
        most = apart[differs].max() * (10 if a.quantity.startswith("direction") else 1)
        return f"'{a.variable.name}' by up to {most:.3g}"
    lost = np.isnan(one) & ~np.isnan(other)
    return f"'{a.variable.name}' is missing in the first only" if lost.any() else ""


def _values(
    pieces: Pieces,
    whole: Field,
    cells: np.ndarray,
    rows: np.ndarray,
    levels: list[float],
    files: OpenFiles,
) -> np.ndarray:
    """A field's values as (time, level, cell), at `rows` of its times and map positions `cells`."""
    (field,) = pieces.aligned([whole], cells)
    at = {"time": compact(rows), "y": field.placement.rows, "x": field.placement.cols}
    layout = Layout.of(field, levels, np.arange(len(levels)))
    stored = layout.slice_of(field.file, at, 0).load(files)
    in_order = stored.values[:, np.argsort(stored.levels)]
    values = in_order[..., pieces.columns(whole.placement, cells, cells)]
    return Packing(*stored.packing).decode(values)
