"""Find files, and refer to them in a way that workers can open and checkpoints can compare."""

import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from atlas._support.errors import InputError, import_extra
from atlas._support.text import without_credentials

_ZARR_MARKERS = (".zmetadata", ".zgroup", "zarr.json")
# What lies beside data, and is passed over when a pattern or a folder takes it in.
_NOT_DATA = (
    *(".idx", ".part", ".tmp", ".lock", ".log", ".md", ".xml", ".json", ".yaml", ".yml"),
    *(".py", ".sh", ".ipynb", ".png", ".pdf", ".html", ".md5", ".sha256", "readme", "readme.txt"),
)
_DRIVERS = {"s3": "s3fs", "gs": "gcsfs", "gcs": "gcsfs", "http": "aiohttp", "https": "aiohttp"}


@dataclass(frozen=True)
class FileRef:
    url: str  # an absolute path, or a URL
    size: int
    stamp: str  # differs whenever the content may
    is_zarr: bool = False
    member: str = ""  # inside a zip
    options: str = field(default="{}", repr=False)  # fsspec's storage options, as JSON
    # What a scan learnt that a worker should not have to find again.
    payload: Any = field(default=None, compare=False, repr=False)
    group: str = ""  # inside a NetCDF-4 file or a Zarr store
    in_memory: bool = False  # a Dataset, held in the payload; `url` is then only its name

    def __str__(self) -> str:
        inside = ", ".join(filter(None, [self.member, self.group and f"group {self.group}"]))
        return without_credentials(self.url) + (f" ({inside})" if inside else "")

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
        """The file itself, even if this refers to a member of it."""
        if not self.is_remote:
            return Path(self.url).open("rb")
        system, path = filesystem(self.url, json.loads(self.options))
        # HDF5 metadata lie in many small pieces, so keep blocks rather than read ahead.
        return system.open(path, "rb", block_size=2**20, cache_type="blockcache")

    def check_unchanged(self) -> None:
        """Raise OSError if this machine sees no such local file, or another than was scanned."""
        if not self.is_local:
            return
        status = Path(self.url).stat()
        if not self.is_zarr and not self.stamp.startswith(_written(status)):
            raise OSError("it is not the file that the build started with")


def filesystem(url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
    import fsspec

    protocol = url.partition("://")[0]
    if protocol in _DRIVERS:
        import_extra(_DRIVERS[protocol], "remote", f"Reading {protocol}:// addresses")
    return fsspec.core.url_to_fs(url, **options)


def find_files(patterns: Sequence[str], options: Mapping[str, Any]) -> list[FileRef]:
    """The files and Zarr stores that paths, globs, folders and URLs name, each once."""
    found: dict[str, FileRef] = {}
    missing = []
    for pattern in patterns:
        pattern = pattern.removeprefix("file://")
        refs = list(_remote(pattern, options) if "://" in pattern else _local(pattern))
        found.update({ref.url: ref for ref in refs})
        if not refs:
            missing.append(without_credentials(pattern))
    if missing:
        raise MissingFiles(f"no file matches {', '.join(missing)}.")
    return [found[url] for url in sorted(found)]


class MissingFiles(InputError):
    """A path or pattern names nothing."""


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(_NOT_DATA)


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
        if match.is_dir() or match.name == Path(pattern).name or not _is_clutter(match.name):
            yield from _below(match)


def _is_store(folder: Path) -> bool:
    return any((folder / marker).exists() for marker in _ZARR_MARKERS)


def _below(path: Path) -> Iterator[FileRef]:
    if not path.is_dir():
        yield _local_file(path)
    elif _is_store(path):
        yield _local_store(path)
    else:
        for child in sorted(path.iterdir()):
            if not _is_clutter(child.name):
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


def _remote(pattern: str, options: Mapping[str, Any]) -> list[FileRef]:
    try:
        system, path = filesystem(pattern, options)
        system.invalidate_cache()
        is_glob = glob.has_magic(path.partition("?")[0] if pattern.startswith("http") else path)
        paths = system.glob(path) if is_glob else [path.rstrip("/")]
        return [ref for one in paths for ref in _remote_entry(system, one, options, is_glob)]
    except InputError:
        raise
    except Exception as error:  # Each service's client has errors of its own.
        raise InputError(
            f"can't reach {without_credentials(pattern)}: {type(error).__name__}: {error}. "
            "Check the address, the network and the source's storage_options."
        ) from None


def _remote_entry(
    system: Any, path: str, options: Mapping[str, Any], from_glob: bool
) -> Iterator[FileRef]:
    def info(path: str) -> dict | None:
        try:
            return system.info(path)
        except FileNotFoundError:
            return None

    def ref(details: dict, is_zarr: bool) -> FileRef:
        keys = ("size", "ETag", "etag", "generation", "LastModified", "Last-Modified", "mtime")
        stamp = str([str(details[key])[:40] for key in keys[:4] if details.get(key)])
        if not any(details.get(key) for key in keys[1:4]):
            stamp += str([details.get(key) for key in keys[4:]])
        size = 0 if is_zarr else details.get("size") or 0
        return FileRef(system.unstrip_protocol(path), size, stamp, is_zarr, "", json.dumps(options))

    details = info(path)
    if details and details["type"] == "file" and ".zarr" not in path.rpartition("/")[2]:
        if not (from_glob and _is_clutter(path.rpartition("/")[2])):
            yield ref(details, is_zarr=False)
        return
    for marker in _ZARR_MARKERS:
        if metadata := info(f"{path}/{marker}"):
            yield ref(metadata, is_zarr=True)
            return
    if details and details["type"] == "directory":
        for child in sorted(system.ls(path, detail=False)):
            if child.rstrip("/") != path:
                yield from _remote_entry(system, child.rstrip("/"), options, from_glob=True)
