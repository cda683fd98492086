"""The region's part of NREL's yearly files, as small files of the same layout."""

import hashlib
from collections import defaultdict
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath

import h5py
import numpy as np
from numpy.lib.recfunctions import repack_fields

from atlas._engine.blocks import chunk_edges, group
from atlas._fetch.download import Download
from atlas._sources.open.by_content import open_container
from atlas._sources.read.fields import Field
from atlas._sources.read.inventory import in_period
from atlas._sources.read.loading import gather
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._workflow.job import Job

_VALUES_A_READ = 32_000_000
_CHUNK = (336, 2976)


def downloads(job: Job, folder: Path, period: tuple[int | None, int | None]) -> list[Download]:
    """A file for each year and variable, so that a broken download loses little."""
    by_year = defaultdict(list)
    for quantity, levels in job.planner.wanted.items():
        for level in levels:
            for field in job.source.inventory.fields(quantity, level):
                by_year[field.file].append(field)
    found = []
    for file, wanted in by_year.items():
        times = wanted[0].times
        assert times is not None
        rows, sites = np.flatnonzero(in_period(times, period)), np.sort(wanted[0].placement.cols)
        first, last = (str(time)[:10] for time in times[rows[[0, -1]]].astype("datetime64[s]"))
        area = f"sites_{len(sites)}_{hashlib.blake2b(sites.tobytes(), digest_size=4).hexdigest()}"
        for field in wanted:
            name = f"{PurePosixPath(file.url).stem}_{first}_{last}_{field.variable.name}.h5"
            size = _transferred(field, rows, sites)
            found.append(Download(folder / area / name, size, partial(_copy, field, rows, sites)))
    return found


def _transferred(field: Field, rows: np.ndarray, sites: np.ndarray) -> int:
    """Bytes in the chunks that hold the selection."""
    size = field.variable.dtype.itemsize
    for index, chunk in zip((rows, sites), field.variable.chunks or (1, 1), strict=True):
        size *= len(np.unique(index // chunk)) * chunk
    return size


def _copy(field: Field, rows: np.ndarray, sites: np.ndarray, path: Path) -> None:
    variable = field.variable
    chunks = variable.chunks or (1, len(sites) + 1024)

    def edges(index: np.ndarray, chunk: int, good: int) -> list[int]:
        return group(chunk_edges(index, chunk), max(good, 1), len(index))

    with closing(open_container(field.file)) as source, h5py.File(path, "w") as copy:
        if SYNTHETIC_ATTRIBUTE in source.attrs:
            copy.attrs[SYNTHETIC_ATTRIBUTE] = source.attrs[SYNTHETIC_ATTRIBUTE]
        copy.attrs["subset_of"] = str(field.file)
        copy["time_index"] = source.whole("time_index")[rows]
        for table in {"meta", "coordinates"} & set(source.names):
            indices = [sites, *map(np.arange, source.variable(table).shape[1:])]
            copy[table] = _placing_columns(gather(source, table, indices, [1024] * len(indices)))
        shape = (len(rows), len(sites))
        values = copy.create_dataset(
            variable.name, shape, variable.dtype, chunks=tuple(map(min, _CHUNK, shape))
        )
        values.attrs.update(variable.attrs)
        across = edges(sites, chunks[1], _VALUES_A_READ // chunks[0])
        down = edges(rows, chunks[0], _VALUES_A_READ // int(np.diff(across).max()))
        for left, right in pairwise(across):
            for top, bottom in pairwise(down):
                part = gather(source, variable.name, [rows[top:bottom], sites[left:right]], chunks)
                values[top:bottom, left:right] = part


def _placing_columns(table: np.ndarray) -> np.ndarray:
    """Without the names of states and counties, which every file would repeat."""
    if table.dtype.names is None:
        return table
    names = [name for name in table.dtype.names if table.dtype[name].kind in "iufb"]
    return repack_fields(table[names])
