"""A job: one source, with the plan that a recipe makes for it and the reads that this takes."""

import logging
from dataclasses import dataclass, field

import numpy as np

from atlas._layers import needs
from atlas._layers.plan import Plan, make_plan
from atlas._layers.setup import Settings, Setup, settings_of
from atlas._physics import model_levels
from atlas._physics.offer import Offer, Reading
from atlas._recipe.loading import Recipe
from atlas._sources.read.inventory import stamp
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.source import Source

log = logging.getLogger("atlas")
SHEAR_ON_MEASUREMENTS = (
    "The definition '{}' was made for smooth model output. On measurements, noise between close "
    "levels makes it fire far too often: prefer 'falloff' or 'sheridan'."
)


@dataclass
class Job:
    name: str
    source: Source
    plan: Plan
    planner: ReadPlanner
    warnings: list[str] = field(default_factory=list)

    @property
    def setup(self) -> Setup:
        return self.plan.setup

    @property
    def years(self) -> list[int]:
        years = self.source.times.astype("datetime64[s]").astype("datetime64[Y]").astype(int)
        return (np.unique(years) + 1970).tolist()

    @property
    def hours(self) -> float:
        return len(self.source.times) * self.source.step / 3600

    @property
    def period(self) -> str:
        first, last = (stamp(time)[:10] for time in self.source.times[[0, -1]])
        return first if first == last else f"{first} to {last}"

    def warn(self) -> None:
        for warning in self.warnings:
            log.warning("%s: %s", self.name, warning)


def job_for(name: str, source: Source, settings: Settings, also: Reading | None = None) -> Job:
    """The job of these settings on a source. It reads what its layers need, and `also`."""
    plan = make_plan(settings, source.offer, also)
    planner = source.planner(plan.setup.reading)
    warnings = [*source.warnings, *source.ledger.warnings, planner.decoder.warning]
    warnings += [layer.warning for layer in plan.layers]
    if source.measured and not needs.JETS.lack(plan.setup):
        noisy = [rule for rule in settings.definitions if rule.shear_above and not rule.fall]
        warnings += [SHEAR_ON_MEASUREMENTS.format(rule.name) for rule in noisy]
    return Job(name, source, plan, planner, list(dict.fromkeys(filter(None, warnings))))


def model_levels_for(recipe: Recipe) -> list[int]:
    """ERA5's levels from the highest that the window and rotor need down to 137."""
    numbers = range(model_levels.LOWEST_LEVEL, model_levels.HIGHEST_LEVEL - 1, -1)
    heights = tuple(model_levels.standard_height(number) for number in numbers)
    offer = Offer(heights, 3600, moving=True, norths=(None,) * len(heights))
    return sorted(numbers[: make_plan(settings_of(recipe), offer).setup.reading.levels.stop])
