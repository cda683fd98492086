"""A recipe's farm, checked before any wind is read."""

from dataclasses import dataclass

from atlas._physics.rotor import Rotor
from atlas._recipe.farm_keys import Farm
from atlas._recipe.loading import Recipe
from atlas._sites.sections.farm.layouts import Layout, make_layout
from atlas._sites.sections.farm.wakes import Wakes
from atlas._support.errors import InputError, import_extra, listing

_SIZE_TOLERANCE = 0.03


@dataclass
class FarmPlan:
    keys: Farm
    layout: Layout
    wakes: Wakes
    warnings: list[str]


def plan_farm(recipe: Recipe) -> FarmPlan:
    keys, turbine = recipe.keys.farm, recipe.turbine
    assert keys
    try:
        if turbine.curve is None:
            raise InputError(
                f"the turbine {turbine} has no power curve. Give turbine.power_curve: a table "
                "with the columns 'wind speed (m/s)', 'power (kW)' and 'Ct'."
            )
        thrust = turbine.thrust_curve()
        layout = make_layout(keys, turbine, recipe.folder)
    except InputError as error:
        raise InputError(f"{recipe.reference}: farm: {error}") from None
    import_extra("foxes", "farm", "A farm's yield")
    warnings = []
    for kind, words, ours in (
        ("hub", "hub height", turbine.hub_height),
        ("diameter", "rotor diameter", turbine.diameter),
    ):
        others = {x for x in layout.sizes.get(kind, ()) if abs(x / ours - 1) > _SIZE_TOLERANCE}
        if others:
            warnings.append(
                f"{keys.layout} states a {words} of {listing(f'{x:g}' for x in sorted(others))} m, "
                f"which is not used: every turbine is the recipe's, {turbine}."
            )
    rotor = Rotor(turbine.hub_height, turbine.diameter)
    return FarmPlan(keys, layout, Wakes(layout.xy, rotor, turbine.curve, thrust), warnings)
