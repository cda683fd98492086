"""Find files, and refer to them in a way that workers can open and checkpoints can compare."""

import datetime as dt
import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from atlas._sources.open.clutter import ZARR_MARKERS, is_clutter
from atlas._sources.open.remote.listing import list_remote
from atlas._sources.open.remote.reading import open_remote
from atlas._support.errors import InputError
from atlas._support.redaction import public_url


@dataclass(frozen=True)
class FileRef:
    url: str  # an absolute path, or a URL
    size: int
    stamp: str  # differs whenever the content may
    is_zarr: bool = False
    member: str = ""  # inside a zip
    options: str = "{}"  # fsspec's storage options, as JSON
    # What a scan learnt that a worker should not have to find again.
    payload: Any = field(default=None, compare=False)
    group: str = ""  # inside a NetCDF-4 file or a Zarr store
    in_memory: bool = False  # a Dataset, held in the payload; `url` is then only its name

    def __str__(self) -> str:
        inside = ", ".join(filter(None, [self.member, self.group and f"group {self.group}"]))
        return public_url(self.url) + (f" ({inside})" if inside else "")

    def __repr__(self) -> str:
        return f"FileRef({str(self)!r})"

    @property
    def is_remote(self) -> bool:
        return "://" in self.url and not self.in_memory

    @property
    def is_local(self) -> bool:
        """Whether the values are still to be read from this machine's file system."""
        return not (self.is_remote or self.in_memory or isinstance(self.payload, dict))

    def has_changed(self) -> bool:
        """Whether a local file is no longer what was found. Ask only the machine that found it."""
        find = _local_store if self.is_zarr else _local_file
        return self.is_local and find(Path(self.url)).stamp != self.stamp

    def open_bytes(self) -> IO[bytes]:
        """Open the file's bytes: those of the whole zip, if this refers to a member of one."""
        if not self.is_remote:
            return Path(self.url).open("rb")
        return open_remote(self.url, json.loads(self.options), self.size, self.stamp)

    def check_unchanged(self) -> None:
        """Raise OSError if a local file is gone, or is not the one that was scanned."""
        if not self.is_local:
            return
        status = Path(self.url).stat()
        if not self.is_zarr and not self.stamp.startswith(_written(status)):
            raise OSError("it is not the file that the build started with")


def find_files(
    patterns: Sequence[str],
    options: Mapping[str, Any],
    period: tuple[int | None, int | None] = (None, None),
) -> list[FileRef]:
    """The files and Zarr stores that paths, globs, folders and URLs name, each once.

    A `period` (its first second and the first after, since 1970) leaves out the other years of a
    folder of NREL's bucket, where names are known to tell the year.
    """
    found: dict[str, FileRef] = {}
    missing = []
    for pattern in patterns:
        pattern = pattern.removeprefix("file://")
        refs = list(_remote(pattern, options, period) if "://" in pattern else _local(pattern))
        found.update({ref.url: ref for ref in refs})
        if not refs:
            missing.append(public_url(pattern))
    if missing:
        raise MissingFiles(f"no file matches {', '.join(missing)}.")
    return [found[url] for url in sorted(found)]


class MissingFiles(InputError):
    """A path or pattern names nothing."""


def _remote(
    pattern: str, options: Mapping[str, Any], period: tuple[int | None, int | None]
) -> Iterator[FileRef]:
    first, last = (
        None if second is None else (dt.date(1970, 1, 1) + dt.timedelta(seconds=second - back)).year
        for second, back in zip(period, (0, 1), strict=True)
    )
    try:
        as_json = json.dumps(options)
    except TypeError:
        raise InputError(
            "storage_options may hold only text, numbers, lists and mappings."
        ) from None
    for found in list_remote(pattern, options, (first, last)):
        yield FileRef(*found, options=as_json)


def _local(pattern: str) -> Iterator[FileRef]:
    if Path(pattern).is_file():
        yield _local_file(Path(pattern))
        return
    matches = [pattern] if Path(pattern).is_dir() else glob.glob(pattern, recursive=True)  # noqa: PTH207
    stores: list[Path] = []
    for match in sorted(map(Path, matches)):
        if any(match.is_relative_to(store) for store in stores):
            continue
        if match.is_dir() and _is_store(match):
            stores.append(match)
        if match.is_dir() or match.name == Path(pattern).name or not is_clutter(match.name):
            yield from _below(match)


def _is_store(folder: Path) -> bool:
    return any((folder / marker).exists() for marker in ZARR_MARKERS)


def _below(path: Path) -> Iterator[FileRef]:
    if not path.is_dir():
        yield _local_file(path)
    elif _is_store(path):
        yield _local_store(path)
    else:
        for child in sorted(path.iterdir()):
            if not is_clutter(child.name):
                yield from _below(child)


def _written(status: os.stat_result) -> str:
    return f"{status.st_size}:{int(status.st_mtime)}:"


def _local_file(path: Path) -> FileRef:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}.") from None
    # ctime too: `cp -p` and `rsync -t` put new content under an old mtime.
    stamp = f"{_written(status)}{status.st_mtime_ns}:{status.st_ctime_ns}"
    return FileRef(os.path.abspath(path), status.st_size, stamp)  # noqa: PTH100


def _local_store(path: Path) -> FileRef:
    digest, size = hashlib.sha256(), 0
    for folder, subfolders, names in os.walk(path):
        subfolders.sort()
        for name in sorted(names):
            status = os.stat(f"{folder}/{name}")  # noqa: PTH116
            digest.update(f"{name}:{status.st_mtime_ns}:{status.st_ctime_ns}".encode())
            size += status.st_size
    return FileRef(os.path.abspath(path), size, digest.hexdigest(), is_zarr=True)  # noqa: PTH100
