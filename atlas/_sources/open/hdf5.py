"""HDF5 and NetCDF-4, through h5py."""

import gc
import math
import threading
from contextlib import ExitStack
from functools import cached_property
from typing import IO

import deflate
import h5py
import numpy as np

from atlas._physics.packing import unshuffle
from atlas._sources.open.container import Container, Index, Variable, plain, read_by_chunks
from atlas._sources.open.refs import FileRef

_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST", "CLASS", "NAME")
_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_SMALL_CHUNK = 16_384  # bytes: under this, HDF5's own loop over chunks beats Python's


class _NoCollection:
    """Holds off garbage collection while any remote HDF5 file is open.

    h5py keeps its global lock while it waits for fsspec's network thread. If a collection in
    that thread frees an h5py object, it waits for the same lock, and both hang for ever.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._was_on = threading.Lock(), 0, False

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._was_on = gc.isenabled()
                gc.disable()
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users and self._was_on:
                gc.enable()


_NO_COLLECTION = _NoCollection()


def _open(source: str | IO[bytes]) -> h5py.File:
    try:
        # Locks fail on many cluster file systems. No chunk cache: each chunk is read once.
        return h5py.File(source, "r", locking=False, rdcc_nbytes=0)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(source, "r")  # The caller's process has it open already.


class Hdf5Container(Container):
    def __init__(self, ref: FileRef, source: str | IO[bytes]) -> None:
        self.ref = ref
        with ExitStack() as stack:
            if ref.is_remote:
                stack.enter_context(_NO_COLLECTION)
            if not isinstance(source, str):
                stack.callback(source.close)
            self._file = stack.enter_context(_open(source))
            self._held = stack.pop_all()
        self._datasets: dict[str, h5py.Dataset] = {}
        self._variables: dict[str, Variable] = {}
        self._filters: dict[str, list[int] | None] = {}

    @cached_property
    def attrs(self) -> dict:  # type: ignore[override]
        return _attributes(self._file)

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        def is_variable(name: str) -> bool:
            if self._file.get(name, getclass=True) is not h5py.Dataset:
                return False
            return "not a netCDF variable" not in str(self._dataset(name).attrs.get("NAME", ""))

        return [name for name in self._file if is_variable(name)]

    def _dataset(self, name: str) -> h5py.Dataset:
        if name not in self._datasets:
            self._datasets[name] = self._file[name]
        return self._datasets[name]

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            data = self._dataset(name)
            if "DIMENSION_LIST" in data.attrs:
                scales = data.attrs["DIMENSION_LIST"]
                dims = [self._file[s[0]].name.lstrip("/") if len(s) else "" for s in scales]
            else:
                dims = [name] if data.is_scale else []
                dims += [f"dim_{size}" for size in data.shape[len(dims) :]]
            attrs = _attributes(data)
            self._variables[name] = Variable(
                name, tuple(dims), data.shape, data.dtype, attrs, data.chunks
            )
        return self._variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        data = self._dataset(name)
        if name not in self._filters:
            self._filters[name] = _inflatable_filters(data)
        filters = self._filters[name]
        if filters is None:
            return _read_plain(data, index)

        def decode(corner: tuple[int, ...], into: np.ndarray) -> None:
            # libdeflate inflates about 1.6 times as fast as the zlib inside HDF5.
            try:
                skipped, stored = data.id.read_direct_chunk(corner)
            except RuntimeError:  # never written
                skipped = True
            if skipped:
                part = data[tuple(slice(a, a + n) for a, n in zip(corner, into.shape, strict=True))]
                into[tuple(slice(0, n) for n in part.shape)] = part
                return
            inflated = np.frombuffer(deflate.zlib_decompress(stored, into.nbytes), np.uint8)
            if inflated.size != into.nbytes:
                raise OSError(f"a chunk of {name} is damaged")
            if _SHUFFLE in filters:
                unshuffle(inflated, into)
            else:
                into[...] = inflated.view(into.dtype).reshape(into.shape)

        layout = Variable(name, (), data.shape, data.dtype, {}, data.chunks)
        return read_by_chunks(layout, index, decode, any_strides=True)

    def close(self) -> None:
        self._held.close()


def _read_plain(data: h5py.Dataset, index: Index) -> np.ndarray:
    if data.dtype.kind not in "iuf" or not index:
        return np.asarray(data[index])
    values = np.empty([part.stop - part.start for part in index], data.dtype)
    data.read_direct(values, index)  # Indexing would first fill the array with zeros.
    return values


def _inflatable_filters(data: h5py.Dataset) -> list[int] | None:
    """The dataset's filters, if they are the usual ones that we can undo faster than HDF5."""
    size = data.dtype.itemsize
    if not data.chunks or data.dtype.kind not in "iuf" or size not in (2, 4):
        return None
    settings = data.id.get_create_plist()
    filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
    usual = filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE])
    return filters if usual and math.prod(data.chunks) * size >= _SMALL_CHUNK else None


def _attributes(item: h5py.HLObject) -> dict:
    return {key: plain(item.attrs[key]) for key in item.attrs if key not in _BOOKKEEPING}
