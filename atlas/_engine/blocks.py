"""Cut a record into tiles, stretches, blocks and reads, along the files' own chunks.

A *tile* is a set of columns. A *stretch* is a run of times on a tile that is checkpointed apart
from the others. A *block* is one task within a stretch, and holds its *reads* in memory one by one.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.read.schedule import Schedule
from atlas._support.errors import InputError

SMALLEST_BLOCK = 250_000  # profiles: under this, a task costs more than it does
_GOOD_COLUMNS = 1024, 16_384  # enough to hide Python's overhead, and few enough to stay in cache
_GOOD_TILE_BYTES = 16 * 2**20  # for a chunk's depth: chunks side by side are slow to put in place
_MOST_COLUMNS = 131_072
_MOST_STRETCHES = 48
_MANY_FILES = 48  # in a checkpoint: beyond this, each must hold a fair amount of work
_BLOCKS_A_WORKER = 24  # so that workers finish together, and a kill loses little
_FEWEST_BLOCKS_A_WORKER, _GOOD_STEPS = 6, 168
_WORKERS_A_CLIENT = 64  # that one client keeps busy with blocks of the usual size


class Stretch(NamedTuple):
    """The steps from `start` up to `stop` on the tile with this number."""

    tile: int
    start: int
    stop: int


@dataclass(frozen=True)
class Limits:
    read_bytes: int = 192 * 2**20  # the most stored data that a worker holds at once
    good_read_bytes: int = 32 * 2**20  # more gains nothing, where the chunks allow so little
    block_profiles: int = 16_000_000  # for up to 64 workers: from a third of a second of work
    compact_bytes: int = 200 * 2**20  # finished checkpoints larger than this are merged

    @classmethod
    def from_environment(cls) -> "Limits":
        text = os.environ.get("ATLAS_READ_MB")
        if not text:
            return cls()
        try:
            size = int(float(text) * 2**20)
        except (ValueError, OverflowError):
            size = 0
        if size <= 0:
            raise InputError(
                f"ATLAS_READ_MB is '{text}'. Set it to a positive number, or unset it."
            )
        return cls(size, min(size, cls.good_read_bytes), min(size // 12 + 1, cls.block_profiles))


def block_size(to_do: int, workers: int, limits: Limits) -> int:
    """How many profiles a block should have, where `to_do` are to be read in all.

    Blocks grow with a large cluster, so that no more of them come back in a second.
    """
    most = limits.block_profiles * -(-workers // _WORKERS_A_CLIENT)
    least = max(min(SMALLEST_BLOCK * workers, to_do // (2 * workers)), SMALLEST_BLOCK)
    return min(max(to_do // (workers * _BLOCKS_A_WORKER), least), most)


def fewest_steps(columns: int, to_do: int, workers: int, limits: Limits) -> int:
    """How many times a block on a tile of these columns should have at least.

    A wide tile's sums take as long to save and merge as a day of hours takes to read. So its blocks
    hold a week of them, where that leaves each worker several.
    """
    most = min(to_do // (workers * _FEWEST_BLOCKS_A_WORKER), limits.block_profiles) // columns
    return min(_GOOD_STEPS, most) if columns >= _GOOD_COLUMNS[0] else 0


def group(edges: Sequence[int] | np.ndarray, good: int, most: int) -> list[int]:
    """Thin rising edges to about `good` apart, adding some where two are more than `most` apart."""
    edges = np.asarray(edges)
    kept, n = [int(edges[0])], 0
    while n < len(edges) - 1:
        n = max(int(np.searchsorted(edges, kept[-1] + min(good, most), "right")) - 1, n + 1)
        parts = -(-(int(edges[n]) - kept[-1]) // most)
        kept += np.linspace(kept[-1], edges[n], parts + 1).round().astype(int)[1:].tolist()
    return kept


def chunk_edges(indices: np.ndarray, chunk: int | None) -> np.ndarray:
    """The positions among a file's indices at which another chunk begins, and their count."""
    changes = np.flatnonzero(np.diff(indices // (chunk or 1))) + 1
    return np.concatenate([[0], changes, [len(indices)]])


def cut_tiles(planner: ReadPlanner, limits: Limits) -> list[Tile]:
    """Cut a grid into tiles of whole storage chunks, each small enough that one chunk's depth in
    time fits in memory."""
    field = planner.leading_field
    placement = field.placement
    fitting = max(limits.read_bytes // planner.bytes_a_profile, 1)
    most = min(fitting, _MOST_COLUMNS)
    depth = min(field.chunk("time") or 1, len(planner.times))
    good_bytes = min(limits.good_read_bytes, _GOOD_TILE_BYTES)
    good = int(np.clip(good_bytes // planner.bytes_a_profile // depth, *_GOOD_COLUMNS))
    good = max(min(good, fitting // depth), 1)

    row_edges = chunk_edges(placement.rows, field.chunk("y"))
    tallest = int(np.diff(row_edges).max())
    across = group(chunk_edges(placement.cols, field.chunk("x")), max(good // tallest, 1), most)
    widest = int(np.diff(across).max())
    down = group(row_edges, max(good // widest, 1), max(most // widest, 1))
    return [Tile(*rows, *cols) for rows in pairwise(down) for cols in pairwise(across)]


def stretch_edges(
    planner: ReadPlanner, tiles: list[Tile], reach: int, a_block: int, fewest: int
) -> list[int]:
    """The steps at which the record is cut into stretches.

    Stretches end with files, so that replacing one bad file loses little finished work. `reach` (s)
    is how far a result looks beyond its own times. Results near the record's ends change when it
    grows, so they are kept apart too. `a_block` is the most profiles in a block, and `fewest` its
    `fewest_steps`.
    """
    count = len(planner.times)
    fair = min(a_block // tiles[0].size, count * len(tiles) // _MANY_FILES)
    steps = max(count // _MOST_STRETCHES + 1, fair, fewest)
    edges = group(np.append(planner.file_starts(), count), steps, count)
    if len(edges) > 2 * _MOST_STRETCHES:
        edges = [*edges[:-1:2], count]
    return sorted({*edges, *settled_steps(planner.times, reach)})


def settled_steps(times: np.ndarray, reach: int) -> tuple[int, int]:
    """The first step and the stop of the times that lie `reach` (s) or more inside the record."""
    return int(np.searchsorted(times, times[0] + reach)), int(
        np.searchsorted(times, times[-1] - reach, "right")
    )


def read_edges(
    schedule: Schedule, columns: int, start: int, stop: int, limits: Limits, most_profiles: int
) -> list[int]:
    """The steps at which a block is cut into reads: at the ends of storage chunks, unless one is
    too large for memory."""
    a_step = columns * schedule.bytes_a_profile
    good = min(limits.good_read_bytes // a_step, max(most_profiles // columns, 1))
    return group(
        np.append(schedule.chunk_starts(start, stop), stop),
        max(good, schedule.deepest_chunk),
        max(limits.read_bytes // a_step, 1),
    )


def block_edges(
    schedule: Schedule, columns: int, start: int, stop: int, limits: Limits, a_block: int
) -> list[int]:
    """The steps at which a stretch is cut into blocks of about `a_block` profiles. A stretch of up
    to one and a half blocks stays whole."""
    if (stop - start) * columns <= 1.5 * a_block:
        return [start, stop]
    reads = read_edges(schedule, columns, start, stop, limits, a_block)
    return group(reads, max(a_block // columns, 1), stop)
