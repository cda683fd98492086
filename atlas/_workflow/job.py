"""From a recipe to jobs: each source opened, with the levels, layers and reads it needs."""

import logging
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from atlas._geo.grid import bounds_in_words
from atlas._layers import registry
from atlas._layers.setup import Setup, heights_in_words, span_in_words
from atlas._physics.power_curve import PowerCurve
from atlas._physics.rotor import Rotor
from atlas._recipe.loading import Recipe
from atlas._recipe.schema import GROUPS
from atlas._sources.origins import Origin, find_origin
from atlas._sources.read.inventory import stamp
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.read.surface import surface_quantities
from atlas._sources.source import Source
from atlas._support.errors import InputError, listing

log = logging.getLogger("atlas")
Result = TypeVar("Result")
SHEAR_ON_MEASUREMENTS = (
    "The definition '{}' was made for smooth model output. On measurements, noise between close "
    "levels makes it fire far too often: prefer 'falloff' or 'sheridan'."
)


@dataclass
class Job:
    name: str
    source: Source
    setup: Setup
    planner: ReadPlanner
    warnings: list[str] = field(default_factory=list)
    stability_caveat: str = ""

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

    @property
    def heights_read(self) -> tuple[float, ...]:
        return self.setup.heights[slice(*self.setup.read)]

    def warn(self) -> None:
        for warning in self.warnings:
            log.warning("%s: %s", self.name, warning)


def for_each(
    names: Iterable[str], work: Callable[[str], Result]
) -> tuple[dict[str, Result], list[str]]:
    """Results by source, and a line for each source with bad input, so that all show at once."""
    results, problems = {}, []
    for name in names:
        try:
            results[name] = work(name)
        except InputError as error:
            problems.append(f"source '{name}': {error}")
    return results, problems


def refuse(problems: list[str], sound: Iterable[str] = ()) -> None:
    """Raise if there are problems, and say how to go on with the sources that have none."""
    if problems:
        only = shlex.join(word for name in sound for word in ("--source", name))
        raise InputError("\n".join(problems + [f"To go on without: {only}"] * bool(only)))


def find_origins(
    recipe: Recipe, data: Path | None, synthetic_allowed: bool = True
) -> dict[str, Origin]:
    """Where each source's files are. Without a data folder, shipped entries get the sample."""
    origins, problems = for_each(
        recipe.sources, lambda n: find_origin(recipe, recipe.sources[n], data)
    )
    refuse(problems)
    if data is not None and not data.is_dir():
        log.warning("The data folder %s does not exist.", data)
    sampled = [name for name, origin in origins.items() if origin.has_sample and data is None]
    if sampled and len(sampled) < len(origins):
        raise InputError(
            f"without a data folder, {listing(sampled)} would be the synthetic sample, beside real "
            f"data in {listing(n for n in origins if n not in sampled)}. They are never mixed: "
            "name the data folder with --data, or choose sources with --source."
        )
    if sampled and not synthetic_allowed:
        raise InputError(
            "without a data folder the sources would be the synthetic sample, which real "
            "observations are never compared with. Name the data folder with --data."
        )
    for name in sampled:
        from atlas._sample.store import sample_root

        root = sample_root(recipe, origins[name].metadata)
        origins[name] = find_origin(recipe, recipe.sources[name], root)
    return origins


def survey(recipe: Recipe, data: Path | None) -> tuple[dict[str, Job], list[str]]:
    """The jobs that can run, and what is wrong with the others."""
    origins = find_origins(recipe, data)
    region = recipe.keys.region.bounds if recipe.keys.region else None

    def prepare(name: str) -> Job:
        return make_job(name, origins[name].open(region, recipe.keys.period.seconds), recipe)

    jobs, problems = for_each(origins, prepare)
    if len({job.source.synthetic for job in jobs.values()}) > 1:
        synthetic = [name for name, job in jobs.items() if job.source.synthetic]
        problems.append(
            f"{listing(synthetic)} is a synthetic sample and the other sources are real. "
            "They are never mixed: choose sources with --source."
        )
    return jobs, problems


def prepare_jobs(recipe: Recipe, data: Path | None) -> dict[str, Job]:
    jobs, problems = survey(recipe, data)
    refuse(problems, jobs if len(jobs) < len(recipe.sources) else ())
    return jobs


def make_setup(recipe: Recipe, heights: tuple[float, ...], step: int, moving: bool) -> Setup:
    keys, turbine = recipe.keys, recipe.turbine
    return Setup(
        groups=tuple(group for group in GROUPS if group in keys.layers),
        definitions=tuple(keys.jets.definitions),
        window=(float(keys.jets.window[0]), float(keys.jets.window[1])),
        shear_heights=(float(keys.shear.heights[0]), float(keys.shear.heights[1])),
        shear_threshold=keys.shear.threshold,
        rotor=Rotor(turbine.hub_height, turbine.diameter),
        curve=PowerCurve(*turbine.curve) if turbine.curve else None,
        rews=keys.rews,
        negative_shear_threshold=keys.rotor.negative_shear_threshold,
        reference_height=keys.rotor.reference_height,
        heights=heights,
        step=step,
        moving_heights=moving,
    )


def make_job(name: str, source: Source, recipe: Recipe) -> Job:
    vertical = source.vertical
    setup = make_setup(recipe, vertical.heights, source.step, vertical.moving)
    job = job_for(name, source, setup.with_levels_to_read(everything=source.is_point))
    if all(layer.name.startswith("sample_count") for layer in registry.made_layers(job.setup)):
        if source.empty_heights and len(vertical.heights) == 1:
            raise InputError(
                f"it has no profiles: only {heights_in_words(vertical.heights)} has values, and "
                f"{span_in_words(source.empty_heights)} have none, as in an outage. Use other "
                "files."
            )
        reasons = list(dict.fromkeys(registry.left_out(job.setup).values()))
        raise InputError(
            f"it supports no layer: {'; '.join(reasons[:4])}. "
            "Get more levels or variables, or change the recipe's turbine or layers."
        )
    job.warnings += _coverage_warnings(job, recipe)
    return job


def job_for(name: str, source: Source, setup: Setup) -> Job:
    """Settle the variables to read for a setup whose levels are chosen."""
    decoder = source.decoder(slice(*setup.read), "jets" in setup.groups and not setup.no_jets)
    surface, no_surface, caveat = surface_quantities(source.inventory)
    if "stability" not in setup.groups:
        surface, no_surface, caveat = [], "", ""
    no_direction = decoder.no_direction if "jets" in setup.groups else ""
    setup = replace(
        setup, moving_heights=decoder.moving, no_direction=no_direction, no_surface=no_surface
    )
    warnings = [*source.warnings, *filter(None, [decoder.warning, caveat])]
    if source.measured and not setup.no_jets:
        noisy = [rule for rule in setup.definitions if rule.shear_above and not rule.fall]
        warnings += [SHEAR_ON_MEASUREMENTS.format(rule.name) for rule in noisy]
    planner = ReadPlanner(source.inventory, source.placement, decoder, surface)
    return Job(name, source, setup, planner, warnings, caveat)


def gaps_in_words(gaps: list[tuple[int, int]], most: int = 4) -> str:
    return listing((stamp(a) + (f" to {stamp(b)}" if b > a else "") for a, b in gaps), most)


def _coverage_warnings(job: Job, recipe: Recipe) -> list[str]:
    source, setup, warnings = job.source, job.setup, []
    levels, (_, top) = setup.window_heights, setup.window
    if not setup.no_jets and abs(levels[-1] / top - 1) > 0.25:
        warnings.append(
            f"The window is {span_in_words(levels)}, the nearest that the levels come to "
            f"{setup.window[0]:g}–{top:g} m. Jet counts depend on it."
        )
    if source.step >= 86400:
        warnings.append(
            f"There is a time only every {source.step / 3600:g} h. If these are means, jets and "
            "power density are far too low; if not, they show one time of day."
        )
    if source.synthetic:  # The sample is a few days of each month, and says so.
        return warnings
    if gaps := source.gaps(recipe.keys.period.seconds):
        warnings.append(f"The period is only partly covered. Missing (UTC): {gaps_in_words(gaps)}.")
    region = recipe.keys.region
    if region and not source.is_point and (share := source.placement.coverage(region.bounds)) < 1:
        warnings.append(
            f"The region {bounds_in_words(region.bounds)} is only partly covered (about "
            f"{min(share, 0.99):.0%}): nothing outside {source.placement.reach_in_words()}."
        )
    return warnings
