"""Stored values as float32, for a few times at once, and only when they are asked for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atlas._physics.packing import unpack, unpack_magnitude, unpack_some
from atlas._physics.profiles import PackedProfiles, Profiles, Stored, at_places
from atlas._physics.strips import aligned
from atlas._physics.wind import magnitude

_FEWEST_PACKED = 20_000  # profiles: fewer are not worth a kernel of their own


class StoredSlice(NamedTuple):
    """Some levels of a quantity at some of a read's times, as they are stored."""

    quantity: str
    values: np.ndarray  # as (time, level, column); a single time where it doesn't change
    plane: tuple[int, ...]  # the columns as y and x
    packing: np.ndarray
    levels: np.ndarray  # positions among the quantity's wanted levels
    steps: range  # within the read


class Unpacked(Mapping[str, np.ndarray]):
    """Each quantity as float32 (level, time, y, x), from one step of a read up to another."""

    def __init__(self, loaded: Sequence[StoredSlice], start: int, stop: int) -> None:
        self._start, self._stop = start, stop
        self._parts: dict[str, list[StoredSlice]] = defaultdict(list)
        self._done: dict[str, np.ndarray] = {}
        for part in loaded:
            if part.steps.start < stop and start < part.steps.stop:
                self._parts[part.quantity].append(part)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __contains__(self, quantity: object) -> bool:
        return quantity in self._parts

    def __getitem__(self, quantity: str) -> np.ndarray:
        if quantity not in self._done:
            self._done[quantity], _ = self._unpack(quantity)
        return self._done[quantity]

    def at(self, quantity: str, level: np.ndarray, index: np.ndarray) -> np.ndarray:
        """A quantity at pairs of level and profile indices, without unpacking the rest of it."""
        is_few = level.shape == index.shape == (index.size,) and quantity not in self._done
        if not (is_few and (stored := self._stored(quantity))):
            whole = self[quantity]
            return at_places(whole.reshape(len(whole), -1), level, index)
        values, pairs = np.empty(len(index), np.float32), (level.astype(np.intp), index)
        unpack_some(stored.first, stored.places, stored.packings[0], *pairs, values)
        return values

    def profiles(self, quantities: Sequence[str], height: np.ndarray) -> Profiles:
        """From a speed, or from two components, at heights (m) as `Profiles` takes them."""
        if height.shape[1] == 1 and (stored := self._stored(*quantities)):
            return PackedProfiles(stored, height, lambda: self._profiles(quantities, height))
        return self._profiles(quantities, height)

    def _stored(self, *quantities: str) -> Stored | None:
        """If there are many profiles, and every part has all their times, in the same type."""
        each = [self._parts[quantity] for quantity in quantities]
        times, (first, *_) = self._stop - self._start, each[0]
        if times * first.values.shape[2] < _FEWEST_PACKED:
            return None
        rows = [tuple(map(self._rows, parts)) for parts in each]
        if any((len(x), x.dtype) != (times, first.values.dtype) for part in rows for x in part):
            return None
        if list(map(_place, each[0])) != list(map(_place, each[-1])):
            return None
        places = sorted(
            (level, part, n)
            for part, one in enumerate(each[0])
            for n, level in enumerate(one.levels.tolist())
        )
        packings = np.array([[part.packing for part in parts] for parts in each])
        second = rows[1] if len(rows) == 2 else None
        return Stored(rows[0], second, np.array([place[1:] for place in places]), packings)

    def _profiles(self, quantities: Sequence[str], height: np.ndarray) -> Profiles:
        speed, sound = self._magnitude(*quantities) if quantities[1:] else self._unpack(*quantities)
        missing = np.zeros(len(speed), np.int64) if sound else None
        return Profiles(speed.reshape(len(speed), -1), height, missing)

    def _unpack(self, quantity: str) -> tuple[np.ndarray, bool]:
        (result, into), sound = self._room_for(quantity), True
        for part in self._parts[quantity]:
            sound &= unpack(
                self._rows(part), part.packing, part.levels, self._first_row(part), into
            )
        return result, sound

    def _magnitude(self, u: str, v: str) -> tuple[np.ndarray, bool]:
        """Components that are stored alike are never unpacked by themselves."""
        us, vs = self._parts[u], self._parts[v]
        if list(map(_place, us)) != list(map(_place, vs)):
            return magnitude(self[u], self[v]), False
        (result, into), sound = self._room_for(u), True
        for a, b in zip(us, vs, strict=True):
            stored = self._rows(a), a.packing, self._rows(b), b.packing
            sound &= unpack_magnitude(*stored, a.levels, self._first_row(a), into)
        return result, sound

    def _room_for(self, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        """An empty result, and the same with its columns flat."""
        if quantity not in self:
            raise KeyError(quantity)
        parts = self._parts[quantity]
        levels = sum(len(part.levels) for part in parts if self._start in part.steps)
        result = aligned(levels, self._stop - self._start, *parts[0].plane)
        return result, result.reshape(*result.shape[:2], -1)

    def _first_row(self, part: StoredSlice) -> int:
        return max(part.steps.start - self._start, 0)

    def _rows(self, part: StoredSlice) -> np.ndarray:
        first, last = max(self._start, part.steps.start), min(self._stop, part.steps.stop)
        if len(part.values) < len(part.steps):
            return part.values.repeat(last - first, axis=0)
        return part.values[first - part.steps.start : last - part.steps.start]


def _place(part: StoredSlice) -> tuple:
    return part.steps, part.plane, part.levels.tobytes()
