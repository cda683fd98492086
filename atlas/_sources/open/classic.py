"""Classic NetCDF (versions 1, 2 and 5), through netCDF4."""

import threading
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from atlas._sources.open.classic_header import size_in_header
from atlas._sources.open.container import Container, Index, Variable, plain
from atlas._sources.open.refs import FileRef

# The C library is not thread-safe, and a user's cluster may have threaded workers.
_LOCK = threading.RLock()


class ClassicContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        self.ref = ref
        expected, found = size_in_header(path), Path(path).stat().st_size
        if found < expected:  # The library reads zeros past the end of a cut file, without a word.
            raise OSError(f"truncated file: {found:,} of {expected:,} bytes")
        with _LOCK:
            self._file = netCDF4.Dataset(path)
            self._file.set_auto_maskandscale(False)
            self._file.set_auto_chartostring(False)
            self.attrs, self.names = _attributes(self._file), self._file.variables.keys()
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
        with _LOCK:
            return np.asarray(self._file.variables[name][index or ...])

    def close(self) -> None:
        with _LOCK:
            self._file.close()


def _attributes(item: Any) -> dict:
    return {key: plain(item.getncattr(key)) for key in item.ncattrs()}
