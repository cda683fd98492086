"""Like for like: the heights, the times and the jet rules that two sources share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atlas._layers.levels import heights_finer_than_own
from atlas._layers.setup import Settings, heights_in_words, span_in_words
from atlas._physics.definitions import Definition
from atlas._physics.matching import paired_times, shared_heights
from atlas._support.errors import InputError
from atlas._workflow.job import Job, Pairing, job_for

_ENOUGH_TIMES = 24  # or half of the shorter record's


@dataclass
class Match:
    """What two jobs of one recipe, on different sources, have in common."""

    jobs: tuple[Job, Job]

    @cached_property
    def heights(self) -> tuple[float, ...]:
        """The shared heights, in m."""
        first, second = (job.setup for job in self.jobs)
        seen = shared_heights(first.heights, second.heights)
        if seen and (heights_finer_than_own(first) or heights_finer_than_own(second)):
            own = shared_heights(first.own_offer.heights, second.own_offer.heights)
            return own and shared_heights(seen, own)
        return seen

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Indices of the shared times in each source's record."""
        first, second = (job.source for job in self.jobs)
        pairs = paired_times(first.times, second.times, (first.step, second.step))
        # At a gap, two times that lie half a step off may have the same partner.
        once = (np.diff(pairs[0], prepend=-1) > 0) & (np.diff(pairs[1], prepend=-1) > 0)
        return pairs[0][once], pairs[1][once]

    @cached_property
    def without_persistence(self) -> list[Definition]:
        """The definitions whose persistence test one record can't take, so that neither does."""
        return [
            rule
            for rule in self.jobs[0].setup.definitions
            if rule.persistence_minutes
            and not all(rule.persistence_seconds(job.source.step) for job in self.jobs)
        ]

    @property
    def rules(self) -> tuple[Definition, ...]:
        return tuple(
            replace(rule, persistence_minutes=0) if rule in self.without_persistence else rule
            for rule in self.jobs[0].setup.definitions
        )

    @property
    def lack(self) -> str:
        """Why the two sources can't be matched, or "" if they can."""
        if len(self.heights) < 2 and not self.has_same_heights:
            spans = " and ".join(span_in_words(job.setup.heights) for job in self.jobs)
            return f"they share too few heights (their levels span {spans})"
        count, shorter = len(self.pairs[0]), min(len(job.source.times) for job in self.jobs)
        if count < min(_ENOUGH_TIMES, shorter / 2):
            return f"they share too few times ({count:,} of the shorter record's {shorter:,})"
        return ""

    @property
    def has_same_heights(self) -> bool:
        first, second = (job.setup.offer for job in self.jobs)
        return first.heights == second.heights == self.heights and not (
            first.moving or second.moving
        )

    @property
    def unlike(self) -> str:
        """What differs between the two sources: "levels", "times", "levels and times" or ""."""
        same_times = all(len(job.source.times) == len(self.pairs[0]) for job in self.jobs)
        differing = ["levels"] * (not self.has_same_heights) + ["times"] * (not same_times)
        return " and ".join(differing)

    def settings(self, job: Job) -> Settings:
        """One side's settings, on the shared heights and with the shared jet rules."""
        levels = job.setup.levels if self.has_same_heights else self.heights
        return replace(job.setup, levels=levels, definitions=self.rules)

    def in_words(self, heights: tuple[float, ...]) -> str:
        """A sentence on what is matched. `heights` are the shared ones that are used, in m."""
        steps = {job.source.step for job in self.jobs}
        apart = f", {max(steps) / 60:g} min apart" if len(steps) > 1 else ""
        dropped = "".join(
            f", and '{rule.name}' without its persistence test" for rule in self.without_persistence
        )
        return (
            f"Both are taken at {heights_in_words(heights)} and at their {len(self.pairs[0]):,} "
            f"shared times{apart}, with one window and one jet rule{dropped}."
        )


def matched_jobs(match: Match, groups: tuple[str, ...]) -> tuple[Job, Job]:
    """Both sides of a match, as jobs with these groups of layers. Raises InputError if the two
    can't be matched."""
    if match.lack:
        raise InputError(match.lack)

    def side(job: Job, other: Job, steps: np.ndarray) -> Job:
        settings, has_all_times = match.settings(job), len(steps) == len(job.source.times)
        if has_all_times and settings == job.setup:
            return job
        made = job_for(job.name, job.source, replace(settings, groups=groups))
        made.purpose, made.is_matched = f"the match with {other.name}", True
        if not has_all_times:
            made.pairing = Pairing(other.name, job.source.times[steps], other.source.step)
        return made

    first, second = match.jobs
    return side(first, second, match.pairs[0]), side(second, first, match.pairs[1])
