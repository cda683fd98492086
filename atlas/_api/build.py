"""`atlas.build`."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import TYPE_CHECKING, Any

from atlas._engine.runners import start_runner
from atlas._recipe.loading import Recipe, load_recipe

if TYPE_CHECKING:
    import xarray as xr

    from atlas._workflow.build import Built


def build(
    recipe: str | PathLike[str] | Mapping[str, Any],
    *,
    data: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    sources: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: bool = True,
) -> dict[str, "xr.Dataset"]:
    """Build an atlas, write its products, and return its layers by source.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`; without that, shipped
            catalogs give the synthetic sample.
        out: the output folder. Default: `outputs/<name>`.
        sources: build only these of the recipe's sources.
        workers: how many local worker processes; 1 works in this process. Default: the active
            Dask client if there is one, otherwise as many as cores and memory allow.
        scheduler: a Dask scheduler's address, or its scheduler file.
        fresh: ignore checkpoints, and read everything again.
        progress: show progress on standard error. Warnings go to the logger "atlas".

    Raises:
        InputError: the recipe, a file or an option can't be used.
    """
    return run_build(
        load_recipe(recipe, sources), data, out, workers, scheduler, fresh, progress
    ).datasets


def run_build(
    recipe: Recipe,
    data: str | PathLike[str] | None,
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    fresh: bool,
    progress: bool,
) -> "Built":
    # Workers start first, and load their libraries while this process loads its own.
    with closing(start_runner(workers, scheduler)) as runner:
        from atlas._workflow.build import run_pipeline

        return run_pipeline(recipe, data, out, runner, fresh, progress)
