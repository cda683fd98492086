"""`atlas.fetch`."""

from collections.abc import Sequence

from atlas._api.arguments import PathName, RecipeLike
from atlas._recipe.loading import load_recipe
from atlas._support.errors import InputError
from atlas._support.report import Report


def fetch(
    recipe: RecipeLike,
    *,
    data: PathName | None = None,
    sources: Sequence[str] | None = None,
    dry_run: bool = False,
) -> Report:
    """Download what a recipe needs, and is not yet in the data folder.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        data: the folder to fill. Default: `ATLAS_DATA`.
        sources: fetch only these of the recipe's sources.
        dry_run: only say how much.

    Returns:
        A dict with `sources`, and as `next` the command that builds what is there. Each source
        has `files_to_fetch`, `bytes_to_fetch`, `files_there` and `ready`.

    Raises:
        InputError: a service refuses, or no source can be had. Its `result` is the report.
        ConnectionError: a download keeps failing. The same call carries on.

    Example:
        >>> needed = atlas.fetch("us_east", data="data", sources=["era5"], dry_run=True)
        >>> needed["sources"]["era5"]["files_there"]
        0
    """
    checked = load_recipe(recipe, sources)
    from atlas._fetch.sources import fetch_sources
    from atlas._sources.origins import data_folder

    folder = data_folder(data)
    if folder is None:
        raise InputError("say where to put the files, with --data DIR.")
    return fetch_sources(checked, folder, dry_run)
