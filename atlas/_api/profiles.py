"""`atlas.open_profiles`."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from atlas._api.arguments import ONLY_SOURCE, PathName, SourceLike, recipe_of_one
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.origins import data_folder
from atlas._sources.scanner import Scanner
from atlas._support.errors import InputError, suggestion
from atlas._workflow.choose_data import find_origins
from atlas._workflow.lazy_profiles import lazy_profiles


def open_profiles(
    files: SourceLike,
    *,
    region: Mapping[str, float] | None = None,
    period: Mapping[str, Any] | None = None,
    variables: Mapping[str, Any] | None = None,
    data: PathName | None = None,
    **source_keys: Any,
) -> xr.Dataset:
    """Open wind profiles of any supported format as one lazy Dataset.

    Args:
        files: a path, glob, folder, URL or list; an xarray Dataset; or a source's keys, as
            `{"catalog": "era5", "entry": "model_levels"}`.
        region: `west`, `south`, `east` and `north`, in degrees.
        period: `start` and `end`, as days in UTC, both included.
        variables: what the files don't state, or call by unknown names, as in a recipe.
        data: the folder that catalogs read from. Default: `ATLAS_DATA`.
        **source_keys: a source's other keys, such as `storage_options` and `utc_offset` (h).

    Returns:
        A Dataset on time, `level` and the grid, with `wind_speed` (m/s), `height` (m above the
        surface) and, if the data have one, `wind_direction` (degrees from true north that it blows
        from). Surface fields come too, where the data have air and sea temperature.
        `atlas.climatology` and `atlas.detect_jets` take the result.

    Raises:
        InputError: the files or a key can't be used.

    Example:
        >>> profiles = atlas.open_profiles("era5.nc", period={"start": "2021-01-01"})
        >>> profiles.wind_direction.dims
        ('time', 'level', 'latitude', 'longitude')
    """
    for key in source_keys.keys() - SourceSpec.model_fields.keys():
        raise InputError(
            f"'{key}' is no key of a source. {suggestion(key, SourceSpec.model_fields)}"
        )
    keys = {"region": region, "period": period, "variables": variables, **source_keys}
    recipe = recipe_of_one(files, {key: value for key, value in keys.items() if value is not None})
    origin = find_origins(recipe, data_folder(data))[ONLY_SOURCE]
    lazily = Scanner(looks_at_winds=False)
    return lazy_profiles(origin.open(recipe.bounds, recipe.keys.period.seconds, lazily))
