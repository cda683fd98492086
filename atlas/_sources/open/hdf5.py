"""Open HDF5 and NetCDF-4 files through h5py."""

import gc
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import IO, Any

import h5py
import numpy as np

from atlas._sources.open.container import Container, Index, Variable, no_such_group, plain
from atlas._sources.open.hdf5_chunks import reader_of
from atlas._sources.open.refs import FileRef

_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST", "CLASS", "NAME")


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
    """An HDF5 group whose variables and attributes load on demand: a wrfout has thousands."""

    def __init__(self, ref: FileRef, source: str | IO[bytes]) -> None:
        self.ref = ref
        with ExitStack() as stack:
            if ref.is_remote:
                stack.enter_context(_NO_COLLECTION)
            if not isinstance(source, str):
                stack.callback(source.close)
            self._file = stack.enter_context(_open(source))
            self._group = self._file.get(ref.group or "/")
            if not isinstance(self._group, h5py.Group):
                raise no_such_group(ref.group, list(_groups_in(self._file)))
            self._held = stack.pop_all()
        self._datasets = _Datasets(self._group)
        self.attrs, self.names = _Attributes(self._group), self._datasets
        self._variables: dict[str, Variable] = {}
        self._readers: dict[str, Callable[[Index], np.ndarray]] = {}
        self._dimensions: dict[Any, str] = {}

    @cached_property
    def groups(self) -> list[str]:  # type: ignore[override]
        return list(_groups_in(self._group))

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            data = self._datasets[name]
            dims, attrs = self._dims(name, data), _Attributes(data)
            self._variables[name] = Variable(name, dims, data.shape, data.dtype, attrs, data.chunks)
        return self._variables[name]

    def _dims(self, name: str, data: h5py.Dataset) -> tuple[str, ...]:
        if "DIMENSION_LIST" in data.attrs:
            return tuple(
                self._name_of(s[0]) if len(s) else "" for s in data.attrs["DIMENSION_LIST"]
            )
        own = [name] if data.is_scale else []
        return (*own, *(f"dim_{size}" for size in data.shape[len(own) :]))

    def _name_of(self, scale: h5py.Reference) -> str:
        found = h5py.h5r.dereference(scale, self._file.id)
        if found not in self._dimensions:  # HDF5 searches the file for an object's name.
            self._dimensions[found] = h5py.h5i.get_name(found).decode().rpartition("/")[2]
        return self._dimensions[found]

    def read(self, name: str, index: Index) -> np.ndarray:
        if name not in self._readers:
            self._readers[name] = reader_of(self._datasets[name])
        return self._readers[name](index)

    def close(self) -> None:
        self._held.close()


class _Datasets(Mapping[str, h5py.Dataset]):
    """A group's variables, and the coordinates that it inherits from the groups above it."""

    def __init__(self, group: h5py.Group) -> None:
        self._groups, self._opened = [group], dict[str, h5py.Dataset | None]()
        while self._groups[-1].name != "/":
            self._groups.append(self._groups[-1].parent)

    def _find(self, name: str) -> h5py.Dataset | None:
        for depth, group in enumerate(self._groups):
            # Not group.get: it is slow, and with getclass it walks a dataset's index of chunks.
            if not (name and group.id.links.exists(name.encode())):
                continue
            found = h5py.h5o.open(group.id, name.encode())
            if isinstance(found, h5py.h5d.DatasetID) and (not depth or found.rank <= 2):
                item = h5py.Dataset(found, readonly=True)
                is_stub = "NAME" in item.attrs and "not a netCDF" in str(item.attrs["NAME"])
                return None if is_stub else item
        return None

    def __getitem__(self, name: str) -> h5py.Dataset:
        if name not in self._opened:
            self._opened[name] = None if "/" in name else self._find(name)
        if (found := self._opened[name]) is None:
            raise KeyError(name)
        return found

    def __iter__(self) -> Iterator[str]:
        linked = dict.fromkeys(name for group in self._groups for name in group)
        return (name for name in linked if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class _Attributes(Mapping[str, Any]):
    def __init__(self, item: h5py.HLObject) -> None:
        self._attrs, self._id, self._read = item.attrs, item.id, dict[str, Any]()

    def __getitem__(self, key: str) -> Any:
        if key not in self._read:
            if not h5py.h5a.exists(self._id, key.encode()):
                raise KeyError(key)
            value = self._attrs[key]
            self._read[key] = "" if isinstance(value, h5py.Empty) else plain(value)
        return self._read[key]

    def __iter__(self) -> Iterator[str]:
        return (key for key in self._attrs if key not in _BOOKKEEPING)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _groups_in(group: h5py.Group, depth: int = 8) -> Iterator[str]:
    for name in group if depth else ():  # Links can run in a circle.
        if isinstance(item := group.get(name), h5py.Group):
            yield item.name.lstrip("/")
            yield from _groups_in(item, depth - 1)
