"""A job: one source, with the plan that a recipe makes for it and the reads that this takes."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atlas._engine.cases import Case
from atlas._layers import needs
from atlas._layers.levels import resampling_warnings, source_reading
from atlas._layers.plan import Plan, make_plan
from atlas._layers.setup import Settings, Setup, settings_of
from atlas._physics import model_levels
from atlas._physics.offer import Offer, Reading
from atlas._recipe.loading import Recipe
from atlas._sources.read.inventory import stamp
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.source import Source
from atlas._support.errors import InputError

log = logging.getLogger("atlas")
SHEAR_ON_MEASUREMENTS = (
    "The definition '{}' was made for smooth model output. On measurements, noise between close "
    "levels makes it fire far too often: prefer 'falloff' or 'sheridan'."
)


class Pairing(NamedTuple):
    """The times (s since 1970) that a source shares with another, and that one's step (s)."""

    other: str
    times: np.ndarray
    step: int


@dataclass(eq=False)
class Job:
    """One case on one source. The job of the recipe's own settings holds those of the user's
    cases."""

    name: str  # the source's
    source: Source
    plan: Plan
    planner: ReadPlanner
    warnings: list[str] = field(default_factory=list)
    purpose: str = "its own maps"
    is_matched: bool = False  # whether it is one side of a matched difference
    pairing: Pairing | None = None  # if it looks at only some of the times
    cases: dict[str, "Job"] = field(default_factory=dict)
    cases_left_out: dict[str, str] = field(default_factory=dict)  # with the reasons

    @property
    def setup(self) -> Setup:
        return self.plan.setup

    @property
    def case(self) -> Case:
        """The job as workers take it."""
        return Case(self.plan, self.pairing.times if self.pairing else None)

    @property
    def times(self) -> np.ndarray:
        return self.pairing.times if self.pairing else self.source.times

    @property
    def years(self) -> list[int]:
        years = self.times.astype("datetime64[s]").astype("datetime64[Y]").astype(int)
        return (np.unique(years) + 1970).tolist()

    @property
    def hours(self) -> float:
        step = max(self.source.step, self.pairing.step if self.pairing else 0)
        return len(self.times) * step / 3600

    @property
    def period(self) -> str:
        first, last = (stamp(time)[:10] for time in self.times[[0, -1]])
        return first if first == last else f"{first} to {last}"

    @property
    def wanted(self) -> dict[str, list[float]]:
        """The levels of each quantity that the job or any of its cases reads."""
        each = [job.planner.wanted for job in (self, *self.cases.values())]
        return {
            quantity: sorted({level for one in each for level in one.get(quantity, ())})
            for wanted in each
            for quantity in wanted
        }

    def warn(self) -> None:
        for warning in self.warnings:
            log.warning("%s: %s", self.name, warning)
        for name, job in self.cases.items():
            for warning in (text for text in job.warnings if text not in self.warnings):
                log.warning("%s, case %s: %s", self.name, name, warning)
        for name, reason in self.cases_left_out.items():
            log.warning("%s: the case %s is left out: %s", self.name, name, reason)


def job_for(name: str, source: Source, settings: Settings, also: Reading | None = None) -> Job:
    """The job of these settings on a source. It reads what its layers need, and `also`."""
    plan = make_plan(settings, source.offer, also)
    planner = source.planner(source_reading(plan.setup))
    warnings = [*source.warnings, *source.ledger.warnings, planner.decoder.warning]
    warnings += [*resampling_warnings(plan.setup), *(layer.warning for layer in plan.layers)]
    if source.measured and not needs.JETS.lack(plan.setup):
        noisy = [rule for rule in settings.definitions if rule.shear_above and not rule.fall]
        warnings += [SHEAR_ON_MEASUREMENTS.format(rule.name) for rule in noisy]
    return Job(name, source, plan, planner, list(dict.fromkeys(filter(None, warnings))))


def model_levels_for(recipe: Recipe) -> list[int]:
    """ERA5's levels from the highest that any case of a recipe needs down to 137."""
    numbers = range(model_levels.LOWEST_LEVEL, model_levels.HIGHEST_LEVEL - 1, -1)
    heights = tuple(model_levels.standard_height(number) for number in numbers)
    offer = Offer(heights, 3600, moving=True, norths=(None,) * len(heights))
    count = 1
    for case in (recipe, *recipe.cases.values()):
        with suppress(InputError):  # A build says what is wrong with its `levels`.
            count = max(
                count, source_reading(make_plan(settings_of(case), offer).setup).levels.stop
            )
    return sorted(numbers[:count])
