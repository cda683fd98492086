"""The whole record of one place in memory, read and judged by the same code as the maps."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from atlas._engine.blocks import Limits, read_edges
from atlas._engine.cases import as_seen_by
from atlas._engine.profile_counts import caveat_on_counts, count_key, profile_counts
from atlas._layers import needs
from atlas._layers.groups.headline import cube_with_rews
from atlas._layers.setup import Setup
from atlas._layers.slab import Slab, jet
from atlas._layers.sums import Sums, Term, count
from atlas._physics.jets import persistent
from atlas._physics.offer import Reading
from atlas._physics.profiles import Profiles
from atlas._physics.resampling import at_profiles, on_levels
from atlas._physics.weather import Surface, Weather
from atlas._recipe.schema import GROUPS
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.read.surface import kelvins
from atlas._sources.read.unpacking import Unpacked
from atlas._support.progress import progress
from atlas._workflow.job import Job, job_for

ONE_CELL = Tile(0, 1, 0, 1)
STEPS_A_READ = 1000  # so that progress shows on files that are slow to read a point from
_STEPS_A_SLAB = 50_000


@dataclass
class Column:
    job: Job
    weather: Weather

    @property
    def times(self) -> np.ndarray:
        return self.job.source.times

    def slab(self, setup: Setup | None = None) -> Slab:
        """The whole record as one slab, under the job's settings or `setup` for the same levels."""
        setup = setup or self.job.setup
        passes = {}
        for rule in () if needs.JETS.lack(setup) else setup.definitions:
            if seconds := rule.persistence_seconds(setup.step):
                found = jet(Slab(setup, self.times, self.weather), rule.name)
                passes[rule.name] = persistent(found[:, None], self.times, seconds)[:, 0]
        return Slab(setup, self.times, self.weather, passes)

    def shown_definition(self) -> str | None:
        """The name of the jet definition that a report leads with; None if jets can't be sought.

        It is the first that finds jets and, on measurements, does not rest on shear alone.
        """
        if needs.JETS.lack(self.job.setup):
            return None
        slab, rules = self.slab(), self.job.setup.definitions
        fit = [rule for rule in rules if rule.fall is not None or not self.job.source.measured]
        return next((x for x in fit or rules if jet(slab, x.name).any()), (fit or rules)[0]).name

    def narrowed(self, job: Job) -> "Column":
        """This column cut to the levels of `job`, which reads only some of them."""
        first = job.setup.lowest_read - self.job.setup.lowest_read
        return Column(
            job, on_levels(self.weather, slice(first, first + len(job.setup.heights_read)))
        )

    @cached_property
    def _sums(self) -> Sums:
        """The layers' sums, added in pieces: ten years' quantities would fill the memory."""
        sums, whole = Sums(), self.slab()
        terms = (*self.job.plan.terms, *self._for_the_bias)
        for start in range(0, len(self.times), _STEPS_A_SLAB):
            part = slice(start, start + _STEPS_A_SLAB)
            piece = at_profiles(self.weather, np.arange(len(self.times))[part])
            passes = {name: flags[part] for name, flags in whole.persistent.items()}
            sums.add(Slab(whole.setup, self.times[part], piece, passes), terms)
        return sums

    @property
    def _for_the_bias(self) -> list[Term]:
        made = {layer.name for layer in self.job.plan.layers}
        return [count(cube_with_rews)] if "power_density_bias" in made else []

    def layers(self) -> dict[str, np.ndarray]:
        """Each layer's values as (class,), by the layer's name."""
        finished = self.job.plan.finish(self._sums, self.job.years)
        return {name: values[:, 0] for name, values in finished.items()}

    def counts(self) -> tuple[dict[str, int], str]:
        """The count of profiles behind each layer, by name, and a caveat if they differ."""
        plan, sums = self.job.plan, self._sums
        keys = {layer.name: count_key(layer) for layer in plan.layers}
        for term in self._for_the_bias:
            keys["power_density_bias"] = term.key
        counts = {name: int(sums.arrays[key].sum()) for name, key in keys.items() if key}
        compared = profile_counts(plan, sums, self.job.years)
        return counts, caveat_on_counts(compared, len(self.times))

    def temperatures(self) -> dict[str, np.ndarray]:
        """The source's series of `air_temperature` and `sea_temperature` (K), by name."""
        if surface := self.weather.surface:
            return {"air_temperature": surface.air, "sea_temperature": surface.sea}
        source, found = self.job.source, {}
        for name in filter(source.inventory.has, ("air_temperature", "sea_temperature")):
            decoder = self.job.planner.decoder
            planner = ReadPlanner(source.inventory, source.placement, decoder, [name])
            parts = [Unpacked(loaded, 0, n)[name].ravel() for _, loaded, n in _reads(planner)]
            stored = np.concatenate(parts)
            found[name] = np.where(stored != 0, kelvins(stored), np.nan)  # Models leave 0 on land.
        return found


def widened(job: Job, top: float) -> Job:
    """The job, widened to every group, all directions and the first level above `top` (m)."""
    heights = job.setup.heights
    levels = range(min(int(np.searchsorted(heights, top)) + 1, len(heights)))
    also = Reading(levels, "all") | job.setup.reading
    return job_for(job.name, job.source, replace(job.setup, groups=GROUPS), also)


def _reads(planner: ReadPlanner) -> Iterator[tuple[Read, list, int]]:
    """Each read of one cell's record in order, with its loaded values and its count of times."""
    with closing(OpenFiles()) as files:
        for start, stop in reads_of_one_cell(planner):
            read = planner.read(ONE_CELL, start, stop)
            yield read, read.load(files), stop - start


def reads_of_one_cell(planner: ReadPlanner) -> Iterator[tuple[int, int]]:
    """The reads of one cell's record, each as its first step and the one after its last."""
    count = len(planner.times)
    return pairwise(read_edges(planner.schedule(0, count), 1, 0, count, Limits(), STEPS_A_READ))


def read_column(job: Job) -> Column:
    parts, total = [], len(job.planner.times)
    with progress(job.name, total, shown=total > 50_000 and not job.source.is_point) as advance:
        for read, loaded, steps in _reads(job.planner):
            parts.append(read.weather(loaded, 0, steps))
            advance(steps)
    return column_from(job, parts)


def column_from(job: Job, parts: list[Weather]) -> Column:
    """A job's column, from the weather of each of its reads in order."""
    return Column(job, as_seen_by(job.setup, _joined(parts, job.planner.decoder.moving)))


def _joined(parts: list[Weather], moving: bool) -> Weather:
    heights = [part.profiles.height for part in parts]
    speed = np.hstack([part.profiles.speed for part in parts])
    whole = Weather(Profiles(speed, np.hstack(heights) if moving else heights[0]))
    if parts[0].direction:
        degrees = np.hstack(
            [
                part.direction(*np.indices(part.profiles.speed.shape))
                for part in parts
                if part.direction
            ]
        )
        whole.direction = lambda level, index: degrees[level, index]
    if surfaces := [vars(part.surface) for part in parts if part.surface]:
        whole.surface = Surface(
            **{
                key: np.concatenate([s[key] for s in surfaces])
                if isinstance(first, np.ndarray)
                else first
                for key, first in surfaces[0].items()
            }
        )
    return whole
