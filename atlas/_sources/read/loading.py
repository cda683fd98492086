"""Load the slices of files that a planned read names. This runs on the workers."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from atlas._physics.weather import Weather
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.open.container import Container
from atlas._sources.open.failures import unreadable
from atlas._sources.open.refs import FileRef
from atlas._sources.read.fields import Decoder, Packing, within
from atlas._sources.read.surface import decode_surface
from atlas._sources.read.unpacking import StoredSlice, Unpacked
from atlas._support.errors import InputError

if TYPE_CHECKING:
    from atlas._sources.open.dataset import Selections

RETRY_PAUSES = (0.2, 1.0, 3.0)  # s
_NATIVE = (np.dtype(np.int16), np.dtype(np.uint16), np.dtype(np.float32))
_MOST_SPARE_VALUES = 4_000_000  # read at once only to be dropped, as between thinned cells
_ORDER = ("expver", "time", "level", "y", "x")
Indices = range | np.ndarray  # a range wherever they run on one by one


@dataclass(frozen=True)
class VariableSlice:
    """Part of one variable, and where it goes."""

    file: FileRef
    variable: str
    axes: tuple[str, ...]
    indices: tuple[Indices, ...]  # on each dimension
    gaps: tuple[int, ...]  # on each dimension, the longest gap that is cheaper read than skipped
    dtype: np.dtype  # as the values are meant, which may differ in sign from how they are stored
    packing: Packing
    valid: tuple[float, float] | None
    quantity: str
    levels: np.ndarray  # positions among the quantity's wanted levels
    first_step: int  # within the read
    steps: int
    paired: str = ""  # the axis, x or y, on which each cell is the mean of two indices in a row

    def load(self, files: OpenFiles) -> StoredSlice:
        """Read the slice from its file, trying again after an error that may pass."""
        if not self.variable:  # a hole in a grid of pieces
            return self.arrange(np.full(list(map(len, self.indices)), np.nan, np.float32))
        for pause in (*RETRY_PAUSES, None):
            try:
                return self.arrange(
                    gather(files[self.file], self.variable, self.indices, self.gaps)
                )
            except (InputError, MemoryError):
                raise
            except Exception as error:  # Each library and file system has errors of its own.
                if pause is None:
                    raise unreadable(self.file, error) from None
                files.forget(self.file)
                time.sleep(pause)
        raise AssertionError

    def arrange(self, stored: np.ndarray) -> StoredSlice:
        """Put the slice's values as (time, level, column), in a dtype that the kernels take."""
        if stored.dtype.kind != self.dtype.kind and {stored.dtype.kind, self.dtype.kind} == {*"iu"}:
            stored = stored.astype(self.dtype)
        present = [self.axes.index(axis) for axis in _ORDER if axis in self.axes]
        others = [n for n in range(len(self.axes)) if n not in present]
        shape = [stored.shape[self.axes.index(a)] if a in self.axes else 1 for a in _ORDER]
        versions, packing = stored.transpose(others + present).reshape(shape), self.packing
        values = versions[0]
        # Final ERA5 where there is any, and the preliminary release in its gaps.
        for version in versions[1:]:
            values = np.where(np.isnan(packing.decode(values)), version, values)
        if self.valid:
            values, packing = within(packing.decode(values), self.valid), Packing()
        if self.paired:
            axis = 2 if self.paired == "y" else 3
            faces = np.moveaxis(packing.decode(values), axis, 0)
            values, packing = np.moveaxis((faces[::2] + faces[1::2]) / 2, 0, axis), Packing()
        if values.dtype == np.float64 and packing == Packing():  # as xarray gives packed values
            values = values.astype(np.float32)
        elif values.dtype not in _NATIVE:
            values, packing = packing.decode(values).astype(np.float32), Packing()
        values = np.require(values, requirements=["C", "W"])
        return StoredSlice(
            self.quantity,
            values.reshape(*values.shape[:2], -1),
            values.shape[2:],
            np.array(packing, np.float32),
            self.levels,
            range(self.first_step, self.first_step + self.steps),
        )


def spans(index: Indices, gap: int) -> list[slice]:
    """The slices that cover `index`, joined across gaps of up to `gap`."""
    if isinstance(index, range):
        return [slice(index.start, index.stop)]
    ordered = np.unique(index)
    breaks = np.flatnonzero(np.diff(ordered) > gap)
    starts, ends = ordered[np.append(0, breaks + 1)], ordered[np.append(breaks, -1)]
    return [slice(int(start), int(end) + 1) for start, end in zip(starts, ends, strict=True)]


def compact(index: np.ndarray) -> Indices:
    run = range(int(index[0]), int(index[0]) + len(index))
    return run if np.array_equal(index, np.arange(run.start, run.stop)) else index


def _read_and_join(
    file: Container, name: str, slices: list[list[slice]], chosen: tuple[slice, ...]
) -> np.ndarray:
    # Not a closure: one that calls itself keeps the file alive, and each slows h5py's `close`.
    axis = len(chosen)
    if axis == len(slices):
        return file.read(name, chosen)
    parts = [_read_and_join(file, name, slices, (*chosen, part)) for part in slices[axis]]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


def gather(
    file: Container, name: str, indices: Sequence[Indices], gaps: Sequence[int]
) -> np.ndarray:
    """A variable's values at the indices of each dimension, in as few reads as is sensible."""
    slices = [spans(index, gap) for index, gap in zip(indices, gaps, strict=True)]
    read = math.prod(sum(part.stop - part.start for part in parts) for parts in slices)
    if read - math.prod(map(len, indices)) > _MOST_SPARE_VALUES:
        for axis, index in enumerate(indices):
            if (edges := np.flatnonzero(np.diff(np.asarray(index) // gaps[axis])) + 1).size:
                middle = edges[len(edges) // 2]  # between chunks, so that none is decoded twice
                halves = (
                    gather(file, name, [*indices[:axis], half, *indices[axis + 1 :]], gaps)
                    for half in (index[:middle], index[middle:])
                )
                return np.concatenate(list(halves), axis)
    values = _read_and_join(file, name, slices, ())
    for axis, (index, parts) in enumerate(zip(indices, slices, strict=True)):
        if isinstance(index, range):
            continue
        held = np.concatenate([np.arange(part.start, part.stop) for part in parts])
        if np.array_equal(held, index):
            continue
        if np.array_equal(held[::-1], index):
            values = np.flip(values, axis)
        else:
            values = values.take(np.searchsorted(held, index), axis)
    return values


@dataclass
class Read:
    """All the slices for some consecutive times (s since 1970) on one tile."""

    times: np.ndarray
    counted: range  # The other times are there only for persistence tests.
    slices: list[VariableSlice]
    decoder: Decoder
    with_surface: bool
    turn: np.ndarray | None
    sea: np.ndarray | None
    selections: "Selections | None" = None  # the slices themselves, where the source is a Dataset

    def load(self, files: OpenFiles) -> list[StoredSlice]:
        if self.selections:
            return list(map(VariableSlice.arrange, self.slices, self.selections.load()))
        # A file at a time, as a read may span more of them than can stay open.
        by_file = sorted(enumerate(self.slices), key=lambda x: (x[1].file.url, x[1].file.member))
        loaded = {n: one.load(files) for n, one in by_file}
        return [loaded[n] for n in range(len(loaded))]

    def weather(self, loaded: list[StoredSlice], start: int, stop: int) -> Weather:
        """Decode the read's times `start` to `stop`. A few at once stay in the CPU's cache."""
        raw = Unpacked(loaded, start, stop)
        weather = self.decoder.weather(raw)
        if self.with_surface:
            weather.surface = decode_surface(raw, self.sea)
        if self.decoder.north == "unstated":
            weather.direction = weather.whole_directions = None
        if self.turn is not None and weather.direction:
            relative, turn = weather.direction, self.turn.reshape(-1)
            weather.direction = lambda level, at: relative(level, at) + turn[at % turn.size]
            if whole := weather.whole_directions:
                weather.whole_directions = lambda: whole() + np.tile(turn, stop - start)
        return weather
