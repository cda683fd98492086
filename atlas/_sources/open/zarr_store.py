"""Open Zarr stores of format 2 or 3, as xarray writes them."""

import base64
import json
import struct
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr

from atlas._sources.open.container import Container, Index, Variable, no_such_group, read_by_chunks
from atlas._sources.open.refs import FileRef
from atlas._sources.open.remote.reading import filesystem


class ZarrContainer(Container):
    def __init__(self, ref: FileRef) -> None:
        self.ref = ref
        options = json.loads(ref.options) or None
        if ref.is_remote:
            filesystem(ref.url, options or {})  # for its message if a package is missing
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            store: Any = ref.url if ref.is_remote else Path(ref.url)
            self._group: Any = zarr.open_group(store, mode="r", storage_options=options)
        if ref.group:
            if ref.group not in self._group:
                raise no_such_group(ref.group, _groups_in(self._group))
            self._group = self._group[ref.group]
        self.attrs = dict(self._group.attrs)
        self._arrays: dict[str, Any] = {}

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        self._arrays.update(self._group.arrays())
        return sorted(self._arrays)

    @cached_property
    def groups(self) -> list[str]:  # type: ignore[override]
        return _groups_in(self._group)

    def _array(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self._group[name]
        return self._arrays[name]

    def variable(self, name: str) -> Variable:
        array = self._array(name)
        attrs = dict(array.attrs)
        dims = getattr(array.metadata, "dimension_names", None) or attrs.get("_ARRAY_DIMENSIONS")
        if array.metadata.zarr_format == 2 and array.metadata.fill_value is not None:
            attrs["_FillValue"] = array.metadata.fill_value
        elif isinstance(attrs.get("_FillValue"), str) and array.dtype.kind == "f":
            attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(attrs["_FillValue"]))[0]
        names = tuple(dims or (f"dim_{size}" for size in array.shape))
        return Variable(name, names, array.shape, array.dtype, attrs, array.chunks or None)

    def read(self, name: str, index: Index) -> np.ndarray:
        array = self._array(name)
        codec = None if self.ref.is_remote else _plain_codec(array)
        if codec is None:
            return np.asarray(array[index])

        def decode(corner: tuple[int, ...], into: np.ndarray) -> None:
            # Straight from the file into place: zarr's own pipeline copies each chunk twice more.
            key = array.metadata.encode_chunk_key(
                tuple(at // size for at, size in zip(corner, array.chunks, strict=True))
            )
            try:
                codec.decode(Path(self.ref.url, array.path, key).read_bytes(), out=into)
            except FileNotFoundError:
                self.ref.check_unchanged()
                into[...] = array.fill_value or 0

        return read_by_chunks(
            Variable(name, (), array.shape, array.dtype, {}, array.chunks), index, decode
        )


def _groups_in(group: Any) -> list[str]:
    return sorted(path for _, inner in group.groups() for path in (inner.path, *_groups_in(inner)))


def _plain_codec(array: Any) -> Any:
    """The one codec that decodes an array's chunks whole; None if they need zarr's pipeline."""
    if array.filters or array.shards or len(array.compressors) != 1 or not array.shape:
        return None
    if array.dtype.kind not in "iuf" or not array.dtype.isnative:
        return None
    if array.metadata.zarr_format == 2:
        return array.compressors[0] if array.metadata.order == "C" else None
    serializer, compressor = array.serializer.to_dict(), array.compressors[0].to_dict()["name"]
    little = serializer.get("configuration", {}).get("endian", "little") == "little"
    if serializer["name"] == "bytes" and little and compressor in ("zstd", "blosc", "gzip"):
        return numcodecs.get_codec({"id": compressor})
    return None
