"""What `build` and `plan` print."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from atlas._errors import InputError, listing
from atlas._job import Job, gaps_in_words, survey
from atlas._layers import registry
from atlas._layers.setup import span_in_words
from atlas._pipeline import Built, check_mappable, zones_of
from atlas._products.result import SYNTHETIC
from atlas._progress import bytes_in_words, count_in_words
from atlas._recipe.loading import Recipe
from atlas._results import label_of, levels_in_words


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first and last column are words, and those between are numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *numbers, last in rows:
        middle = [cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False)]
        print("  ".join(["", first.ljust(widths[0]), *middle, last]).rstrip())


def short(value: float | None) -> str:
    if value is None or not np.isfinite(value):
        return "-"
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000 or (value >= 10 and value == int(value))
        else f"{value:.2f}"
        if abs(value) < 100
        else f"{value:.1f}"
    )


def _field(name: str, text: str) -> None:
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
        _field("left out", f"{listing(names, most)}: {reason}")


def print_built(built: Built) -> None:
    for result in built.results:
        if result.name not in built.datasets:
            continue
        print(f"\n{result.label}, {result.period}")
        rows = [("layer", "mean", "min", "max", "")]
        for name, one in result.maps.items():
            if one.group == "headline":
                known = one.values[np.isfinite(one.values)].astype(float)
                numbers = (known.mean(), known.min(), known.max()) if known.size else (None,) * 3
                rows.append((name, *map(short, numbers), one.unit_words))  # type: ignore[arg-type]
        if len(rows) > 1:
            print_table(rows)
        print_left_out(result.left_out)
    print(
        f"\nThe atlas{f' ({SYNTHETIC})' if built.results[0].synthetic else ''} is in {built.folder}"
    )
    print(f"  in a browser: {built.folder / 'index.html'}")
    print(f"  in QGIS:      {built.folder / built.results[0].folder / 'geotiff'}")


def print_plan(recipe: Recipe, data: Path | None) -> None:
    """Raises, after printing the rest, if any input is missing or unfit."""
    jobs, problems = survey(recipe, data)
    print(f"{recipe.title}; turbine: {recipe.turbine}")
    for job in jobs.values():
        _print_job(recipe, job)
    try:
        zones_of(recipe)
    except InputError as error:
        problems.append(str(error))
    if not problems:
        check_mappable(recipe, jobs)
    if problems:
        raise InputError("\n".join(problems))


def _print_job(recipe: Recipe, job: Job) -> None:
    source, setup, files = job.source, job.setup, job.source.point_files or job.reader.files
    print(f"\n{label_of(job)}")
    sizes = sum(ref.size for ref in {ref.url: ref for ref in files}.values())
    _field(
        "files", f"{len(files)}{f', {bytes_in_words(sizes)}' if sizes else ''}: {listing(files, 2)}"
    )
    _field("grid", str(source.layout.grid))
    _field("levels", levels_in_words(job))
    if not setup.no_jets:
        _field(
            "window", f"{span_in_words(setup.window_heights)}, {len(setup.window_heights)} levels"
        )
    _field(
        "period",
        f"{job.period}; {len(source.times):,} times"
        + f", {source.step / 60:g} min apart" * bool(source.step),
    )
    _field("gaps", gaps_in_words(source.gaps(recipe.keys.period.seconds)) or "none")
    profiles = count_in_words(len(source.times) * int(np.prod(source.layout.shape)))
    _field(
        "to read",
        f"{profiles} profiles; {bytes_in_words(job.reader.decoded_bytes())} once decompressed",
    )
    made = registry.made_layers(setup)
    for group in setup.groups:
        if names := [layer.name for layer in made if layer.group == group]:
            _field(group, ", ".join(names))
    print_left_out(registry.left_out(setup), most=200)
    for warning in job.warnings:
        _field("warning", warning)
