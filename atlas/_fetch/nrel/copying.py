"""Copy some times and sites of an NREL file's variables, each to a file of the same layout."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.lib.recfunctions import repack_fields

from atlas._engine.blocks import chunk_edges
from atlas._fetch.downloads import Cost
from atlas._fetch.nrel.batched_reads import open_batched
from atlas._sources.open.container import Variable
from atlas._sources.open.refs import FileRef
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._support.writing import replacing

_BATCH_BYTES = 64 * 2**20  # requested before any of it is written
_MOST_READS = 4096  # in a batch
_SITES_WORTH_SKIPPING = 256  # in a row of a variable without chunks
_REQUESTS_FOR_AN_INDEX = 3  # a variable's header, and two levels of its index of chunks
_CHUNK = (336, 2976)  # of the copies, at most

Box = tuple[slice, slice]  # among the rows and sites that are copied


@dataclass(frozen=True, eq=False)
class Subset:
    path: Path
    file: FileRef
    variable: Variable
    rows: np.ndarray  # indices in the file, going up
    sites: np.ndarray

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions in `rows` and in `sites` at which a new chunk, or run of sites, begins."""
        if chunks := self.variable.chunks:
            return chunk_edges(self.rows, chunks[0]), chunk_edges(self.sites, chunks[1])
        return chunk_edges(self.rows, 1), _run_edges(self.sites)

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def cost(self) -> Cost:
        """The cost of fetching the chunks that hold the subset, taken to be uncompressed."""
        (down, across), itemsize = self.edges, self.variable.dtype.itemsize
        width = (self.sites[across[1:] - 1] - self.sites[across[:-1]] + 1).sum()
        values = math.prod(self.variable.chunks or [0]) * (len(across) - 1) or int(width)
        rows, sites, a_time, a_site = len(self.rows), len(self.sites), 25, 40
        return Cost(
            (len(down) - 1) * values * itemsize,
            rows * sites * itemsize + rows * a_time + sites * a_site,
            (len(down) - 1) * (len(across) - 1) + _REQUESTS_FOR_AN_INDEX,
        )


class _Slab(NamedTuple):
    """A part of a subset that is put together in memory, and written at once."""

    subset: Subset
    box: Box
    pieces: list[Box]  # each within one chunk
    size: int  # bytes to fetch
    is_last: bool


def _run_edges(sites: np.ndarray) -> np.ndarray:
    return np.r_[0, np.flatnonzero(np.diff(sites) > _SITES_WORTH_SKIPPING) + 1, len(sites)]


def _slabs(subset: Subset) -> Iterator[_Slab]:
    down, across = subset.edges
    counts = len(down) - 1, len(across) - 1
    size, done = subset.cost.bytes_to_fetch, 0
    most = int(np.clip(_BATCH_BYTES * math.prod(counts) // size, 1, _MOST_READS))
    wide = min(most, counts[1])
    for top, left in product(range(0, counts[0], most // wide), range(0, counts[1], wide)):
        rows, sites = down[top : top + most // wide + 1], across[left : left + wide + 1]
        pieces = [(slice(*a), slice(*b)) for a in pairwise(rows) for b in pairwise(sites)]
        before, done = done, done + len(pieces)
        share = size * done // math.prod(counts) - size * before // math.prod(counts)
        box = slice(rows[0], rows[-1]), slice(sites[0], sites[-1])
        yield _Slab(subset, box, pieces, share, done == math.prod(counts))


def _batches(subsets: Sequence[Subset]) -> Iterator[list[_Slab]]:
    batch: list[_Slab] = []
    for slab in (slab for subset in subsets for slab in _slabs(subset)):
        size = sum(one.size for one in [*batch, slab])
        reads = sum(len(one.pieces) for one in [*batch, slab])
        if batch and (size > _BATCH_BYTES or reads > _MOST_READS):
            yield batch
            batch = []
        batch.append(slab)
    yield batch


def copy_subsets(subsets: Sequence[Subset], advance: Callable[[Subset, int], None]) -> None:
    """Copy subsets of the same file, rows and sites to disk. Each is named once it is whole."""
    chunk_bytes = max(
        math.prod(s.variable.chunks or [0]) * s.variable.dtype.itemsize for s in subsets
    )
    with (
        open_batched(subsets[0].file, chunk_bytes=chunk_bytes) as (source, read_all),
        ExitStack() as unfinished,
    ):
        tables, attrs = _common_parts(source, read_all, subsets[0])
        copy = None
        for batch in _batches(subsets):
            names = list(dict.fromkeys(slab.subset.variable.name for slab in batch))
            opened = read_all([partial(source.__getitem__, name) for name in names])
            datasets = dict(zip(names, opened, strict=True))
            reads = [
                partial(_piece, datasets[slab.subset.variable.name], slab.subset, piece)
                for slab in batch
                for piece in slab.pieces
            ]
            values = iter(read_all(reads))
            for slab in batch:
                if copy is None:
                    copy = _start_copy(unfinished, slab.subset, tables, attrs)
                copy[slab.box] = _joined(slab, values)
                if slab.is_last:
                    unfinished.close()
                    copy = None
                advance(slab.subset, slab.size)


def _take(dataset: h5py.Dataset, *indices: np.ndarray) -> np.ndarray:
    values = dataset[tuple(slice(index[0], index[-1] + 1) for index in indices)]
    return values[np.ix_(*(index - index[0] for index in indices))]


def _piece(dataset: h5py.Dataset, subset: Subset, piece: Box) -> np.ndarray:
    return _take(dataset, subset.rows[piece[0]], subset.sites[piece[1]])


def _joined(slab: _Slab, values: Iterator[np.ndarray]) -> np.ndarray:
    whole = np.empty([part.stop - part.start for part in slab.box], slab.subset.variable.dtype)
    for piece in slab.pieces:
        where = (
            slice(p.start - b.start, p.stop - b.start) for p, b in zip(piece, slab.box, strict=True)
        )
        whole[tuple(where)] = next(values)
    return whole


def _common_parts(
    source: h5py.File, read_all: Callable, subset: Subset
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The tables of times and sites by name, and the file attributes, for a subset's copy."""
    index = {"time_index": subset.rows, "meta": subset.sites, "coordinates": subset.sites}
    label, *datasets = read_all(
        [partial(source.attrs.get, SYNTHETIC_ATTRIBUTE), *(partial(source.get, n) for n in index)]
    )
    tables = {}
    for name, dataset in zip(index, datasets, strict=True):
        if dataset is not None:
            edges = chunk_edges(index[name], (dataset.chunks or [None])[0] or len(dataset))
            parts = [partial(_take, dataset, index[name][a:b]) for a, b in pairwise(edges)]
            tables[name] = _placing_columns(np.concatenate(read_all(parts)))
    labelled = {} if label is None else {SYNTHETIC_ATTRIBUTE: label}
    return tables, {"subset_of": str(subset.file), **labelled}


def _placing_columns(table: np.ndarray) -> np.ndarray:
    """A table with only its numeric columns, as every copy would repeat the counties' names."""
    if table.dtype.names is None:
        return table
    names = [name for name in table.dtype.names if table.dtype[name].kind in "iufb"]
    return repack_fields(table[names])


def _start_copy(
    stack: ExitStack, subset: Subset, tables: dict[str, np.ndarray], attrs: dict[str, Any]
) -> h5py.Dataset:
    subset.path.parent.mkdir(parents=True, exist_ok=True)
    file = stack.enter_context(h5py.File(stack.enter_context(replacing(subset.path)), "w"))
    file.attrs.update(attrs)
    file.update(tables)
    variable, shape = subset.variable, (len(subset.rows), len(subset.sites))
    # Even chunks, as one that hangs over the edge takes its whole size on disk.
    chunks = tuple(
        math.ceil(n / math.ceil(n / most)) for n, most in zip(shape, _CHUNK, strict=True)
    )
    values = file.create_dataset(variable.name, shape, variable.dtype, chunks=chunks)
    values.attrs.update(variable.attrs)
    return values
