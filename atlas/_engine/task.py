"""What a worker does: read one block, run every kernel on it, and return its sums."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from atlas._layers import registry
from atlas._layers.setup import Setup
from atlas._layers.slab import Slab, jet
from atlas._layers.sums import Sums
from atlas._physics.jets import persistent
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from atlas._sources.read.unpacking import StoredSlice

# Profiles decoded at once: few enough to stay in cache, enough to hide Python's overhead.
_SLAB_PROFILES = 98_304


def sum_block(setup: Setup, columns: int, reads: list[Read]) -> Sums:
    sums, terms = Sums(), registry.terms(setup)
    with closing(OpenFiles()) as files:
        for read in reads:
            for slab in slabs(setup, columns, read, read.load(files)):
                sums.add(slab, terms)
    return sums.shrink()


def slabs(setup: Setup, columns: int, read: Read, loaded: list[StoredSlice]) -> Iterator[Slab]:
    rows = max(_SLAB_PROFILES // columns, 1)

    def plain(start: int, stop: int) -> Iterator[tuple[slice, Slab]]:
        for first in range(start, stop, rows):
            last = min(first + rows, stop)
            yield (
                slice(first, last),
                Slab(setup, read.times[first:last], read.weather(loaded, first, last)),
            )

    passes = {}
    for rule in setup.definitions if setup.persistence else ():
        if seconds := rule.persistence_seconds(setup.step):
            found = np.concatenate([jet(slab, rule.name) for _, slab in plain(0, len(read.times))])
            passes[rule.name] = persistent(found.reshape(-1, columns), read.times, seconds)
    for where, slab in plain(read.counted.start, read.counted.stop):
        slab.persistent = {name: keep[where].reshape(-1) for name, keep in passes.items()}
        yield slab
