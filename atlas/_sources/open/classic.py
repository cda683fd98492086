"""Classic NetCDF (versions 1, 2 and 5), through netCDF4."""

import math
import threading
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from atlas._sources.open.container import Container, Index, Variable, plain
from atlas._sources.open.refs import FileRef

# The C library is not thread-safe, and a user's cluster may have threaded workers.
_LOCK = threading.RLock()


class ClassicContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        self.ref = ref
        with _LOCK:
            self._file = netCDF4.Dataset(path)
            self._file.set_auto_maskandscale(False)
            self._file.set_auto_chartostring(False)
            self.attrs, self.names = _attributes(self._file), list(self._file.variables)
            expected, found = _least_size(self._file), Path(path).stat().st_size
        # The library reads zeros past the end of a cut file, without a word.
        if found < expected:
            self.close()
            raise OSError(f"truncated file: {found:,} of at least {expected:,} bytes")

    def variable(self, name: str) -> Variable:
        with _LOCK:
            data = self._file.variables[name]
            return Variable(name, data.dimensions, data.shape, data.dtype, _attributes(data))

    def read(self, name: str, index: Index) -> np.ndarray:
        with _LOCK:
            return np.asarray(self._file.variables[name][index or ...])

    def close(self) -> None:
        with _LOCK:
            self._file.close()


def _attributes(item: Any) -> dict:
    return {key: plain(item.getncattr(key)) for key in item.ncattrs()}


def _least_size(file: Any) -> int:
    """The bytes of header and data that the format's specification gives, without spare room."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def name(text: str) -> int:
        return 4 + padded(len(text.encode()))

    def attributes(item: Any) -> int:
        values = {key: item.getncattr(key) for key in item.ncattrs()}
        sizes = [len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in values.values()]
        return 8 + sum(
            name(key) + 8 + padded(size) for key, size in zip(values, sizes, strict=True)
        )

    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8
    total = 24 + attributes(file) + sum(name(dim) + 4 for dim in file.dimensions)
    records = [
        key
        for key, data in file.variables.items()
        if data.dimensions and file.dimensions[data.dimensions[0]].isunlimited()
    ]
    for key, data in file.variables.items():
        total += name(key) + 12 + 4 * data.ndim + offset + attributes(data)
        if key in records and len(records) > 1:
            total += data.shape[0] * padded(math.prod(data.shape[1:]) * data.dtype.itemsize)
        else:
            total += math.prod(data.shape) * data.dtype.itemsize
    return total - 3
