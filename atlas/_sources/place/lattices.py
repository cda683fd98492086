"""Find the projected lattice that a file's longitudes and latitudes lie on, without resampling."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from atlas._geo.grid import EARTH, GEOGRAPHIC, Grid, near_longitude, projection
from atlas._sources.place.placement import TOLERANCE, Placement
from atlas._support.errors import InputError

WRF_SPHERE = "+R=6370000 +units=m +no_defs"
_NREL_MERIDIANS = (-70.0, -120.0, -96.0)
_NREL_SPACING = 2000.0
_CONE = 0.7155668  # of a Lambert projection with parallels 30 and 60
_MOST_CELLS = 30_000_000


def curvilinear(
    lon: np.ndarray, lat: np.ndarray, candidates: Iterable[str], nominal: float | None = None
) -> Placement:
    """The placement of 2-D coordinates: in the first CRS that they fit, else by nearest point.

    `nominal` is the spacing in m that the file states.
    """
    _check(lon, lat)
    for crs in [*candidates, GEOGRAPHIC]:
        x, y = _project(crs, lon, lat)
        stated = None if crs == GEOGRAPHIC else nominal
        steps = [_step(values) for values in (x, y)]
        # Across a single row, what looks like a step is rounding.
        steps = [step if step > max(steps) / 50 else 0.0 for step in steps]
        lone = stated or (0.01 if crs == GEOGRAPHIC else 1000.0)
        dx, dy = (step or max(steps) or lone for step in steps)
        tidy = [(stated, stated)] if stated and abs(dx / stated - 1) < 0.01 else []
        for spacing in [*tidy, (dx, dy)]:
            if placement := _snap(crs, x, y, *spacing):
                return replace(placement, turn=grid_turn(crs, lon, lat), points=(lon, lat))
    fitted = _on_lambert(lon, lat) or nearest_points(lon, lat)
    return replace(fitted, turn=_turn_from_neighbours(lon, lat), points=(lon, lat))


def site_list(lon: np.ndarray, lat: np.ndarray, crs: str | None = None) -> Placement:
    """The placement of scattered sites: on a lattice of `crs`, or a Lambert one, where one fits."""
    _check(lon, lat)
    lon, lat = lon[None], lat[None]
    placement = None
    if crs and lon.size > 1:
        x, y = _project(crs, lon, lat)
        if step := _lattice_step((x + 1j * y).ravel()):
            placement = _snap(crs, x, y, round(abs(step), 3), round(abs(step), 3))
    placement = placement or _on_lambert(lon, lat) or _on_degrees(lon, lat)
    return replace(placement or nearest_points(lon, lat), is_list=True)


def grid_turn(crs: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray | None:
    """Degrees clockwise from true north to the projection's y axis."""
    if crs == GEOGRAPHIC:
        return None
    (x0, y0), (x1, y1) = (_project(crs, lon, (lat + d).clip(-90, 90)) for d in (-1e-3, 1e-3))
    return -np.degrees(np.arctan2(x1 - x0, y1 - y0)).astype(np.float32)


def _check(lon: np.ndarray, lat: np.ndarray) -> None:
    if not ((np.abs(lon) <= 360).all() and (np.abs(lat) <= 90).all()):
        raise InputError("its longitudes and latitudes are not all valid degrees.")
    if lon.size > 1 and np.ptp(lon) == 0 and np.ptp(lat) == 0:
        raise InputError("all its points share one position, as in an idealised run: no map.")


def _project(crs: str, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if crs == GEOGRAPHIC:
        return near_longitude(lon, float(lon[0, lon.shape[1] // 2])), lat
    return projection(crs).transform(lon, lat)


def _step(values: np.ndarray) -> float:
    """The mean spacing of 2-D coordinates, along whichever axis they change more on."""
    spans = [
        float(np.abs(values.take(-1, axis) - values.take(0, axis)).mean()) / (size - 1)
        for axis, size in enumerate(values.shape)
        if size > 1
    ]
    return max(spans, default=0.0)


def _snap(crs: str, x: np.ndarray, y: np.ndarray, dx: float, dy: float) -> Placement | None:
    """A placement that gives each point its own cell of dx by dy; None if any is off centre."""
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    indices, origins, errors = [], [], []
    for values, step in ((x, dx), (-y, dy)):
        cells = (values - values.flat[0]) / step
        index = np.round(cells - np.angle(np.exp(2j * np.pi * cells).mean()) / (2 * np.pi))
        error = cells - index
        shift = (error.max() + error.min()) / 2
        indices.append((index - index.min()).astype(np.int64))
        origins.append(float(values.flat[0] + (index.min() + shift - 0.5) * step))
        errors.append(error - shift)
    shape = (int(indices[1].max()) + 1, int(indices[0].max()) + 1)
    if np.hypot(*errors).max() > TOLERANCE or shape[0] * shape[1] > _MOST_CELLS:
        return None
    column = np.full(shape, -1)
    column[indices[1], indices[0]] = np.arange(x.size).reshape(x.shape)
    if (column >= 0).sum() < x.size:
        return None
    grid = Grid(crs, origins[0], -origins[1], float(dx), float(dy), shape)
    return Placement(grid, np.arange(x.shape[0]), np.arange(x.shape[1]), column)


def lambert(meridian: float, north: bool) -> str:
    """The PROJ string of NREL's Lambert projection, for a central meridian and a hemisphere."""
    sign = 1 if north else -1
    parallels = f"+lat_1={30 * sign} +lat_2={60 * sign} +lat_0={40 * sign}"
    return f"+proj=lcc {parallels} +lon_0={meridian:.6f} {WRF_SPHERE}"


def _on_lambert(lon: np.ndarray, lat: np.ndarray) -> Placement | None:
    for meridian, spacing in _lambert_guesses(lon.ravel(), lat.ravel()):
        crs = lambert(meridian, lat.mean() >= 0)
        if placement := _snap(crs, *_project(crs, lon, lat), spacing, spacing):
            return placement
    return None


def _lambert_guesses(lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[float, float]]:
    """Central meridians and spacings (m) of Lambert lattices that may fit, tidiest first."""
    known = sorted(_NREL_MERIDIANS, key=lambda m: abs(m - lon[0]))
    usual = [(meridian, _NREL_SPACING) for meridian in known if abs(known[0] - lon[0]) < 40]
    if len(lon) < 4:  # too few to fit
        yield from usual
        return
    start, sign = float(near_longitude(lon, lon[0]).mean()), 1 if lat.mean() >= 0 else -1
    x, y = _project(lambert(start, sign > 0), lon, lat)
    step = _lattice_step(x + 1j * y)
    if step is not None:
        # Moving the central meridian only turns the plane, by the cone constant times as much.
        meridian = start + sign * np.degrees(np.angle(step)) / _CONE
        near = [m for m in known if abs(m - meridian) < 1]
        for tidy in [*near, round(meridian), round(meridian, 1), meridian]:
            for spacing in (round(abs(step), -2), abs(step)):
                if spacing:
                    yield float(tidy), float(spacing)
    yield from usual


def _lattice_step(points: np.ndarray) -> complex | None:
    """The step of a square lattice through points in the complex plane, within 45° of east."""
    from scipy.spatial import KDTree

    points = points[np.argsort(np.abs(points - points[len(points) // 2]))]
    some = points[:5000]
    plane = np.column_stack([some.real, some.imag])
    links = some[KDTree(plane).query(plane, k=2)[1][:, 1]] - some
    length = np.percentile(np.abs(links), 25)
    if length == 0:
        return None
    links = links[np.abs(np.abs(links) / length - 1) < 0.15]
    if not links.size:
        return None
    step = np.abs(links).mean() * np.exp(1j * np.angle((links**4).mean()) / 4)
    # Refit on ever wider circles, so that no far point is numbered by a rough step.
    origin, distance, radius = points[0], np.abs(points - points[0]), 4 * abs(step)
    while True:
        near = points[distance <= radius]
        near = near[:: len(near) // 20_000 + 1]
        index = np.round((near - origin) / step)
        spread = index - index.mean()
        if len(near) >= min(8, len(points)) and spread.any():
            step = np.vdot(spread, near) / np.vdot(spread, spread)
            origin = (near - step * index).mean()
        if radius > distance[-1]:
            return complex(step)
        radius *= 2


def _on_degrees(lon: np.ndarray, lat: np.ndarray) -> Placement | None:
    x, y = _project(GEOGRAPHIC, lon, lat)
    steps = []
    for values in (x, y):
        distinct = np.unique(values.round(4))
        if not 1 < len(distinct) <= values.size / 2:
            return None
        span = float(np.ptp(distinct))
        steps.append(span / round(span / np.diff(distinct).min()))
    return _snap(GEOGRAPHIC, x, y, *steps)


def nearest_points(lon: np.ndarray, lat: np.ndarray) -> Placement:
    """A placement on a local grid, whose cells each show the nearest point within 3/4 cell."""
    from scipy.spatial import KDTree

    middle = near_longitude(lon, float(lon.flat[0])).mean(), lat.mean()
    crs = f"+proj=laea +lon_0={middle[0]:.2f} +lat_0={middle[1]:.2f} +ellps=WGS84 +units=m"
    x, y = _project(crs, lon, lat)
    tree = KDTree(np.column_stack([x.ravel(), y.ravel()]))
    apart = np.median(tree.query(tree.data, k=2)[0][:, 1]) if lon.size > 1 else 1000
    spacing = float(f"{max(apart, np.ptp(x) / 2000, np.ptp(y) / 2000, 1):.2g}")
    shape = (round(np.ptp(y) / spacing) + 1, round(np.ptp(x) / spacing) + 1)
    grid = Grid(crs, x.min() - spacing / 2, y.max() + spacing / 2, spacing, spacing, shape)
    limit = 0.75 * spacing
    cells = np.stack(np.meshgrid(grid.x, grid.y), axis=-1)
    distance, nearest = tree.query(cells, distance_upper_bound=limit)
    note = (
        f"The points lie on no lattice that a GeoTIFF can hold. Each {spacing / 1000:g} km cell "
        f"shows the nearest point within {limit / 1000:g} km."
    )
    column = np.where(np.isfinite(distance), nearest, -1)
    rows, cols = (np.arange(size) for size in lon.shape)
    return Placement(grid, rows, cols, column, note=note, points=(lon, lat), is_resampled=True)


def _turn_from_neighbours(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The grid's turn (degrees clockwise from north) at each (y, x) point, by its neighbours.

    It follows the x axis where there is one: rows are stored either way up, columns hardly ever.
    """
    if lon.shape[1] > 1:
        return _bearing_along_rows(lon, lat) - np.float32(90)
    return _bearing_along_rows(lon.T, lat.T).T


def _bearing_along_rows(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    index = np.arange(lon.shape[1])
    before, after = (index - 1).clip(min=0), (index + 1).clip(max=index[-1])
    ahead, back, _ = EARTH.inv(lon[:, before], lat[:, before], lon[:, after], lat[:, after])
    mean = np.exp(1j * np.radians(ahead)) - np.exp(1j * np.radians(back))
    return np.degrees(np.angle(mean)).astype(np.float32)
