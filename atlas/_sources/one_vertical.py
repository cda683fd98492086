"""Choose a source's levels, among the kinds that its files have."""

import numpy as np

from atlas._physics.model_levels import standard_sigma
from atlas._sources.open.refs import FileRef
from atlas._sources.read.fields import Vertical
from atlas._sources.read.fixed_heights import FixedHeights
from atlas._sources.read.hybrid_levels import HybridLevels
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.numbered_levels import NumberedLevels, has_heights
from atlas._sources.read.wrf_levels import WrfLevels
from atlas._sources.scan_task import Scans
from atlas._support.errors import InputError

# No other model's lowest level has a higher number than this, and ERA5's lies above 700 m.
_OTHER_MODELS_END = 120


def choose_vertical(inventory: Inventory, scans: Scans) -> Vertical:
    if inventory.levels("U", "V"):
        return WrfLevels(inventory)
    if numbers := inventory.levels("u_model", "v_model"):
        if numbers[-1] <= _OTHER_MODELS_END:
            raise InputError(
                f"its model levels end at {numbers[-1]:g}. If it is ERA5, download levels 124–137. "
                "For another model, list their heights as `variables: {heights_m: [...]}`."
            )
        return HybridLevels.of_ecmwf(inventory)
    fixed = inventory.levels("speed", "u", "v")
    numbered = inventory.levels("speed_level", "u_level", "v_level")
    if has_heights(inventory) and len(numbered) > len(fixed):
        return NumberedLevels(inventory)
    terms = _hybrid_terms(scans)
    if len(terms.keys() & numbered) > len(fixed):
        return HybridLevels.as_stated(inventory, terms)
    if numbered and len(fixed) < 2 and not terms.keys() & numbered:
        ref, scan = next((ref, scan) for ref, scan in scans.items() if scan.no_heights)
        if inventory.levels("altitude_level"):
            raise InputError(
                f"{ref}: its heights are above sea level, and no file has the terrain's. Add that, "
                "as HGT or with the standard name surface_altitude."
            )
        raise InputError(f"{ref}: {scan.no_heights}")
    return FixedHeights(inventory)


def _hybrid_terms(scans: Scans) -> dict[float, tuple[float, float]]:
    """The a (Pa) and b of each hybrid level, keyed by level. Refuses files that disagree."""
    first: dict[float, tuple[FileRef, tuple[float, float]]] = {}
    for ref, scan in scans.items():
        for level, terms in scan.hybrid_terms.items() if scan.fields else ():
            other, known = first.setdefault(level, (ref, terms))
            if terms != known and abs(standard_sigma(*np.subtract(terms, known))) > 1e-5:
                raise InputError(
                    f"{other} and {ref} give the hybrid level {level:g} different coefficients. "
                    "Make each a source of its own, or narrow the period."
                )
    return {level: terms for level, (_, terms) in first.items()}
