"""Which part of which file holds each time: small enough for a worker to plan its reads from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from atlas._recipe.values import is_dataset
from atlas._sources.open.refs import FileRef
from atlas._sources.read.fields import Decoder
from atlas._sources.read.loading import Indices, Layout, Read, VariableSlice


class Area(NamedTuple):
    """A tile's indices in the files, and its columns' turn (degrees) and sea mask."""

    size: int
    places: list[dict[str, Indices]]  # its indices on y and x, for each of the files' placements
    turn: np.ndarray | None
    sea: np.ndarray | None


# First step, length, the file's row at that step, the file, and the layout in it.
Run = tuple[int, int, int, FileRef, Layout]


@dataclass
class Schedule:
    """The files that hold a stretch of the record. `times` (s) begins at its step `first`.

    The stretch includes `reach` seconds on both sides.
    """

    first: int
    times: np.ndarray
    reach: int
    runs: list[list[Run]]  # for each group of levels, the leading one first
    decoder: Decoder
    with_surface: bool
    bytes_a_profile: int
    deepest_chunk: int

    @property
    def is_of_a_dataset(self) -> bool:
        return is_dataset(self.runs[0][0][3].payload)

    def chunk_starts(self, start: int, stop: int) -> np.ndarray:
        """The steps at which a storage chunk of the leading variable begins, and `start`."""
        found = [start]
        for step, length, row, _, layout in _between(self.runs[0], start, stop):
            found += [step, *range(step + -row % layout.depth, step + length, layout.depth)]
        return np.unique(found)

    def read(self, area: Area, start: int, stop: int) -> Read:
        """The Read of an area at the steps `start` to `stop`, and the reach on both sides."""
        first, last = with_reach(self.times, start - self.first, stop - self.first, self.reach)
        times, first, last = self.times[first:last], first + self.first, last + self.first
        slices, counted = list(self.slices(area, first, last)), range(start - first, stop - first)
        read = Read(times, counted, slices, self.decoder, self.with_surface, area.turn, area.sea)
        return _with_selections(read) if self.is_of_a_dataset else read

    def slices(self, area: Area, start: int, stop: int) -> Iterator[VariableSlice]:
        for runs in self.runs:
            for step, length, row, file, layout in _between(runs, start, stop):
                at = {"time": range(row, row + length), **area.places[layout.placement]}
                yield layout.slice_of(file, at, step - start)


def with_reach(times: np.ndarray, start: int, stop: int, reach: int) -> tuple[int, int]:
    """The steps `start` and `stop` of `times` (s), widened by `reach` seconds on both sides."""
    first = np.searchsorted(times, times[start] - reach)
    return int(first), int(np.searchsorted(times, times[stop - 1] + reach, "right"))


def _between(runs: list[Run], start: int, stop: int) -> Iterator[Run]:
    first = bisect_right(runs, start, key=itemgetter(0)) - 1
    for step, length, row, file, layout in runs[first : bisect_left(runs, stop, key=itemgetter(0))]:
        begin, end = max(step, start), min(step + length, stop)
        yield begin, end - begin, row + begin - step, file, layout


def _with_selections(read: Read) -> Read:
    """Give a read just its own parts of a Dataset, in place of the whole."""
    from atlas._sources.open.dataset import Selections

    read.selections = Selections(
        [(one.file, one.layout.variable, list(map(np.asarray, one.indices))) for one in read.slices]
    )
    read.slices = [replace(one, file=replace(one.file, payload=None)) for one in read.slices]
    return read
