"""Load the slices of files that a planned read names. This runs on the workers."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._physics.weather import Weather
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.open.container import Container
from atlas._sources.open.failures import unreadable
from atlas._sources.open.refs import FileRef
from atlas._sources.read.fields import Decoder, Field, Packing, within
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


class Layout(NamedTuple):
    """How some levels of a quantity lie in a file. Most files of a source share one."""

    quantity: str
    levels: np.ndarray  # positions among the quantity's wanted levels
    stagger: str
    axes: tuple[str, ...]
    indices: tuple[Indices | str, ...]  # "time", "y" or "x" where they depend on the read
    gaps: tuple[int, ...]  # on each dimension, the longest gap that is cheaper read than skipped
    # The defaults make a hole in a grid of pieces, which reads as NaN.
    variable: str = ""
    dtype: np.dtype = np.dtype(np.float32)  # as meant, which may differ in sign from the stored one
    packing: Packing = Packing()
    valid: tuple[float, float] | None = None
    depth: int = 1  # times in a storage chunk
    placement: int = 0  # which of an `Area`'s places it has

    @classmethod
    def of(cls, field: Field, levels: Sequence[float], positions: np.ndarray) -> "Layout":
        """The layout of a field's `levels`, which go to `positions` among the wanted ones."""
        in_file = np.array([field.levels[level] for level in levels])
        order, variable = np.argsort(in_file), field.variable
        others = [range(size) for size in variable.shape]
        for dimension, index in field.picked:
            others[dimension] = range(index, index + 1)
        known: dict[str, Indices | str] = {"level": compact(in_file[order]), "y": "y", "x": "x"}
        known["time"] = range(1) if field.times is None else "time"
        return cls(
            field.quantity,
            positions[order],
            field.stagger,
            field.axes,
            tuple(map(known.get, field.axes, others)),
            tuple(field.chunk(axis) or (1024 if axis == "x" else 1) for axis in field.axes),
            variable.name,
            variable.stated_dtype,
            field.packing,
            field.valid,
            field.chunk("time") or 1,
        )

    def slice_of(self, file: FileRef, at: Mapping[str, Indices], step: int) -> "VariableSlice":
        """A file's slice at the indices of "time", "y" and "x", for a read from its `step` on."""
        paired = ""
        if axis := self.stagger:
            paired = "" if isinstance(at[axis], range) else axis
            at = {**at, axis: _faces(at[axis])}
        indices = tuple(at[x] if isinstance(x, str) else x for x in self.indices)
        return VariableSlice(file, self, indices, range(step, step + len(at["time"])), paired)


def _faces(index: Indices) -> Indices:
    """The staggered indices around some cells: shared by neighbours, or else a pair for each."""
    if isinstance(index, range):
        return range(index.start, index.stop + 1)
    return np.column_stack([index, index + 1]).ravel()


@dataclass(frozen=True)
class VariableSlice:
    """The part of one file's variable that a read takes."""

    file: FileRef
    layout: Layout
    indices: tuple[Indices, ...]  # on each dimension
    steps: range  # within the read
    paired: str  # the axis, x or y, on which each cell is the mean of two indices in a row

    def load(self, files: OpenFiles) -> StoredSlice:
        """Read the slice from its file, trying again after an error that may pass."""
        name, gaps = self.layout.variable, self.layout.gaps
        if not name:  # a hole in a grid of pieces
            return self.arrange(np.full(list(map(len, self.indices)), np.nan, np.float32))
        for pause in (*RETRY_PAUSES, None):
            try:
                return self.arrange(gather(files[self.file], name, self.indices, gaps))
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
        layout, axes, dtype = self.layout, self.layout.axes, self.layout.dtype
        if {stored.dtype.kind, dtype.kind} == {"i", "u"}:
            stored = stored.astype(dtype)
        present = [axes.index(axis) for axis in _ORDER if axis in axes]
        others = [n for n in range(len(axes)) if n not in present]
        shape = [stored.shape[axes.index(axis)] if axis in axes else 1 for axis in _ORDER]
        versions, packing = stored.transpose(others + present).reshape(shape), layout.packing
        values = versions[0]
        # Final ERA5 where there is any, and the preliminary release in its gaps.
        for version in versions[1:]:
            values = np.where(np.isnan(packing.decode(values)), version, values)
        if layout.valid:
            values, packing = within(packing.decode(values), layout.valid), Packing()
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
            layout.quantity,
            values.reshape(*values.shape[:2], -1),
            values.shape[2:],
            np.array(packing, np.float32),
            layout.levels,
            self.steps,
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
