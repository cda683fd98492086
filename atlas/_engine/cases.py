"""Cases on a worker: from one slab of weather to a slab for each case."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from atlas._layers.levels import source_reading
from atlas._layers.plan import Plan
from atlas._layers.setup import Setup
from atlas._layers.sharing import WatchedSetup
from atlas._layers.slab import Slab
from atlas._physics.resampling import at_profiles, on_levels, resampled
from atlas._physics.weather import Weather


class Case(NamedTuple):
    """A plan, with the times (s since 1970) that it looks at; None for all of them."""

    plan: Plan
    times: np.ndarray | None = None

    def between(self, first: int, last: int) -> "Case":
        """The case with just its times from one to another, both included."""
        if self.times is None:
            return self
        return Case(self.plan, self.times[slice(*self.times.searchsorted([first, last + 1]))])


def case_slabs(
    cases: Sequence[Case], levels: range, times: np.ndarray, weather: Weather
) -> Iterator[tuple[int, np.ndarray, Slab]]:
    """For each case that looks at any of the `times`: its number, their indices, and its slab.

    `weather` is on these `levels` of the source. Cases that see the same profiles share work.
    """
    readings = [source_reading(case.plan.setup) for case in cases]
    weather.findings.ask(
        question
        for case, reading in zip(cases, readings, strict=True)
        if reading.levels.start == levels.start and case.times is None
        for question in reading.questions
    )
    alike = defaultdict(list)
    for n, (plan, chosen) in enumerate(cases):
        rows = np.arange(len(times)) if chosen is None else np.flatnonzero(np.isin(times, chosen))
        heights = plan.setup.heights_read if plan.setup.levels else ()
        if rows.size:
            alike[
                _levels_to_see(plan.setup, readings[n].levels, levels, weather),
                rows.tobytes(),
                heights,
            ].append(n)
    for (own, kept, _), members in alike.items():
        seen, rows = weather, np.frombuffer(kept, np.intp)
        if own != levels:
            seen = on_levels(seen, slice(own.start - levels.start, own.stop - levels.start))
        if len(rows) < len(times):
            columns = seen.profiles.size // len(times)
            seen = at_profiles(seen, (rows[:, None] * columns + np.arange(columns)).reshape(-1))
        seen = as_seen_by(cases[members[0]].plan.setup, seen)
        seen.findings.ask(q for n in members for q in cases[n].plan.setup.reading.questions)
        shared: dict = {}
        for n in members:
            setup = cases[n].plan.setup
            if len(members) > 1:
                setup = cast(Setup, WatchedSetup(setup, shared))
            yield n, rows, Slab(setup, times[rows], seen, known=shared)


def as_seen_by(setup: Setup, weather: Weather) -> Weather:
    """The weather resampled to a setup's `levels`, or unchanged if it has none."""
    if not setup.levels:
        return weather
    return resampled(weather, setup.heights_read, setup.own_offer.moving)


def _levels_to_see(setup: Setup, own: range, levels: range, weather: Weather) -> range:
    """The levels to show a case: its `own`, or all the `levels` read if that changes no result.

    Higher levels matter only where they could bridge a missing value. Cases that see the same
    levels can share work.
    """
    if own == levels or own.start != levels.start:
        return own
    return levels if setup.reading.directions != "all" and weather.profiles.complete else own
