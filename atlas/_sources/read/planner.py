"""Plan the reads of a source, once its levels and variables are chosen."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atlas._geo.coast import is_land
from atlas._recipe.values import is_dataset
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import SURFACE, Decoder, Field
from atlas._sources.read.inventory import Inventory, Timeline
from atlas._sources.read.loading import Read, VariableSlice, spans


class Tile(NamedTuple):
    """A rectangle of a placement's rows and columns."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def size(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)


class _LevelGroup(NamedTuple):
    """Levels of a quantity that come from the same fields at the same times."""

    quantity: str
    levels: list[float]
    positions: np.ndarray
    fields: list[Field]
    timeline: Timeline


class ReadPlanner:
    """Knows which slice of which file holds any tile at any time. It stays on the client."""

    def __init__(
        self,
        inventory: Inventory,
        placement: Placement,
        decoder: Decoder,
        surface: Sequence[str] = (),
    ) -> None:
        self.times, self.placement, self.decoder = inventory.times, placement, decoder
        self._with_surface = bool(surface)
        self.wanted = {**decoder.wanted, **dict.fromkeys(surface, (SURFACE,))}
        self._groups = []
        for quantity, levels in self.wanted.items():
            alike = defaultdict(list)
            for position, level in enumerate(levels):
                alike[tuple(inventory.fields(quantity, level))].append(position)
            for fields, positions in alike.items():
                chosen = [levels[position] for position in positions]
                timeline = inventory.timeline(quantity, chosen[0])
                self._groups.append(
                    _LevelGroup(quantity, chosen, np.array(positions), list(fields), timeline)
                )

    @property
    def leading_field(self) -> Field:
        """The first wind variable read, whose chunks the blocks follow."""
        group = self._groups[0]
        return group.fields[group.timeline.owner[0]]

    @cached_property
    def files(self) -> list[FileRef]:
        used = {s.fields[owner].file for s in self._groups for owner in s.timeline.owner}
        return sorted(used, key=str)

    @cached_property
    def bytes_a_profile(self) -> int:
        """In memory, before decoding."""
        return sum(len(s.levels) * s.fields[0].variable.dtype.itemsize for s in self._groups)

    @cached_property
    def deepest_chunk(self) -> int:
        """The most times that a storage chunk of any variable spans, at the record's start."""
        return max(s.fields[s.timeline.owner[0]].chunk("time") or 1 for s in self._groups)

    def file_starts(self) -> np.ndarray:
        """The steps at which the leading variable moves on to another file."""
        timeline = self._groups[0].timeline
        return timeline.starts[:-1][np.diff(timeline.owner, prepend=-1) != 0]

    def chunk_starts(self, start: int, stop: int) -> np.ndarray:
        """The steps of a stretch at which a storage chunk of the leading variable begins."""
        group, found = self._groups[0], [np.array([start])]
        for owner, row, step, length in group.timeline.runs(start, stop):
            chunk = group.fields[owner].chunk("time") or 1
            found += [np.array([step]), step + np.arange(-row % chunk, length, chunk)]
        return np.unique(np.concatenate(found))

    def with_reach(self, start: int, stop: int, reach: int) -> tuple[int, int]:
        """Widen a run of steps by `reach` seconds on both sides."""
        first = np.searchsorted(self.times, self.times[start] - reach)
        return int(first), int(np.searchsorted(self.times, self.times[stop - 1] + reach, "right"))

    def read(self, tile: Tile, start: int, stop: int, reach: int = 0) -> Read:
        """Plan to read some steps on a tile, and `reach` seconds beyond them on both sides."""
        first, last = self.with_reach(start, stop, reach)
        turn, sea = (
            None if values is None else values[tile.slices]
            for values in (self._turn, self._sea if self._with_surface else None)
        )
        slices, counted = list(self._slices(tile, first, last)), range(start - first, stop - first)
        read = Read(
            self.times[first:last], counted, slices, self.decoder, self._with_surface, turn, sea
        )
        return _with_selections(read) if is_dataset(slices[0].file.payload) else read

    @property
    def _turn(self) -> np.ndarray | None:
        return self.leading_field.placement.turn if self.decoder.north == "grid" else None

    @cached_property
    def _sea(self) -> np.ndarray | None:
        """The file's own land mask, else the coastline. ERA5 has no sea temperature on land."""
        if self.placement.sea is not None or self.placement.grid.is_geographic:
            return self.placement.sea
        sea, used = np.ones(self.placement.shape, bool), self.placement.column >= 0
        sea.flat[self.placement.column[used]] = ~is_land(*self.placement.grid.centres)[used]
        return sea

    def _slices(self, tile: Tile, start: int, stop: int) -> Iterator[VariableSlice]:
        places: dict[tuple[Placement, str], dict[str, np.ndarray]] = {}
        for group in self._groups:
            for owner, row, step, length in group.timeline.runs(start, stop):
                field = group.fields[owner]
                key = field.placement, field.stagger
                if key not in places:
                    places[key] = _place(field, tile)
                in_file = np.array([field.levels[level] for level in group.levels])
                order = np.argsort(in_file)
                rows = np.arange(1) if field.times is None else np.arange(row, row + length)
                index = {"time": rows, "level": in_file[order], **places[key]}
                indices = tuple(
                    index[axis] if axis in index else _other_index(field, n)
                    for n, axis in enumerate(field.axes)
                )
                gaps = tuple(field.chunk(a) or (1024 if a == "x" else 1) for a in field.axes)
                yield VariableSlice(
                    field.file,
                    field.variable.name,
                    field.axes,
                    indices,
                    gaps,
                    field.variable.stated_dtype,
                    field.packing,
                    field.valid,
                    group.quantity,
                    group.positions[order],
                    step - start,
                    length,
                )

    def fingerprint(self, start: int, stop: int) -> str:
        """Differs whenever the times of a stretch, or the files behind them, do."""
        digest = hashlib.blake2b(self.times[start:stop].tobytes(), digest_size=16)
        for group in self._groups:
            for owner, row, _, length in group.timeline.runs(start, stop):
                field = group.fields[owner]
                file, first = field.file, 0 if field.times is None else row
                parts = (str(file), file.stamp, field.variable.name, group.levels, first, length)
                digest.update((repr(parts) + field.reading).encode())
        return digest.hexdigest()

    def decoded_bytes(self) -> int:
        """What reading the whole record once decodes, counting every chunk that it touches."""
        total = 0
        for one in self._slices(
            Tile(0, self.placement.shape[0], 0, self.placement.shape[1]), 0, len(self.times)
        ):
            variable = self._variables[one.file, one.variable]
            lengths = [
                len(np.unique(index // variable.chunks[n]))
                * min(variable.chunks[n], variable.shape[n])
                if variable.chunks
                else sum(part.stop - part.start for part in spans(index, one.gaps[n]))
                for n, index in enumerate(one.indices)
            ]
            total += math.prod(lengths) * variable.dtype.itemsize
        return total

    @cached_property
    def _variables(self) -> dict:
        return {(f.file, f.variable.name): f.variable for s in self._groups for f in s.fields}


def _with_selections(read: Read) -> Read:
    """Give a read just its own parts of a Dataset, in place of the whole."""
    from atlas._sources.open.dataset import Selections

    read.selections = Selections([(one.file, one.variable, one.indices) for one in read.slices])
    read.slices = [replace(one, file=replace(one.file, payload=None)) for one in read.slices]
    return read


def _other_index(field: Field, dimension: int) -> np.ndarray:
    picked = dict(field.picked).get(dimension)
    return np.arange(field.variable.shape[dimension]) if picked is None else np.array([picked])


def _place(field: Field, tile: Tile) -> dict[str, np.ndarray]:
    rows, cols = tile.slices
    place = {"y": field.placement.rows[rows], "x": field.placement.cols[cols]}
    if field.stagger:
        place[field.stagger] = np.append(place[field.stagger], place[field.stagger][-1] + 1)
    return place
