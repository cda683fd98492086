"""Tables and fields on the terminal, and the summary of a build."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from atlas._products.result import SYNTHETIC, Map
from atlas._support.errors import listing

if TYPE_CHECKING:
    from atlas._workflow.build import Built


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first and last column are words, and those between are numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *numbers, last in rows:
        middle = [cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False)]
        print("  ".join(["", first.ljust(widths[0]), *middle, last]).rstrip())


def short(value: float | None, units: str = "") -> str:
    """A count (of units "1") has no decimals."""
    if value is None or not np.isfinite(value):
        return "-"
    if units == "1" or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) < 100 else f"{value:.1f}"


def print_field(name: str, text: str) -> None:
    width = max(shutil.get_terminal_size().columns, 60)
    print(
        textwrap.fill(
            text,
            width,
            initial_indent=f"  {name:<10}",
            subsequent_indent=" " * 12,
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def print_left_out(left_out: Mapping[str, str], most: int = 3) -> None:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    for reason, names in by_reason.items():
        print_field("left out", f"{listing(names, most)}: {reason}")


def print_notes(maps: Sequence[Map]) -> None:
    for caveat in dict.fromkeys(one.caveat for one in maps if one.caveat):
        print_field("note", f"{listing((m.name for m in maps if m.caveat == caveat), 2)}: {caveat}")


def _summary(one: Map) -> tuple[str, ...]:
    known = one.values[np.isfinite(one.values)].astype(float)
    numbers = (known.mean(), known.min(), known.max()) if known.size else (None,) * 3
    return one.name, *(short(number, one.units) for number in numbers), one.unit_words


def print_built(built: "Built") -> None:
    for result in built.results:
        if result.name not in built.datasets:
            continue
        print(f"\n{result.label}, {result.period}")
        headline = [one for one in result.maps.values() if one.group == "headline"]
        if headline:
            print_table([("layer", "mean", "min", "max", ""), *map(_summary, headline)])
        else:
            print_field("layers", listing(result.maps))
        print_notes(headline)
        print_left_out(result.left_out)
    print(
        f"\nThe atlas{f' ({SYNTHETIC})' if built.results[0].synthetic else ''} is in {built.folder}"
    )
    print(f"  in a browser: {built.folder / 'index.html'}")
    print(f"  in QGIS:      {built.folder / built.results[0].folder / 'geotiff'}")
