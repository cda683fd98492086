"""`atlas.plan`."""

from collections.abc import Sequence

from atlas._api.arguments import PathName, RecipeLike
from atlas._recipe.loading import load_recipe
from atlas._support.report import Report


def plan(
    recipe: RecipeLike, *, data: PathName | None = None, sources: Sequence[str] | None = None
) -> Report:
    """Say what a build would read and make, without the pass over the data.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`.
        sources: plan only these of the recipe's sources.

    Returns:
        A dict with `title`, `turbine` and `sources`. Each source is described as in a build's
        manifest: its files, grid, period, levels (m), evidence, layers and warnings, and also
        `profiles` and `decoded_bytes`.

    Raises:
        InputError: an input is missing or unfit. If the recipe itself is sound, the error's
            `result` is the plan for the other sources.

    Example:
        >>> planned = atlas.plan({"sources": {"mine": "era5.nc"}})
        >>> planned["sources"]["mine"]["period"]["step_seconds"]
        3600
    """
    checked = load_recipe(recipe, sources)
    from atlas._workflow.preview import plan_build

    return plan_build(checked, data)
