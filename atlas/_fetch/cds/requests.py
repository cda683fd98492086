"""Requests to the CDS, each for some days of one month."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any

from atlas._fetch.downloads import Cost
from atlas._geo.grid import Bounds

ERA5_GRID = 0.25  # degrees
DAY = dt.timedelta(days=1)
_COMPLETE, _SINGLE_LEVELS = "reanalysis-era5-complete", "reanalysis-era5-single-levels"
_BYTES_A_VALUE = 2.5  # float32 after the CDS's compression, roughly
_GRIB_VALUE, _GRIB_HEADER = 2, 150  # bytes, for each value and each field
_GRIB_LEVEL_TABLE = 1104  # bytes: each field on a model level repeats the 276 coefficients
_FORMATS = {".nc": "netcdf", ".grib": "grib"}


def preferred_suffix() -> str:
    """The format to ask for: ".grib" if it can be read, as it allows larger requests; or ".nc"."""
    return ".grib" if find_spec("eccodes") else ".nc"


@dataclass(frozen=True)
class Area:
    """A box on a lattice of latitudes and longitudes, with its edges and spacing in degrees."""

    edges: tuple[float, ...]  # north, west, south, east, as the CDS takes them
    grid: float

    @classmethod
    def around(cls, bounds: Bounds, grid: float = ERA5_GRID) -> "Area":
        """The smallest area on the lattice of spacing `grid` that holds the bounds."""
        west, south, east, north = (degrees / grid for degrees in bounds)
        steps = math.ceil(north), math.floor(west), math.floor(south), math.ceil(east)
        return cls(tuple(round(grid * n, 6) for n in steps), grid)

    @property
    def cells(self) -> int:
        north, west, south, east = (round(degrees / self.grid) for degrees in self.edges)
        return (north - south + 1) * (east - west + 1)

    @property
    def name(self) -> str:
        grid = "" if self.grid == ERA5_GRID else f"_grid{self.grid:g}"
        return "N{:g}_W{:g}_S{:g}_E{:g}".format(*self.edges) + grid


@dataclass(frozen=True)
class Product:
    """The data set, variables, levels and area of a CDS request: all but its days."""

    name: str  # ends its files' names
    dataset: str
    keywords: dict[str, Any] = field(hash=False)
    fields_an_hour: int
    cells: int
    stand_ins: tuple[str, ...] = ()  # the names of other products that hold all of this one


def model_levels(levels: Sequence[int], area: Area) -> Product:
    """The product of t, u, v and q on consecutive model levels, which the CDS has on tape."""
    top, bottom = levels[0], levels[-1]
    keywords = {
        "class": "ea",
        "stream": "oper",
        "type": "an",
        "levtype": "ml",
        "levelist": f"{top}/to/{bottom}",
        "param": "130/131/132/133",
        "time": "00/to/23/by/1",
        "grid": f"{area.grid:g}/{area.grid:g}",
        "area": "/".join(f"{degrees:g}" for degrees in area.edges),
    }
    *deeper, name = (f"levels_{n}-{bottom}" for n in range(1, top + 1))
    return Product(name, _COMPLETE, keywords, 4 * len(levels), area.cells, tuple(deeper))


def single_levels(
    name: str, variables: Sequence[str], area: Area, stand_ins: tuple[str, ...] = ()
) -> Product:
    """The product of some single-level variables, named as in the CDS's form."""
    keywords = {
        "product_type": ["reanalysis"],
        "variable": list(variables),
        "time": [f"{hour:02d}:00" for hour in range(24)],
        "area": list(area.edges),
        "download_format": "unarchived",
    } | ({} if area.grid == ERA5_GRID else {"grid": [area.grid, area.grid]})
    return Product(name, _SINGLE_LEVELS, keywords, len(variables), area.cells, stand_ins)


@dataclass(frozen=True)
class Request:
    product: Product
    first: dt.date
    last: dt.date
    suffix: str

    @property
    def name(self) -> str:
        return f"{self.first}_{self.last}_{self.product.name}{self.suffix}"

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def cost(self) -> Cost:
        product = self.product
        a_field = product.cells * _BYTES_A_VALUE
        if self.suffix == ".grib":
            header = _GRIB_HEADER + _GRIB_LEVEL_TABLE * (product.dataset == _COMPLETE)
            a_field = product.cells * _GRIB_VALUE + header
        size = int(24 * self.days * product.fields_an_hour * a_field)
        return Cost(size, size, 1)

    @property
    def inputs(self) -> dict[str, Any]:
        keywords = self.product.keywords | {"data_format": _FORMATS[self.suffix]}
        if self.product.dataset == _COMPLETE:  # It takes MARS keywords.
            return keywords | {"date": f"{self.first}/to/{self.last}"}
        return keywords | {
            "year": [str(self.first.year)],
            "month": [f"{self.first.month:02d}"],
            "day": [f"{day:02d}" for day in range(self.first.day, self.last.day + 1)],
        }

    def halves(self) -> tuple["Request", "Request"]:
        middle = self.first + DAY * (self.days // 2)
        return replace(self, last=middle - DAY), replace(self, first=middle)
