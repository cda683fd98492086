"""The region and the days that the sample covers."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from atlas._geo.grid import Bounds, Grid, projection
from atlas._sample.weather import Climate, climate_near

LABEL = "Synthetic sample made by llj-atlas. It is not real weather."
_MONTHS, _DAYS = 24, 72

Options = Mapping[str, Any]  # a catalog entry's `sample` keys
Made = TypeVar("Made")


@dataclass(frozen=True)
class Scene:
    bounds: Bounds
    start: dt.date
    end: dt.date

    @property
    def climate(self) -> Climate:
        west, south, east, north = self.bounds
        return climate_near((west + east) / 2, (south + north) / 2)

    def months(self, step: int = 3600) -> Iterator[np.ndarray]:
        """Yield the times (s) of the first few days of each of the period's last 24 months."""
        first, last = np.datetime64(self.start), np.datetime64(self.end)
        months = np.arange(np.datetime64(self.start, "M"), np.datetime64(self.end, "M") + 1)
        months = months[-_MONTHS:]
        for month in months:
            start = max(month.astype("datetime64[D]"), first)
            stop = min(start + _DAYS // len(months), (month + 1).astype("datetime64[D]"), last + 1)
            yield np.arange(start.astype(int) * 86400, stop.astype(int) * 86400, step)

    def each_month(
        self, make: Callable[[np.ndarray], Made], step: int = 3600
    ) -> Iterator[tuple[np.ndarray, Made]]:
        """Yield each month's times (s) and `make(times)`, made ahead on other threads."""
        first, *others = self.months(step)
        yield first, make(first)  # alone, as it fills the caches that the others use
        with ThreadPoolExecutor(2) as pool:
            yield from zip(others, pool.map(make, others), strict=True)

    def lattice(self, crs: str, cells: int) -> Grid:
        """A projected grid of about `cells` cells over the region, spaced in multiples of 2 km."""
        west, south, east, north = self.bounds
        x, y = projection(crs).transform(
            *np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
        )
        spacing = 2000.0 * max(round(np.sqrt(np.ptp(x) * np.ptp(y) / cells) / 2000), 1)
        shape = (int(np.ptp(y) // spacing) + 2, int(np.ptp(x) // spacing) + 2)
        return Grid(crs, x.min() - spacing / 2, y.max() + spacing / 2, spacing, spacing, shape)


def month_name(times: np.ndarray) -> str:
    return str(times[0].astype("datetime64[s]"))[:7]
