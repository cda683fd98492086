"""Read a remote file by ranges, and little more of it than is asked for."""

import io
import threading
from collections import OrderedDict, deque
from collections.abc import Mapping
from typing import IO, Any

from atlas._sources.open.remote.errors import asking
from atlas._support.errors import import_extra
from atlas._support.redaction import remember_access

BLOCK = 8 * 2**10  # bytes: the least that is asked for. HDF5's metadata lie in scattered pieces.
SMALL_FILE = 2**20  # bytes: up to this, one request takes all
_MOST_AHEAD = 8 * 2**20
_DRIVERS = {"s3": "s3fs", "gs": "gcsfs", "gcs": "gcsfs", "http": "aiohttp", "https": "aiohttp"}


def filesystem(url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
    """fsspec's file system for a URL, and the path in it."""
    import fsspec

    remember_access(url, options)
    protocol = url.partition("://")[0]
    if protocol in _DRIVERS:
        import_extra(_DRIVERS[protocol], "remote", f"Reading {protocol}:// addresses")
    return fsspec.core.url_to_fs(url, **options)


class _RecentReads:
    """The latest small reads of any file, as each opening of a file repeats those of the last."""

    _ROOM, _OVERHEAD = 32 * 2**20, 256  # bytes in all, and for each entry

    def __init__(self) -> None:
        self._reads: OrderedDict[tuple, bytes] = OrderedDict()
        self._lock, self._used = threading.Lock(), 0

    def get(self, key: tuple) -> bytes | None:
        return self._reads.get(key)

    def add(self, key: tuple, data: bytes) -> None:
        with self._lock:
            if len(data) <= SMALL_FILE and key not in self._reads:
                self._reads[key] = data
                self._used += len(data) + self._OVERHEAD
            while self._used > self._ROOM:
                self._used -= len(self._reads.popitem(last=False)[1]) + self._OVERHEAD

    def clear(self) -> None:
        with self._lock:
            self._reads.clear()
            self._used = 0


RECENT_READS = _RecentReads()


class SeekableBytes(io.RawIOBase):
    """The base of a read-only file of `size` bytes. A subclass adds `readinto`."""

    size: int
    _position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position


class RemoteFile(SeekableBytes):
    """A remote file, fetched in small blocks that grow while reads follow each other."""

    def __init__(self, url: str, options: Mapping[str, Any], size: int, stamp: str) -> None:
        self._system, self._path = asking(lambda: filesystem(url, options))
        self._identity, self._is_web = (url, stamp), url.startswith("http")
        self.size = size
        self._windows: deque[tuple[int, bytes]] = deque(maxlen=4)  # starts, and what lies there
        self._ahead = BLOCK

    def readall(self) -> bytes:
        return self.read(max(self.size - self._position, 0)) or b""

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self.size)
        if start >= stop:
            return 0
        key = self._identity, start, stop
        data = RECENT_READS.get(key) or self._obtain(start, stop)
        RECENT_READS.add(key, data)
        memoryview(buffer).cast("B")[: len(data)] = data
        self._position = stop
        return len(data)

    def _obtain(self, start: int, stop: int) -> bytes:
        head, follows = b"", False
        for first, window in self._windows:
            if first <= start <= first + len(window):
                head, follows = max(head, window[start - first : stop - first], key=len), True
        first = start + len(head)
        if first == stop:
            return head
        self._ahead = min(2 * self._ahead, _MOST_AHEAD) if follows else BLOCK
        last = min(max(stop, first + self._ahead), self.size)
        if self.size <= SMALL_FILE:
            first, last = 0, self.size
        window = self.request(first, last)
        self._windows.append((first, window))
        return head + window[start + len(head) - first : stop - first]

    def request(self, start: int, stop: int) -> bytes:
        """Fetch the bytes `start` to `stop` in one request. Threads may call this together."""

        def once() -> bytes:
            if self._is_web:  # cat_file would take all of a file from a server without ranges.
                with self._system.open(self._path, size=self.size, cache_type="none") as file:
                    file.seek(start)
                    data = file.read(stop - start)
            else:
                data = self._system.cat_file(self._path, start=start, end=stop)
            if len(data) != stop - start:
                raise ConnectionError(f"{len(data):,} bytes came, of {stop - start:,}")
            return data

        return asking(once)


def open_remote(url: str, options: Mapping[str, Any], size: int, stamp: str) -> IO[bytes]:
    if size:
        return RemoteFile(url, options, size, stamp)  # type: ignore[return-value]
    system, path = asking(lambda: filesystem(url, options))
    return io.BytesIO(asking(lambda: system.cat_file(path)))  # The server tells no size.
