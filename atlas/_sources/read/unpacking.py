"""Unpack stored values to float32, a few times at once, and only when they are asked for."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from atlas._physics.profiles import PackedProfiles, Profiles
from atlas._physics.stored import Part, Stored
from atlas._physics.strips import aligned


class StoredSlice(NamedTuple):
    """Some levels of a quantity at some of a read's times, as they are stored."""

    quantity: str
    values: np.ndarray  # as (time, level, column); a single time where it doesn't change
    plane: tuple[int, ...]  # the columns as y and x
    packing: np.ndarray
    levels: np.ndarray  # positions among the quantity's wanted levels
    steps: range  # within the read


class Unpacked:
    """Each quantity as float32 (level, time, y, x), from one step of a read up to another."""

    def __init__(self, loaded: Sequence[StoredSlice], start: int, stop: int) -> None:
        self._start, self._stop = start, stop
        self._parts: dict[str, list[StoredSlice]] = defaultdict(list)
        self._done: dict[str, np.ndarray] = {}
        self._stored: dict[str, Stored] = {}
        for part in loaded:
            if part.steps.start < stop and start < part.steps.stop:
                self._parts[part.quantity].append(part)

    def __contains__(self, quantity: object) -> bool:
        return quantity in self._parts

    def __getitem__(self, quantity: str) -> np.ndarray:
        if quantity not in self._done:
            stored, times = self.stored(quantity), self._stop - self._start
            values = aligned(stored.levels, times, *self.plane(quantity))
            stored.unpack(0, values.reshape(stored.levels, -1))
            self._done[quantity] = values
        return self._done[quantity]

    def plane(self, quantity: str) -> tuple[int, ...]:
        """The shape (y, x) of a quantity's columns."""
        return self._parts[quantity][0].plane

    def stored(self, quantity: str) -> Stored:
        if quantity not in self:
            raise KeyError(quantity)
        if quantity not in self._stored:
            self._stored[quantity] = Stored(list(map(self._own, self._parts[quantity])))
        return self._stored[quantity]

    def at(self, quantity: str, level: np.ndarray, index: np.ndarray) -> np.ndarray:
        """A quantity at pairs of level and profile indices, without unpacking the rest of it."""
        return self.stored(quantity).at(level, index)

    def size(self, quantity: str) -> int:
        """How many values each level of a quantity has."""
        return (self._stop - self._start) * self.stored(quantity).columns

    def speeds(
        self, quantities: Sequence[str], plane: tuple[int, ...]
    ) -> Callable[[int, np.ndarray], bool]:
        """A function that unpacks speeds on `plane`, from a speed or from two components."""
        first, *second = map(self.stored, quantities)
        if second:
            return partial(first.unpack_speeds, second[0], plane)
        return first.as_speeds().unpack

    def profiles(self, quantities: Sequence[str], height: np.ndarray) -> Profiles:
        """The profiles of a speed or of two components, at fixed heights (m) as (level, 1)."""
        size, unpack = self.size(quantities[0]), self.speeds(quantities, self.plane(quantities[0]))
        return PackedProfiles(len(height), size, lambda at, speed, _: unpack(at, speed), height)

    def _own(self, part: StoredSlice) -> Part:
        first, last = max(self._start, part.steps.start), min(self._stop, part.steps.stop)
        values, times = part.values, range(first - self._start, last - self._start)
        if len(values) > 1:
            values = values[first - part.steps.start : last - part.steps.start]
        return Part(values, part.packing, part.levels.tolist(), times)
