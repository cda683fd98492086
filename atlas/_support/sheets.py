"""The rows of a table, whether it is saved as text, packed text or an .xlsx workbook."""

import datetime as dt
import gzip
import lzma
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any, cast

from atlas._support.errors import InputError
from atlas._support.text import decode_blocks, split_rows

Rows = Iterator[list[str]]


def sheets(stream: IO[bytes]) -> Iterator[tuple[str, Rows]]:
    """Yield each sheet's name and its rows of cells, lazily. A text file is one sheet, named ""."""
    start = stream.read(8)
    stream.seek(0)
    if start.startswith(b"PK\x03\x04"):
        yield from _workbook(stream)
        return
    if start.startswith(b"7z\xbc\xaf"):
        raise InputError("it is a 7-Zip archive. Unpack it first.")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an .xls or password-protected workbook. Save it as .xlsx or CSV.")
    if start.startswith((b"\x5d\x00\x00", b"\xfd7zXZ")):  # DOE's .sta.7z is a bare LZMA stream
        stream = cast(IO[bytes], lzma.open(stream))  # noqa: SIM115
    elif start.startswith(b"\x1f\x8b"):
        stream = cast(IO[bytes], gzip.open(stream))  # noqa: SIM115
    blocks = decode_blocks(stream)
    first = next(blocks, "")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", first[:2000])) > len(first[:2000]) / 20:
        raise InputError(
            "it is not NetCDF, HDF5, Zarr, GRIB or a table. If it is a failed download, get it "
            "again; if it is a logger's own format, export it as text."
        )
    yield "", split_rows(chain([first], blocks))


def _workbook(stream: IO[bytes]) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise InputError("it is no whole .xlsx workbook. Save it again as .xlsx or CSV.") from None
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state too small a size, which would cut rows off.
        yield sheet.title, _rows(sheet)


def _rows(sheet: Any) -> Rows:
    width = 0
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))
        yield [_as_text(value) for value in row] + [""] * (width - len(row))


def _as_text(value: Any) -> str:
    if isinstance(value, dt.datetime):  # Stored as a fraction of a day, so not to the second.
        return f"{value + dt.timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    return "" if value is None else " ".join(str(value).split())
