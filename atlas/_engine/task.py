"""What a worker does: plan and read one block, run every kernel on it, and save its sums."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from atlas._engine.blocks import Limits, read_edges
from atlas._engine.cases import Case, case_slabs
from atlas._layers.slab import Slab, jet
from atlas._layers.sums import Sums
from atlas._physics.jets import persistent
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from atlas._sources.read.schedule import Area, Schedule
from atlas._sources.read.unpacking import StoredSlice

# Profiles decoded at once: few enough to stay in cache, enough to hide Python's overhead.
_SLAB_PROFILES = 98_304
# Where nothing needs all their speeds at once, this many times more fit in the same memory.
_LIGHTER = 3.5


@dataclass
class Reads:
    """A block's reads, planned only as they are needed, and so on the worker."""

    schedule: Schedule
    area: Area
    steps: tuple[int, int]
    limits: Limits

    def __iter__(self) -> Iterator[Read]:
        (start, stop), columns = self.steps, self.area.size
        edges = read_edges(
            self.schedule, columns, start, stop, self.limits, (stop - start) * columns
        )
        return (self.schedule.read(self.area, *one) for one in pairwise(edges))


def sum_and_save(
    cases: Sequence[Case],
    levels: range,
    columns: int,
    reads: Iterable[Read],
    savers: Sequence[Callable[[Sums], bool] | None],
) -> list[Sums | None]:
    """Each case's sums over a block, or None where its saver has saved them."""
    each = zip(sum_block(cases, levels, columns, reads), savers, strict=True)
    return [None if save and save(sums) else sums for sums, save in each]


def sum_block(
    cases: Sequence[Case], levels: range, columns: int, reads: Iterable[Read]
) -> list[Sums]:
    """Each case's sums over some reads, which are of these `levels` of the source."""
    each, steps = [Sums() for _ in cases], 0
    with closing(OpenFiles()) as files:
        for read in reads:
            steps += len(read.counted)
            for n, slab in slabs(cases, levels, columns, read, read.load(files)):
                each[n].add(slab, cases[n].plan.terms)
                del slab  # It holds the read, which must go before the next one comes.
    return [Sums(steps, sums.arrays).shrink() for sums in each]


def slabs(
    cases: Sequence[Case], levels: range, columns: int, read: Read, loaded: list[StoredSlice]
) -> Iterator[tuple[int, Slab]]:
    """A read's slabs in order of time, each with its case's number."""
    is_light = not any(case.plan.setup.reading.every_speed for case in cases)
    most_rows = max(int(_SLAB_PROFILES * (_LIGHTER if is_light else 1)) // columns, 1)

    def plain(cases: Sequence[Case], steps: range) -> Iterator[tuple[int, np.ndarray, Slab]]:
        count = math.ceil(len(steps) / math.ceil(len(steps) / most_rows))  # all alike
        for first in steps[::count]:
            last = min(first + count, steps.stop)
            times = read.times[first:last]
            for n, rows, slab in case_slabs(
                cases, levels, times, read.weather(loaded, first, last)
            ):
                yield n, first + rows, slab
                del slab  # before the next one is made

    # A persistence test looks at the record's own times, whichever of them its case counts.
    tested = [n for n, case in enumerate(cases) if case.plan.setup.reading.persistence]
    found = defaultdict(list)
    whole = [Case(cases[n].plan) for n in tested]
    for n, _, slab in plain(whole, range(len(read.times))) if tested else ():
        for rule in slab.setup.definitions:
            if seconds := rule.persistence_seconds(slab.setup.step):
                found[tested[n], rule.name, seconds].append(jet(slab, rule.name))
    passes: list[dict[str, np.ndarray]] = [{} for _ in cases]
    for (n, name, seconds), flags in found.items():
        passes[n][name] = persistent(
            np.concatenate(flags).reshape(-1, columns), read.times, seconds
        )
    for n, rows, slab in plain(cases, read.counted):
        slab.persistent = {name: keep[rows].reshape(-1) for name, keep in passes[n].items()}
        yield n, slab
        del slab
