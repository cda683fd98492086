"""Open classic NetCDF (versions 1, 2 and 5) with netCDF4, but read long runs directly."""

import math
import os
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from atlas._sources.open.classic_header import Header
from atlas._sources.open.container import Container, Index, Variable, plain
from atlas._sources.open.refs import FileRef

# The C library is not thread-safe, and a user's cluster may have threaded workers.
_LOCK = threading.RLock()
_SHORT_RUN = 2048  # bytes: under this, the library's loop over runs beats Python's
_BATCH = 2**19  # bytes that are read before they are swapped, which stay in the cache
_WORTH_A_KERNEL = 100_000  # values: a scan's few coordinates should not wait for numba
_MOST_WASTE = 8  # times the wanted bytes, that are read in order to take a run whole


class ClassicContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        self.ref = ref
        with ExitStack() as stack, _LOCK:
            self._bytes = stack.enter_context(Path(path).open("rb"))
            layout, found = Header(self._bytes).layout(), os.fstat(self._bytes.fileno()).st_size
            if found < layout.size:  # The library reads zeros past the end, without a word.
                raise OSError(f"truncated file: {found:,} of {layout.size:,} bytes")
            self._file = stack.enter_context(netCDF4.Dataset(path))
            self._file.set_auto_maskandscale(False)
            self._file.set_auto_chartostring(False)
            self.attrs, self.names = _attributes(self._file), self._file.variables.keys()
            self._held = stack.pop_all()
        places = zip(layout.starts, layout.record_steps, strict=True)
        self._places, self._reading = dict(zip(self.names, places, strict=True)), threading.Lock()
        self._variables: dict[str, Variable] = {}

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            with _LOCK:
                data = self._file.variables[name]
                self._variables[name] = Variable(
                    name, data.dimensions, data.shape, data.dtype, _attributes(data)
                )
        return self._variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        if (values := self._read_runs(self.variable(name), index)) is not None:
            return values
        with _LOCK:
            return np.asarray(self._file.variables[name][index or ...])

    def _read_runs(self, variable: Variable, index: Index) -> np.ndarray | None:
        """A slice's values, by one read for each plane; None where netCDF4 is quicker.

        The library reads a row at a time, through a small buffer, and swaps bytes one by one.
        """
        (start, record_step), dtype = self._places[variable.name], variable.dtype
        shape, size = [part.stop - part.start for part in index], dtype.itemsize
        inside = all(
            0 <= x.start < x.stop <= n for x, n in zip(index, variable.shape, strict=False)
        )
        if dtype.kind not in "iuf" or len(index) < 2 + bool(record_step) or not inside:
            return None
        (rows, columns), width = shape[-2:], variable.shape[-1]
        run = ((rows - 1) * width + columns) * size
        if run < _SHORT_RUN or run > _MOST_WASTE * rows * columns * size:
            return None
        steps = [size * math.prod(variable.shape[n + 1 :]) for n in range(len(shape))]
        steps[0] = record_step or steps[0]
        offsets = np.array([start + index[-2].start * steps[-2] + index[-1].start * size])
        for part, step in zip(index[:-2], steps, strict=False):
            offsets = np.add.outer(offsets, step * np.arange(part.start, part.stop)).ravel()
        values = np.empty((len(offsets), rows, columns), dtype.newbyteorder("="))
        stored = np.empty((max(_BATCH // run, 1), rows, width), dtype.newbyteorder(">"))
        runs = [plane.reshape(-1).view(np.uint8)[:run].data for plane in stored[: len(offsets)]]
        for first in range(0, len(offsets), len(runs)):
            batch = offsets[first : first + len(runs)].tolist()
            for offset, into in zip(batch, runs, strict=False):
                if self._read_at(offset, into) < run:
                    raise OSError(f"truncated file: it ends within '{variable.name}'")
            _to_native(stored[: len(batch)], values[first : first + len(batch)], values.size)
        return values.reshape(shape)

    def _read_at(self, offset: int, into: memoryview) -> int:
        """Fill a buffer from a place in the file. Returns how many bytes there were."""
        if hasattr(os, "preadv") and os.preadv(self._bytes.fileno(), [into], offset) == len(into):
            return len(into)
        with self._reading:
            self._bytes.seek(offset)
            return self._bytes.readinto(into)

    def close(self) -> None:
        with _LOCK:
            self._held.close()


def _to_native(stored: np.ndarray, into: np.ndarray, total: int) -> None:
    """Copy big-endian (plane, row, column) values into native `into`, cut to its width."""
    if into.itemsize != 4 or total < _WORTH_A_KERNEL or stored.dtype.isnative:
        into[...] = stored[..., : into.shape[-1]]
        return
    from atlas._physics.packing import swap_words

    rows = 1 if into.shape == stored.shape else len(into) * into.shape[1]
    swap_words(*(x.view(np.uint32).reshape(rows, -1) for x in (stored, into)))


def _attributes(item: Any) -> dict:
    return {key: plain(item.getncattr(key)) for key in item.ncattrs()}
