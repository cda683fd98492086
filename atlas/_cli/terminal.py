"""Print tables and labelled lines on the terminal."""

import math
import shutil
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence

from atlas._support.errors import listing


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows as a table. The first and last columns are words, and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *numbers, last in rows:
        middle = [cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False)]
        print("  ".join(["", first.ljust(widths[0]), *middle, last]).rstrip())


def short(value: float | None, units: str = "") -> str:
    """A number as a table's cell, or "-" if it is missing. Counts (units "1") get no decimals."""
    if value is None or not math.isfinite(value):
        return "-"
    if units == "1" or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{round(value, 2) + 0.0:.2f}" if abs(value) < 100 else f"{value:.1f}"


def print_field(name: str, text: str, indent: int = 12) -> None:
    width = max(shutil.get_terminal_size().columns, 60)
    print(
        textwrap.fill(
            text,
            width,
            initial_indent=f"  {name}".ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def print_findings(report: Mapping) -> None:
    """Print a report's subject, and its opening sentences as a list."""
    print(report["subject"])
    for words in report["findings"].values():
        print_field("-", "".join(c if c.isprintable() else " " for c in words), indent=4)
    print()


def print_reasons(field: str, by_layer: Mapping[str, str], most: int = 3) -> None:
    """Print a line for each distinct reason or note, with the layers that it applies to."""
    by_reason = defaultdict(list)
    for name, reason in by_layer.items():
        by_reason[reason].append(name)
    for reason, names in by_reason.items():
        print_field(field, f"{listing(names, most)}: {reason}")
