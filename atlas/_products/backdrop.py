"""What every panel of a grid's figures shares: projection, extent, coast, graticule and zones."""

from collections.abc import Sequence
from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from atlas._geo.coast import land
from atlas._geo.grid import Grid, degrees_in_words
from atlas._products.zone_labels import zone_labels
from atlas._products.zones import Zones

_LEAST_DEGREES = 1.2  # A few cells alone are shown with some of their surroundings.
_LAND, _COAST, _ZONE = "#dcdad3", "#3a3a3a", "#005c42"


class _Native(ccrs.Projection):
    """A grid's own CRS as a cartopy projection, so that cells are drawn without resampling."""

    def __init__(self, view: Grid) -> None:
        degrees = "+proj=eqc +R=57.29577951308232"  # on this sphere a degree is a unit
        super().__init__(degrees if view.is_geographic else view.crs)
        left, bottom, right, top = view.extent
        self.bounds = (left, right, bottom, top)


class Backdrop:
    def __init__(self, grid: Grid, zones: Zones, masked: bool) -> None:
        left, bottom, right, top = grid.extent
        self._stretch = (
            1 / np.cos(np.radians(np.clip(grid.y.mean(), -80, 80))) if grid.is_geographic else 1.0
        )
        few_cells = max(grid.shape) < 8
        least = _LEAST_DEGREES * (1 if grid.is_geographic else 111_000) * few_cells
        height = max(top - bottom, (right - left) / self._stretch / 2.5, least)
        width = max(right - left, height * self._stretch / 1.8, least * self._stretch)
        self._view = Grid(
            grid.crs, (left + right - width) / 2, (top + bottom + height) / 2, width, height, (1, 1)
        )
        self.aspect = height * self._stretch / width
        self._projection, self._masked = _Native(self._view), masked
        west, south, east, north = self._view.bounds
        ground = land((west - 1, max(south - 1, -90), east + 1, min(north + 1, 90)))
        self._land, self._rough_land = (
            self._path([shapely.simplify(ground, (north - south) / steps, preserve_topology=False)])
            for steps in (2500, 700)
        )
        self._zones = self._path(zones.shapes)
        inside = shapely.get_coordinates(shapely.point_on_surface(zones.shapes))
        self._names = zones.names, self._project(inside)
        self._meridians, self._parallels = self._graticule()

    def _project(self, points: np.ndarray) -> np.ndarray:
        if self._view.is_geographic:
            return points
        return np.column_stack(self._view.to_xy(*points.T))

    def _path(self, shapes: Sequence[shapely.Geometry] | np.ndarray) -> Path:
        polygons = shapely.orient_polygons(shapely.get_parts(shapes))
        polygons = polygons[~shapely.is_empty(polygons)]
        rings = shapely.get_rings(
            polygons if self._view.is_geographic else shapely.segmentize(polygons, 0.5)
        )
        return Path.make_compound_path(
            *(Path(self._project(shapely.get_coordinates(r)), closed=True) for r in rings)
        )

    def _graticule(self) -> list[list[tuple[str, np.ndarray]]]:
        west, south, east, north = self._view.bounds
        lon, lat = np.linspace(west, east, 200), np.linspace(south, north, 200)
        locator = MaxNLocator(6, steps=[1, 2, 5, 10])
        return [
            [
                (degrees_in_words(x, "EW"), self._project(np.column_stack([0 * lat + x, lat])))
                for x in locator.tick_values(west, east)
            ],
            [
                (degrees_in_words(y, "NS"), self._project(np.column_stack([lon, 0 * lon + y])))
                for y in locator.tick_values(south, north)
                if abs(y) < 90
            ],
        ]

    def add_axes(
        self, figure: Any, box: Sequence[float], labelled: tuple[bool, bool], small: bool
    ) -> tuple[Any, list[Any]]:
        """Add a map panel to a figure. Returns its axes, and the artists to draw over the cells.

        `labelled` says whether longitudes and latitudes are written along its edges.
        """
        axes = figure.add_axes(box, projection=self._projection)
        left, bottom, right, top = self._view.extent
        axes.set_xlim(left, right)
        axes.set_ylim(bottom, top)
        axes.set_aspect("auto")  # the box has the right shape already
        axes.set_autoscale_on(False)
        # Plain data coordinates: cartopy would otherwise reproject at every drawing.
        on_map = {"transform": axes.transData, "figure": figure, "clip_box": axes.bbox}
        line, ground = (0.3, self._rough_land) if small else (0.5, self._land)
        lines = [points for _, points in self._meridians + self._parallels]
        if not self._masked:
            axes.add_artist(PathPatch(ground, facecolor=_LAND, linewidth=0, **on_map))
        coast: Any = {"facecolor": _LAND, "edgecolor": _COAST, "linewidth": line}
        overlay = [
            PathPatch(ground, fill=self._masked, **coast, **on_map),
            LineCollection(lines, colors="#808080", alpha=0.35, linewidths=0.4, **on_map),
            PathPatch(self._zones, fill=False, edgecolor="white", linewidth=2.8 * line, **on_map),
            PathPatch(self._zones, fill=False, edgecolor=_ZONE, linewidth=1.3 * line, **on_map),
            Rectangle(
                (0, 0), 1, 1, fill=False, linewidth=0.8, transform=axes.transAxes, figure=figure
            ),
        ]
        axes.spines["geo"].set_visible(False)
        if not small:
            overlay += zone_labels(axes, *self._names, _ZONE)
            for axis, wanted in enumerate(labelled):
                if wanted:
                    self._label_edge(axes, axis)
        return axes, overlay

    def _label_edge(self, axes: Any, axis: int) -> None:
        """Write the graticule's degrees along a panel's bottom (axis 0) or left edge (axis 1)."""
        extent = self._view.extent
        edge, low, high = extent[1 - axis], extent[axis], extent[axis + 2]
        for words, points in (self._meridians, self._parallels)[axis]:
            across = points[:, 1 - axis] - edge
            crossings = np.flatnonzero(
                (across[:-1] * across[1:] <= 0) | (np.abs(across[:-1]) < (high - low) * 1e-3)
            )
            for n in crossings[:1]:
                pair = n + np.argsort(across[n : n + 2])
                at = np.interp(0, across[pair], points[pair, axis])
                if low <= at <= high:
                    share = (at - low) / (high - low)
                    axes.annotate(
                        words,
                        (share, 0) if axis == 0 else (0, share),
                        (0, -4) if axis == 0 else (-4, 0),
                        xycoords="axes fraction",
                        textcoords="offset points",
                        ha=("center", "right")[axis],
                        va=("top", "center")[axis],
                        fontsize=8,
                        color="#444444",
                        annotation_clip=False,
                    )
