"""Plan the reads of a source, once its levels and variables are chosen."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atlas._geo.coast import is_land
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import SURFACE, Decoder, Field
from atlas._sources.read.inventory import Inventory, Timeline
from atlas._sources.read.loading import Layout, Read, compact, spans
from atlas._sources.read.schedule import Area, Schedule, with_reach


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

    @property
    def owners(self) -> list[Field]:
        """The field of each run in time. In a grid of pieces, some runs may have none."""
        return [self.fields[owner] for owner in self.timeline.owner if owner >= 0]


class ReadPlanner:
    """Knows which slice of which file holds any tile at any time. It stays on the client.

    A grid in pieces is read through its `patches`, a planner for each. The columns of its placement
    are theirs, one patch after another. Any other source is its own only patch.
    """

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
        self._areas: dict[Tile, Area] = {}
        self._layouts: dict[tuple, Layout] = {}
        self._patches = [
            ReadPlanner(x.inventory, x.placement, decoder, surface) for x in inventory.patches
        ]
        self._any_field = inventory.every_field[0]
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
    def patches(self) -> list["ReadPlanner"]:
        return self._patches or [self]

    @cached_property
    def leading_field(self) -> Field:
        """The first wind variable read, whose chunks the blocks follow."""
        return next((one for group in self._groups for one in group.owners), self._any_field)

    @cached_property
    def files(self) -> list[FileRef]:
        used = {one.file for patch in self.patches for s in patch._groups for one in s.owners}
        return sorted(used, key=str)

    @cached_property
    def bytes_a_profile(self) -> int:
        """The bytes that one profile's stored values take in memory, before decoding."""
        return sum(
            len(s.levels) * (s.fields or [self._any_field])[0].variable.dtype.itemsize
            for s in self._groups
        )

    @cached_property
    def deepest_chunk(self) -> int:
        """The most times that a storage chunk of any variable spans, at the record's start."""
        return max(
            (one.chunk("time") or 1 for s in self._groups for one in s.owners[:1]), default=1
        )

    def file_starts(self) -> np.ndarray:
        """The steps at which the leading variable moves on to another file."""
        timeline = self._groups[0].timeline
        return timeline.starts[:-1][np.diff(timeline.owner, prepend=-2) != 0]

    def read(self, tile: Tile, start: int, stop: int) -> Read:
        return self.schedule(start, stop).read(self.area(tile), start, stop)

    def schedule(self, start: int, stop: int, reach: int = 0) -> Schedule:
        """The schedule of the steps `start` to `stop`, and of `reach` seconds on both sides."""
        assert not self._patches
        first, last = with_reach(self.times, start, stop, reach)
        runs = [
            [
                (step, length, row, group.fields[owner].file, self._layout(group, owner))
                if owner >= 0
                else (step, length, row, self._any_field.file, self._hole(group))
                for owner, row, step, length in group.timeline.runs(first, last)
            ]
            for group in self._groups
        ]
        sizes = self.bytes_a_profile, self.deepest_chunk
        times = self.times[first:last]
        return Schedule(first, times, reach, runs, self.decoder, self._with_surface, *sizes)

    def area(self, tile: Tile) -> Area:
        if tile not in self._areas:
            rows, cols = tile.slices
            places = [
                {"y": compact(x.rows[rows]), "x": compact(x.cols[cols])} for x in self._places
            ]
            turn, sea = (
                None if values is None else values[tile.slices]
                for values in (self._turn, self._sea if self._with_surface else None)
            )
            self._areas[tile] = Area(tile.size, places, turn, sea)
        return self._areas[tile]

    @cached_property
    def _places(self) -> dict[Placement, int]:
        distinct = dict.fromkeys(field.placement for s in self._groups for field in s.fields)
        return {placement: n for n, placement in enumerate(distinct or [self.placement])}

    def _hole(self, group: _LevelGroup) -> Layout:
        """A layout that reads as NaN, for levels that no piece of the grid has."""
        others = (one for s in self._groups if s.quantity == group.quantity for one in s.fields)
        stagger = next((one.stagger for one in others), "")
        axes, indices = ("level", "y", "x"), (range(len(group.levels)), "y", "x")
        return Layout(group.quantity, group.positions, stagger, axes, indices, gaps=(1, 1, 1))

    def _layout(self, group: _LevelGroup, owner: int) -> Layout:
        """How a group's levels lie in a field. Alike fields share one object, pickled once."""
        field = group.fields[owner]
        variable, in_file = field.variable, [field.levels[level] for level in group.levels]
        key = (
            (id(group), variable.name, variable.shape, variable.chunks, variable.stated_dtype),
            (field.axes, field.picked, field.times is None, field.placement, field.stagger),
            (repr(field.packing), repr(field.valid), *in_file),
        )
        if key not in self._layouts:
            layout = Layout.of(field, group.levels, group.positions)
            self._layouts[key] = layout._replace(placement=self._places[field.placement])
        return self._layouts[key]

    @property
    def _turn(self) -> np.ndarray | None:
        return self.leading_field.placement.turn if self.decoder.north == "grid" else None

    @cached_property
    def _sea(self) -> np.ndarray | None:
        """Which columns are sea: by the file's mask, else the coast; None on a grid in degrees."""
        if self.placement.sea is not None or self.placement.grid.is_geographic:
            return self.placement.sea
        sea, used = np.ones(self.placement.shape, bool), self.placement.column >= 0
        sea.flat[self.placement.column[used]] = ~is_land(*self.placement.grid.centres)[used]
        return sea

    def fingerprint(self, start: int, stop: int) -> str:
        """A digest that differs whenever these steps' times, or the files behind them, do."""
        digest = hashlib.blake2b(self.times[start:stop].tobytes(), digest_size=16)
        for group in self._groups:
            for owner, row, _, length in group.timeline.runs(start, stop):
                if owner < 0:
                    digest.update(repr((group.quantity, group.levels, length)).encode())
                    continue
                field = group.fields[owner]
                file, first = field.file, 0 if field.times is None else row
                parts = (str(file), file.stamp, field.variable.name, group.levels, first, length)
                digest.update((repr(parts) + field.reading).encode())
        return digest.hexdigest()

    def decoded_bytes(self) -> int:
        """The bytes decoded in reading the whole record once, counting whole chunks."""
        if self._patches:
            return sum(patch.decoded_bytes() for patch in self._patches)
        total, count, (rows, cols) = 0, len(self.times), self.placement.shape
        for one in self.schedule(0, count).slices(self.area(Tile(0, rows, 0, cols)), 0, count):
            if not one.layout.variable:
                continue
            variable = self._variables[one.file, one.layout.variable]
            lengths = [
                len(np.unique(np.asarray(index) // variable.chunks[n]))
                * min(variable.chunks[n], variable.shape[n])
                if variable.chunks
                else sum(part.stop - part.start for part in spans(index, one.layout.gaps[n]))
                for n, index in enumerate(one.indices)
            ]
            total += math.prod(lengths) * variable.dtype.itemsize
        return total

    @cached_property
    def _variables(self) -> dict:
        return {(f.file, f.variable.name): f.variable for s in self._groups for f in s.fields}
