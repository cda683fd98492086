"""The sections of the site report that follow its figures of jets and shear."""

from typing import Any

import numpy as np

from atlas._layers import slab as q
from atlas._sites import statistics
from atlas._sites.loads import write_turbsim
from atlas._sites.section import Section, Site

_STRONG = 90  # percentile of the core speed


def _turbsim_profiles(site: Site) -> dict[str, Any]:
    slab, name = site.column.slab(), site.definition
    if name is None or not q.jet(slab, name).any():
        return {}
    speed = q.cores(slab, name).speed
    kinds = {
        "turbsim_mean_jet.profiles": (q.jet(slab, name), "all"),
        "turbsim_strong_jet.profiles": (
            speed >= np.nanpercentile(speed, _STRONG),
            "the fastest tenth of the",
        ),
    }
    for file, (chosen, which) in kinds.items():
        about = f"Mean of {which} '{name}' jets: {site.subject}".replace("°", "")
        write_turbsim(
            site.folder / file, *statistics.mean_profile(slab, chosen), slab.setup.rotor, about
        )
    site.files += kinds
    return {}


SECTIONS: tuple[Section, ...] = (_turbsim_profiles,)
