"""Many cells of one source, with its files scanned once and each of their chunks read once."""

import copy
import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from atlas._geo.grid import Bounds, near_longitude
from atlas._physics.weather import Weather
from atlas._recipe.source_keys import SourceSpec
from atlas._sites.column import ONE_CELL, reads_of_one_cell
from atlas._sites.request import Place
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.open.refs import FileRef
from atlas._sources.read.loading import Read, VariableSlice
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.read.unpacking import StoredSlice
from atlas._sources.scan_task import Scans
from atlas._sources.scanner import Scanner
from atlas._sources.source import Period
from atlas._support.errors import InputError
from atlas._support.progress import progress


class ScanOnce(Scanner):
    """A scanner that scans the files once for all places, and gives each its own copy to cut."""

    def __init__(self, name: str, places: Sequence[Place]) -> None:
        super().__init__(name, shows_progress=True)
        lon, lat = np.array(places).T
        lon = near_longitude(lon, lon[0])
        self._around = float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())
        self._scans: Scans | InputError | None = None

    def scan(
        self, refs: Sequence[FileRef], spec: SourceSpec, region: Bounds | None, period: Period
    ) -> Scans:
        if self._scans is None:
            try:
                self._scans = super().scan(refs, spec, self._around, period)
            except InputError as error:
                self._scans = error
        if isinstance(self._scans, InputError):
            raise self._scans
        return {
            ref: replace(scan, fields=list(map(copy.copy, scan.fields)))
            for ref, scan in self._scans.items()
        }


class Spool:
    """One cell's stored values, kept in a file until its report is due: many long records would
    not fit in memory."""

    def __init__(self, planner: ReadPlanner, path: Path) -> None:
        self.planner, self._path = planner, path
        self._reads: list[Read] = []

    def append(self, read: Read, loaded: list[StoredSlice]) -> None:
        self._reads.append(replace(read, slices=[], selections=None))
        with self._path.open("ab") as file:
            pickle.dump(loaded, file)

    def weather(self) -> Iterator[Weather]:
        """The weather of each of the cell's reads, in order. The spool's file is then removed."""
        with self._path.open("rb") as file:
            for read in self._reads:
                yield read.weather(pickle.load(file), 0, len(read.times))
        self._path.unlink()


def read_together(name: str, planners: Sequence[ReadPlanner], folder: Path) -> list[Spool]:
    """Read each planner's one cell into a spool in `folder`, and return the spools in order.

    Cells with the same files and variables share their reads.
    """
    spools = [Spool(planner, folder / str(n)) for n, planner in enumerate(planners)]
    alike = defaultdict(list)
    for spool in spools:
        planner = spool.planner
        alike[planner.fingerprint(0, len(planner.times)), repr(planner.wanted)].append(spool)
    total = sum(len(planner.times) for planner in planners)
    with progress(name, total, shown=total > 50_000) as advance, closing(OpenFiles()) as files:
        for group in alike.values():
            first = group[0].planner
            for start, stop in reads_of_one_cell(first):
                reads = [spool.planner.read(ONE_CELL, start, stop) for spool in group]
                loaded = [
                    _load_together(slices, first, files)
                    for slices in zip(*(read.slices for read in reads), strict=True)
                ]
                for spool, read, own in zip(group, reads, zip(*loaded, strict=True), strict=True):
                    spool.append(read, list(own))
                advance((stop - start) * len(group))
    return spools


def _load_together(
    slices: Sequence[VariableSlice], planner: ReadPlanner, files: OpenFiles
) -> list[StoredSlice]:
    """Load the same part of a variable at each cell, with one read for the cells of each chunk."""
    first = slices[0]
    # A Dataset's read holds its own selections, and names the Dataset without it.
    file = planner.leading_field.file if first.file.in_memory else first.file
    axes, gaps = first.layout.axes, first.layout.gaps
    plane = [axes.index(axis) for axis in "yx" if axis in axes]
    by_chunk = defaultdict(list)
    for n, one in enumerate(slices):
        by_chunk[tuple(one.indices[axis][0] // gaps[axis] for axis in plane)].append(n)
    loaded = {}
    for members in by_chunk.values():
        indices = list(first.indices)
        for axis in plane:
            indices[axis] = np.unique(np.concatenate([slices[n].indices[axis] for n in members]))
        whole = replace(first, file=file, indices=tuple(indices)).load(files)
        values = whole.values.reshape(*whole.values.shape[:2], *whole.plane)
        for n in members:
            own = values
            for axis in plane:
                at = np.searchsorted(indices[axis], np.asarray(slices[n].indices[axis]))
                own = own.take(at, axis=2 + (axes[axis] == "x"))
            loaded[n] = whole._replace(values=own.reshape(*own.shape[:2], -1), plane=own.shape[2:])
    return [loaded[n] for n in range(len(slices))]
