"""`atlas.validate`."""

from collections.abc import Sequence
from typing import Any

from atlas._api.arguments import Files, PathName, RecipeLike
from atlas._recipe.loading import load_recipe
from atlas._support.report import Report


def validate(
    recipe: RecipeLike,
    observed: Files,
    *,
    at: tuple[float, float] | str | None = None,
    data: PathName | None = None,
    sources: Sequence[str] | None = None,
    out: PathName | None = None,
    **record_keys: Any,
) -> Report:
    """Score each source of a recipe against observations, and write a report.

    Args:
        recipe: a recipe's path, the name of a shipped one, or its keys as a mapping.
        observed: the record's files, or "sample" for a synthetic buoy.
        at: latitude and longitude, in degrees north and east. Default: the record's own.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`.
        sources: score only these of the recipe's sources.
        out: the report's folder. Default: one in `outputs/`.
        **record_keys: what the observations may not say themselves, as for `atlas.site`.

    Returns:
        A dict with `scores` (by source and jet definition, as in `scores.json`; speeds in m/s and
        heights in m, temperatures in K, lags in h),
        `scores_matched` (the same on shared heights), `matched` (by source, what was matched),
        `findings` (the opening sentences, by topic), `warnings`, `subject`
        and the report's `folder`.

    Example:
        >>> report = atlas.validate({"sources": {"era5": "era5.nc"}}, "mast.csv", at=(55, 3))
        >>> report["scores"]["era5"]["falloff"]["misses"]
        0
    """
    checked = load_recipe(recipe, sources)
    from atlas._sites.request import make_request
    from atlas._sites.validation.report import write_validation

    return write_validation(make_request(checked, observed, at, data, out, record_keys))
