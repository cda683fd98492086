"""`atlas.build`."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from atlas._api.arguments import PathName, RecipeLike
from atlas._api.atlases import Atlas
from atlas._engine.choose_runner import start_runner
from atlas._products.deferred import TO_DRAW
from atlas._recipe.loading import load_recipe
from atlas._support.output_folder import MANIFEST


def build(
    recipe: RecipeLike,
    *,
    data: PathName | None = None,
    out: PathName | None = None,
    sources: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Mapping[str, Any] | None = None,
    fresh: bool = False,
    fetch: bool = False,
    progress: bool = True,
) -> Atlas:
    """Build an atlas, write its products, and return its layers by source.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping. In a
            mapping, a source may be an xarray Dataset, or `{"dataset": …, "variables": …}`.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`; without that, shipped
            catalogs give the synthetic sample.
        out: the output folder. Default: `outputs/<name>`.
        sources: build only these of the recipe's sources.
        workers: how many local worker processes; 1 works in this process. Default: the active
            Dask client if there is one, otherwise as many as cores and memory allow.
        scheduler: a Dask scheduler's address, or its scheduler file.
        cluster: run in batch jobs, as set in Dask's `jobqueue.yaml`: "slurm", or with options,
            `{"system": "slurm", "jobs": 4, "cores": 16, "walltime": "02:00:00"}`. It takes
            `jobs`, `wait_minutes` and the arguments of dask-jobqueue's cluster.
        fresh: ignore checkpoints, and read everything again.
        fetch: first download what `data` lacks, as `atlas.fetch` does. If nothing is lacking, no
            request is made. It needs `data`, and never builds the sample.
        progress: show progress on standard error. Warnings go to the logger "atlas".

    Returns:
        A dict with a Dataset of layers for each source, and for each case as `<source>/<case>`.
        Each layer has its `units`. The dict's attributes are `folder` and `manifest`, and
        `atlas.open_atlas(folder)` adds the differences.

    Raises:
        InputError: the recipe, a file or an option can't be used.
        ConnectionError: with `fetch`, a download keeps failing. The same call carries on.

    Example:
        >>> recipe = {"sources": {"mine": "era5.nc"}, "products": ["zarr"]}
        >>> layers = atlas.build(recipe, out="maps", workers=1)
        >>> layers["mine"].llj_frequency_falloff.units
        '%'
    """
    checked = load_recipe(recipe, sources)
    if fetch:
        from atlas._fetch.sources import fetch_sources, folder_to_fill

        fetch_sources(checked, folder_to_fill(data), dry_run=False, shown=progress)
    # Workers that will surely be needed start first, and load their libraries while this process
    # loads its own. An earlier atlas may leave them nothing to do.
    folders = [out] if out else [f"outputs/{checked.name}{end}" for end in ("", "-sample")]
    is_new = fresh or not any(Path(folder, MANIFEST).exists() for folder in folders)
    draws = "figures" in checked.keys.products
    preload = (TO_DRAW if draws else ()) if is_new and (draws or workers) else None
    with closing(start_runner(workers, scheduler, preload, cluster=cluster)) as runner:
        from atlas._workflow.build import build_atlas

        return Atlas(*build_atlas(checked, data, out, runner, fresh, progress))
