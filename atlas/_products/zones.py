"""Zones such as lease areas, and the table of their means."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from atlas._geo.grid import Grid
from atlas._geo.overlap import overlaps, true_area, turned_near
from atlas._physics.wind import circular_mean
from atlas._products.result import SYNTHETIC, Result
from atlas._products.tables import write_csv


class Zones(NamedTuple):
    names: list[str]
    shapes: np.ndarray  # polygons in longitude and latitude

    def near(self, grid: Grid) -> "Zones":
        """The zones close enough to a grid to be drawn, in its range of longitudes."""
        west, south, east, north = grid.bounds
        shapes = np.array([turned_near(one, (west + east) / 2) for one in self.shapes], object)
        around = shapely.box(west - 3, south - 3, east + 3, north + 3)
        keep = np.flatnonzero(shapely.intersects(shapes, around))
        return Zones([self.names[n] for n in keep], shapes[keep])

    def outside(self, grid: Grid) -> list[str]:
        """The names of the zones that touch none of a grid's cells."""
        inside = set(overlaps(grid, self.shapes).polygon.tolist()) if self.names else set()
        return [name for number, name in enumerate(self.names) if number not in inside]


NO_ZONES = Zones([], np.empty(0, object))


def write_zone_table(result: Result, zones: Zones, path: Path) -> None:
    weights = overlaps(result.grid, zones.shapes)
    layers = {name: one for name, one in result.maps.items() if one.split is None}
    has_data = np.zeros(result.grid.shape, bool)
    for name, one in result.maps.items():
        known = one.values > 0 if name.startswith("sample_count") else np.isfinite(one.values)
        has_data |= known.any(axis=0)
    area = true_area(zones.shapes)
    covered = 100 * weights.covered(has_data) / np.where(area > 0, area, 1)
    table = {"zone": zones.names, "coverage_percent": covered.round(2).clip(0, 100)}
    for name, one in layers.items():
        if one.colours == "direction":
            angle = np.radians(one.values)
            mean = circular_mean(weights.mean(np.sin(angle)), weights.mean(np.cos(angle)))
            table[name] = mean.round(3) % 360
        else:
            table[name] = weights.mean(one.values)
    if result.synthetic:
        table["note"] = [SYNTHETIC] * len(area)
    write_csv(path, table)
