"""The Intake reader that catalogs name."""

from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from intake.readers.readers import BaseReader as _BaseReader

if _TYPE_CHECKING:
    import xarray

__all__ = ["ProfileReader"]


class ProfileReader(_BaseReader):
    """Wind profiles from files of any supported format, as a lazy xarray Dataset.

    It takes `files` (a path, glob, folder, URL or list), and optionally `storage_options`,
    `variables`, `region` (degrees) and `period` (UTC), as a recipe does. Its `read()` returns what
    `atlas.open_profiles` does.
    """

    output_instance = "xarray:Dataset"

    def _read(
        self, files: _Any, region: _Any = None, period: _Any = None, **options: _Any
    ) -> "xarray.Dataset":
        from atlas._api.profiles import open_profiles

        options.pop("root", None)  # Intake hands the catalog's parameter on to its readers.
        return open_profiles(files, region=region, period=period, **options)
