"""Open a file by what its first bytes say it is."""

import io
import re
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
from atlas._sources.open.remote.reading import SeekableBytes
from atlas._support import limits
from atlas._support.errors import InputError
from atlas._support.progress import bytes_in_words

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    _HDF5: "hdf5",
    b"CDF[\x01\x02\x05]": "classic",
    b"PK\x03\x04": "zip",
    b"(?s).*GRIB...[\x01\x02]": "grib",  # A bulletin's heading may come first.
}


def kind_of(ref: FileRef) -> str:
    """A file's format: dataset, zarr, hdf5, classic, grib, zip, or else text (a workbook too)."""
    if ref.is_zarr or ref.in_memory:
        return "zarr" if ref.is_zarr else "dataset"
    with open_member(ref) as file:
        head = file.read(256)
        if not head:
            raise InputError(f"{ref} is empty. Download or copy it again, or remove it.")
        kind = next((kind for start, kind in _SIGNATURES.items() if re.match(start, head)), "")
        if kind == "zip" and "xl/workbook.xml" in zipfile.ZipFile(file).namelist():
            return "text"
        return kind or ("hdf5" if _has_user_block(file) else "text")


def _has_user_block(file: IO[bytes]) -> bool:
    """Whether HDF5 begins after a user block of 512 bytes, or 1024, 2048 and so on."""
    size = file.seek(0, io.SEEK_END)
    for power in range(9, size.bit_length()):
        file.seek(2**power)
        if file.read(8) == _HDF5:
            return True
    return False


def unzipped(ref: FileRef) -> list[FileRef]:
    """A zip's members, or just the file if it is no zip."""
    if kind_of(ref) != "zip":
        return [ref]
    with ref.open_bytes() as file, zipfile.ZipFile(file) as archive:
        names = [info.filename for info in archive.infolist() if not info.is_dir()]
        unpacked = sum(info.file_size for info in archive.infolist())
    most = min(max(limits.ZIP_RATIO * ref.size, limits.ZIP_SMALL_BYTES), limits.ZIP_BYTES)
    if unpacked > most:
        raise InputError(
            f"{ref} would unpack to {bytes_in_words(unpacked)}, and the limit for its size is "
            f"{bytes_in_words(most)}. If you trust it, unpack it yourself and name its files."
        )
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{ref} is a spreadsheet or document. Save it as CSV or .xlsx.")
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
    if kind == "dataset":
        from atlas._sources.open.dataset import DatasetContainer

        return DatasetContainer(ref)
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

    MOST = 48  # at a time

    def __init__(self) -> None:
        self._open: dict[FileRef, Container] = {}

    def __getitem__(self, ref: FileRef) -> Container:
        if ref not in self._open:
            if len(self._open) >= self.MOST:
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
    """A temporary copy of a file, for libraries that need a path. It lives while it is cached."""
    copy = tempfile.NamedTemporaryFile(prefix="llj-atlas-")  # noqa: SIM115
    with ref.open_bytes() as file:
        if ref.member:
            with zipfile.ZipFile(file) as archive, archive.open(ref.member) as member:
                shutil.copyfileobj(member, copy)
        else:
            shutil.copyfileobj(file, copy)
    copy.flush()
    return copy


class _Window(SeekableBytes):
    """A range of a file's bytes, offered as a file of its own."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._start, self.size = file, start, size

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._position)
        data = self._file.read(max(min(len(buffer), self.size - self._position), 0))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()
