"""The ERA5 that a recipe needs, less what a folder holds."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from atlas._fetch.cds.journal import Journal
from atlas._fetch.cds.queue import JobQueue
from atlas._fetch.cds.requests import DAY, Area, Product, Request, model_levels, single_levels
from atlas._fetch.downloads import Downloads, Lack
from atlas._geo.grid import Bounds
from atlas._recipe.loading import Recipe
from atlas._support.errors import InputError
from atlas._workflow.job import model_levels_for

_WINDS = [f"{height}m_{c}_component_of_wind" for height in (10, 100) for c in "uv"]
_SURFACE = [
    "2m_temperature",
    "2m_dewpoint_temperature",
    "sea_surface_temperature",
    "surface_pressure",
]
_NEED_SURFACE = {"stability", "obukhov"}
_FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(\w[\w-]*)\.nc")


def region_and_days(recipe: Recipe) -> tuple[Bounds, list[dt.date]]:
    region, period = recipe.keys.region, recipe.keys.period
    if region is None or period.start is None or period.end is None:
        raise InputError(
            "to fetch ERA5, give the recipe a `region`, and a `period` with start and end."
        )
    return region.bounds, days_from(period.start, period.end)


def era5_downloads(recipe: Recipe, folder: Path, on_model_levels: bool) -> Downloads:
    bounds, days = region_and_days(recipe)
    area = Area.around(bounds)
    folder = folder / area.name
    if on_model_levels:
        products = [model_levels(model_levels_for(recipe), area)]
    else:
        products = [single_levels("winds", _WINDS, area)]
    if _NEED_SURFACE & set(recipe.keys.layers):
        products.append(single_levels("surface", _SURFACE, area))
    elif on_model_levels:
        # Earlier downloads have lnsp. True heights need the same kind of pressure throughout.
        lnsp = {day for held in _held(_names_in(folder), ["lnsp"]) for day in held}
        stand_ins = ("surface", "lnsp") if lnsp >= set(days) else ("surface",)
        products.append(single_levels("sp", ["surface_pressure"], area, stand_ins))
    return CdsDownloads(folder, products, days)


def days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + DAY * n for n in range((last - first).days + 1)]


class CdsDownloads(Downloads):
    """Some products on some days, a month a request at most. Files' names say what is there."""

    def __init__(self, folder: Path, products: Sequence[Product], days: list[dt.date]) -> None:
        self._folder, self._products, self._days = folder, products, set(days)
        requests, self.files_there = self._survey()
        self.files_to_fetch = len(requests)
        self.bytes_to_fetch = self.bytes_on_disk = sum(request.size for request in requests)

    def run(self, label: str, shown: bool) -> list[Lack]:
        requests, _ = self._survey()  # Another source may have fetched some since.
        self._folder.mkdir(parents=True, exist_ok=True)
        return JobQueue(self._folder, requests, label, shown).run()

    def _survey(self) -> tuple[list[Request], int]:
        """The requests still to make or to wait for, and how many useful files there are."""
        names, jobs = _names_in(self._folder), Journal(self._folder).jobs
        requests, there = [], 0
        for product in self._products:
            lacking = set(self._days)
            for held in _held(names, [product.name, *product.stand_ins]):
                there += not self._days.isdisjoint(held)
                lacking -= set(held)
            for held in _held(jobs, [product.name]):  # perhaps split, or for another period
                if not lacking.isdisjoint(held):
                    requests.append(Request(product, held[0], held[-1]))
                    lacking -= set(held)
            requests += [Request(product, *run) for run in _runs(sorted(lacking))]
        return sorted(requests, key=lambda request: request.first), there


def _names_in(folder: Path) -> list[str]:
    return [path.name for path in folder.glob("*.nc")]


def _held(names: Iterable[str], kinds: Sequence[str]) -> Iterator[list[dt.date]]:
    """The days of each file that is named for one of these products."""
    for name in names:
        if (match := _FILE_NAME.fullmatch(name)) and match[3] in kinds:
            yield days_from(*map(dt.date.fromisoformat, match.group(1, 2)))


def _runs(days: list[dt.date]) -> Iterator[tuple[dt.date, dt.date]]:
    """The first and last of each run of consecutive days within a month."""
    for _, run in groupby(enumerate(days), lambda one: (one[1] - DAY * one[0], one[1].month)):
        held = [day for _, day in run]
        yield held[0], held[-1]
