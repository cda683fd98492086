"""The group `jets`: what the jets are like, how long they last, and how sure their frequency is."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from atlas._layers import slab as q
from atlas._layers.classes import BATCH
from atlas._layers.groups.headline import about_jets
from atlas._layers.layer import Layer, Statistic, mean, percent
from atlas._layers.needs import JETS, Need, unknown_directions
from atlas._layers.setup import Setup
from atlas._layers.sums import Term, count, total
from atlas._physics import events, uncertainty
from atlas._physics.definitions import Definition
from atlas._physics.jet_strength import shear_around
from atlas._physics.offer import Reading
from atlas._physics.wind import circular_mean

MENU = 3, "What the jets are like"
HALLGREN = "Hallgren et al. 2023"
HOURS_A_YEAR = 8766
CORE_DIRECTIONS = Need(
    lambda setup: unknown_directions(setup, inner=True),
    lambda setup: Reading(directions="none" if JETS.lack(setup) else "cores"),
)
_SEVERAL_TIMES = Need(lambda setup: "" if setup.step else "the record has a single time")


@q.quantity
def core_direction(slab: q.Slab, name: str) -> np.ndarray:
    """The wind's direction at the core of each jet by a definition, in degrees."""
    assert slab.weather.direction
    return slab.weather.direction(q.jet_levels(slab, name), q.jet_index(slab, name))


@q.quantity
def core_sine(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, np.sin(np.radians(core_direction(slab, name))))


@q.quantity
def core_cosine(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, np.cos(np.radians(core_direction(slab, name))))


@q.quantity
def height_by_level(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, q.core_height(slab, name).values, q.jet_levels(slab, name))


@q.quantity
def height_squared(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, height_by_level(slab, name).values.astype(np.float64) ** 2)


@q.quantity
def _shear_around(slab: q.Slab, name: str) -> np.ndarray:
    profiles, levels = q.candidates(slab), q.candidate_cores(slab, name).level
    return q.of_jets(slab, name, shear_around(profiles, slab.setup.window_slice, levels))


@q.quantity
def shear_below(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, _shear_around(slab, name)[0])


@q.quantity
def shear_above(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, _shear_around(slab, name)[1])


@q.quantity
def both_jets(slab: q.Slab, one: str, other: str) -> np.ndarray:
    return q.jet(slab, one) & q.jet(slab, other)


def _median(counts: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The median core height (m), from each level's count of cores and sum of their heights."""
    up_to = counts.cumsum(axis=0)
    middle = [(up_to > rank).argmax(axis=0) for rank in ((up_to[-1] - 1) // 2, up_to[-1] // 2)]
    return np.take_along_axis(heights / counts, np.array(middle), axis=0).mean(axis=0)[None]


def _deviation(jets: np.ndarray, heights: np.ndarray, squares: np.ndarray) -> np.ndarray:
    return np.sqrt((squares / jets - (heights / jets) ** 2).clip(min=0))


def layers(setup: Setup) -> Iterator[Layer]:
    for rule in setup.definitions:
        yield from _of_cores(setup, rule)
        yield from _of_events(setup, rule)
    for one, other in permutations(setup.definitions, 2):
        yield Layer(
            f"llj_overlap_{one.name}_{other.name}",
            f"Share of '{one.name}' jets that '{other.name}' finds too",
            "%",
            "frequency",
            percent(count(both_jets, *sorted([one.name, other.name])), count(q.jet, one.name)),
            "How much the definition matters: of the first one's jets, the share that the "
            "second one finds too.",
            "100 · profiles with both jets / profiles with the first",
            HALLGREN,
            **about_jets(setup, one, other),
        )


def _of_cores(setup: Setup, rule: Definition) -> Iterator[Layer]:
    name, about = rule.name, about_jets(setup, rule)
    yield Layer(
        f"llj_frequency_{name}_ci95",
        "Jet frequency: 95 % interval (±)",
        "%",
        "amount",
        Statistic(
            (count(q.jet, name, by=BATCH), count(q.usable, by=BATCH)),
            lambda hits, trials: 100 * uncertainty.half_width(hits, trials)[None],
        ),
        "How far chance alone could move the jet frequency, in percentage points either way. "
        "Empty with under about two months of data, or without jets. Model error is not in it.",
        "Student's t · standard error from successive differences of ten-day batches",
        **about,
    )
    yield Layer(
        f"llj_core_speed_{name}",
        "Mean jet core speed",
        "m s-1",
        "speed",
        mean(q.core_speed, name),
        "The mean wind speed at the jets' peak.",
        "mean core speed over jet profiles",
        **about,
    )
    yield Layer(
        f"llj_core_direction_{name}",
        "Mean jet direction",
        "degree",
        "direction",
        Statistic((total(core_sine, name), total(core_cosine, name)), circular_mean),
        "Where the jets blow from, clockwise from true north.",
        "atan2(Σ sin, Σ cos) of the direction at the core",
        **about_jets(setup, rule, also=(CORE_DIRECTIONS,)),
    )
    yield Layer(
        f"llj_core_height_{name}_median",
        "Median jet core height",
        "m",
        "height",
        Statistic((count(height_by_level, name), total(height_by_level, name)), _median),
        "Half of the jets peak below this height. It is resolved to the data's levels.",
        "mean height of the cores on the median level; exact where heights are fixed",
        **about,
    )
    yield Layer(
        f"llj_core_height_{name}_std",
        "Spread of the jet core height",
        "m",
        "height",
        Statistic(
            (count(q.jet, name), total(q.core_height, name), total(height_squared, name)),
            _deviation,
        ),
        "How much the height of the peak varies from jet to jet.",
        "standard deviation of the core height (divided by n)",
        **about,
    )
    yield Layer(
        f"llj_shear_below_{name}",
        "Shear under the jet core",
        "s-1",
        "amount",
        mean(shear_below, name),
        "How steeply the wind speeds up with height under the jets' peak.",
        "mean of the greatest dU/dz between neighbouring levels under the core",
        HALLGREN,
        **about,
    )
    yield Layer(
        f"llj_shear_above_{name}",
        "Shear over the jet core",
        "s-1",
        "amount",
        mean(shear_above, name),
        "How steeply the wind slows with height over the jets' peak.",
        "mean of the least dU/dz between neighbouring levels over the core",
        HALLGREN,
        **about,
    )


def _of_events(setup: Setup, rule: Definition) -> Iterator[Layer]:
    about = about_jets(setup, rule, also=(_SEVERAL_TIMES,))
    summary, step = Term("events", q.jet, (rule.name,)), setup.step
    yield Layer(
        f"llj_duration_{rule.name}",
        "Mean jet duration",
        "h",
        "amount",
        Statistic((summary,), lambda s: (s[[events.SPAN]] / s[[events.COUNT]] + step) / 3600),
        "How long a jet event lasts on average.",
        "mean of last − first + one step; jets at most 1 h (or one step) apart are one event",
        HALLGREN,
        **about,
    )
    yield Layer(
        f"llj_events_{rule.name}",
        "Jet events a year",
        "year-1",
        "frequency",
        Statistic(
            (summary, count(q.usable)),
            lambda s, usable: s[[events.COUNT]] * HOURS_A_YEAR * 3600 / (usable * step),
        ),
        "How many separate jet events there are in a year.",
        "events per 8,766 usable hours",
        **about,
    )
