"""Read an HDF5 dataset, undoing its filters here where that is faster, or HDF5 can't."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import deflate
import h5py
import numpy as np

from atlas._physics.packing import unshuffle
from atlas._sources.open.container import Index, Variable, read_by_chunks
from atlas._support.errors import InputError

_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
# NetCDF's newer compressors, which HDF5 knows only through plug-ins, by their names in numcodecs.
_PLUGINS = {307: "bz2", 32001: "blosc", 32015: "zstd"}
_CODECS = _PLUGINS | {h5py.h5z.FILTER_FLETCHER32: "fletcher32"}
_SMALL_CHUNK = 16_384  # bytes: under this, HDF5's own loop over chunks beats Python's
_CHEAP_GAP = 4096  # bytes between two rows that are read sooner than skipped
_MANY_ROWS = 64  # at one time, which pay for a call of their own
_MOST_SPARE = 7 / 8  # of a row


def reader_of(data: h5py.Dataset) -> Callable[[Index], np.ndarray]:
    settings = data.id.get_create_plist()
    filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
    if data.dtype.kind in "iufS" and _undone_here(data, filters):
        layout = Variable("", (), data.shape, data.dtype, {}, data.chunks)
        return partial(read_by_chunks, layout, decode=_decoder(data, filters), any_strides=True)
    for number in filters:
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"'{data.name.lstrip('/')}' is compressed by HDF5 filter {number}, which can't be "
                "undone here. Rewrite the file with zlib, as `h5repack -f GZIP=1` does."
            )
    in_whole_rows = data.ndim > 2 and data.chunks and data.chunks[-1] == data.shape[-1]
    return partial(_read_whole_rows if in_whole_rows and not filters else _read_by_hdf5, data)


def _read_whole_rows(data: h5py.Dataset, index: Index) -> np.ndarray:
    """Read a slice of uncompressed chunks by whole rows, to save a system call for each row."""
    (first, *others, cut), width = index, data.shape[-1]
    spare = width - (cut.stop - cut.start)
    is_cheap = 0 < spare <= min(_CHEAP_GAP // data.dtype.itemsize, width * _MOST_SPARE)
    if not is_cheap or math.prod(part.stop - part.start for part in others) < _MANY_ROWS:
        return _read_by_hdf5(data, index)
    values = np.empty([part.stop - part.start for part in index], data.dtype)
    for n, at in enumerate(range(first.start, first.stop)):
        values[n] = _read_by_hdf5(data, (slice(at, at + 1), *others, slice(0, width)))[0, ..., cut]
    return values


def _read_by_hdf5(data: h5py.Dataset, index: Index) -> np.ndarray:
    if data.dtype.kind not in "iuf" or not index:
        return np.asarray(data[index])
    values = np.empty([part.stop - part.start for part in index], data.dtype)
    space = data.id.get_space()  # h5py's indexing takes several times as long on small slices.
    space.select_hyperslab(tuple(part.start for part in index), values.shape)
    data.id.read(h5py.h5s.create_simple(values.shape), space, values)
    return values


def _undone_here(data: h5py.Dataset, filters: list[int]) -> bool:
    if set(filters) & set(_PLUGINS):
        return set(filters) <= {_DEFLATE, _SHUFFLE, *_CODECS}
    usual = filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE])
    return usual and math.prod(data.chunks) * data.dtype.itemsize >= _SMALL_CHUNK


def _decoder(
    data: h5py.Dataset, filters: list[int]
) -> Callable[[tuple[int, ...], np.ndarray], None]:
    def decode(corner: tuple[int, ...], into: np.ndarray) -> None:
        try:
            skipped, stored = data.id.read_direct_chunk(corner)
        except RuntimeError:
            if data.id.get_chunk_info_by_coord(corner).byte_offset is not None:
                raise
            into[...] = data.fillvalue  # never written
            return
        applied = [number for n, number in enumerate(filters) if not skipped >> n & 1]
        into_place = applied[:1] == [_SHUFFLE] and into.itemsize in (2, 4)
        for number in reversed(applied[into_place:]):
            stored = _undo(number, stored, into)
        plain = np.frombuffer(stored, np.uint8)
        if plain.size != into.nbytes:
            raise OSError(f"a chunk of {data.name.lstrip('/')} is damaged")
        if into_place:
            unshuffle(plain, into)
        else:
            into[...] = plain.view(into.dtype).reshape(into.shape)

    return decode


def _undo(number: int, stored: Any, chunk: np.ndarray) -> Any:
    if number == _DEFLATE:  # libdeflate is about 1.6 times as fast as the zlib inside HDF5.
        return deflate.zlib_decompress(stored, chunk.nbytes + 4)  # with room for a checksum
    if number == _SHUFFLE:
        whole_values = len(stored) - len(stored) % chunk.itemsize
        shuffled, tail = np.split(np.frombuffer(stored, np.uint8), [whole_values])
        return shuffled.reshape(chunk.itemsize, -1).T.tobytes() + tail.tobytes()
    import numcodecs

    return bytes(numcodecs.get_codec({"id": _CODECS[number]}).decode(stored))
