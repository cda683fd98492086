"""Open a file by what its first bytes say it is."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

from atlas._sources.open.container import Container, MemoryContainer
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef
from atlas._support.errors import InputError

_SIGNATURES = {b"\x89HDF": "hdf5", b"CDF": "classic", b"GRIB": "grib", b"PK\x03\x04": "zip"}


def kind_of(ref: FileRef) -> str:
    """One of zarr, hdf5, classic, grib, zip, or text for anything else."""
    if ref.is_zarr:
        return "zarr"
    with open_member(ref) as file:
        head = file.read(8)
    if not head:
        raise InputError(f"{ref} is empty. Download or copy it again, or remove it.")
    return next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), "text")


def unzipped(ref: FileRef) -> list[FileRef]:
    """A zip's members, or just the file if it is no zip."""
    if kind_of(ref) != "zip":
        return [ref]
    with ref.open_bytes() as file, zipfile.ZipFile(file) as archive:
        names = [info.filename for info in archive.infolist() if not info.is_dir()]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{ref} is a spreadsheet or document. Save it as CSV.")
    wanted = [
        name
        for name in sorted(names)
        if not PurePosixPath(name).name.lower().startswith((".", "readme"))
        and not name.endswith((".json", ".png", ".pdf", ".md"))
    ]
    return [replace(ref, member=name) for name in wanted]


def members(refs: Sequence[FileRef]) -> list[FileRef]:
    """The files, with each zip replaced by its members."""
    found = []
    for ref in refs:
        with reading(ref):
            found += unzipped(ref)
    return found


def open_member(ref: FileRef) -> IO[bytes]:
    """The bytes of a file or of a zip's member, seekable without unpacking where possible."""
    file = ref.open_bytes()
    if not ref.member:
        return file
    with zipfile.ZipFile(file) as archive:
        info = archive.getinfo(ref.member)
    if info.compress_type != zipfile.ZIP_STORED:
        file.close()
        return Path(_local_copy(ref).name).open("rb")
    file.seek(info.header_offset + 26)
    name_length, extra_length = (int.from_bytes(file.read(2), "little") for _ in range(2))
    start = info.header_offset + 30 + name_length + extra_length
    return io.BufferedReader(_Window(file, start, info.file_size))


def open_container(ref: FileRef) -> Container:
    # Each library is imported when a file needs it, as every worker pays for every import.
    if isinstance(ref.payload, dict):
        return MemoryContainer(ref)
    kind, in_place = kind_of(ref), not (ref.member or ref.is_remote)
    if kind == "zarr":
        from atlas._sources.open.zarr_store import ZarrContainer

        return ZarrContainer(ref)
    if kind == "hdf5":
        from atlas._sources.open.hdf5 import Hdf5Container

        return Hdf5Container(ref, ref.url if in_place else open_member(ref))
    if kind not in ("classic", "grib"):
        raise InputError(
            f"{ref} is not NetCDF, HDF5, Zarr or GRIB. If it is a failed download, fetch it "
            "again; otherwise narrow the source's `files`."
        )
    path = ref.url if in_place else _local_copy(ref).name
    if kind == "grib":
        from atlas._sources.open.grib import GribContainer

        return GribContainer(ref, path)
    from atlas._sources.open.classic import ClassicContainer

    return ClassicContainer(ref, path)


class OpenFiles:
    """The few files that a block reads, each opened once."""

    def __init__(self) -> None:
        self._open: dict[FileRef, Container] = {}

    def __getitem__(self, ref: FileRef) -> Container:
        if ref not in self._open:
            if len(self._open) >= 48:
                self.forget(next(iter(self._open)))
            ref.check_unchanged()
            self._open[ref] = open_container(ref)
        return self._open[ref]

    def forget(self, ref: FileRef) -> None:
        if container := self._open.pop(ref, None):
            container.close()

    def close(self) -> None:
        for ref in list(self._open):
            self.forget(ref)


@lru_cache(maxsize=6)
def _local_copy(ref: FileRef) -> Any:
    """A temporary file, for libraries that need a path. It goes when it leaves this cache."""
    copy = tempfile.NamedTemporaryFile(prefix="llj-atlas-")  # noqa: SIM115
    with ref.open_bytes() as file:
        if ref.member:
            with zipfile.ZipFile(file) as archive, archive.open(ref.member) as member:
                shutil.copyfileobj(member, copy)
        else:
            shutil.copyfileobj(file, copy)
    copy.flush()
    return copy


class _Window(io.RawIOBase):
    """A stretch of a file, as a file."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._start, self._size, self._position = file, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._position)
        data = self._file.read(max(min(len(buffer), self._size - self._position), 0))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()
