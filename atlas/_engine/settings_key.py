"""The name of a checkpoint: a digest of all that gives its sums their meaning."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

from atlas._layers.plan import Plan, group_module
from atlas._sources.read.planner import ReadPlanner

# Raise this when a correction changes the sums of every source. For fewer, add to their key alone.
_SCIENCE_REVISION = 1
_IN_EVERY_KEY = (
    *("window", "shear_heights", "shear_threshold", "rews", "negative_shear_threshold"),
    *("reference_height", "heights", "step"),
)


def settings_key(plan: Plan, planner: ReadPlanner, paired_with: str = "") -> str:
    """A digest that differs whenever the sums' meaning does. Titles, colours and the period are
    not in it. `paired_with` names the source whose times the sums are limited to."""
    setup, moving = plan.setup, planner.decoder.moving
    science: dict[str, Any] = {name: getattr(setup, name) for name in _IN_EVERY_KEY} | {
        "groups": sorted(setup.groups, key="loads".__eq__),  # in version 1's order
        "definitions": list(map(asdict, setup.definitions)),
        "rotor": asdict(setup.rotor),
        "curve": setup.curve and asdict(setup.curve),
        "moving_heights": moving,
        "read": [setup.reading.levels.start, setup.reading.levels.stop],
    }
    for rule in science["definitions"]:
        del rule["source"]
    # These count only with their group, so that a new group changes no other recipe's key.
    for module in map(group_module, setup.groups):
        science |= module.own_settings(setup) if hasattr(module, "own_settings") else {}
    if paired_with:
        science["paired_with"] = paired_with
    if setup.levels:
        science["resampled"] = {"with_margin": setup.own_offer.moving}
    elif moving:  # WRF's nominal heights depend on the first time, and only pick levels
        science["heights"] = repr(setup.window_slice)
    if setup.power_law_levels and len(setup.heights) > 2:  # Version 1 had no hub speed there.
        science["hub_from"] = setup.power_law_levels
    grid = planner.placement.grid
    described = [
        _SCIENCE_REVISION,
        science,
        sorted(term.key for term in plan.terms),
        {quantity: list(levels) for quantity, levels in planner.wanted.items()},
        [grid.crs, *(f"{x:.7g}" for x in (*grid.extent, grid.dx, grid.dy))],
    ]
    digest = hashlib.blake2b(json.dumps(described, sort_keys=True).encode(), digest_size=12)
    digest.update(planner.placement.column.astype("<i8").tobytes())
    return digest.hexdigest()
