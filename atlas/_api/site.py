"""`atlas.site`."""

from collections.abc import Sequence
from typing import Any

from atlas._api.arguments import Files, PathName, RecipeLike
from atlas._recipe.loading import load_recipe
from atlas._support.errors import InputError
from atlas._support.report import Report

Where = tuple[float, float] | PathName


def site(
    files: Files | None = None,
    *,
    recipe: RecipeLike | None = None,
    at: Where | Sequence[Where] | None = None,
    data: PathName | None = None,
    source: str | list[str] | None = None,
    out: PathName | None = None,
    weather: Files | None = None,
    **record_keys: Any,
) -> Report:
    """Write a report on a point record, or on cells of a gridded source, with exports.

    Args:
        files: the record's files, or "sample" for a synthetic buoy. Default: the recipe's source.
        recipe: a path, a shipped recipe's name or a mapping. Default: every published jet
            definition, and every group of layers that the record supports.
        at: latitude and longitude, in degrees north and east. Default: the record's own. For many
            places: a list of them, the path of a table with `name`, `latitude` and `longitude`,
            or "zones" for the recipe's.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`.
        source: which of the recipe's sources. Default: its first.
        out: the report's folder. Default: one in `outputs/`.
        weather: ERA5 single levels over a wide area (`msl`, `u100`, `v100`, `t2m`, `sst`), or
            "sample", for maps of the weather at the site's jet times and large-shear times.
        **record_keys: what a point record may not say itself, as a source's keys: `dates`,
            `utc_offset` (h), `time_zone`, `stamps`, `step_minutes`, `heights` (m), `columns`,
            `sheet`, `fill_values`, `min_availability` (%), `stuck_hours`, `average_minutes` and
            `extrapolated`.

    Returns:
        The content of `summary.json` (`findings`, `layers`, `units`, `left_out`, `warnings` and
        more), and the report's `folder`. For many places, `places` has a row for each, as
        `places.csv`.

    Example:
        >>> report = atlas.site("era5.nc", at=(54.75, 3.25))
        >>> report["latitude"], report["units"]["power_density_hub"]
        (54.75, 'W m-2')
    """
    if source and recipe is None:
        raise InputError("--source chooses among a recipe's sources. Give --recipe too.")
    checked = None if recipe is None else load_recipe(recipe, source)
    from atlas._sites.places.named import as_items, is_one_place, read_places
    from atlas._sites.request import make_request
    from atlas._sites.site.report import sections_for, write_site_report

    items = as_items(at)
    one = items[0] if items and is_one_place(items) else None
    request = make_request(checked, files, one, data, out, record_keys)
    sections = sections_for(request.recipe, weather)
    if is_one_place(items):
        return write_site_report(request, sections)
    from atlas._sites.places.reports import write_site_reports

    return write_site_reports(request, read_places(items, request.recipe), sections)
