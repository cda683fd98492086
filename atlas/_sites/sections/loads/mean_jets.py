"""The mean and the strong jet of a site, as load engineers take them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from atlas._layers import slab as q
from atlas._physics.interpolation import speeds_at
from atlas._physics.loads import spans_both
from atlas._sites.sections.context import Site
from atlas._sites.sections.loads.turbsim import write_turbsim
from atlas._sites.sections.statistics import mean_profile

_STRONG = 90  # percentile of the core speed
_WORDS = {"mean": "all", "strong": "the fastest tenth of the"}


class Inflow(NamedTuple):
    height: np.ndarray  # m
    speed: np.ndarray  # m/s
    veer: np.ndarray  # degrees clockwise from the hub's direction


def chosen_jets(slab: q.Slab, name: str | None) -> dict[str, np.ndarray]:
    """Flags of the profiles that make the "mean" and the "strong" jet; empty without jets."""
    if name is None or not q.jet(slab, name).any():
        return {}
    speed = q.cores(slab, name).speed
    return {"mean": q.jet(slab, name), "strong": speed >= np.nanpercentile(speed, _STRONG)}


def mean_inflow(slab: q.Slab, chosen: np.ndarray) -> Inflow | None:
    """The mean speed and veer of the chosen profiles, on the levels of the window and the rotor.

    The result is None if none of the profiles has speeds and directions across the rotor.
    """
    setup, rotor = slab.setup, slab.setup.rotor
    if slab.weather.direction is None:
        return None
    known = chosen & spans_both(rotor, slab.profiles, q.directions(slab))
    if not known.any():
        return None
    heights = np.array(setup.heights)
    under, over = heights[heights <= rotor.bottom][-1:], heights[heights >= rotor.top][:1]
    ends = [*setup.window, *(under if under.size else [0]), *(over if over.size else [heights[-1]])]
    wide = q.Slab(replace(setup, window=(min(ends), max(ends))), slab.times, slab.weather)
    height, speed = mean_profile(wide, chosen)
    degrees = speeds_at(q.directions(slab), [rotor.hub, *height], hold_ends=True)[:, known]
    # A circular mean, which a lidar's errors of 180° don't turn.
    turn = np.exp(1j * np.radians(degrees[1:] - degrees[0])).mean(axis=1)
    veer = np.degrees(np.unwrap(np.angle(turn))).astype(float)
    return Inflow(height, speed, veer - np.interp(rotor.hub, height, veer))


def turbsim_files(site: Site) -> dict[str, Any]:
    slab = site.column.slab()
    rotor = slab.setup.rotor
    for kind, chosen in chosen_jets(slab, site.definition).items():
        about = f"Mean of {_WORDS[kind]} '{site.definition}' jets: {site.page.subject}"
        path = site.page.folder / f"turbsim_{kind}_jet.profiles"
        site.page.files += write_turbsim(path, *mean_profile(slab, chosen), None, rotor, about)
        if inflow := mean_inflow(slab, chosen):
            site.page.files += write_turbsim(
                path.with_stem(f"{path.stem}_veer"), *inflow, rotor, about
            )
        else:
            site.page["inflow"].left_out[f"The TurbSim files of the {kind} jet with veer"] = (
                "those jets have no speeds and directions that span the rotor"
            )
    return {}
