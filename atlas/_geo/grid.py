"""A regular, north-up raster in some coordinate system."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from pyproj import CRS, Geod, Transformer

GEOGRAPHIC = "EPSG:4326"
Bounds = tuple[float, float, float, float]  # west, south, east, north
EARTH = Geod(ellps="WGS84")


def near_longitude(longitude: np.ndarray, centre: float) -> np.ndarray:
    """Longitudes shifted by whole turns to lie within 180° of `centre`."""
    return longitude - 360 * np.floor((longitude - centre + 180) / 360)


def near_bounds(bounds: Bounds, other: Bounds) -> Bounds:
    """`bounds` moved by whole turns of longitude, so that their middle is nearest `other`'s."""
    west, south, east, north = bounds
    turn = 360 * round((other[0] + other[2] - west - east) / 720)
    return west + turn, south, east + turn, north


@lru_cache(maxsize=64)
def projection(crs: str) -> Transformer:
    """The transformer from longitude and latitude to a CRS's x and y, with no shift of datum.

    Weather models put WGS 84 coordinates on their own sphere as they are.
    """
    target = CRS(crs)
    base = target.geodetic_crs
    if base and base.prime_meridian and base.prime_meridian.longitude:  # as from Paris, in grads
        base = CRS(GEOGRAPHIC)
    return Transformer.from_crs(base, target, always_xy=True)


@dataclass(frozen=True)
class Grid:
    """A regular, north-up raster of `shape` (rows, columns).

    `left` and `top` are outer edges, and `dx` and `dy` positive, in the CRS's m or degrees.
    """

    crs: str
    left: float
    top: float
    dx: float
    dy: float
    shape: tuple[int, int]

    def __getstate__(self) -> dict:
        return {key: value for key, value in vars(self).items() if key in self.__dataclass_fields__}

    @property
    def is_geographic(self) -> bool:
        return self.crs == GEOGRAPHIC

    @property
    def x(self) -> np.ndarray:
        return (self.left + (np.arange(self.shape[1]) + 0.5) * self.dx).round(8)

    @property
    def y(self) -> np.ndarray:
        return (self.top - (np.arange(self.shape[0]) + 0.5) * self.dy).round(8)

    @property
    def extent(self) -> Bounds:
        """The grid's left, bottom, right and top edge, in the CRS's m or degrees."""
        rows, columns = self.shape
        return self.left, self.top - rows * self.dy, self.left + columns * self.dx, self.top

    @cached_property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes of the cells' centres, each as (row, column)."""
        return self.to_lonlat(*np.meshgrid(self.x, self.y))

    @cached_property
    def bounds(self) -> Bounds:
        """The west, south, east and north (degrees) that the cells' edges reach."""
        left, bottom, right, top = self.extent
        lon, lat = self.to_lonlat(
            *np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
        )
        south, north = max(float(lat.min()), -90), min(float(lat.max()), 90)
        return float(lon.min()), south, float(lon.max()), north

    @cached_property
    def cell_metres(self) -> float:
        """The side (m) of a square as large as the grid's middle cell."""
        if not self.is_geographic:
            return float(np.sqrt(self.dx * self.dy))
        return float(111_195 * np.sqrt(self.dx * self.dy * np.cos(np.radians(self.y.mean()))))

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes at x and y. Longitudes pass ±180° where the grid does."""
        if self.is_geographic:
            return x, y
        inverse = projection(self.crs).transform
        lon, lat = inverse(x, y, direction="INVERSE")
        middle = inverse(self.x.mean(), self.y.mean(), direction="INVERSE")[0]
        return near_longitude(lon, middle), lat

    def to_xy(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.is_geographic:
            return near_longitude(np.asarray(lon), float(self.x.mean())), np.asarray(lat)
        return projection(self.crs).transform(lon, lat)

    def position(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional rows and columns of points, counted from the grid's top left corner."""
        x, y = self.to_xy(lon, lat)
        return (self.top - np.asarray(y)) / self.dy, (np.asarray(x) - self.left) / self.dx

    def look_up(
        self, cells: np.ndarray, lon: np.ndarray, lat: np.ndarray, outside: int
    ) -> np.ndarray:
        """The value of `cells` (row, column) at each point, or `outside` for one off the grid."""
        row, column = self.position(lon, lat)
        inside = (row >= 0) & (row <= self.shape[0]) & (column >= 0) & (column <= self.shape[1])
        row, column = (
            np.where(inside, at, 0).astype(int).clip(max=size - 1)
            for at, size in zip((row, column), self.shape, strict=True)
        )
        return np.where(inside, cells[row, column], outside)

    def centred_in(self, region: Bounds) -> np.ndarray:
        """A mask (row, column) of the cells whose centres lie in a region."""
        (west, south, east, north), (lon, lat) = region, self.centres
        lon, hair = near_longitude(lon, (west + east) / 2), 1e-4
        inside = (lon >= west - hair) & (lon <= east + hair)
        return inside & (lat >= south - hair) & (lat <= north + hair)

    def window(self, rows: slice, columns: slice) -> "Grid":
        left = self.left + columns.start * self.dx
        if self.is_geographic:
            left -= 360 * np.floor((left + self.dx / 2 + 180) / 360)
        shape = (int(rows.stop - rows.start), int(columns.stop - columns.start))
        return replace(
            self, left=float(left), top=float(self.top - rows.start * self.dy), shape=shape
        )

    def thinned(self, stride: int, row: int, column: int) -> "Grid":
        """The grid of one cell in `stride` each way, from (row, column) on, with wider cells."""
        return replace(
            self,
            left=self.left + (column + (1 - stride) / 2) * self.dx,
            top=self.top - (row + (1 - stride) / 2) * self.dy,
            dx=self.dx * stride,
            dy=self.dy * stride,
            shape=(
                len(range(row, self.shape[0], stride)),
                len(range(column, self.shape[1], stride)),
            ),
        )

    def matches(self, other: "Grid") -> bool:
        """Whether another grid has the same cells, to a fiftieth of a cell."""
        if self.shape != other.shape:
            return False
        left, bottom, right, top = other.extent
        row, column = self.position(
            *other.to_lonlat(np.array([left, right]), np.array([top, bottom]))
        )
        expected = np.array([[0, self.shape[0]], [0, self.shape[1]]])
        return self == other or bool(np.abs(np.array([row, column]) - expected).max() < 0.02)

    def __str__(self) -> str:
        if self.is_geographic:
            is_square = abs(self.dx - self.dy) <= 1e-6
            cell = f"{self.dx:.4g}°" if is_square else f"{self.dx:.4g}° × {self.dy:.4g}°"
        else:
            operation = CRS(self.crs).coordinate_operation
            method = operation.method_name if operation else "projected"
            cell = f"{self.dx / 1000:.4g} km ({method})"
        lon, lat = self.centres
        reach = bounds_in_words((lon.min(), lat.min(), lon.max(), lat.max()))
        return f"{self.shape[0]} × {self.shape[1]} cells of {cell}, {reach}"


def degrees_in_words(value: float, hemispheres: str, digits: int = 2) -> str:
    """A latitude or longitude as text, such as 54.5°N. `hemispheres` is "NS" or "EW"."""
    value = round(float(value - 360 * round(value / 360.000001)), digits)
    return f"{abs(value):g}°{hemispheres[value < 0] if value else ''}"


def place_in_words(lon: float, lat: float) -> str:
    return f"{degrees_in_words(lat, 'NS', 3)} {degrees_in_words(lon, 'EW', 3)}"


def bounds_in_words(bounds: Bounds) -> str:
    west, south, east, north = bounds
    lat = " to ".join(degrees_in_words(x, "NS") for x in (south, north))
    lon = " to ".join(degrees_in_words(x, "EW") for x in (west, east))
    return f"{lat}, {lon}"
