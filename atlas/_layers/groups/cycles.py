"""The group `cycles`: headline layers by month, season, hour and year."""

from collections.abc import Iterator
from dataclasses import replace

from atlas._layers.classes import CYCLES, SEASON, Classes
from atlas._layers.groups import headline
from atlas._layers.layer import Layer
from atlas._layers.setup import Setup

MENU = 7, "Through the year and the day"


def split(layer: Layer, by: Classes) -> Layer:
    unit = {"hour": "hour of the day (UTC)", "stability": "stability class"}.get(by.name, by.name)
    return replace(
        layer,
        name=f"{layer.name}_by_{by.name}",
        title=f"{layer.title} by {by.name}",
        meaning=f"{layer.meaning} Given for each {unit}.",
        by=by,
    )


def layers(setup: Setup) -> Iterator[Layer]:
    for by in CYCLES.values():
        for rule in setup.definitions:
            yield split(headline.frequency(setup, rule, by), by)
        yield split(headline.large_shear(setup, by), by)
        yield split(headline.sample_count(setup, by), by)
    for rule in setup.definitions:
        yield split(headline.core_height(setup, rule, SEASON), SEASON)
    yield split(headline.power_density_bias(setup, SEASON), SEASON)
