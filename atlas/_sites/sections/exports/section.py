"""The site report's folder `exports`."""

from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups import climate
from atlas._layers.groups.headline import hub_caveat
from atlas._physics.directions import SECTORS
from atlas._products.result import SYNTHETIC
from atlas._sites.sections.context import Site
from atlas._sites.sections.exports.series import to_series, write_series
from atlas._sites.sections.exports.wasp import write_tab
from atlas._sites.sections.exports.windio import to_resource, write_resource
from atlas._support.version import __version__

_FOLDER = "exports"


def exports(site: Site) -> dict[str, Any]:
    slab, source, folder = site.column.slab(), site.column.job.source, site.page.folder / _FOLDER
    setup, place = slab.setup, site.place
    folder.mkdir()
    about = {
        "title": site.page.subject,
        "history": f"Made by llj-atlas {__version__}",
        "comment": " ".join(filter(None, [source.stamps, hub_caveat(setup)])),
        "credit": "" if source.synthetic else source.credit,
        "synthetic_sample": f"This is a {SYNTHETIC}, not real weather." * source.synthetic,
    }
    series = to_series(slab, place, {key: text for key, text in about.items() if text})
    files = [f"{_FOLDER}/{name}" for name in write_series(series, folder, source.synthetic)]
    del series  # A long record's is large.
    kinds = {"": np.ones(len(slab.times), bool)}
    kinds |= {
        rule.name: q.jet(slab, rule.name)
        for rule in setup.definitions
        if not needs.JETS.lack(setup)
    }
    said: dict[str, Any] = {"series": files, "tab": {}, "windio": {}, "notes": []}
    for write in (_tabs, _resources):
        said["notes"] += filter(None, write(site, slab, kinds, said))
    return {"exports": said}


def _named(site: Site, kind: str, stem: str) -> tuple[str, str]:
    """The path and title of an export of `kind` jets, or of all times if `kind` is empty."""
    if kind:
        return f"{_FOLDER}/{stem.format(f'_jets_{kind}')}", f"{site.page.subject}, '{kind}' jets"
    return f"{_FOLDER}/{stem.format('')}", site.page.subject


def _tabs(site: Site, slab: q.Slab, kinds: dict[str, np.ndarray], said: dict) -> list[str]:
    setup, place = slab.setup, site.place
    if reason := climate.HUB_DIRECTION.lack(setup):
        return [f"There is no .tab file, because {reason}."]
    speed, sector = q.hub_speed(slab), climate.sector(slab)
    for kind, flags in kinds.items():
        if (chosen := flags & (sector < SECTORS)).any():
            file, title = _named(site, kind, "hub{}.tab")
            title = title.replace("°", "")
            write_tab(
                site.page.folder / file,
                title,
                place,
                setup.rotor.hub,
                speed[chosen],
                sector[chosen],
            )
            said["tab"][kind or "all times"] = {"file": file, "profiles": chosen.sum()}
    if not said["tab"]:
        return ["There is no .tab file, because no profile has a direction at the hub."]
    nowhere = "The record has no position, so the .tab files say 0, 0. Give one with --at."
    return [hub_caveat(setup), climate.direction_caveat(setup), "" if place else nowhere]


def _resources(site: Site, slab: q.Slab, kinds: dict[str, np.ndarray], said: dict) -> list[str]:
    if not slab.weather.direction:
        return ["There is no windIO resource, because the data have no wind direction."]
    resource, rotor = to_resource(slab), slab.setup.rotor
    if not resource.whole.any():
        return ["There is no windIO resource, because no profile has directions across the rotor."]
    for kind, flags in kinds.items():
        if (chosen := flags & resource.whole).any():
            file, title = _named(site, kind, "energy_resource{}.yaml")
            write_resource(site.page.folder / file, title, resource, slab.times, chosen)
            said["windio"][kind or "all times"] = {"file": file, "profiles": chosen.sum()}
    low, high = resource.heights[[0, -1]]
    span = f"{low:g}–{high:g} m" if high > low else f"{low:g} m"
    gaps = (
        f"windIO allows no gaps: {np.sum(~resource.whole):,} of {len(slab.times):,} times lack a "
        f"speed or direction at {span}, and are not in the resource."
    )
    short = f"The windIO resource has {span}, which does not reach the {rotor.hub:g} m hub."
    return ["" if resource.whole.all() else gaps, "" if low <= rotor.hub <= high else short]
