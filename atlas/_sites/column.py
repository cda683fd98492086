"""The whole record of one place in memory, read and judged by the same code as the maps."""

from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from atlas._engine.blocks import Limits, cut_blocks
from atlas._layers import registry
from atlas._layers.setup import Setup
from atlas._layers.slab import Slab, jet
from atlas._layers.sums import Sums
from atlas._physics.jets import persistent
from atlas._physics.profiles import Profiles
from atlas._physics.weather import Surface, Weather
from atlas._recipe.schema import GROUPS
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.planner import Tile
from atlas._support.progress import progress
from atlas._workflow.job import Job, job_for

_STEPS_A_READ = 1000  # so that progress shows on files that are slow to read a point from


@dataclass
class Column:
    job: Job
    weather: Weather

    @property
    def times(self) -> np.ndarray:
        return self.job.source.times

    def slab(self, setup: Setup | None = None) -> Slab:
        """All of it as one slab, under the job's settings or others for the same levels."""
        setup = setup or self.job.setup
        passes = {}
        for rule in () if setup.no_jets else setup.definitions:
            if seconds := rule.persistence_seconds(setup.step):
                found = jet(Slab(setup, self.times, self.weather), rule.name)
                passes[rule.name] = persistent(found[:, None], self.times, seconds)[:, 0]
        return Slab(setup, self.times, self.weather, passes)

    def layers(self) -> dict[str, np.ndarray]:
        """Each layer's values by class."""
        sums, setup = Sums(), self.job.setup
        sums.add(self.slab(), registry.terms(setup))
        return {
            name: values[:, 0]
            for name, values in registry.finish(setup, sums, self.job.years).items()
        }


def widened(job: Job, top: float) -> Job:
    """The job with every group, and with all levels up to the first above a height (m)."""
    setup = replace(
        job.setup, groups=GROUPS, moving_heights=job.source.vertical.moving
    ).with_levels_to_read()
    stop = min(int(np.searchsorted(setup.heights, top)) + 1, len(setup.heights))
    return job_for(
        job.name, job.source, replace(setup, read=(0, max(stop, setup.read[1], job.setup.read[1])))
    )


def read_column(job: Job) -> Column:
    planner, tile, parts = job.planner, Tile(0, 1, 0, 1), []
    count = len(planner.times)
    with (
        closing(OpenFiles()) as files,
        progress(job.name, count, shown=count > 50_000 and not job.source.is_point) as advance,
    ):
        for edges in cut_blocks(planner, tile, 0, count, Limits(), _STEPS_A_READ):
            for start, stop in pairwise(edges):
                read = planner.read(tile, start, stop)
                parts.append(read.weather(read.load(files), 0, stop - start))
                advance(stop - start)
    return Column(job, _joined(parts, job.setup.moving_heights))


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
