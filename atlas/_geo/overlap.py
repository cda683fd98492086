"""Area-weighted means of a grid's cells over polygons."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from atlas._geo.grid import Grid


class Weights(NamedTuple):
    """The true area (m²) that a polygon shares with a cell, for each pair that overlaps."""

    polygon: np.ndarray
    cell: np.ndarray  # flat index
    area: np.ndarray
    polygons: int

    def covered(self, known: np.ndarray) -> np.ndarray:
        """Each polygon's area (m²) on the cells that the mask `known` marks."""
        return np.bincount(self.polygon, self.area * known.ravel()[self.cell], self.polygons)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each polygon's area-weighted mean of the cells that have a value; NaN if none has."""
        weighted = self.area * np.nan_to_num(values.ravel()[self.cell])
        sums = np.bincount(self.polygon, weighted, self.polygons)
        with np.errstate(invalid="ignore"):
            return sums / self.covered(np.isfinite(values))


def true_area(polygons: np.ndarray) -> np.ndarray:
    """The areas (m², on a sphere) of polygons in longitude and latitude."""

    def equal_area(points: np.ndarray) -> np.ndarray:
        lon, lat = np.radians(points).T
        return np.column_stack([lon, np.sin(lat)]) * 6_371_007

    return shapely.area(shapely.transform(polygons, equal_area))


def turned_near(polygon: shapely.Geometry, longitude: float) -> shapely.Geometry:
    """A polygon, shifted by whole turns to lie as near as it can to a longitude."""
    if polygon.is_empty:
        return polygon
    return translate(polygon, 360 * round((longitude - polygon.centroid.x) / 360))


def cell_polygons(grid: Grid, cells: np.ndarray) -> np.ndarray:
    """The outlines, in longitude and latitude, of a grid's cells with these flat indices."""
    row, column = np.divmod(cells, grid.shape[1])
    x = grid.left + (column[:, None] + np.array([0, 1, 1, 0])) * grid.dx
    y = grid.top - (row[:, None] + np.array([1, 1, 0, 0])) * grid.dy
    lon, lat = grid.to_lonlat(x, y)
    return shapely.polygons(np.stack([lon, lat.clip(-90, 90)], axis=-1))


def overlaps(grid: Grid, polygons: np.ndarray) -> Weights:
    """The areas that polygons share with a grid's cells.

    The polygons are in longitude and latitude, with edges short enough to be straight anywhere.
    """

    def to_cells(points: np.ndarray) -> np.ndarray:
        if grid.is_geographic:
            return (points - [grid.left, grid.top]) / [grid.dx, -grid.dy]
        row, column = grid.position(*points.T)
        return np.column_stack([column, row])

    def to_degrees(points: np.ndarray) -> np.ndarray:
        x, y = grid.left + points[:, 0] * grid.dx, grid.top - points[:, 1] * grid.dy
        return np.column_stack(grid.to_lonlat(x, y))

    # Far from its middle a projection folds over, so only polygons near the grid are projected.
    # One across the seam of a global grid touches both of its ends.
    west, south, east, north = grid.bounds
    box, turns = shapely.bounds(polygons), np.array([0, -360, 360])[:, None]
    near = (box[:, 0] + turns <= east) & (box[:, 2] + turns >= west)
    near &= (box[:, 1] < north) & (box[:, 3] > south)
    turn, chosen = np.nonzero(near if grid.is_geographic else near & (near.cumsum(axis=0) == 1))
    shapes = polygons[chosen]
    for n in np.flatnonzero(turn):
        shapes[n] = translate(shapes[n], turns[turn[n], 0])
    shapes = shapely.make_valid(shapely.transform(shapes, to_cells))
    box = shapely.bounds(shapes)
    first = np.floor(box[:, :2]).clip(0, grid.shape[::-1]).astype(int)
    size = np.ceil(box[:, 2:]).clip(0, grid.shape[::-1]).astype(int) - first
    counts = size.prod(axis=1)
    owner = np.repeat(np.arange(len(shapes)), counts)
    down, across = np.divmod(
        np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts), size[owner, 0]
    )
    column, row = first[owner, 0] + across, first[owner, 1] + down
    pieces = shapely.box(column, row, column + 1, row + 1)
    shapely.prepare(shapes)
    cut = ~shapely.contains(shapes[owner], pieces)
    pieces[cut] = shapely.intersection(shapes[owner[cut]], pieces[cut])
    # Slivers are rounding, where an edge runs along a cell's.
    real = shapely.area(pieces) > 1e-7 * np.minimum(shapely.area(shapes)[owner], 1)
    area = true_area(shapely.transform(pieces[real], to_degrees))
    return Weights(chosen[owner[real]], (row * grid.shape[1] + column)[real], area, len(polygons))
