"""Which file holds each quantity on each level at each time."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import NO_TIME, SURFACE, Field
from atlas._support.errors import InputError, listing


def stamp(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s"))[:16].replace("T", " ")


@dataclass(frozen=True)
class Timeline:
    """Which field holds each time of the record, in runs of consecutive rows (-1: none)."""

    starts: np.ndarray  # in the record, with its length at the end
    owner: np.ndarray
    row: np.ndarray  # the field's row at each run's start

    def runs(self, start: int, stop: int) -> Iterator[tuple[int, int, int, int]]:
        """The owner, first row, first step and length of each run from `start` to `stop`."""
        first = int(np.searchsorted(self.starts, start, "right")) - 1
        for n in range(first, int(np.searchsorted(self.starts, stop))):
            begin, end = max(int(self.starts[n]), start), min(int(self.starts[n + 1]), stop)
            row = int(self.row[n]) + begin - int(self.starts[n])
            yield int(self.owner[n]), row, begin, end - begin


class Patch(NamedTuple):
    """A rectangle of a grid in pieces, in which every cell has the same files."""

    inventory: "Inventory"
    placement: Placement
    shown: int  # how many of its columns the map shows. Other patches have the rest.


class Inventory:
    """A source's fields by quantity and level. For a grid in pieces, `patches` say where."""

    def __init__(self, fields: Iterable[Field], period: tuple[int | None, int | None]) -> None:
        self._period = period
        self._timelines: dict[tuple[int, ...], Timeline] = {}
        self.times = np.empty(0, np.int64)
        self._take(fields)

    def _take(self, fields: Iterable[Field]) -> None:
        self.every_field, self.patches = list(fields), list[Patch]()
        self._fields: dict[tuple[str, float], list[Field]] = defaultdict(list)
        for field in self.by_priority():
            for level in field.levels:
                self._fields[field.quantity, level].append(field)

    def by_priority(self) -> list[Field]:
        """All fields, the earliest first, which wins overlaps: a restart's first time is cold."""
        return sorted(self.every_field, key=lambda f: (_first_time(f), f.file.url, f.file.member))

    def of_only(self, fields: Iterable[Field]) -> "Inventory":
        """An inventory of some of the fields, on the same times."""
        part = copy.copy(self)
        part._take(fields)
        return part

    def owners(self) -> list[Field]:
        """The fields that the record takes anything from, by priority."""
        quantities = {quantity for quantity, _ in self._fields}
        used = {one for name in quantities for one in self.owners_of(name, self.levels(name))}
        return [one for one in self.by_priority() if one in used]

    def levels(self, *quantities: str) -> list[float]:
        return sorted({level for quantity, level in self._fields if quantity in quantities})

    def fields(self, quantity: str, level: float = SURFACE) -> list[Field]:
        return self._fields.get((quantity, level), [])

    def all_of(self, *quantities: str) -> list[Field]:
        each = (f for key, fields in self._fields.items() if key[0] in quantities for f in fields)
        return list(dict.fromkeys(each))

    def set_record(self, quantities: Sequence[str]) -> None:
        """Set `times` to every time in the period at which one of the quantities is given."""
        axes = {id(f.times): f.times for f in self.all_of(*quantities) if f.times is not None}
        self.times = np.unique(
            np.concatenate([t[in_period(t, self._period)] for t in axes.values()])
        )

    def timeline(self, quantity: str, level: float) -> Timeline:
        fields = self.fields(quantity, level)
        key = tuple(id(field.times) for field in fields)  # equal axes are one array
        if key not in self._timelines:
            self._timelines[key] = self._make_timeline(fields)
        return self._timelines[key]

    def _make_timeline(self, fields: list[Field]) -> Timeline:
        count = len(self.times)
        owner, row = np.full(count, -1), np.arange(count)
        for number, field in reversed(list(enumerate(fields))):
            if field.times is None:
                owner[:], row[:] = number, np.arange(count)
                continue
            at = np.searchsorted(self.times, field.times).clip(max=count - 1)
            rows = np.flatnonzero(self.times[at] == field.times)
            places, first = np.unique(at[rows], return_index=True)
            owner[places], row[places] = number, rows[first]
        starts = np.append(0, np.flatnonzero((np.diff(owner) != 0) | (np.diff(row) != 1)) + 1)
        return Timeline(np.append(starts, count), owner[starts], row[starts])

    def has(self, quantity: str, levels: Iterable[float] = (SURFACE,)) -> bool:
        """Whether the quantity is there on all these levels, throughout the record."""
        return all((self.timeline(quantity, level).owner >= 0).all() for level in levels)

    def owners_of(self, quantity: str, levels: Iterable[float]) -> set[Field]:
        """The fields from which the record takes a quantity, on any of these levels."""
        alike = {tuple(self.fields(quantity, level)): level for level in levels}
        return {
            fields[owner]
            for fields, level in alike.items()
            for owner in np.unique(self.timeline(quantity, level).owner)
            if owner >= 0
        }

    def require(self, quantity: str, levels: Sequence[float], partners: Sequence[str]) -> None:
        """Refuse a record in which the quantity is missing where its partners are not."""
        lacking = [level for level in levels if not self.has(quantity, [level])]
        if not lacking:
            return
        timeline = self.timeline(quantity, lacking[0])
        word = re.sub("_(model|level)$", "", quantity)
        run = int(np.argmax(timeline.owner < 0))
        first, last = self.times[[timeline.starts[run], timeline.starts[run + 1] - 1]]
        there = [f for f in self.all_of(*partners) if f.times is not None and first in f.times]
        names = listing(dict.fromkeys(str(field.file) for field in there), most=2)
        if not self.levels(quantity):
            raise InputError(
                f"the wind variable '{word}' is missing: {names} hold(s) only its partner. "
                f"Download '{word}' too, and make sure that `files` takes it in."
            )
        raise InputError(
            f"'{word}' is missing on level(s) {listing(f'{level:g}' for level in lacking)} from "
            f"{stamp(first)} to {stamp(last)}, when {names} has other winds. Files with different "
            "levels or variables are not mixed: download what is missing, or narrow the period."
        )


def in_period(times: np.ndarray, period: tuple[int | None, int | None]) -> np.ndarray:
    start, stop = period
    inside = times > NO_TIME if start is None else times >= start
    return inside if stop is None else inside & (times < stop)


def _first_time(field: Field) -> int:
    if field.times is None:
        return 0
    return int(field.times[np.argmax(field.times != NO_TIME)])
