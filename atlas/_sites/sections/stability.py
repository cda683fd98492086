"""The site report's section on surface stability, and how jets and shear go with it."""

from dataclasses import replace
from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups import obukhov as layer
from atlas._layers.groups.headline import shear_basis
from atlas._physics import obukhov
from atlas._physics.interpolation import speeds_at
from atlas._physics.stability import air_sea_difference, buoyancy_difference
from atlas._sites.page import BLUE, GREY, ORANGE, Section
from atlas._sites.sections import statistics
from atlas._sites.sections.context import Site

_MOST_DOTS = 20_000
_RICHARDSON = (0.01, 0.03, 0.06, 0.1, 0.25)
_GRAVITY = 9.81  # m/s²


def surface_stability(site: Site) -> dict[str, Any]:
    slab, section, name = site.column.slab(), site.page["stability"], site.definition
    setup = slab.setup
    if "obukhov" not in site.request.recipe.keys.layers:
        return {}
    if not (needs.lacking_temperatures(setup) or needs.LARGE_SHEAR.lack(setup)):
        _wind_against_air_sea(section, slab)
    if layer.SURFACE_LAYER.lack(setup) or not layer.classified(slab).any():
        section.left_out["Figures by stability class"] = (
            layer.SURFACE_LAYER.lack(setup)
            or "no time has a low wind and all the surface data, over sea"
        )
        return {}
    table = _by_class(section, slab, name)
    if name and (q.jet(slab, name) & layer.classified(slab)).any():
        _shear_against_stability(section, slab, name)
    note = " ".join(filter(None, [layer.SENSITIVE, layer.assumed(setup)]))
    return {"stability": {"basis": layer.basis(setup), "note": note, "classes": table}}


def _some(chosen: np.ndarray) -> np.ndarray:
    """The indices at which `chosen` is true, evenly thinned if they are too many to draw."""
    index = np.flatnonzero(chosen)
    return index[:: len(index) // _MOST_DOTS + 1]


def _by_class(section: Section, slab: q.Slab, name: str | None) -> dict[str, dict[str, float]]:
    members = [layer.stability_class(slab) == n for n in range(len(obukhov.CLASSES))]
    counts = np.array([member.sum() for member in members])
    columns = {"profiles": counts, "share_percent": 100 * counts / counts.sum()}
    bars, spreads = {"share_percent": "share of the\ntime (%)"}, {}
    if name:
        jets, usable = (
            np.array([(member & flags).sum() for member in members])
            for flags in (q.jet(slab, name), q.usable(slab))
        )
        columns["jet_frequency_percent"] = 100 * jets / np.where(usable, usable, np.nan)
        bars["jet_frequency_percent"] = f"jet frequency\n(%, {name})"
        spreads["median_core_height_m"] = "core height\n(m)", q.cores(slab, name).height
    if not needs.LARGE_SHEAR.lack(slab.setup):
        low, high = slab.setup.shear_heights
        spreads["median_shear_per_s"] = (
            f"shear over\n{low:g}–{high:g} m (1/s)",
            statistics.shear(slab),
        )
    caption = (
        "A row for each class of stability. Boxes hold the middle half of its values, with the "
        "median in orange, and whiskers reach from 5 to 95 %."
    )
    count, rows = len(bars) + len(spreads), np.arange(len(members))
    title, shape = "Jets and shear by stability", {"sharey": True, "squeeze": False}
    with section.figure("by_stability", title, caption, count, **shape) as (panels,):
        for axes, (key, words), colour in zip(panels, bars.items(), (GREY, BLUE), strict=False):
            axes.barh(rows, columns[key], 0.6, color=colour)
            axes.set_xlabel(words)
        for axes, (key, (words, values)) in zip(panels[len(bars) :], spreads.items(), strict=True):
            groups = [values[member & np.isfinite(values)] for member in members]
            columns[key] = np.array([np.median(x) if x.size else np.nan for x in groups])
            for row, group in zip(rows, groups, strict=True):
                if group.size:
                    ends = np.percentile(group, [5, 25, 50, 75, 95])
                    axes.plot(ends[::4], [row, row], color=BLUE, linewidth=1)
                    axes.barh(row, ends[3] - ends[1], 0.5, left=ends[1], color=BLUE)
                    axes.vlines(ends[2], row - 0.3, row + 0.3, color=ORANGE)
            axes.set_xlabel(words)
        panels[0].set_yticks(rows, obukhov.CLASSES)
    return {
        label: {key: values[n] for key, values in columns.items()}
        for n, label in enumerate(obukhov.CLASSES)
    }


def _shear_against_stability(section: Section, slab: q.Slab, name: str) -> None:
    """Draw each jet's bulk shear against z/L, coloured by turning, after Sheridan et al. 2024."""
    assert slab.weather.surface
    index, cores = _some(q.jet(slab, name) & layer.classified(slab)), q.cores(slab, name)
    speed, height = (np.broadcast_to(x, len(slab.times))[index] for x in layer.lowest_wind(slab))
    series = {k: x[index] for k, x in vars(slab.weather.surface).items() if np.ndim(x)}
    surface, z = replace(slab.weather.surface, **series), slab.setup.heights[0]
    zeta = z * obukhov.inverse_length(speed, height, surface, slab.setup.sensors)
    depth = cores.height[index] - height
    shear = (cores.speed[index] - speed) / np.where(depth > 0, depth, np.nan)
    turn = _surface_turning(slab)[index]
    caption = (
        "A dot for each jet profile, after Sheridan et al. (2024). The shear is from the lowest "
        "wind to the core. Dotted lines are the classes' edges; the axis is linear between the "
        "outer two, and logarithmic beyond."
    )
    title = f"Stability and shear during jets ({name})"
    with section.figure("stability_in_jets", title, caption) as axes:
        axes.set_xscale("symlog", linthresh=z / obukhov.EDGES[-1], linscale=0.7)
        known = np.isfinite(turn)
        axes.scatter(zeta[~known], shear[~known], 9, GREY, linewidths=0)
        if known.any():
            dots = axes.scatter(
                zeta[known], shear[known], 9, turn[known], vmin=0, vmax=20, linewidths=0
            )
            words = f"turn of the lowest wind in {slab.setup.step / 60:g} min (°)"
            axes.figure.colorbar(dots, label=words, extend="max")
        for edge in obukhov.EDGES:
            axes.axvline(z / edge, color=GREY, linewidth=0.8, linestyle=":")
        powers = 10.0 ** np.arange(np.ceil(np.log10(z / obukhov.EDGES[-1])), 4)
        limits, ticks = axes.get_xlim(), [*-powers[::-1], 0, *powers]
        axes.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        axes.set(xlim=limits, xlabel=f"z/L at {z:.0f} m (positive: stable)")
        axes.set_ylabel("bulk shear under the core (1/s)")


def _surface_turning(slab: q.Slab) -> np.ndarray:
    """How far (degrees) the lowest wind has turned since the step before; NaN after a gap."""
    if slab.weather.direction is None:
        return np.full(len(slab.times), np.nan)
    steps = np.arange(len(slab.times))
    turn = np.diff(slab.weather.direction(0 * steps, steps), prepend=np.nan)
    follows = np.diff(slab.times, prepend=slab.times[0]) == slab.setup.step
    return np.where(follows, np.abs((turn + 180) % 360 - 180), np.nan)


def _wind_against_air_sea(section: Section, slab: q.Slab) -> None:
    """Draw wind speed against the air–sea difference, as Borvarán et al. 2021, Figure 10."""
    surface, (z, _) = slab.weather.surface, slab.setup.shear_heights
    assert surface
    speed, shear = speeds_at(slab.profiles, [z])[0], statistics.shear(slab)
    difference = air_sea_difference(surface.air, surface.sea)
    known = np.isfinite(difference + shear)
    if not known.any():
        return
    index = _some(known)
    large = q.large_shear(slab)[index]
    caption = (
        "A dot for each profile, after Borvarán et al. (2021); to the right, the air is warmer "
        f"than the sea. {shear_basis(slab.setup)}, is in colour. Lines are the bulk Richardson "
        f"number g z Δθv / (T U²) at z = {z:g} m, with the record's median temperature and "
        "humidity term."
    )
    title = "Wind against the air–sea difference"
    with section.figure("wind_and_air_sea", title, caption) as axes:
        axes.scatter(difference[index], speed[index], 5, "#c4cad0", linewidths=0)
        if large.any():
            order = index[large][np.argsort(shear[index[large]])]
            scale = {"vmin": slab.setup.shear_threshold, "vmax": np.percentile(shear[order], 98)}
            dots = axes.scatter(
                difference[order], speed[order], 8, shear[order], linewidths=0, **scale
            )
            axes.figure.colorbar(dots, label="large shear (1/s)", extend="max")
        left, right = axes.get_xlim()
        axes.set(xlim=(left, right), ylim=(0, axes.get_ylim()[1]))
        virtual = buoyancy_difference(surface, difference)
        moisture = np.ma.median(np.ma.masked_invalid((virtual - difference)[known]))
        x, u = np.linspace(left, right, 300), np.linspace(0.3, axes.get_ylim()[1], 200)
        air, moisture = np.median(surface.air[known]), np.ma.filled(moisture, 0)
        number = _GRAVITY * z * (x + moisture) / (air * u[:, None] ** 2)
        levels = [-0.1, -0.01, 0, *_RICHARDSON]
        lines = axes.contour(x, u, number, levels, colors="#333333", linewidths=0.6)
        axes.clabel(lines, fmt="%g", fontsize=7.5)
        axes.set_xlabel("air minus sea, potential temperature (K)")
        axes.set_ylabel(f"wind speed at {z:g} m (m/s)")
