"""`atlas.climatology`."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import xarray as xr

from atlas._api.arguments import ONLY_SOURCE, PathName, SourceLike, recipe_of_one
from atlas._engine.blocks import Limits, cut_tiles
from atlas._engine.choose_runner import start_runner
from atlas._engine.store import SumsInMemory
from atlas._products.dataset import to_dataset
from atlas._sources.origins import data_folder
from atlas._workflow.map_source import announce, judge_a_sample, map_source, warn
from atlas._workflow.prepare import check_mappable, prepare_jobs, scanners_for


def climatology(
    source: SourceLike,
    *,
    data: PathName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Mapping[str, Any] | None = None,
    progress: bool = True,
    **keys: Any,
) -> xr.Dataset:
    """Work out the layers of one source in one pass, and write nothing.

    Args:
        source: an xarray Dataset, lazy or loaded; files (a path, glob, folder, URL or list); or a
            source's keys, as `{"catalog": "era5", "entry": "model_levels"}`.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`.
        workers: how many threads. Default: the active Dask client if there is one, otherwise as
            many threads as cores and memory allow.
        scheduler: a Dask scheduler's address, or its scheduler file.
        cluster: run in batch jobs, as for `atlas.build`.
        progress: show progress on standard error. Warnings go to the logger "atlas".
        **keys: a recipe's keys, such as `layers`, `region` (degrees), `period` (UTC), `jets`,
            `levels` and `turbine` (m), and a source's, such as `variables`.

    Returns:
        The layers on the source's grid, each with its units. `attrs["left_out"]` says why any
        layer is absent, and `attrs["warnings"]` repeats the warnings, both a line each.

    Raises:
        InputError: the data or a key can't be used.

    Example:
        >>> layers = atlas.climatology(xr.open_dataset("era5.nc"), layers=["headline"])
        >>> layers.wind_speed_hub.dims, layers.wind_speed_hub.units
        (('latitude', 'longitude'), 'm s-1')
    """
    recipe, limits = recipe_of_one(source, keys), Limits.from_environment()
    with closing(start_runner(workers, scheduler, threads=True, cluster=cluster)) as runner:
        jobs = prepare_jobs(recipe, data_folder(data), scanners_for(recipe, runner, progress))
        check_mappable(recipe, jobs)
        job = jobs[ONLY_SOURCE]
        announce(job)
        warn(job, judge_a_sample(job, runner))
        stores = [[SumsInMemory(cut_tiles(x, limits), job.setup.step)] for x in job.planner.patches]
        results, counts = map_source(recipe, [job], stores, runner, limits, progress)
    result = results[job]
    return to_dataset(result).assign_attrs(
        left_out="\n".join(f"{name}: {why}" for name, why in result.left_out.items()),
        warnings="\n".join(result.warnings),
        missing_speeds=counts["missing_speeds"],
    )
