"""Sums over time that merge. Nothing is kept by time step, so they don't grow with the record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from atlas._layers.classes import Classes
from atlas._layers.slab import AtJets, Slab, jet_places, quantity
from atlas._physics import events
from atlas._physics.totals import add_by_class, add_rows, add_scattered

_TYPES: dict[str, Any] = {"total": np.float64, "count": np.uint32}


@dataclass(frozen=True)
class Term:
    """One thing to add up: a quantity's total, count of true or present values, or events."""

    kind: Literal["total", "count", "events"]
    of: Callable[..., Any]
    arguments: tuple[str, ...] = ()
    by: Classes | None = None

    @cached_property
    def key(self) -> str:
        by = f"-by-{self.by.name}" if self.by else ""
        return "-".join([self.kind, self.of.__name__, *self.arguments]) + by


def total(of: Callable[..., Any], *arguments: str, by: Classes | None = None) -> Term:
    return Term("total", of, arguments, by)


def count(of: Callable[..., Any], *arguments: str, by: Classes | None = None) -> Term:
    return Term("count", of, arguments, by)


@dataclass
class Sums:
    """The sums of terms over a run of `steps` times, as (class, column) by each term's key.

    A term split by year has an array for each year, so that sums of any periods merge.
    """

    steps: int = 0
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def add(self, slab: Slab, terms: Iterable[Term]) -> None:
        """Take in a slab that follows all earlier ones. The caller counts the `steps`."""
        for term in terms:
            values = term.of(slab, *term.arguments)
            if term.kind == "events":
                rows, columns = jet_places(slab, *term.arguments)
                summary = self._array(term.key, 4, slab.columns, np.int64)
                gap = events.longest_gap(slab.setup.step)
                events.extend(summary, slab.times[rows], columns, gap)
            elif isinstance(values, AtJets):
                self._add_at_jets(slab, term, values)
            elif term.by and term.by.of_profiles:
                totals = self._array(term.key, term.by.size, slab.columns, _TYPES[term.kind])
                pair = _addable(term.kind, values), _classes(slab, term.by)
                add_by_class(totals, *(x.reshape(-1, slab.columns) for x in pair))
            else:
                self._add_dense(slab, term, values)

    def _add_dense(self, slab: Slab, term: Term, values: np.ndarray) -> None:
        classes, is_year = _classes(slab, term.by), term.by is not None and not term.by.size
        size, dtype = max(term.by.size if term.by else 1, 1), _TYPES[term.kind]
        if (label := _only_class(slab, term.by)) is not None:
            key, label = (f"{term.key}-{label}", 0) if is_year else (term.key, label)
            totals = self._array(key, size, slab.columns, dtype)
            totals[label] += _over_time(slab, term.kind, values)
            return
        rows = _addable(term.kind, values).reshape(-1, slab.columns)
        if not is_year:
            add_rows(self._array(term.key, size, slab.columns, dtype), rows, classes)
            return
        for year in np.unique(classes):
            totals = self._array(f"{term.key}-{year}", 1, slab.columns, dtype)
            add_rows(
                totals, rows[slice(*classes.searchsorted([year, year + 1]))], _classes(slab, None)
            )

    def _add_at_jets(self, slab: Slab, term: Term, sparse: AtJets) -> None:
        assert not (term.by and term.by.of_profiles), "give the classes with the values"
        rows, places = jet_places(slab, sparse.definition)
        size, classes = 1, sparse.classes
        if classes is not None:
            size = len(slab.setup.heights_read)
        elif term.by:
            size, classes = term.by.size, _classes(slab, term.by)[rows]
        if classes is not None:
            places = places + classes * slab.columns
        totals = self._array(term.key, size, slab.columns, _TYPES[term.kind])
        add_scattered(totals.reshape(-1), _addable(term.kind, sparse.values), places)

    def _array(self, key: str, size: int, columns: int, dtype: type) -> np.ndarray:
        if key not in self.arrays:
            self.arrays[key] = np.zeros((size, columns), dtype)
        return self.arrays[key]

    def shrink(self) -> "Sums":
        """Hold counts in the smallest type that the number of steps allows, for sending."""
        dtype = np.min_scalar_type(self.steps)
        for key, array in self.arrays.items():
            if key.startswith("count"):
                self.arrays[key] = array.astype(dtype, copy=False)
        return self

    def extend(self, later: "Sums", step: int) -> None:
        """Merge in the sums of the stretch that follows, in a record with this step (s)."""
        self.steps += later.steps
        dtype = np.min_scalar_type(self.steps)
        for key, array in later.arrays.items():
            mine = self.arrays.get(key)
            if mine is None:
                self.arrays[key] = array.copy()
            elif key.startswith("events"):
                self.arrays[key] = events.join(mine, array, events.longest_gap(step))
            else:
                if key.startswith("count"):
                    mine = self.arrays[key] = mine.astype(dtype, copy=False)
                np.add(mine, array, out=mine, casting="unsafe")

    def result(self, term: Term, years: Iterable[int]) -> np.ndarray:
        """A term's sums as (class, column)."""
        if term.by is not None and not term.by.size:
            return np.concatenate([self.arrays[f"{term.key}-{y}"] for y in years]).astype(float)
        return self.arrays[term.key].astype(float)


def _addable(kind: str, values: np.ndarray) -> np.ndarray:
    if kind == "count":
        values = (values if values.dtype == bool else values == values).view(np.uint8)
    return values.copy() if values.strides == (0,) else values


def _over_time(slab: Slab, kind: str, values: np.ndarray) -> np.ndarray:
    """Each column's sum within the slab, worked out once for all terms that have these values."""
    key = _over_time, kind, id(values)
    if key not in slab.known:
        sums = np.zeros((1, slab.columns), _TYPES[kind])
        if values.strides == (0,) and (kind == "total" or values.dtype == bool):  # all alike
            sums += _TYPES[kind](values[0]) * len(slab.times)
        else:
            add_rows(sums, _addable(kind, values).reshape(-1, slab.columns), _classes(slab, None))
        slab.known[key] = sums[0], values  # Held, so that their id stays their own.
    return slab.known[key][0]


@quantity
def _only_class(slab: Slab, by: Classes | None) -> int | None:
    """The class that all the slab's times share, or None if they have several."""
    classes = _classes(slab, by)
    return int(classes[0]) if (classes == classes[0]).all() else None


@quantity
def _classes(slab: Slab, by: Classes | None) -> np.ndarray:
    if by is None:
        return np.zeros(len(slab.times), np.int64)
    return by.index(slab if by.of_profiles else slab.times)
