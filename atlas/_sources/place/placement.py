"""Where a file's columns of air lie on the map."""

from dataclasses import dataclass, replace

import numpy as np

from atlas._geo.grid import EARTH, GEOGRAPHIC, Bounds, Grid, bounds_in_words, near_longitude
from atlas._support import limits
from atlas._support.errors import InputError

# In cells: how far a file's own coordinates may lie from the centres that we write.
TOLERANCE = 0.05
_CROP_BEYOND = 2_000_000  # cells: a larger grid is cut to the region before any array is made of it


@dataclass(frozen=True, eq=False)
class Placement:
    """The part of a file that is read, `rows` by `cols`, and the cell of each such column.

    A list of sites is one row.
    """

    grid: Grid
    rows: np.ndarray  # indices in the file
    cols: np.ndarray
    column: np.ndarray  # for each cell, a flat index into (rows, cols); -1 for none
    is_list: bool = False
    turn: np.ndarray | None = None  # degrees clockwise from north to the winds' own y axis
    sea: np.ndarray | None = None  # where the file itself says so
    note: str = ""
    # The columns' own longitudes and latitudes, where the grid was fitted to them.
    points: tuple[np.ndarray, np.ndarray] | None = None
    is_resampled: bool = False  # The columns lie on no lattice, and each cell shows the nearest.
    whole_reach: str = ""  # of the file, in words, if its grid was too large to keep whole
    every: int = 1  # It has one in so many of the model's cells each way.

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def size(self) -> int:
        """The count of columns that are read."""
        return len(self.rows) * len(self.cols)

    @property
    def is_transposed(self) -> bool:
        """Whether the file's rows are the grid's columns."""
        cells = np.nonzero(self.column >= 0)
        row, col = np.divmod(self.column[cells], len(self.cols))
        return any(np.ptp(a + b) and np.ptp(a - b) for a, b in zip((row, col), cells, strict=True))

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes of the columns that the cells show, as flat arrays."""
        used = self.column >= 0
        if self.points:
            return self.points[0].flat[self.column[used]], self.points[1].flat[self.column[used]]
        return self.grid.centres[0][used], self.grid.centres[1][used]

    def within(self, region: Bounds | None) -> "Placement | None":
        """The part whose cells are centred in a region, or else lie under it; None if none do."""
        keep = self.column >= 0
        if region is None:
            return self.keeping(keep)
        west, south, east, north = region
        if self.is_resampled and (west, south) == (east, north):
            return self._nearest_point(west, south)
        inside = self.grid.centred_in(region) & keep
        if not inside.any():
            cell = np.arange(keep.size).reshape(keep.shape)
            samples = np.meshgrid(
                np.linspace(west, east, 403)[1::2], np.linspace(south, north, 403)[1::2]
            )
            inside = keep & np.isin(
                cell, self.grid.look_up(cell, samples[0], samples[1], outside=-1)
            )
        return self.keeping(inside) if inside.any() else None

    def _nearest_point(self, lon: float, lat: float) -> "Placement | None":
        """A one-cell placement on the column nearest a place; None if over a cell away."""
        assert self.points
        lons, lats = (degrees.ravel() for degrees in self.points)
        metres = EARTH.inv(lons, lats, np.full(lons.size, lon), np.full(lons.size, lat))[2]
        nearest, grid = int(metres.argmin()), self.grid
        if metres[nearest] > grid.cell_metres:
            return None
        x, y = grid.to_xy(lons[nearest], lats[nearest])
        cell = replace(grid, left=float(x) - grid.dx / 2, top=float(y) + grid.dy / 2, shape=(1, 1))
        alone = replace(self, grid=cell, column=np.array([[nearest]]), note="")
        return alone.keeping(np.array([[True]]))

    def keeping(self, cells: np.ndarray, skipping: bool = False) -> "Placement":
        """The part that a mask of cells needs. `skipping` drops unused lines in between."""
        box = tuple(_span(np.flatnonzero(cells.any(axis=axis))) for axis in (1, 0))
        keep = cells[box]
        row, col = np.divmod(self.column[box][keep], len(self.cols))
        rows = np.unique(row) if skipping else np.arange(row.min(), row.max() + 1)
        cols = np.unique(col) if skipping or self.is_list else np.arange(col.min(), col.max() + 1)
        column = np.full(keep.shape, -1)
        column[keep] = np.searchsorted(rows, row) * len(cols) + np.searchsorted(cols, col)
        part = self.of_plane(rows, cols)
        return replace(part, grid=self.grid.window(*box), column=column, whole_reach="")

    def of_plane(self, rows: np.ndarray, cols: np.ndarray) -> "Placement":
        """A copy cut to these positions in `rows` and `cols`. The caller must mend `column`."""
        at = np.ix_(rows, cols)
        turn, sea = (None if x is None else x[at] for x in (self.turn, self.sea))
        points = self.points and (self.points[0][at], self.points[1][at])
        return replace(
            self, rows=self.rows[rows], cols=self.cols[cols], turn=turn, sea=sea, points=points
        )

    def aligned_with(self, other: "Placement") -> "Placement | None":
        """This placement with its columns in the other's order, or None if the cells differ."""
        if self.shape != other.shape or not self.grid.matches(other.grid):
            return None
        if np.array_equal(self.column, other.column):
            return self
        used = other.column >= 0
        if not (self.is_list and np.array_equal(self.column >= 0, used)):
            return None
        cols = np.empty_like(self.cols)
        cols[other.column[used]] = self.cols[self.column[used]]
        return replace(other, cols=cols)

    def coverage(self, region: Bounds) -> float:
        """The share (0 to 1) of a region that the cells cover, allowing a cell at its edges."""
        west, south, east, north = region
        margin = self.grid.cell_metres / 111_195
        shrink = np.minimum(
            [margin / np.cos(np.radians((south + north) / 2)), margin],
            [(east - west) / 2, (north - south) / 2],
        )
        if self.grid.is_geographic:
            shrink = np.minimum(shrink, [self.grid.dx / 2, self.grid.dy / 2])
        lon = np.linspace(west + shrink[0], east - shrink[0], 101)
        lat = np.linspace(south + shrink[1], north - shrink[1], 101)
        return float((self.grid.look_up(self.column, *np.meshgrid(lon, lat), -1) >= 0).mean())

    def on_map(self, values: np.ndarray) -> np.ndarray:
        """Spread (class, column) values onto the grid as (class, y, x), NaN in empty cells."""
        return np.where(self.column >= 0, values[:, self.column], np.float32(np.nan))

    def reach_in_words(self) -> str:
        lon, lat = (degrees[self.column >= 0] for degrees in self.grid.centres)
        return self.whole_reach or bounds_in_words((lon.min(), lat.min(), lon.max(), lat.max()))


def _span(indices: np.ndarray) -> slice:
    return slice(int(indices[0]), int(indices[-1]) + 1)


def rectilinear(
    lon: np.ndarray, lat: np.ndarray, region: Bounds | None, lone_cell: float, every: int = 1
) -> Placement | None:
    """The placement of evenly spaced longitudes and latitudes in any order; None if uneven.

    `lone_cell` is the size in degrees to give a cell that has no neighbour. A grid beyond the limit
    on cells is thinned to one in `every` each way.
    """
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError("its longitudes and latitudes are not all valid degrees.")
    # A global grid is cut on the far side of the earth from the region.
    centre = 0.0 if region is None else (region[0] + region[2]) / 2
    x, cols = np.unique(near_longitude(lon, centre).round(6), return_index=True)
    gaps = np.diff(x, append=x[0] + 360)
    odd = np.abs(gaps / np.sort(gaps)[(len(gaps) - 1) // 2] - 1)
    if odd.max() > max(odd[-1], 2 * TOLERANCE):  # The grid's own ends are at its one odd gap.
        first = int(odd.argmax()) + 1
        x, cols = np.append(x[first:], x[:first] + 360), np.roll(cols, -first)
    y, rows = (values[::-1] for values in np.unique(lat, return_index=True))
    steps = [float(np.ptp(v)) / (len(v) - 1) if len(v) > 1 else 0.0 for v in (x, y)]
    dx, dy = (
        _even_step(rising, step or max(steps) or lone_cell, precision)
        for rising, step, precision in zip(
            (x, -y), steps, (_precision(lon) + 1e-6, _precision(lat)), strict=True
        )
    )
    if not (dx and dy):
        return None
    shape = (len(y), len(x))
    grid = Grid(GEOGRAPHIC, float(x[0]) - dx / 2, float(y[0]) + dy / 2, dx, dy, shape)
    reach = ""
    if region and len(y) * len(x) > _CROP_BEYOND:
        reach, (west, south, east, north) = bounds_in_words((x[0], y[-1], x[-1], y[0])), region
        sides = np.array([west, east]) + near_longitude(np.array(centre), float(x.mean())) - centre
        box = _around(-y, -north, -south), _around(x, *sides)
        grid, rows, cols = grid.window(*box), rows[box[0]], cols[box[1]]
    every = every if len(rows) * len(cols) > limits.CELLS else 1
    if every > 1:
        top, left = (_first_multiple(indices, every) for indices in (rows, cols))
        grid, rows, cols = grid.thinned(every, top, left), rows[top::every], cols[left::every]
    check_cells(len(rows) * len(cols))
    column = np.arange(len(rows) * len(cols)).reshape(grid.shape)
    return Placement(grid, rows, cols, column, whole_reach=reach, every=every)


def check_cells(count: int) -> None:
    limits.check_limit(count, limits.CELLS, "cells", "Set a smaller `region`, or a larger `every`.")


def _first_multiple(indices: np.ndarray, every: int) -> int:
    """The position at which to start thinning `indices`, so as to keep multiples of `every`."""
    return int(np.lexsort((indices, indices % every))[0]) % every


def _precision(values: np.ndarray) -> float:
    """How far rounding may have moved coordinates apart: nothing, unless they are float32."""
    some = values[:: len(values) // 500 + 1]
    single = some.astype(np.float32)
    is_single = ((single == some) | (single.astype(str).astype(float) == some)).all()
    return float(np.spacing(np.abs(values).max().astype(np.float32))) if is_single else 0.0


def _error(rising: np.ndarray, step: float) -> float:
    return float(np.abs(rising - rising[0] - step * np.arange(len(rising))).max())


def _even_step(rising: np.ndarray, step: float, precision: float) -> float | None:
    """The step of an even axis, as a tidy number if that fits; None for an uneven axis."""
    if (tidy := round(step, 8)) and _error(rising, tidy) <= TOLERANCE * tidy:
        return tidy
    return step if _error(rising, step) <= min(TOLERANCE * step + precision, 0.4 * step) else None


def without_rounding(axis: np.ndarray) -> np.ndarray:
    """`axis`, made evenly spaced if only float32's rounding keeps it off a lattice."""
    rising = axis if axis[-1] > axis[0] else -axis
    step = float(rising[-1] - rising[0]) / max(len(axis) - 1, 1)
    is_rough = step and _error(rising, step) > TOLERANCE * step
    if is_rough and _even_step(rising, step, _precision(axis)):
        return np.linspace(axis[0], axis[-1], len(axis))
    return axis


def _around(rising: np.ndarray, low: float, high: float) -> slice:
    """The slice of a rising axis from `low` to `high`, with one more value on each side."""
    first, last = np.searchsorted(rising, [low, high]).tolist()
    return slice(max(first - 1, 0), min(last + 1, len(rising)))
