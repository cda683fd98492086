"""The name of a checkpoint: a digest of all that gives its sums their meaning."""

import dataclasses
import hashlib
import json

from atlas._layers import registry
from atlas._layers.setup import Setup
from atlas._sources.read.planner import ReadPlanner

# Raise this when a correction changes the sums of every source. For fewer, add to their key alone.
_SCIENCE_REVISION = 1
_LOADS_REVISION = 1
# Settings that count only with their group, so that a new group changes no other recipe's key.
_OF_ONE_GROUP = {"loads": ("blades", "design_exponent"), "obukhov": ("sensors",)}


def settings_key(setup: Setup, planner: ReadPlanner) -> str:
    """Differs whenever the sums' meaning does. Titles, colours and the period are not in it."""
    science = dataclasses.asdict(dataclasses.replace(setup, blades=None))
    science["blades"] = setup.blades and [setup.blades.digest, _LOADS_REVISION]
    for group, fields in _OF_ONE_GROUP.items():
        for field in () if group in setup.groups else fields:
            del science[field]
    for rule in science["definitions"]:
        del rule["source"]
    for words in (
        "no_direction",
        "no_surface",
        "no_veer",
        "no_hub_direction",
        "no_tip_directions",
        "assumed",
    ):
        del science[words]
    if setup.moving_heights:  # WRF's nominal heights depend on the first time, and only pick levels
        science["heights"] = repr(setup.window_slice)
    if setup.power_law_levels and len(setup.heights) > 2:  # Version 1 had no hub speed there.
        science["hub_from"] = setup.power_law_levels
    grid = planner.placement.grid
    described = [
        _SCIENCE_REVISION,
        science,
        sorted(term.key for term in registry.terms(setup)),
        {quantity: list(levels) for quantity, levels in planner.wanted.items()},
        [grid.crs, *(f"{x:.7g}" for x in (*grid.extent, grid.dx, grid.dy))],
    ]
    digest = hashlib.blake2b(json.dumps(described, sort_keys=True).encode(), digest_size=12)
    digest.update(planner.placement.column.astype("<i8").tobytes())
    return digest.hexdigest()
