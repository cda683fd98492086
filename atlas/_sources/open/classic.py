"""Read classic NetCDF (versions 1, 2 and 5).

The C library takes as long to open a file as to read 15 MB of it, reads a row at a time through a
small buffer, and is not thread-safe. The tests hold this reader to what that library reads.
"""

import math
import os
import threading
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from atlas._sources.open.classic_header import Header
from atlas._sources.open.container import Container, Index, Variable
from atlas._sources.open.refs import FileRef

_CHEAP_GAP = 8192  # bytes that are read sooner than skipped
_BATCH = 2**19  # bytes that are read before they are swapped, which stay in the cache
_WORTH_A_KERNEL = 100_000  # values: a scan's few coordinates should not wait for numba


class ClassicContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        with ExitStack() as stack:
            self._file = stack.enter_context(Path(path).open("rb"))
            self._header = Header(self._file)
            stack.pop_all()
        self.ref, self.attrs, self.names = ref, self._header.attrs, self._header.variables.keys()
        self._seeking = threading.Lock()

    def variable(self, name: str) -> Variable:
        return self._header.variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        variable, (start, steps) = self.variable(name), self._header.places[name]
        parts = [range(size)[part] for size, part in zip(variable.shape, index, strict=True)]
        values = np.empty(list(map(len, parts)), variable.dtype)
        if not values.size:
            return values
        outer, length = _runs(values.shape, steps, values.itemsize)
        offsets = np.array([start + sum(x.start * n for x, n in zip(parts, steps, strict=True))])
        for size, step in zip(values.shape[:outer], steps, strict=False):
            offsets = np.add.outer(offsets, step * np.arange(size)).ravel()
        runs, count = values.reshape(len(offsets), *values.shape[outer:]), max(_BATCH // length, 1)
        has_gaps = length > runs[:1].nbytes
        spare = np.empty((min(count, len(runs)) * has_gaps, length), np.uint8)
        for first in range(0, len(runs), count):
            batch = runs[first : first + count]
            rows = spare if has_gaps else batch.reshape(len(batch), -1).view(np.uint8)
            for offset, row in zip(offsets[first : first + count].tolist(), rows, strict=False):
                if self._read_at(offset, row.data) < length:
                    raise OSError(f"truncated file: it ends within '{name}'")
            if has_gaps:
                batch[...] = np.ndarray(
                    batch.shape, batch.dtype, spare, 0, [length, *steps[outer:]]
                )
            _to_native(batch, values.size)
        return values

    def _read_at(self, offset: int, into: memoryview) -> int:
        """Fill a buffer from a place in the file. Returns how many bytes there were."""
        if hasattr(os, "preadv") and os.preadv(self._file.fileno(), [into], offset) == len(into):
            return len(into)
        with self._seeking:
            self._file.seek(offset)
            return self._file.readinto(into)

    def close(self) -> None:
        self._file.close()


def _runs(shape: tuple[int, ...], steps: list[int], itemsize: int) -> tuple[int, int]:
    """How to read a box: in one run for each index of its first so many dimensions, of so many
    bytes. Runs take in short gaps, and grow beyond a plane only while they fit in a batch."""
    outer, length = len(shape), itemsize
    while outer:
        size, step = shape[outer - 1], steps[outer - 1]
        longer = length + (size - 1) * step
        is_plain_plane = outer > len(shape) - 2 and longer <= 8 * itemsize * math.prod(shape[-2:])
        if size > 1 and (step - length > _CHEAP_GAP or (longer > _BATCH and not is_plain_plane)):
            break
        outer, length = outer - 1, longer
    return outer, length


def _to_native(values: np.ndarray, total: int) -> None:
    """Turn contiguous big-endian values into native ones, in place. `total` is how many there will
    be in all."""
    if values.dtype.newbyteorder(">").isnative:
        return
    if values.itemsize != 4 or total < _WORTH_A_KERNEL:
        values[...] = values.view(values.dtype.newbyteorder(">")).astype(values.dtype)
        return
    from atlas._physics.packing import swap_words

    swap_words(values.reshape(-1).view(np.uint32))
