"""Which indices of a remote file hold a region and some levels. The reader's own scan decides."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._fetch.opendap.client import DapFile
from atlas._geo.grid import bounds_in_words
from atlas._sources.open.container import Variable
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import NO_TIME, Field
from atlas._sources.recognise.formats import scan_container
from atlas._sources.recognise.scan_result import Context
from atlas._support.errors import InputError, listing
from atlas._workflow.fetched import Levels

Runs = dict[str, list[range]]  # by dimension. One that is not named is taken whole.
_SMALL = 10_000  # values, in a variable that is kept as evidence
_SITES_WORTH_SKIPPING, _MOST_RUNS = 256, 16  # in a list of sites
STAGGERED = "_stag"  # ends the name of WRF's dimensions that have one index more


@dataclass
class Layout:
    """The fields, dimensions and cells of a remote file, as the reader recognises them."""

    file: DapFile
    context: Context

    def __post_init__(self) -> None:
        try:
            self.scan = scan_container(self.file, self.context)
        except InputError as error:
            raise InputError(f"{self.file.ref}: {error}") from None
        self.fields = self.scan.fields
        if not self.fields:
            why = self.scan.unusable or (
                f"no wind among {listing(self.file.names, most=12)}. Name it under "
                "`variables: {speed: …}` or `{u: …, v: …}`."
            )
            raise InputError(f"{self.file.ref}: {why}")
        self.leader = max(self.fields, key=lambda one: (one.times is not None, len(one.axes)))

    def dim(self, axis: str) -> str:
        """The name of the file's dimension for the axis "time", "y" or "x"; "" if it has none."""
        return self._of_cells(_dim(self.leader, axis))

    def _of_cells(self, dim: str) -> str:
        """The unstaggered dimension of a staggered one. Any other is returned as it is."""
        return cells if (cells := dim.removesuffix(STAGGERED)) in self.sizes else dim

    @property
    def times(self) -> np.ndarray:
        """The file's times in s since 1970; empty if its fields don't change."""
        times = self.leader.times
        return np.empty(0, np.int64) if times is None else times[times != NO_TIME]

    @cached_property
    def sizes(self) -> dict[str, int]:
        every = map(self.file.variable, self.file.names)
        return {dim: n for one in every for dim, n in zip(one.dims, one.shape, strict=True)}

    @cached_property
    def placement(self) -> Placement:
        assert self.leader.locate
        try:
            whole = self.leader.locate()
        except InputError as error:
            raise InputError(f"{self.file.ref}: {error}") from None
        if part := whole.within(region := self.context.region):
            return part
        assert region
        raise InputError(
            f"the region {bounds_in_words(region)} is outside {self.file.ref}, whose cells lie "
            f"within {whole.reach_in_words()}. Check the recipe's region; west is negative."
        )

    @property
    def is_point(self) -> bool:
        """Whether the file is a point record. One is taken whole, as its flags screen it."""
        return all(self.sizes.get(self.dim(axis), 1) == 1 for axis in "yx")

    @property
    def can_be_thinned(self) -> bool:
        """Whether cells can be skipped: not in a list of sites, nor on a staggered grid."""
        return not (self.placement.is_list or any(one.stagger for one in self.fields))

    def few_cells(self) -> Runs:
        """The indices of two cells each way in the region's middle, by dimension."""
        cells = {}
        for dim, at in self._cells().items():
            first = min(int(at[len(at) // 2]), max(self.sizes[dim] - 2, 0))
            cells[dim] = [range(first, min(first + 2, self.sizes[dim]))]
        return cells

    def cells(self, every: int) -> Runs:
        """The indices of the region's cells, by dimension.

        They are thinned by `every` if they can be, and else start at a multiple of it.
        """
        if self.placement.is_list:
            return {dim: _site_runs(np.sort(at)) for dim, at in self._cells().items()}
        stride = every if self.can_be_thinned else 1
        return {dim: _runs(at, self.sizes[dim], every, stride) for dim, at in self._cells().items()}

    def _cells(self) -> dict[str, np.ndarray]:
        indices = {self.dim("y"): self.placement.rows, self.dim("x"): self.placement.cols}
        return {dim: at for dim, at in indices.items() if dim}

    def levels(self, needed: Levels) -> Runs:
        """The run of indices that spans the needed levels, by vertical dimension."""
        positions: dict[str, list[int]] = defaultdict(list)
        if self.is_point:
            return {}
        for one in self._fields_of(needed):
            for number, index in one.picked:
                positions[one.variable.dims[number]] += [0, index]
            if not (dim := _dim(one, "level")):
                continue
            at = [one.levels[level] for level in needed[one.variable.name] if level in one.levels]
            size = self.sizes[dim]
            if one.quantity.endswith("_level") or dim.startswith("bottom_top"):
                # Their heights are means over the cells, and the offer has only a few of those.
                at = [n - (dim != self._of_cells(dim)) for n in at]
                at += [0 if dim.startswith("bottom_top") else min(at) - 1, max(at) + 1]
            has_half_levels = one.quantity.endswith("_level") and size + 1 in self.sizes.values()
            if has_half_levels or isinstance(self.context.named.heights_m, list):
                at = [0, size - 1]  # What describes them goes by position.
            positions[self._of_cells(dim)] += at
        return {
            dim: [range(max(min(at), 0), min(max(at) + 1, self.sizes[dim]))]
            for dim, at in positions.items()
        }

    def levels_in(self, runs: Runs, names: Iterable[str]) -> Levels:
        """The levels that the named variables have within some runs of indices, by variable."""
        held: Levels = defaultdict(list)
        for one in self._fields_of(names):
            (run,) = runs_on(runs, dim, self.sizes[dim]) if (dim := _dim(one, "level")) else [None]
            inside = (level for level, n in one.levels.items() if run is None or n in run)
            held[one.variable.name] += map(float, inside)
        return dict(held)

    def _fields_of(self, names: Iterable[str]) -> list[Field]:
        return [one for one in self.fields if one.variable.name in set(names)]

    def with_evidence(self, names: Iterable[str]) -> list[str]:
        """The given variables' names, and those that tell their heights, places and times."""
        if self.is_point:
            return [name for name in self.file.names if 0 not in self.file.variable(name).shape]
        self.placement  # noqa: B018  Placing reads the coordinates.
        named = self.context.named.model_dump().values()
        wanted = {
            *names,
            *(x for x in named if isinstance(x, str)),
            *(n for n, _ in self.file.kept),
        }
        fields, across = {one.variable.name for one in self.fields}, set(self._cells())

        def is_evidence(one: Variable) -> bool:
            is_map = bool(across) and across <= {dim.removesuffix(STAGGERED) for dim in one.dims}
            is_series = self.dim("time") in one.dims
            values = math.prod(
                n for d, n in zip(one.dims, one.shape, strict=True) if d != self.dim("time")
            )
            is_small = values <= (2 if is_series else _SMALL) and 0 not in one.shape
            return is_small and not (is_map or one.name in fields)

        every = map(self.file.variable, self.file.names)
        return [one.name for one in every if one.name in wanted or is_evidence(one)]


def _dim(field: Field, axis: str) -> str:
    return field.variable.dims[field.axes.index(axis)] if axis in field.axes else ""


def _runs(indices: np.ndarray, size: int, every: int, stride: int) -> list[range]:
    """The strided run that covers some indices, or two runs across a global grid's seam."""
    indices = np.sort(indices)
    if (jumps := np.flatnonzero(np.diff(indices) > 1)).size:
        indices = np.where(indices > indices[jumps[0]], indices - size, indices)
    low, high = int(indices.min()), int(indices.max())
    run = range(low + -low % every if stride > 1 else low - low % every, high + 1, stride)
    if not run:
        raise InputError(
            f"`every: {every}` leaves none of the region's cells. Make `every` smaller, or the "
            "region larger."
        )
    if len(run) == 1:  # A lone cell would not show its size.
        first = run[0] if run[0] + stride < size else max(run[0] - every, 0)
        run = range(first, min(max(run[0], first + stride) + 1, size), stride)
    west = sum(n < 0 for n in run)
    before = run[:west] and range(run[0] + size, run[west - 1] + size + 1, stride)
    return [one for one in (before, run[west:]) if one]


def _site_runs(sites: np.ndarray) -> list[range]:
    gaps = np.diff(sites)
    widest = np.argsort(-gaps)[: _MOST_RUNS - 1]
    parts = np.split(sites, np.sort(widest[gaps[widest] > _SITES_WORTH_SKIPPING]) + 1)
    return [range(int(part[0]), int(part[-1]) + 1) for part in parts]


def runs_on(runs: Mapping[str, list[range]], dim: str, size: int) -> list[range]:
    """The runs of indices to take on a dimension: one more if staggered, all if it has no runs."""
    if dim not in runs and (cells := runs.get(dim.removesuffix(STAGGERED))):
        return [range(one.start, one.stop + 1) for one in cells]
    return runs.get(dim, [range(size)])
