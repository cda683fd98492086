"""A user's small table, with its columns found by their headers."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from atlas._support.errors import InputError
from atlas._support.sheets import sheets
from atlas._support.text import number

# For whole headers, in lower case and without their units.
LATITUDE, LONGITUDE = r"lat(itude)?", r"(lon(g(itude)?)?|lng)"


@dataclass
class Columns:
    path: Path
    headers: dict[str, str]  # as written, by kind
    titles: list[str]  # the lines above the header
    lines: list[int]
    cells: dict[str, list[str]]  # by kind

    def numbers(self, kind: str, least: float = -math.inf, most: float = math.inf) -> list[float]:
        values = []
        for line, cell in zip(self.lines, self.cells[kind], strict=True):
            try:
                values.append(number(cell))
            except ValueError:
                values.append(math.nan)
            if not (math.isfinite(values[-1]) and least <= values[-1] <= most):
                within = f" from {least:g} to {most:g}" if math.isfinite(most) else ""
                raise InputError(
                    f"{self.path}, line {line}: '{cell}' under '{self.headers[kind]}' is not a "
                    f"number{within}. Fix it."
                )
        return values


def read_sheets(path: Path, what: str) -> list[list[list[str]]]:
    """The cells of a table's file as (sheet, row, column). A text file is one sheet."""
    try:
        with path.open("rb") as stream:
            return [list(rows) for _, rows in sheets(stream)]
    except OSError as error:
        raise InputError(f"Can't read the {what} {path}: {error.strerror or error}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_columns(
    path: Path, what: str, patterns: Mapping[str, str], enough: Callable[[set[str]], bool]
) -> Columns | None:
    """The columns of a table, by kind, under the first row whose headers are `enough`; or None.

    A kind's pattern matches the start of a header up to a word's end. A whole match goes first.
    """
    for rows in read_sheets(path, what):
        for start, header in enumerate(rows, 1):
            found = _match(header, patterns)
            if not enough(set(found)):
                continue
            body = {n: row for n, row in enumerate(rows[start:], start + 1) if any(row)}
            if not body:
                raise InputError(f"{path} has a header and no rows. Fill it.")
            return Columns(
                path,
                {kind: header[n] for kind, n in found.items()},
                [" ".join(row) for row in rows[: start - 1]],
                list(body),
                {
                    kind: [row[n] if n < len(row) else "" for row in body.values()]
                    for kind, n in found.items()
                },
            )
    return None


def _match(header: list[str], patterns: Mapping[str, str]) -> dict[str, int]:
    words = [re.sub(r"[\s_#.-]+", " ", cell.lower()).strip() for cell in header]
    found: dict[str, int] = {}
    for end in ("$", r"(?![a-z])"):
        for kind, pattern in patterns.items():
            for n, word in enumerate(words):
                is_free = kind not in found and n not in found.values()
                if is_free and re.match(f"(?:{pattern}){end}", word):
                    found[kind] = n
    return found
