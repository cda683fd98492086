"""A composite's mean beside its anomaly, as figures, and as NetCDF and GeoTIFF."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from atlas._geo.coast import land
from atlas._geo.grid import Grid, degrees_in_words, near_longitude
from atlas._physics.composite import Composite
from atlas._products.drawing import WARNING_COLOUR
from atlas._products.result import Map
from atlas._sites.page import Section
from atlas._sites.sections.composites.fields import AIR_SEA, EAST, NORTH, PRESSURE, WIND, Field
from atlas._support.unit_words import unit_in_words

LEVEL = 0.05  # of significance
_COLOURS = {PRESSURE: "YlOrBr", WIND: "GnBu", AIR_SEA: "RdBu_r"}
_ARROWS = 15  # across a map


def as_maps(field: Field, found: Mapping[str, Composite], when: str, basis: str) -> Iterator[Map]:
    for name, title, units, _ in field.quantities:
        mean, anomaly, p_value = found[name]
        for suffix, values, words, unit, formula in (
            ("", mean, "mean", units, "mean over the chosen times"),
            ("_anomaly", anomaly, "anomaly", units, "less the mean of the same months and hours"),
            ("_p_value", p_value, "p-value of the anomaly", "1", "two-sided, by whole events"),
        ):
            heading = f"{title} {when}: {words}"
            colours = "signed" if suffix == "_anomaly" else "amount"
            about = heading, unit, colours, f"{heading}.", formula, "after Borvarán et al. 2021"
            yield Map(
                name + suffix, values[None].astype(np.float32), *about, "composite", basis=basis
            )


@dataclass
class Painter:
    section: Section
    grid: Grid
    place: tuple[float, float] | None  # the site's longitude and latitude
    synthetic: bool

    def __post_init__(self) -> None:
        detail = self.grid.shape[1] * self.grid.dx / 400
        ground = shapely.simplify(
            land(self.grid.bounds, 3 * detail), detail, preserve_topology=False
        )
        rings = shapely.get_rings(shapely.get_parts(ground))
        self._coast = [shapely.get_coordinates(ring) for ring in rings]

    def draw(
        self, stem: str, field: Field, found: Mapping[str, Composite], when: str, counts: str
    ) -> None:
        """Draw a field's mean beside its anomaly, under the isobars and arrows that `found` has."""
        name, title, units, _ = field.quantities[0]
        with_arrows = name != PRESSURE and EAST in found
        caption = (
            f"Left, the mean of {counts}. Right, how it differs from the same months and hours, "
            "hatched where that is not significant at 5 %. The star is the site."
            + " Lines are isobars (hPa)." * (PRESSURE in found)
            + " Arrows are the wind at 100 m, and its anomaly." * with_arrows
        )
        heading = f"{title} {when}"
        with self.section.figure(f"{stem}_{name}", heading, caption, 2, sharey=True) as panels:
            for side, axes in enumerate(panels):
                values = found[name][side]
                bar = self._cells(axes, values, "RdBu_r" if side else _COLOURS[name])
                words = unit_in_words(units)
                if PRESSURE in found and (name == PRESSURE or not side):
                    self._isobars(axes, found[PRESSURE][side])
                if with_arrows:
                    longest = self._arrows(axes, found[EAST][side], found[NORTH][side])
                    words += f"  (longest arrow: {longest:.1f} m/s)"
                bar.set_label(words, size=8)
                self._frame(axes)
            self._hatch(panels[1], found[name])
            panels[0].set_title(f"mean\n{counts}", size=8.5)
            panels[1].set_title("anomaly\nhatched: not significant", size=8.5)
            if self.synthetic:
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                style = {"color": WARNING_COLOUR, "size": 7, "bbox": box, "zorder": 9}
                panels[0].annotate(
                    "SYNTHETIC WEATHER", (0.02, 0.03), xycoords="axes fraction", **style
                )

    def _cells(self, axes: Any, values: np.ndarray, colours: str) -> Any:
        left, bottom, right, top = self.grid.extent
        known = values[np.isfinite(values)]
        limits = {"alpha": 0.85}  # Light enough for the lines over it.
        if colours == "RdBu_r":
            reach = (np.abs(known).max() if known.size else 0) or 1
            limits |= {"vmin": -reach, "vmax": reach}
        image = axes.imshow(values, colours, extent=(left, right, bottom, top), **limits)
        place = {"ax": axes, "location": "bottom", "shrink": 0.9, "pad": 0.02}
        return axes.figure.colorbar(image, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]), **place)

    def _isobars(self, axes: Any, pressure: np.ndarray) -> None:
        known = pressure[np.isfinite(pressure)]
        if known.size and np.ptp(known) > 1e-3:
            levels = MaxNLocator(8, steps=[1, 2, 4, 5, 10]).tick_values(known.min(), known.max())
            lines = axes.contour(
                self.grid.x, self.grid.y, pressure, levels, colors="#222222", linewidths=0.5
            )
            axes.clabel(lines, fmt="%g", fontsize=6)

    def _arrows(self, axes: Any, east: np.ndarray, north: np.ndarray) -> float:
        """Draw arrows of the wind, and return the speed (m/s) of the longest."""
        step = -(-max(self.grid.shape) // _ARROWS)
        some = slice(step // 2, None, step)
        u, v = east[some, some], north[some, some]
        if longest := np.nan_to_num(np.hypot(u, v)).max(initial=0):
            x, y = self.grid.x[some], self.grid.y[some]
            axes.quiver(x, y, u, v, scale=longest * _ARROWS * 0.8, width=0.005, pivot="mid")
        return longest

    def _hatch(self, axes: Any, found: Composite) -> None:
        unsure = np.isfinite(found.anomaly) & ~(found.p_value < LEVEL)
        # Four points a cell and one beyond the edge, so that the hatching follows the cells.
        fine = np.pad(unsure.repeat(2, 0).repeat(2, 1), 1).astype(float)
        x = self.grid.left + self.grid.dx * (np.arange(fine.shape[1]) - 0.5) / 2
        y = self.grid.top - self.grid.dy * (np.arange(fine.shape[0]) - 0.5) / 2
        areas = axes.contourf(x, y, fine, [0.5, 1.5], colors="none", hatches=["////"])
        areas.set(edgecolor="#777777", linewidth=0)

    def _frame(self, axes: Any) -> None:
        left, bottom, right, top = self.grid.extent
        axes.add_collection(LineCollection(self._coast, colors="#3a3a3a", linewidths=0.5))
        if self.place:
            lon = near_longitude(np.array(self.place[0]), (left + right) / 2)
            axes.plot(lon, self.place[1], "*", color="#ffd400", mec="black", mew=0.6, ms=10)
        aspect = 1 / np.cos(np.radians(np.clip((top + bottom) / 2, -70, 70)))
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect=aspect, facecolor="#dcdad3")
        for axis, signs in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda x, _, s=signs: degrees_in_words(x, s)))
        axes.tick_params(labelsize=7.5)
        axes.grid(False)
        axes.spines[:].set_visible(True)
