"""Read text as people really save it: any common encoding, separator and decimal mark."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from pathlib import Path

from atlas._support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,500}"(?![^,;\t|\n])')  # may span lines
_BLANKS = frozenset(
    ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "–", "—", "inf", "-inf", "?")
)


def decode(data: bytes) -> str:
    """Text with "\\n" line ends. Bytes that are not Unicode are taken as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    return unicodedata.normalize("NFC", text)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def is_guessed(data: bytes) -> bool:
    """Whether `decode` has to assume a code page."""
    return b"\0" not in data[:400] and data.decode(errors="ignore").encode() != data


def read_text(path: Path, what: str) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read the {what} {path}: {error.strerror}.") from None


def split_rows(text: str) -> list[list[str]]:
    """A table's cells, trimmed, with a row for every line, empty ones too."""
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = text.replace("\xa0", " ").replace("\u202f", " ").split("\n")
    separator = _separator(lines)
    if separator is None:
        return [line.split() for line in lines]
    return [_cells(line, separator) for line in lines]


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str | None:
    """The mark that cuts most lines into the same number of cells. Commas come last, because
    they may be decimal marks."""
    filled = [line for line in lines if line.strip()]
    for sample in (filled[-200:], filled[-3:]):
        for separator in _SEPARATORS:
            widths = Counter(len(_cells(line, separator)) for line in sample)
            if sum(n for width, n in widths.items() if width > 1) > len(sample) / 2:
                return separator
    return None


def number(cell: str) -> float:
    """A cell's value, with a point or a comma as its decimal mark; NaN for a blank.

    Raises ValueError for other text.
    """
    try:
        return float(cell)
    except ValueError:
        cell = cell.lstrip("'").replace("−", "-")
        if cell.lower() in _BLANKS or cell.startswith("#"):
            return float("nan")
        return float(cell.replace(",", "."))


def without_credentials(url: str) -> str:
    """A URL fit to print: no password and no signed query."""
    return re.sub(r"(?<=://)[^/@]*@|(?<=\?)\S*=\S*", "", url) if "://" in url else url
