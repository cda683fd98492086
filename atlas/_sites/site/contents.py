"""The sections of the site report that follow its figures of jets and shear."""

from functools import partial

from atlas._recipe.loading import Recipe
from atlas._sites.sections.context import Section
from atlas._sites.sections.exports.section import exports
from atlas._sites.sections.loads.mean_jets import turbsim_files
from atlas._sites.sections.loads.section import cyclic_loads
from atlas._sites.sections.stability import surface_stability


def sections_for(recipe: Recipe) -> list[Section]:
    """A farm is checked now, before any wind is read."""
    sections: list[Section] = [surface_stability, turbsim_files, cyclic_loads, exports]
    if recipe.keys.farm:
        from atlas._sites.sections.farm.plan import plan_farm
        from atlas._sites.sections.farm.section import farm_yield

        sections.append(partial(farm_yield, plan_farm(recipe)))
    return sections
