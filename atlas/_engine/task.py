"""What a worker does: plan and read one block, run every kernel on it, and save its sums."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from atlas._engine.blocks import Limits, read_edges
from atlas._layers.plan import Plan
from atlas._layers.setup import Setup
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
    plan: Plan, columns: int, reads: Iterable[Read], save: Callable[[Sums], bool] | None
) -> Sums | None:
    """None once the sums are saved."""
    sums = sum_block(plan, columns, reads)
    return None if save and save(sums) else sums


def sum_block(plan: Plan, columns: int, reads: Iterable[Read]) -> Sums:
    sums = Sums()
    with closing(OpenFiles()) as files:
        for read in reads:
            for slab in slabs(plan.setup, columns, read, read.load(files)):
                sums.add(slab, plan.terms)
                del slab  # It holds the read, which must go before the next one comes.
    return sums.shrink()


def slabs(setup: Setup, columns: int, read: Read, loaded: list[StoredSlice]) -> Iterator[Slab]:
    is_light = not (read.decoder.moving or setup.reading.every_speed)
    most_rows = max(int(_SLAB_PROFILES * (_LIGHTER if is_light else 1)) // columns, 1)

    def plain(start: int, stop: int) -> Iterator[tuple[slice, Slab]]:
        rows = math.ceil((stop - start) / math.ceil((stop - start) / most_rows))  # all alike
        for first in range(start, stop, rows):
            last = min(first + rows, stop)
            yield (
                slice(first, last),
                Slab(setup, read.times[first:last], read.weather(loaded, first, last)),
            )

    passes = {}
    for rule in setup.definitions if setup.reading.persistence else ():
        if seconds := rule.persistence_seconds(setup.step):
            found = np.concatenate([jet(slab, rule.name) for _, slab in plain(0, len(read.times))])
            passes[rule.name] = persistent(found.reshape(-1, columns), read.times, seconds)
    for where, slab in plain(read.counted.start, read.counted.stop):
        slab.persistent = {name: keep[where].reshape(-1) for name, keep in passes.items()}
        yield slab
        del slab  # before the next one is made
