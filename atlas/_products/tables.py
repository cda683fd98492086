"""CSV that spreadsheets open right, and in which text stays text."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    rows = [
        list(columns),
        *([_cell(value) for value in row] for row in zip(*columns.values(), strict=True)),
    ]
    # Excel reads accents right only after a byte-order mark. Other files go without.
    encoding = "utf-8" if all(cell.isascii() for row in rows for cell in row) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows(rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run it as a formula.
        return (
            f"'{value}" if value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else value
        )
    return f"{value:.7g}" if math.isfinite(value) else ""
