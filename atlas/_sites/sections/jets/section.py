"""The site report's sections on jets, directions and shear, and on the record behind them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.classes import MONTH
from atlas._sites.sections import statistics
from atlas._sites.sections.context import Site
from atlas._sites.sections.jets import figures
from atlas._sites.sections.jets.wall_jet import fit_wall_jet
from atlas._workflow.results import ERA5_JUMPS


def jets_and_shear(site: Site) -> dict[str, Any]:
    slab, page, shown = site.column.slab(), site.page, site.definition
    setup, fit = slab.setup, None
    name = shown if shown and q.jet(slab, shown).any() else None
    if name:
        fit = fit_wall_jet(*statistics.mean_profile(slab, q.jet(slab, name)), setup.rotor.hub)
        if fit is None:
            page["inflow"].left_out["The wall-jet fit"] = (
                "its five parameters need six or more levels"
            )
    else:
        page["frequency"].left_out["Figures of jets, and load profiles"] = (
            needs.JETS.lack(setup) or f"'{shown}' finds no jet in this record"
        )
    if shown:
        page.add_csv("jets.csv", statistics.jet_series(slab))
        page.add_csv("events.csv", statistics.event_table(slab))
        figures.profiles(page["rotor" if name else "wind"], slab, shown, fit)
    if name:
        figures.core_heights(page["rotor"], slab, name)
        jumps = ERA5_JUMPS if site.column.job.source.format == "ERA5" else ""
        figures.month_by_hour(page["timing"], slab, name, jumps)
        if setup.step:
            figures.durations(page["timing"], slab, name)
            figures.strongest_event(page["timing"], slab, name)
    if roses := statistics.roses(slab, name):
        figures.roses(page["direction"], roses)
    else:
        page["direction"].left_out["Roses"] = "the data have no wind direction"
    if not needs.LARGE_SHEAR.lack(setup) and q.has_shear(slab).any():
        figures.shear_distribution(page["wind"], slab)
    if setup.step:
        figures.availability(page["data"], slab)
    if by_window := statistics.frequency_by_window(site.column):
        figures.definitions_and_windows(page["frequency"], by_window)
    return {
        "figures_definition": shown,
        "wall_jet_fit": fit and asdict(fit),
        "frequency_by_window": by_window,
        "jets": statistics.jet_summary(slab, shown) if shown and q.usable(slab).any() else None,
        "roses": roses,
        "coverage": _coverage(site, slab),
    }


def _coverage(site: Site, slab: q.Slab) -> dict[str, Any]:
    """How much of the time, the year and the rotor the record sees. Heights are in m."""
    setup, usable = slab.setup, slab.times[q.usable(slab)]
    return {
        "measured": site.column.job.source.measured,
        "times": len(slab.times),
        "usable_profiles": len(usable),
        "usable_days": len(usable) * setup.step / 86400,
        "calendar_months": len(np.unique(MONTH.index(usable))),
        "window_levels_m": setup.window_heights if site.definition else [],
        "rotor_m": [setup.rotor.bottom, setup.rotor.hub, setup.rotor.top],
    }
