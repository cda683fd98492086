"""One pass over a source: blocks in order of time, and then each tile's layers."""

import logging
import time
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from functools import cache, lru_cache, partial
from itertools import pairwise, tee
from typing import NamedTuple

import numpy as np

from atlas._engine.blocks import (
    SMALLEST_BLOCK,
    Limits,
    Stretch,
    block_edges,
    block_size,
    stretch_edges,
)
from atlas._engine.profile_counts import profile_counts
from atlas._engine.runners import Runner
from atlas._engine.store import SumStore
from atlas._engine.task import Reads, sum_and_save
from atlas._layers.plan import MISSING, Plan
from atlas._layers.sums import Sums
from atlas._sources.read.planner import ReadPlanner
from atlas._support.progress import count_in_words, progress

log = logging.getLogger("atlas")


class Totals(NamedTuple):
    layers: dict[str, np.ndarray]  # as (class, column of the placement); also `profile_counts`
    missing_speeds: np.ndarray  # by column


def add_up(
    label: str,
    plan: Plan,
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
    to_do = sum(
        tile.size * (stop - start)
        for n, tile in enumerate(tiles)
        for start, stop in store.missing(n, 0, len(planner.times))
    )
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
    blocks = blocks_to_do(plan, planner, store, runner, limits, to_do)
    with (
        closing(run_blocks(blocks, store, runner, plan.setup.step)) as finished,
        progress(label, to_do, shown) as advance,
    ):
        for profiles in finished:
            advance(profiles)
            next(chores, None)
    return to_do


class Block(NamedTuple):
    stretch: Stretch
    profiles: int
    arguments: tuple  # of `sum_and_save`


def blocks_to_do(
    plan: Plan, planner: ReadPlanner, store: SumStore, runner: Runner, limits: Limits, to_do: int
) -> Iterator[Block]:
    """In order of time. Each is cut for the workers that there are by then."""
    tiles, at = store.tiles, 0
    edges_for = cache(partial(stretch_edges, planner, tiles, plan.setup.reading.persistence))
    schedule_of = lru_cache(4)(partial(planner.schedule, reach=plan.setup.reading.persistence))
    while at < len(planner.times):
        size = block_size(to_do, runner.workers, limits)
        edges = edges_for(max(size, limits.block_profiles))
        first, at = at, edges[bisect_right(edges, at)]
        for n, tile in enumerate(tiles):
            for run in store.missing(n, first, at):
                stretch = Stretch(n, *run)
                cuts = block_edges(schedule_of(*run), tile.size, *run, limits, size)
                save = store.saver(stretch) if len(cuts) == 2 else None
                for steps in pairwise(cuts):
                    later = Reads(schedule_of(*steps), planner.area(tile), steps, limits)
                    # Planned here, a Dataset's reads carry only their own parts of it.
                    reads = list(later) if later.schedule.is_of_a_dataset else later
                    profiles = tile.size * (steps[1] - steps[0])
                    yield Block(stretch, profiles, (plan, tile.size, reads, save))


def run_blocks(
    blocks: Iterable[Block], store: SumStore, runner: Runner, step: int
) -> Generator[int]:
    """Each block's count of profiles, once its sums are in. The record's `step` is in s."""
    sent, received = tee(blocks)
    results = runner.map(sum_and_save, (block.arguments for block in sent))
    with closing(results), _Merger(store, step) as merger:
        for block, sums in zip(received, results, strict=True):
            if sums is None:
                store.note_saved(block.stretch)
            else:
                merger.take(block.stretch, sums)
            yield block.profiles


class _Merger:
    """Holds the sums of a stretch that no worker saved. Saves often enough, and on the way out."""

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


def finish(
    plan: Plan, planner: ReadPlanner, store: SumStore, years: list[int], runner: Runner
) -> Totals:
    """Turn a complete store into layers, a tile at a time."""
    shape, layers = planner.placement.shape, dict[str, np.ndarray]()
    missing = np.zeros(shape)
    each = store.totals(partial(_layers_of, plan, len(planner.times), years), runner)
    for tile, (finished, missing_here) in zip(store.tiles, each, strict=True):
        tile_shape = missing[tile.slices].shape
        missing[tile.slices] = missing_here.reshape(tile_shape)
        for name, values in finished.items():
            if name not in layers:
                layers[name] = np.empty((len(values), *shape), np.float32)
            layers[name][:, *tile.slices] = values.reshape(-1, *tile_shape)
    flat = {name: values.reshape(len(values), -1) for name, values in layers.items()}
    return Totals(flat, missing.reshape(-1))


def _layers_of(plan: Plan, steps: int, years: list[int], sums: Sums) -> Totals:
    assert sums.steps == steps
    finished = plan.finish(sums, years) | profile_counts(plan, sums, years)
    return Totals(finished, sums.result(MISSING, years))
