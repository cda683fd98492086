"""Which part of which file holds each time of a stretch. It is small enough to send to a worker,
which plans its own reads from it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from atlas._recipe.values import is_dataset
from atlas._sources.open.refs import FileRef
from atlas._sources.read.fields import Decoder, Packing
from atlas._sources.read.loading import Indices, Read, VariableSlice


class Area(NamedTuple):
    """A tile's indices in the files, and its columns' turn (degrees) and sea mask."""

    size: int
    places: list[dict[str, Indices]]  # its indices on y and x, for each of the files' placements
    turn: np.ndarray | None
    sea: np.ndarray | None


class Layout(NamedTuple):
    """How some levels of a quantity lie in a file. See `VariableSlice`. Most files share one."""

    variable: str  # "" for a hole in a grid of pieces
    axes: tuple[str, ...]
    indices: tuple[Indices | str, ...]  # "time", "y" or "x" where they depend on the read
    gaps: tuple[int, ...]
    dtype: np.dtype
    packing: Packing
    valid: tuple[float, float] | None
    quantity: str
    levels: np.ndarray
    placement: int
    stagger: str
    depth: int  # times in a storage chunk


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
        """Plan to read some steps, and the reach beyond them on both sides."""
        first, last = with_reach(self.times, start - self.first, stop - self.first, self.reach)
        times, first, last = self.times[first:last], first + self.first, last + self.first
        slices, counted = list(self.slices(area, first, last)), range(start - first, stop - first)
        read = Read(times, counted, slices, self.decoder, self.with_surface, area.turn, area.sea)
        return _with_selections(read) if self.is_of_a_dataset else read

    def slices(self, area: Area, start: int, stop: int) -> Iterator[VariableSlice]:
        for runs in self.runs:
            for step, length, row, file, layout in _between(runs, start, stop):
                own = {"time": range(row, row + length), **area.places[layout.placement]}
                paired = ""
                if axis := layout.stagger:
                    paired = "" if isinstance(own[axis], range) else axis
                    own[axis] = faces(own[axis])
                indices = tuple(own[x] if isinstance(x, str) else x for x in layout.indices)
                yield VariableSlice(
                    file,
                    layout.variable,
                    layout.axes,
                    indices,
                    layout.gaps,
                    layout.dtype,
                    layout.packing,
                    layout.valid,
                    layout.quantity,
                    layout.levels,
                    step - start,
                    length,
                    paired,
                )


def with_reach(times: np.ndarray, start: int, stop: int, reach: int) -> tuple[int, int]:
    """The steps `start` and `stop` of `times` (s), widened by `reach` seconds on both sides."""
    first = np.searchsorted(times, times[start] - reach)
    return int(first), int(np.searchsorted(times, times[stop - 1] + reach, "right"))


def _between(runs: list[Run], start: int, stop: int) -> Iterator[Run]:
    first = bisect_right(runs, start, key=itemgetter(0)) - 1
    for step, length, row, file, layout in runs[first : bisect_left(runs, stop, key=itemgetter(0))]:
        begin, end = max(step, start), min(step + length, stop)
        yield begin, end - begin, row + begin - step, file, layout


def faces(index: Indices) -> Indices:
    """The staggered indices around some cells: shared by neighbours, or else a pair for each."""
    if isinstance(index, range):
        return range(index.start, index.stop + 1)
    return np.column_stack([index, index + 1]).ravel()


def _with_selections(read: Read) -> Read:
    """Give a read just its own parts of a Dataset, in place of the whole."""
    from atlas._sources.open.dataset import Selections

    read.selections = Selections(
        [(one.file, one.variable, list(map(np.asarray, one.indices))) for one in read.slices]
    )
    read.slices = [replace(one, file=replace(one.file, payload=None)) for one in read.slices]
    return read
