"""ERA5 from the Copernicus Climate Data Store, a month a request."""

import datetime as dt
import math
from collections.abc import Iterator
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from atlas._fetch.download import Download
from atlas._recipe.loading import Recipe
from atlas._sources.open.by_content import open_container, unzipped
from atlas._sources.open.refs import find_files
from atlas._support.errors import InputError, import_extra
from atlas._workflow.job import model_levels_for

_GRID = 0.25
_BYTES_A_VALUE = 2.5  # float32 after the CDS's compression, roughly
_WINDS = [f"{height}m_{c}_component_of_wind" for height in (10, 100) for c in "uv"]
_SURFACE = [
    "2m_temperature",
    "2m_dewpoint_temperature",
    "sea_surface_temperature",
    "surface_pressure",
]


def downloads(recipe: Recipe, folder: Path, on_model_levels: bool) -> list[Download]:
    region, period = recipe.keys.region, recipe.keys.period
    if region is None or period.start is None or period.end is None:
        raise InputError(
            "to fetch ERA5, give the recipe a `region`, and a `period` with start and end."
        )
    west, south, east, north = (degrees / _GRID for degrees in region.bounds)
    area = [
        _GRID * n for n in (math.ceil(north), math.floor(west), math.floor(south), math.ceil(east))
    ]
    cells = ((area[0] - area[2]) / _GRID + 1) * ((area[3] - area[1]) / _GRID + 1)
    folder = folder / "N{:g}_W{:g}_S{:g}_E{:g}".format(*area)
    levels, stability = model_levels_for(recipe), "stability" in recipe.keys.layers
    found = []
    for first, last in _months(period.start, period.end):
        requests = {}
        if on_model_levels:
            wanted = f"{levels[0]}/to/{levels[-1]}"
            requests[f"levels_{levels[0]}-{levels[-1]}"] = (
                _complete(first, last, area, "130/131/132/133", wanted),
                4 * len(levels),
            )
            requests["lnsp"] = _complete(first, last, area, "152", "1"), 1
        else:
            requests["winds"] = _single(first, last, area, _WINDS), len(_WINDS)
        if stability:
            requests["surface"] = _single(first, last, area, _SURFACE), len(_SURFACE)
        hours = ((last - first).days + 1) * 24
        for name, (request, fields) in requests.items():
            size = int(cells * hours * fields * _BYTES_A_VALUE)
            found.append(
                Download(folder / f"{first}_{last}_{name}.nc", size, partial(_retrieve, *request))
            )
    return found


def _months(start: dt.date, end: dt.date) -> Iterator[tuple[dt.date, dt.date]]:
    for month in np.arange(np.datetime64(start, "M"), np.datetime64(end, "M") + 1):
        yield max(month.item(), start), min((month + 1).item() - dt.timedelta(days=1), end)


def _complete(
    first: dt.date, last: dt.date, area: list[float], parameters: str, levels: str
) -> tuple[str, dict]:
    return "reanalysis-era5-complete", {
        "class": "ea",
        "stream": "oper",
        "type": "an",
        "levtype": "ml",
        "levelist": levels,
        "param": parameters,
        "date": f"{first}/to/{last}",
        "time": "00/to/23/by/1",
        "grid": f"{_GRID}/{_GRID}",
        "area": "/".join(f"{degrees:g}" for degrees in area),
        "format": "netcdf",  # This data set takes MARS keywords.
    }


def _single(
    first: dt.date, last: dt.date, area: list[float], variables: list[str]
) -> tuple[str, dict]:
    return "reanalysis-era5-single-levels", {
        "product_type": ["reanalysis"],
        "variable": variables,
        "year": [str(first.year)],
        "month": [f"{first.month:02d}"],
        "day": [f"{day:02d}" for day in range(first.day, last.day + 1)],
        "time": [f"{hour:02d}:00" for hour in range(24)],
        "area": area,
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


@cache
def _client() -> Any:
    cdsapi = import_extra("cdsapi", "remote", "Fetching ERA5")
    try:
        return cdsapi.Client(progress=False, retry_max=5, sleep_max=60)
    except Exception as error:  # The client raises a bare Exception.
        raise InputError(
            f"the CDS client can't start ({error}). Put your url and key in ~/.cdsapirc, or in "
            "CDSAPI_URL and CDSAPI_KEY: see docs/data/era5.md."
        ) from None


def _retrieve(dataset: str, request: dict, path: Path) -> None:
    try:
        _client().retrieve(dataset, request, str(path))
    except Exception as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status in (400, 401, 403):
            raise InputError(
                f"the CDS refuses {dataset}: {' '.join(str(error).split())}. Check your key and "
                "the period, and accept the data set's licence on its CDS page."
            ) from None
        raise
    try:
        for member in unzipped(find_files([str(path)], {})[0]):
            with closing(open_container(member)):
                pass
    except InputError:
        raise OSError("what came is not a whole NetCDF file") from None
