"""`atlas.build`."""

from collections.abc import Sequence
from contextlib import closing

from atlas._api.arguments import PathName, RecipeLike
from atlas._api.atlases import Atlas
from atlas._engine.choose_runner import start_runner
from atlas._products.deferred import TO_DRAW
from atlas._recipe.loading import load_recipe


def build(
    recipe: RecipeLike,
    *,
    data: PathName | None = None,
    out: PathName | None = None,
    sources: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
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
        fresh: ignore checkpoints, and read everything again.
        progress: show progress on standard error. Warnings go to the logger "atlas".

    Returns:
        A dict of Datasets by source, with the attributes `folder` and `manifest`.

    Raises:
        InputError: the recipe, a file or an option can't be used.

    Example:
        >>> recipe = {"sources": {"mine": "era5.nc"}, "products": ["zarr"]}
        >>> layers = atlas.build(recipe, out="maps", workers=1)
        >>> layers["mine"].llj_frequency_falloff.units
        '%'
    """
    checked = load_recipe(recipe, sources)
    preload = TO_DRAW if "figures" in checked.keys.products else ()
    # Workers start first, and load their libraries while this process loads its own.
    with closing(start_runner(workers, scheduler, preload)) as runner:
        from atlas._workflow.build import build_atlas

        return Atlas(*build_atlas(checked, data, out, runner, fresh, progress))
