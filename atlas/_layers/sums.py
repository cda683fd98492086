"""Sums over time that merge. Nothing is kept by time step, so they don't grow with the record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from atlas._layers.classes import Classes
from atlas._layers.slab import AtJets, Slab, jet_places, quantity
from atlas._physics import events
from atlas._physics.totals import add_rows, add_scattered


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
    """Arrays as (class, column) by term, over a stretch of `steps` times.

    A term split by year has an array for each year, so that sums of any periods merge.
    """

    steps: int = 0
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def add(self, slab: Slab, terms: Iterable[Term]) -> None:
        """Take in a slab that follows all earlier ones."""
        self.steps += len(slab.times)
        for term in terms:
            values = term.of(slab, *term.arguments)
            if term.kind == "events":
                rows, columns = jet_places(slab, *term.arguments)
                summary = self._array(term.key, 4, slab.columns, np.int64)
                gap = events.longest_gap(slab.setup.step)
                events.extend(summary, slab.times[rows], columns, gap)
            elif isinstance(values, AtJets):
                self._add_at_jets(slab, term, values)
            else:
                self._add_dense(slab, term, values.reshape(-1, slab.columns))

    def _add_dense(self, slab: Slab, term: Term, values: np.ndarray) -> None:
        values, dtype = _addable(term, values)
        classes = _classes(slab, term.by)
        if term.by is None or term.by.size:
            size = term.by.size if term.by else 1
            add_rows(self._array(term.key, size, slab.columns, dtype), values, classes)
            return
        for label in range(classes[0], classes[-1] + 1):
            first, stop = np.searchsorted(classes, [label, label + 1])
            if first < stop:
                totals = self._array(f"{term.key}-{label}", 1, slab.columns, dtype)
                add_rows(totals, values[first:stop], _classes(slab, None))

    def _add_at_jets(self, slab: Slab, term: Term, sparse: AtJets) -> None:
        values, dtype = _addable(term, sparse.values)
        rows, columns = jet_places(slab, sparse.definition)
        if sparse.classes is None:
            size, classes = term.by.size if term.by else 1, _classes(slab, term.by)[rows]
        else:
            size, classes = len(slab.profiles.speed), sparse.classes.astype(np.int64)
        add_scattered(self._array(term.key, size, slab.columns, dtype), values, classes, columns)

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


def _addable(term: Term, values: np.ndarray) -> tuple[np.ndarray, type]:
    if term.kind == "total":
        return values, np.float64
    flags = values if values.dtype == bool else values == values
    return flags.view(np.uint8), np.uint32


@quantity
def _classes(slab: Slab, by: Classes | None) -> np.ndarray:
    return np.zeros(len(slab.times), np.int64) if by is None else by.index(slab.times)
