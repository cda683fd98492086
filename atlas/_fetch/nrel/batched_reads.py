"""Make many reads of a remote HDF5 file at once, though h5py makes only one at a time.

A read that needs bytes which are not at hand is broken off, and its range noted. Once all reads
have been tried, the noted ranges are requested together, and the reads are tried again. Each round
goes one level down the file's indexes, so a few rounds do for any number of chunks. HDF5 itself
finds and decodes the chunks, so every layout and filter works.
"""

import json
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import h5py

from atlas._sources.open.refs import FileRef
from atlas._sources.open.remote.reading import BLOCK, RemoteFile

Result = TypeVar("Result")
REQUESTS_AT_ONCE = 32
_LONGEST_REQUEST = 4 * 2**20  # bytes, for ranges that are joined
_TABLE_CHUNK = 8 * 2**20  # bytes: room for a chunk of the tables of times and sites
_MOST_WASTE = 0.05  # the gap that is read to join two ranges, as a share of the second


class BatchedFile(RemoteFile):
    def __init__(self, ref: FileRef, least: int) -> None:
        """Open a remote file, to which no request will be for fewer than `least` bytes."""
        super().__init__(ref.url, json.loads(ref.options), ref.size, ref.stamp)
        self._least = least
        self._missed: list[tuple[int, int]] = []
        self._rounds: list[tuple[list[int], list[bytes]]] = []  # starts in order, and their bytes

    def _obtain(self, start: int, stop: int) -> bytes:
        for starts, windows in self._rounds:
            at = bisect_right(starts, start) - 1
            if at >= 0 and stop <= starts[at] + len(windows[at]):
                return windows[at][start - starts[at] : stop - starts[at]]
        self._missed.append((start, min(max(stop, start + self._least), self.size)))
        raise BlockingIOError

    def do(self, reads: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run functions that read this file, each maybe several times, and list their results."""
        results: dict[int, Result] = {}
        self._rounds = []
        while len(results) < len(reads):
            self._missed = []
            for number, read in enumerate(reads):
                missed = len(self._missed)
                try:
                    result = results[number] if number in results else read()
                except Exception:  # h5py may report the break as any error, or as none.
                    if len(self._missed) == missed:
                        raise
                if len(self._missed) == missed:
                    results[number] = result
            self._request_missed()
        return [results[number] for number in range(len(reads))]

    def _request_missed(self) -> None:
        ranges: list[list[int]] = []
        for start, stop in sorted(set(self._missed)):
            first, last = ranges[-1] if ranges else (0, -self.size)
            near = start - last <= _MOST_WASTE * (stop - start)
            if start < last or (near and stop - first <= _LONGEST_REQUEST):
                ranges[-1][1] = max(last, stop)
            else:
                ranges.append([start, stop])
        pool = ThreadPoolExecutor(REQUESTS_AT_ONCE)
        try:
            windows = list(pool.map(lambda one: self.request(*one), ranges))
        finally:
            pool.shutdown(cancel_futures=True)
        self._rounds.append(([start for start, _ in ranges], windows))


@contextmanager
def open_batched(
    ref: FileRef, least: int = 0, chunk_bytes: int = 0
) -> Iterator[tuple[h5py.File, Callable[[Sequence[Callable[[], Any]]], list]]]:
    """Open an HDF5 file. Yields it, and a function that runs a list of reads of it together.

    With room for a chunk of `chunk_bytes`, HDF5 reads a chunk whole, and not row by row.
    """
    if not ref.is_remote:
        with h5py.File(ref.url, "r", locking=False) as file:
            yield file, lambda reads: [read() for read in reads]
        return
    remote, room = BatchedFile(ref, least), max(chunk_bytes, _TABLE_CHUNK)
    with remote.do([lambda: h5py.File(remote, "r", rdcc_nbytes=room)])[0] as file:
        yield file, remote.do


def read_headers(ref: FileRef) -> dict[str, tuple[tuple[int, ...], dict]]:
    """The shape and the attributes of each variable of an HDF5 file, requested together."""

    def header(name: str) -> tuple[tuple[int, ...], dict]:
        return getattr(file[name], "shape", ()), dict(file[name].attrs)

    with open_batched(ref, least=BLOCK) as (file, read_all):
        (names,) = read_all([lambda: list(file)])
        return dict(zip(names, read_all([partial(header, name) for name in names]), strict=True))
