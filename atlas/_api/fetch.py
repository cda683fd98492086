"""`atlas.fetch`."""

from collections.abc import Sequence

from atlas._api.arguments import PathName, RecipeLike
from atlas._recipe.loading import load_recipe
from atlas._support.report import Report


def fetch(
    recipe: RecipeLike,
    *,
    data: PathName | None = None,
    sources: Sequence[str] | None = None,
    weather: bool = False,
    dry_run: bool = False,
    check: bool = False,
    progress: bool = True,
) -> Report:
    """Download what a recipe needs, and is not yet in the data folder.

    ERA5 from the CDS can take days. After an interruption, the same call carries on.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        data: the folder to fill. Default: `ATLAS_DATA`.
        sources: fetch only these of the recipe's sources.
        weather: also get the fields that `atlas.site` takes as `weather`, into `era5/weather`.
            The report lists them among the sources, as "--weather".
        dry_run: only work out the files, bytes and requests, and download no winds.
        check: only make the smallest requests to each service, and compare the answers with what
            is assumed. It needs no `data`. Each source then has `ready`, and under `checks` a list
            of `topic`, `ok` and `words`.
        progress: show progress on standard error. Warnings go to the logger "atlas".

    Returns:
        A dict with `sources`, the disk's `bytes_free`, and as `next` the command that builds what
        is there. Each source has, from before the download, `files_to_fetch`, `bytes_to_fetch`,
        `requests`, `bytes_on_disk` and `files_there`; and from after it, `ready`, and
        `lacking` with the reason for each file that could not be had.

    Raises:
        InputError: a service refuses or has changed, the disk lacks room, or no source can be
            had. Its `result` is the report.
        ConnectionError: a download keeps failing. Its `result` is the report, and the same call
            carries on.

    Example:
        >>> needed = atlas.fetch("us_east", data="data", sources=["era5"], dry_run=True)
        >>> needed["sources"]["era5"]["files_there"]
        0
    """
    checked = load_recipe(recipe, sources)
    from atlas._fetch.check import check_sources
    from atlas._fetch.sources import fetch_sources, folder_to_fill

    if check:
        return check_sources(checked, weather)
    return fetch_sources(checked, folder_to_fill(data), dry_run, progress, weather)
