"""What the first build after an install adds by compiling kernels, here and in a release."""

import os
import statistics
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest import mock

from benchmarks.builds import WORKERS
from benchmarks.processes import run
from benchmarks.records import Record, write_recipe
from benchmarks.report import table


def _first_and_second(checkout: Path, recipe: Path | str) -> tuple[float, float]:
    """Seconds for two builds from nothing, of which the first finds no compiled kernel."""
    with (
        tempfile.TemporaryDirectory(prefix="llj-atlas-") as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/kernels", PYTHONPATH=str(checkout)),
        chdir(checkout),
    ):
        first, second = (
            run("atlas", "build", recipe, "--out", f"{folder}/{n}", "--workers", WORKERS).seconds
            for n in range(2)
        )
    return first, second


def report(wrfout: Record, release: Path | None, repeats: int) -> None:
    """`release` is a checkout of other code to compare with."""
    checkouts = [Path(__file__).parents[1], *filter(None, [release])]
    recipes: dict[str, Path | str] = {
        "the demo": "us_east",
        "wrfout, five groups": write_recipe(wrfout, "five groups", products=["zarr"]),
    }
    rows = [("", "first", "second", "added", *["the release adds", "ours / that"] * bool(release))]
    for words, recipe in recipes.items():
        for checkout in checkouts:  # writes the sample and the scans
            with chdir(checkout), mock.patch.dict(os.environ, PYTHONPATH=str(checkout)):
                run("atlas", "build", recipe, "--fresh", "--out", wrfout.folder / checkout.name)
        rounds = [[_first_and_second(x, recipe) for x in checkouts] for _ in range(repeats)]
        (first, second), *theirs = (
            [statistics.median(x) for x in zip(*pairs, strict=True)]
            for pairs in zip(*rounds, strict=True)
        )
        row = [words, *(f"{seconds:.1f} s" for seconds in (first, second, first - second))]
        for cold, warm in theirs:
            row += [f"{cold - warm:.1f} s", f"{(first - second) / (cold - warm):.2f}"]
        rows.append(tuple(row))
    table(*rows)
