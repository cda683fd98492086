"""The differences of a build: each pair of gridded sources, plain and matched."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import shapely

from atlas._geo.grid import near_bounds
from atlas._products.differences import COMPARED_GROUP, difference, with_matched, with_warning
from atlas._products.result import Result
from atlas._support.errors import InputError
from atlas._workflow.job import Job
from atlas._workflow.matching import Match, matched_jobs


@dataclass
class SourcePair:
    match: Match
    sides: tuple[Job, ...] = ()  # on the shared heights and times, if the two are matched
    why_unmatched: str = ""

    @property
    def name(self) -> str:
        return "_minus_".join(job.name for job in self.match.jobs)

    @property
    def words(self) -> str:
        """A sentence on what is matched, or "" if nothing is."""
        return self.match.in_words(self.sides[0].setup.heights_read) if self.sides else ""

    def described(self) -> dict[str, Any]:
        """What is matched, or why nothing is, as `plan` and the manifest give it."""
        if not self.sides:
            return {"matched": None, "not_matched": self.why_unmatched}
        heights, times = self.sides[0].setup.heights_read, len(self.match.pairs[0])
        return {"matched": {"description": self.words, "heights_m": heights, "times": times}}

    def result(self, results: Mapping[Job, Result]) -> Result | None:
        """The maps of the difference, from those of each job. None if there is nothing to map."""

        def between(first: Job, second: Job) -> Result | None:
            return difference(results[first], results[second], (first.setup, second.setup))

        if not (plain := between(*self.match.jobs)):
            return None
        if self.sides and (matched := between(*self.sides)):
            return with_matched(plain, matched, self.words)
        if self.sides:
            self.sides, self.why_unmatched = (), "they have no values at their shared times"
        if not self.match.unlike:
            return plain
        return with_warning(
            plain,
            f"Not matched, because {self.why_unmatched}. The {self.match.unlike} differ, so part "
            "of this difference comes from sampling, not from the weather.",
        )


def source_pairs(jobs: Mapping[str, Job], match: bool) -> list[SourcePair]:
    gridded = [
        job
        for job in jobs.values()
        if not job.source.is_point and COMPARED_GROUP in job.setup.groups
    ]
    found = [SourcePair(Match(pair)) for pair in combinations(gridded, 2)]
    for one in found:
        try:
            if not match:
                raise InputError("the recipe says `match: false`")
            one.sides = _sides_worth_reading(one.match)
        except InputError as error:
            one.why_unmatched = str(error).rstrip(".")
    return found


def _sides_worth_reading(match: Match) -> tuple[Job, Job]:
    """The two jobs of a matched difference. Raises InputError where they would give no map."""
    first, second = (job.source.placement.grid.bounds for job in match.jobs)
    if not shapely.box(*first).intersects(shapely.box(*near_bounds(second, first))):
        raise InputError("their grids do not overlap")
    sides = matched_jobs(match, (COMPARED_GROUP,))
    made = [{x.name for x in side.plan.layers if x.group == COMPARED_GROUP} for side in sides]
    if made[0] & made[1] <= {"sample_count"}:
        raise InputError("they share too few heights for any layer")
    return sides
