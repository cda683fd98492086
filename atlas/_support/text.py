"""Read text as people really save it: any common encoding, separator and decimal mark."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from atlas._support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 1 << 21
_SEPARATORS = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|""){0,500}"(?![^,;\t|\n])')  # may span lines
_BLANKS = frozenset(
    ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "–", "—", "inf", "-inf", "?")
)


def decode(data: bytes) -> str:
    """A file's bytes as text with "\\n" line ends. What is not Unicode is read as Windows-1252."""
    return _decode(data, _wide_encoding(data) or "utf-8")


def _wide_encoding(data: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 encoding that a file's first bytes show, or None."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _decode(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def decode_blocks(stream: IO[bytes]) -> Iterator[str]:
    """Yield a stream's text in blocks of whole lines, so that it is never all in memory."""
    data, rest = stream.read(_BLOCK_BYTES), b""
    encoding = _wide_encoding(data)
    wide = encoding and codecs.getincrementaldecoder(encoding)(errors="replace")
    while data:
        rest += wide.decode(data).encode() if wide else data
        data = stream.read(_BLOCK_BYTES)
        cut = (rest.rfind(b"\n") + 1 or rest.rfind(b"\r") + 1) if data else len(rest)
        if data and rest.count(b'"', 0, cut) % 2:  # A quoted cell may run on over the line's end.
            cut = rest.rfind(b"\n", 0, rest.rfind(b'"', 0, cut)) + 1 or cut
        if cut:
            yield _decode(rest[:cut], "utf-8")
        rest = rest[cut:]


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def is_guessed(data: bytes) -> bool:
    """Whether some bytes are not Unicode, so that `decode` has to assume a code page."""
    return b"\0" not in data[:400] and data.decode(errors="ignore").encode() != data


def read_text(path: Path, what: str) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read the {what} {path}: {error.strerror}.") from None


def split_rows(blocks: Iterable[str]) -> Iterator[list[str]]:
    """Yield a table's rows of trimmed cells, one for every line, empty ones too.

    The text comes in blocks of whole lines, and the first decides the separator.
    """
    separator = None
    for count, text in enumerate(blocks):
        if '"' in text:
            text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
        # Loggers pad their lines with NULs.
        text = text.replace("\xa0", " ").replace("\u202f", " ").replace("\0", "")
        lines = text.removesuffix("\n").split("\n")
        separator = separator if count else _separator(lines)
        if separator is None:
            yield from map(_words, lines)
        elif text.isascii() and not _needs_trimming(text, separator):
            yield from (line.split(separator) for line in lines)
        else:
            yield from (_cells(line, separator) for line in lines)


def _needs_trimming(text: str, separator: str) -> bool:
    edges = (f" {separator}", f"{separator} ", " \n", "\n ", '"', *({"\t"} - {separator}))
    return text != text.strip(" ") or any(edge in text for edge in edges)


class Words(list[str]):
    """The cells of a line that only spaces separate, where a name may have come apart."""


def _words(line: str) -> Words:
    """A line's cells, split at the spaces that are outside quotes and brackets."""
    if not any(mark in line for mark in '"(['):
        return Words(line.split())
    cells = re.findall(r'"[^"]*"|(?:\([^)]*\)|\[[^\]]*\]|\S)+', line)
    return Words(cell.strip('"') for cell in cells)


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str | None:
    """The mark that splits most of a table's lines into cells, or None if only spaces do.

    Commas are tried last, because they may be decimal marks.
    """
    filled = [line for line in lines if line.strip()]
    # Title lines and remarks may outnumber the data, and have marks of their own.
    filled = [line for line in filled[-2000:] if _is_numeric(line)] or filled
    for sample in (filled[-200:], filled[-3:]):
        for separator in _SEPARATORS:
            widths = Counter(len(_cells(line, separator)) for line in sample)
            if sum(n for width, n in widths.items() if width > 1) > len(sample) / 2:
                return separator
    return None


def _is_numeric(line: str) -> bool:
    return sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))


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
        if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell):  # as accountants write it
            cell = f"-{negative[1] or negative[2]}"
        return float(cell.replace(",", "."))
