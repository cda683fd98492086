"""One pass over a source: blocks in order of time, and then each tile's layers."""

import logging
import time
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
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
    fewest_steps,
    stretch_edges,
)
from atlas._engine.cases import Case
from atlas._engine.profile_counts import profile_counts
from atlas._engine.runners import Runner
from atlas._engine.store import SumStore
from atlas._engine.task import Reads, sum_and_save
from atlas._layers.plan import MISSING, Plan
from atlas._layers.sums import Sums
from atlas._sources.open.refs import FileRef
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._support.progress import count_in_words, progress

log = logging.getLogger("atlas")


class Totals(NamedTuple):
    layers: dict[str, np.ndarray]  # as (class, column of the placement); also `profile_counts`
    missing_speeds: np.ndarray  # by column


class Pass(NamedTuple):
    """Cases that one read serves. Each has its own store, and all stores have the same tiles."""

    planner: ReadPlanner
    levels: range  # of the source, which the planner reads
    cases: list[Case]
    stores: list[SumStore]

    @property
    def tiles(self) -> list[Tile]:
        return self.stores[0].tiles

    def missing(self, tile: int, start: int, stop: int) -> Iterator[tuple[Stretch, list[int]]]:
        """The stretches between two steps that lack sums, each with the cases that lack them."""
        each = [store.missing(tile, start, stop) for store in self.stores]
        for first, last in pairwise(
            sorted({step for runs in each for run in runs for step in run})
        ):
            lacking = [n for n, runs in enumerate(each) if any(a <= first < b for a, b in runs)]
            if lacking:
                yield Stretch(tile, first, last), lacking


def add_up(
    label: str,
    passes: Sequence[Pass],
    runner: Runner,
    limits: Limits,
    shown: bool,
    chores: Iterable[object] = (),
) -> int:
    """Fill the stores with whatever they lack. Returns how many profiles that read.

    The passes' blocks follow each other without a pause, as a grid in pieces has many small passes.
    After each block, while the workers have others in hand, one step of `chores` is taken.
    """
    chores, steps = iter(chores), len(passes[0].planner.times)
    to_do = sum(
        tile.size * (stretch.stop - stretch.start)
        for work in passes
        for n, tile in enumerate(work.tiles)
        for stretch, _ in work.missing(n, 0, steps)
    )
    everything = sum(tile.size for work in passes for tile in work.tiles) * steps
    if to_do < everything:
        log.info(
            "%s: %s of %s profiles are done already",
            label,
            *map(count_in_words, (everything - to_do, everything)),
        )
    if not to_do:
        return 0
    runner.prepare(files_of(passes), tasks=to_do // SMALLEST_BLOCK + 1)
    blocks = (block for work in passes for block in blocks_to_do(work, runner, limits, to_do))
    with (
        closing(run_blocks(blocks, passes[0].cases[0].plan.setup.step, runner)) as finished,
        progress(label, to_do, shown) as advance,
    ):
        for profiles in finished:
            advance(profiles)
            next(chores, None)
    return to_do


def files_of(passes: Sequence[Pass]) -> list[FileRef]:
    return list(dict.fromkeys(ref for work in passes for ref in work.planner.files))


class Block(NamedTuple):
    stretch: Stretch
    stores: list[SumStore]  # of the cases that it serves
    profiles: int
    arguments: tuple  # of `sum_and_save`


def blocks_to_do(work: Pass, runner: Runner, limits: Limits, to_do: int) -> Iterator[Block]:
    """The blocks of a pass in order of time. Each is cut for the workers that there are by then."""
    planner, at, widest = work.planner, 0, max(tile.size for tile in work.tiles)
    reach = max(case.plan.setup.reading.persistence for case in work.cases)
    edges_for = cache(partial(stretch_edges, planner, work.tiles, reach))
    schedule_of = lru_cache(4)(partial(planner.schedule, reach=reach))
    while at < len(planner.times):
        fewest = fewest_steps(widest, to_do, runner.workers, limits)
        size = max(block_size(to_do, runner.workers, limits), fewest * widest)
        edges = edges_for(max(size, limits.block_profiles), fewest)
        first, at = at, edges[bisect_right(edges, at)]
        for number, tile in enumerate(work.tiles):
            for stretch, lacking in work.missing(number, first, at):
                cuts = block_edges(schedule_of(*stretch[1:]), tile.size, *stretch[1:], limits, size)
                stores = [work.stores[n] for n in lacking]
                savers = [store.saver(stretch) if not cuts[2:] else None for store in stores]
                for start, stop in pairwise(cuts):
                    later = Reads(
                        schedule_of(start, stop), planner.area(tile), (start, stop), limits
                    )
                    # Planned here, a Dataset's reads carry only their own parts of it.
                    reads = list(later) if later.schedule.is_of_a_dataset else later
                    ends = planner.times[start], planner.times[stop - 1]
                    cases = [work.cases[n].between(*ends) for n in lacking]
                    arguments = cases, work.levels, tile.size, reads, savers
                    yield Block(stretch, stores, tile.size * (stop - start), arguments)


def run_blocks(blocks: Iterable[Block], step: int, runner: Runner) -> Generator[int]:
    """Each block's count of profiles, once its sums are in. The record's `step` is in s."""
    sent, received = tee(blocks)
    results = runner.map(sum_and_save, (block.arguments for block in sent))
    with closing(results), ExitStack() as stack:
        mergers: dict[SumStore, _Merger] = {}
        for block, each in zip(received, results, strict=True):
            for store, sums in zip(block.stores, each, strict=True):
                if sums is None:
                    store.note_saved(block.stretch)
                    continue
                if store not in mergers:
                    mergers[store] = stack.enter_context(_Merger(store, step))
                mergers[store].take(block.stretch, sums)
            yield block.profiles


class _Merger:
    """Merges the blocks of a stretch that no worker saved, and saves them now and then and at
    exit."""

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
        is_whole = stretch.start + self._sums.steps == stretch.stop
        if is_whole or time.monotonic() >= self._next_save:
            self._save()
        if is_whole:  # Each patch has mergers of its own, which must not all hold sums.
            self._sums = Sums()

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
    plan: Plan, planner: ReadPlanner, stores: Sequence[SumStore], years: list[int], runner: Runner
) -> Totals:
    """Turn the complete stores of a planner's patches into layers, a tile at a time."""
    size, layers = planner.placement.size, dict[str, np.ndarray]()
    missing, first = np.zeros(size), 0
    for patch, store in zip(planner.patches, stores, strict=True):
        columns = first + np.arange(patch.placement.size).reshape(patch.placement.shape)
        each = store.totals(partial(_layers_of, plan, len(planner.times), years), runner)
        for tile, (finished, missing_here) in zip(store.tiles, each, strict=True):
            here = columns[tile.slices].reshape(-1)
            missing[here] = missing_here.reshape(-1)
            for name, values in finished.items():
                if name not in layers:
                    layers[name] = np.empty((len(values), size), np.float32)
                layers[name][:, here] = values
        first += columns.size
    return Totals(layers, missing)


def _layers_of(plan: Plan, steps: int, years: list[int], sums: Sums) -> Totals:
    assert sums.steps == steps
    finished = plan.finish(sums, years) | profile_counts(plan, sums, years)
    return Totals(finished, sums.result(MISSING, years))
