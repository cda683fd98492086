"""Find out, from a small read, whether a source's levels were extrapolated from one or two."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from atlas._physics.extrapolated import FEWEST_LEVELS, law_of
from atlas._physics.offer import Reading
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.fixed_heights import FixedHeights, by_profile
from atlas._sources.read.loading import Read
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.read.unpacking import Unpacked
from atlas._sources.recognise.scan_result import NREL
from atlas._sources.scanner import Scanner
from atlas._sources.source import Source
from atlas._support.errors import InputError

_FIRST_LEVELS, _FIRST_SIDE, _FIRST_STEPS = 5, 8, 24  # of the look that settles real weather
_PROFILES, _STEPS, _SPOTS, _SIDE = 200_000, 2000, 8, 32  # of the sample that confirms a law
_REMEDY = "If they are true levels, say so with `extrapolated: false` (--extrapolated no)."


def mark_made_up(source: Source, law: str | None, stated: bool | None) -> None:
    """Mark a source's levels as extrapolated if the recipe or, failing that, a `law` says so."""
    if stated is not None:
        source.ledger.evidence("heights", f"the recipe's `extrapolated: {str(stated).lower()}`")
    if not (stated or (law and stated is None)):
        return
    source.extrapolated = "as the recipe states" if stated else f"by {law}"
    words = f"its levels are extrapolated from two levels or one, {source.extrapolated}"
    source.ledger.assume(
        "heights",
        f"{words}. Such profiles can't hold a jet, so jets are left out, and shear shows only "
        f"the law. {'' if stated else _REMEDY}".rstrip(". "),
    )


def law_in_files(source: Source, scanner: Scanner) -> str | None:
    """The law by which a gridded source's levels were made up; "" if none, None if unknown.

    The scanner keeps the answer until the files change.
    """
    heights = source.vertical.heights
    if not isinstance(source.vertical, FixedHeights) or len(heights) < FEWEST_LEVELS:
        return ""
    if source.format == NREL and source.inventory.every_field[0].file.is_remote:
        return ""  # Its archive holds a model's own winds, in chunks that are slow to get.
    try:
        lowest = source.planner(Reading(range(len(heights))[:_FIRST_LEVELS])).patches
        files = _digest([patch.fingerprint(0, len(source.times)) for patch in lowest])
        if scanner.recall(files) is not None:  # Real weather anywhere settles every region.
            return ""
        region = _digest([files, source.placement.grid, heights])
        if (law := scanner.recall(region)) is None:
            steps = min(len(source.times), _FIRST_STEPS)
            first_look = lowest[0].read(_tile(lowest[0], _FIRST_SIDE, 0.5), 0, steps)
            if (law := scanner.call(_law_in, [first_look], heights[:_FIRST_LEVELS])) != "":
                spots = list(_spots(source.planner(Reading(range(len(heights))))))
                law = scanner.call(_law_in, spots, heights)
            scanner.keep(files if law == "" else region, law or "")
        return law
    except InputError:  # A read that needs these data will say what is wrong with them.
        return None


def _digest(parts: list) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


def _spots(planner: ReadPlanner) -> Iterator[Read]:
    """Reads that cover a small record whole, or else some spots from across it."""
    patches, count = planner.patches, len(planner.times)
    shapes = [patch.placement.shape for patch in patches]
    if sum(rows * columns for rows, columns in shapes) * count <= _PROFILES and count <= _STEPS:
        for patch, (rows, columns) in zip(patches, shapes, strict=True):
            yield patch.read(Tile(0, rows, 0, columns), 0, count)
        return
    for share in np.linspace(0, 1, _SPOTS):
        patch = patches[round(share * (len(patches) - 1))]
        tile = _tile(patch, _SIDE, share)
        steps = min(count, min(_PROFILES // tile.size, _STEPS) // _SPOTS)
        start = round(share * (count - steps))
        yield patch.read(tile, start, start + steps)


def _tile(planner: ReadPlanner, side: int, share: float) -> Tile:
    """A tile of up to side² columns, `share` (0 to 1) of the way along the grid's diagonal."""
    rows, columns = planner.placement.shape
    high = min(rows, side)
    wide = min(columns, side**2 // high)
    top, left = round(share * (rows - high)), round(share * (columns - wide))
    return Tile(top, top + high, left, left + wide)


def _law_in(reads: Iterable[Read], heights: tuple[float, ...]) -> str | None:
    speeds, components, packed_to = [], [], 0.0
    with closing(OpenFiles()) as files:
        for read in reads:
            loaded, steps = read.load(files), len(read.times)
            speed = read.weather(loaded, 0, steps).profiles.speed
            speeds.append(by_profile(speed.reshape(len(speed), steps, -1).transpose(0, 2, 1)))
            packed = (one.layout for one in read.slices if one.layout.dtype.kind in "iu")
            packed_to = max([packed_to, *(abs(one.packing.scale) for one in packed)])
            if "u" in (raw := Unpacked(loaded, 0, steps)):
                components += list(raw["u"])
    return law_of(np.concatenate(speeds, axis=1), heights, components, packed_to)
