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
    weather: bool = False,
    dry_run: bool = False,
    progress: bool = True,
) -> Report:
    """Download what a recipe needs, and is not yet in the data folder.

    ERA5 can take days. After an interruption, the same call picks up the submitted jobs.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        data: the folder to fill. Default: `ATLAS_DATA`.
        sources: fetch only these of the recipe's sources.
        weather: also get the fields that `atlas.site` takes as `weather`, into `era5/weather`.
            The report lists them among the sources, as "--weather".
        dry_run: only say how much.
        progress: show progress on standard error. Warnings go to the logger "atlas".

    Returns:
        A dict with `sources`, the disk's `bytes_free`, and as `next` the command that builds what
        is there. Each source has, from before the download, `files_to_fetch`, `bytes_to_fetch`,
        `bytes_on_disk` and `files_there`; and from after it, `ready`, and `lacking` with the
        reason for each file that could not be had.

    Raises:
        InputError: a service refuses, the disk lacks room, or no source can be had. Its
            `result` is the report.
        ConnectionError: a download keeps failing. Its `result` is the report, and the same call
            carries on.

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
    return fetch_sources(checked, folder, dry_run, progress, weather)
