"""What a build was made from, for manifest.json."""

import math
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from atlas._geo.grid import Bounds
from atlas._layers import needs
from atlas._layers.levels import source_reading
from atlas._products.tables import write_csv
from atlas._recipe.loading import Recipe
from atlas._sources.read.inventory import stamp
from atlas._support.version import __version__
from atlas._workflow.coverage import covered_percent
from atlas._workflow.job import Job
from atlas._workflow.results import levels_in_words

_MOST_FILES, _FIRST_FILES = 1000, 10
_LIBRARIES = (
    "numpy",
    "numba",
    "xarray",
    "dask",
    "zarr",
    "h5py",
    "netCDF4",
    "pyproj",
    "rasterio",
    "intake",
)


def versions() -> dict[str, str]:
    ours = {"llj-atlas": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def describe_job(
    job: Job, period: tuple[int | None, int | None], region: Bounds | None = None
) -> dict[str, Any]:
    """A job's entry in the manifest: its files, grid, period, levels, layers and warnings."""
    source, grid = job.source, job.source.placement.grid
    return {
        "format": source.format,
        "synthetic": source.synthetic,
        "credit": "" if source.synthetic else source.credit,
        "licence": "" if source.synthetic else source.licence,
        "inputs": [
            {"file": str(ref), "bytes": ref.size} for ref in source.point_files or job.planner.files
        ],
        "grid": {
            "crs": grid.crs,
            "shape": grid.shape,
            "extent": grid.extent,
            "description": str(grid),
            "every": source.placement.every,
        },
        "region_covered_percent": covered_percent(source, region),
        "period": {
            "first": stamp(source.times[0]),
            "last": stamp(source.times[-1]),
            "times": len(source.times),
            "step_seconds": source.step,
            "gaps": [[stamp(first), stamp(last)] for first, last in source.gaps(period)],
            "convention": source.stamps,
        },
        **source.ledger.described(),
        **_describe_plan(job),
    }


def describe_cases(job: Job, recipe: Recipe) -> dict[str, Any]:
    cases = {
        name: {"changes": recipe.changes_in_words(name), **_describe_plan(case)}
        for name, case in job.cases.items()
    }
    return {"cases": cases, "cases_left_out": job.cases_left_out}


def _describe_plan(job: Job) -> dict[str, Any]:
    setup = job.setup
    return {
        "levels": {
            "heights": job.planner.decoder.height_basis,
            "read_m": setup.own_offer.heights[source_reading(setup).level_slice],
            **({"resampled_m": setup.heights_read} if setup.levels else {}),
            "window_m": setup.window_heights,
            "large_shear_m": [] if needs.LARGE_SHEAR.lack(setup) else setup.shear_levels,
            "description": levels_in_words(job),
        },
        "layers": [layer.name for layer in job.plan.layers],
        "left_out": job.plan.left_out,
        "warnings": job.warnings,
    }


def with_short_lists(described: dict[str, Any], table: Path) -> dict[str, Any]:
    """A manifest's entry with its lists of files cut short if they are long. The CSV `table` then
    names all the files."""
    inputs, passed = described["inputs"], described["passed_over"]
    if len(inputs) + sum(len(one["files"]) for one in passed) <= _MOST_FILES:
        return described
    rows = [(one["file"], one["bytes"], "") for one in inputs]
    rows += [
        (file, math.nan, one["why"]) for one in passed if not one["names"] for file in one["files"]
    ]
    table.parent.mkdir(exist_ok=True)
    write_csv(
        table,
        dict(zip(("file", "bytes", "not_used_because"), zip(*rows, strict=True), strict=True)),
    )
    return described | {
        "inputs": inputs[:_FIRST_FILES],
        "input_count": len(inputs),
        "passed_over": [one | {"files": one["files"][:_FIRST_FILES]} for one in passed],
        "all_files": f"{table.parent.name}/{table.name}",
    }
