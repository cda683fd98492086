"""The CDS requests for the ERA5 that a recipe needs and the data folder lacks."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from atlas._fetch.cds import queue
from atlas._fetch.cds.journal import Journal
from atlas._fetch.cds.requests import (
    DAY,
    Area,
    Product,
    Request,
    model_levels,
    preferred_suffix,
    single_levels,
)
from atlas._fetch.downloads import Cause, Downloads, Failure, Watcher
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
_WEATHER = ["mean_sea_level_pressure", *_WINDS[2:], "2m_temperature", "sea_surface_temperature"]
_GRID, _EAST_WEST, _NORTH_SOUTH = 1.0, 30, 20  # degrees, of the weather: room for a high and a low
_NEED_SURFACE = {"stability", "obukhov"}
_FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(\w[\w-]*)(\.nc|\.grib)")


def _region_and_days(recipe: Recipe) -> tuple[Bounds, list[dt.date]]:
    region, period = recipe.keys.region, recipe.keys.period
    if region is None or period.start is None or period.end is None:
        raise InputError(
            "to fetch ERA5, give the recipe a `region`, and a `period` with start and end."
        )
    return region.bounds, _days_from(period.start, period.end)


def era5_downloads(recipe: Recipe, folder: Path, on_model_levels: bool) -> "CdsDownloads":
    bounds, days = _region_and_days(recipe)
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
        lnsp = {day for held, _ in _held(_names_in(folder), ["lnsp"]) for day in held}
        stand_ins = ("surface", "lnsp") if lnsp >= set(days) else ("surface",)
        products.append(single_levels("sp", ["surface_pressure"], area, stand_ins))
    return CdsDownloads(folder, products, days, preferred_suffix())


def weather_downloads(recipe: Recipe, folder: Path) -> "CdsDownloads":
    """The downloads for a site's composites: a few single levels, coarse, over a wide area."""
    (west, south, east, north), days = _region_and_days(recipe)
    lon, lat = round((west + east) / 2), round((south + north) / 2)
    lon += 360 * (lon - _EAST_WEST < -180)  # Across 180°, count on.
    south, north = max(lat - _NORTH_SOUTH, -90), min(lat + _NORTH_SOUTH, 90)
    area = Area.around((lon - _EAST_WEST, south, lon + _EAST_WEST, north), _GRID)
    # A month of these is far under the CDS's limit, so GRIB would gain nothing.
    products = [single_levels("weather", _WEATHER, area)]
    return CdsDownloads(folder / area.name, products, days, ".nc")


def _days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + DAY * n for n in range((last - first).days + 1)]


class CdsDownloads(Downloads[Request]):
    """The CDS requests, of a month at most, for the days that a folder's files lack."""

    has_queue = True

    def __init__(
        self, folder: Path, products: Sequence[Product], days: list[dt.date], suffix: str
    ) -> None:
        self._folder, self._suffix, self.products, self.days = folder, suffix, products, days

    def survey(self) -> tuple[list[Request], int]:
        names, jobs = _names_in(self._folder), Journal(self._folder).jobs
        requests, there = [], 0
        for product in self.products:
            lacking = set(self.days)
            for held, _ in _held(names, [product.name, *product.stand_ins]):
                there += held[0] <= self.days[-1] and held[-1] >= self.days[0]
                lacking -= set(held)
            # A submitted job may be split, for another period, or in the other format.
            for held, suffix in _held(jobs, [product.name]):
                if not lacking.isdisjoint(held):
                    requests.append(Request(product, held[0], held[-1], suffix))
                    lacking -= set(held)
            requests += [Request(product, *run, self._suffix) for run in _runs(sorted(lacking))]
        return sorted(requests, key=lambda request: request.first), there

    def start(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._queue = queue.JobQueue(self._folder, self.survey()[0])

    def attend(self, piece: Request, watcher: Watcher) -> bool:
        try:
            return self._queue.attend(piece, watcher)
        finally:
            self.answers = self._queue.answers

    def halves(self, piece: Request) -> Sequence[Request]:
        return piece.halves() if piece.days > 1 else ()

    def dooms(self, failure: Failure, piece: Request) -> Callable[[Request], bool]:
        self._queue.abandon(piece)

        def is_doomed(other: Request) -> bool:
            alike = {
                Cause.TOO_LARGE: other.product == piece.product,
                Cause.DATASET: other.product.dataset == piece.product.dataset,
            }
            return alike.get(failure.cause, False) and other.name not in self._queue.journal.jobs

        return is_doomed

    def pauses(self, cause: Cause) -> Sequence[float]:
        return queue.OUTAGE_PAUSES if cause is Cause.OUTAGE else queue.RETRY_PAUSES


def _names_in(folder: Path) -> list[str]:
    return [path.name for path in folder.glob("*")]


def _held(names: Iterable[str], kinds: Sequence[str]) -> Iterator[tuple[list[dt.date], str]]:
    """Yield the days and the suffix of each file name that is of one of the products `kinds`."""
    for name in names:
        if (match := _FILE_NAME.fullmatch(name)) and match[3] in kinds:
            yield _days_from(*map(dt.date.fromisoformat, match.group(1, 2))), match[4]


def _runs(days: list[dt.date]) -> Iterator[tuple[dt.date, dt.date]]:
    """The first and last of each run of consecutive days within a month."""
    for _, run in groupby(enumerate(days), lambda one: (one[1] - DAY * one[0], one[1].month)):
        held = [day for _, day in run]
        yield held[0], held[-1]
