"""CSV that spreadsheets open right, and in which text stays text."""

import csv
import math
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

_ROWS_AT_ONCE = 20_000
_DIGITS = "{:.7g}".format


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    texts = chain(columns, *map(_texts, columns.values()))
    # Excel reads accents right only after a byte-order mark. Other files go without.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for start in range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE):
            parts = [values[start : start + _ROWS_AT_ONCE] for values in columns.values()]
            writer.writerows(zip(*map(_cells, parts), strict=True))


def _is_numbers(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "biuf"


def _texts(values: Any) -> Iterator[str]:
    return (value for value in (() if _is_numbers(values) else values) if isinstance(value, str))


def _cells(values: Any) -> list[str]:
    if not _is_numbers(values):
        return [_cell(value) for value in values]
    # A long series repeats few values, so each is put into words once.
    distinct, place = np.unique(values, return_inverse=True)
    words = np.array(list(map(_DIGITS, distinct.tolist())), object)
    words[~np.isfinite(distinct)] = ""
    return words[place].tolist()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # The apostrophe keeps a spreadsheet from running it.
        is_formula = value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if is_formula else value
    return _DIGITS(value) if math.isfinite(value) else ""
