"""The group `cycles`: headline layers by month, season, hour and year."""

from collections.abc import Iterator
from dataclasses import replace

from atlas._layers import headline
from atlas._layers.classes import CYCLES, SEASON, Classes
from atlas._layers.layer import Layer
from atlas._layers.setup import Setup


def _split(layer: Layer, by: Classes) -> Layer:
    unit = "hour of the day (UTC)" if by.name == "hour" else by.name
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
            yield _split(headline.frequency(setup, rule, by), by)
        yield _split(headline.large_shear(setup, by), by)
        yield _split(headline.sample_count(setup, by), by)
    for rule in setup.definitions:
        yield _split(headline.core_height(setup, rule, SEASON), SEASON)
    yield _split(headline.power_density_bias(setup, SEASON), SEASON)
