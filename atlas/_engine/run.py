"""One pass over a source: blocks in order, merged and saved as they come."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import pairwise, tee
from typing import NamedTuple

import numpy as np

from atlas._engine.blocks import SMALLEST_BLOCK, Limits, Stretch, cut_blocks, stretch_edges
from atlas._engine.profile_counts import profile_counts
from atlas._engine.runners import Runner
from atlas._engine.store import SumStore
from atlas._engine.task import sum_block
from atlas._layers import registry
from atlas._layers.setup import Setup
from atlas._layers.sums import Sums
from atlas._sources.read.planner import ReadPlanner
from atlas._support.progress import count_in_words, progress

log = logging.getLogger("atlas")
_BLOCKS_A_WORKER = 24  # so that workers finish together, and a kill loses little


class Totals(NamedTuple):
    layers: dict[str, np.ndarray]  # as (class, column of the placement); also `profile_counts`
    missing_speeds: np.ndarray  # by column


def add_up(
    label: str,
    setup: Setup,
    planner: ReadPlanner,
    store: SumStore,
    runner: Runner,
    limits: Limits,
    shown: bool,
    chores: Iterable[object] = (),
) -> int:
    """Fill the store with whatever it lacks. Returns how many profiles that took.

    After each block, while the workers have others in hand, one step of `chores` is taken.
    """
    tiles, chores = store.tiles, iter(chores)
    stretches = [
        Stretch(tile, *run)
        for edges in pairwise(stretch_edges(planner, tiles, setup.persistence, limits))
        for tile in range(len(tiles))
        for run in store.missing(tile, *edges)
    ]
    to_do = sum(tiles[s.tile].size * (s.stop - s.start) for s in stretches)
    everything = sum(tile.size for tile in tiles) * len(planner.times)
    if to_do < everything:
        log.info(
            "%s: %s of %s profiles are done already",
            label,
            *map(count_in_words, (everything - to_do, everything)),
        )
    if not to_do:
        return 0
    runner.prepare(planner.files, tasks=to_do // SMALLEST_BLOCK + 1)
    size = min(
        max(to_do // (runner.workers * _BLOCKS_A_WORKER), SMALLEST_BLOCK), limits.block_profiles
    )

    def blocks() -> Iterator[tuple[Stretch, list[int]]]:
        for stretch in stretches:
            for reads in cut_blocks(
                planner, tiles[stretch.tile], stretch.start, stretch.stop, limits, size
            ):
                yield stretch, reads

    def arguments(stretch: Stretch, reads: list[int]) -> tuple:
        tile = tiles[stretch.tile]
        return (
            setup,
            tile.size,
            [planner.read(tile, *edges, setup.persistence) for edges in pairwise(reads)],
        )

    sent, received = tee(blocks())
    results = runner.map(sum_block, (arguments(*block) for block in sent))
    with (
        closing(results),
        _Merger(store, setup.step) as merger,
        progress(label, to_do, shown) as advance,
    ):
        for (stretch, _), sums in zip(received, results, strict=True):
            merger.take(stretch, sums)
            advance(sums.steps * tiles[stretch.tile].size)
            next(chores, None)
    return to_do


class _Merger:
    """Holds the sums of one stretch, and saves them often enough, and on the way out."""

    def __init__(self, store: SumStore, step: int) -> None:
        self._store, self._step = store, step
        self._stretch: Stretch | None = None
        self._sums, self._unsaved, self._next_save = Sums(), False, 0.0

    def take(self, stretch: Stretch, sums: Sums) -> None:
        self._unsaved = False  # An interrupt in mid-merge must not save half of a block.
        if stretch != self._stretch:
            self._stretch, self._sums = stretch, Sums()
        self._sums.extend(sums, self._step)
        self._unsaved = True
        if stretch.start + self._sums.steps == stretch.stop or time.monotonic() >= self._next_save:
            self._save()

    def _save(self) -> None:
        assert self._stretch
        started = time.monotonic()
        self._store.save(self._stretch.tile, self._stretch.start, self._sums)
        self._unsaved, now = False, time.monotonic()
        self._next_save = now + 100 * (now - started)

    def __enter__(self) -> "_Merger":
        return self

    def __exit__(self, *error: object) -> None:
        if self._unsaved:
            with suppress(OSError):  # The disk may be what failed; that error is on its way up.
                self._save()


def finish(setup: Setup, planner: ReadPlanner, store: SumStore, years: list[int]) -> Totals:
    """Turn a complete store into layers, a tile at a time."""
    shape = planner.placement.shape
    layers: dict[str, np.ndarray] = {}
    missing = np.zeros(shape)
    for tile, sums in zip(store.tiles, store.totals(), strict=True):
        assert sums.steps == len(planner.times)
        tile_shape = missing[tile.slices].shape
        missing[tile.slices] = sums.result(registry.MISSING, years).reshape(tile_shape)
        finished = registry.finish(setup, sums, years) | profile_counts(setup, sums, years)
        for name, values in finished.items():
            if name not in layers:
                layers[name] = np.empty((len(values), *shape), np.float32)
            layers[name][:, *tile.slices] = values.reshape(-1, *tile_shape)
    flat = {name: values.reshape(len(values), -1) for name, values in layers.items()}
    return Totals(flat, missing.reshape(-1))
