"""The plan for one source: the layers made, those left out with the reason, and what is read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache, reduce
from importlib import import_module
from operator import or_
from types import ModuleType

import numpy as np

from atlas._layers.layer import Layer
from atlas._layers.levels import resampled_offer
from atlas._layers.needs import first_lack
from atlas._layers.setup import Settings, Setup
from atlas._layers.slab import missing_speeds
from atlas._layers.sums import Sums, Term, total
from atlas._physics.obukhov import Sensors
from atlas._physics.offer import Offer, Reading

MISSING = total(missing_speeds)


@dataclass(frozen=True, eq=False)
class Plan:
    setup: Setup
    layers: tuple[Layer, ...]
    left_out: dict[str, str]  # the reason, by layer
    terms: tuple[Term, ...]  # all that the layers add up

    def __reduce__(self) -> tuple:
        """Pickle a plan as its setup alone, from which a worker makes it again."""
        return plan_of, (self.setup,)

    def finish(self, sums: Sums, years: Sequence[int]) -> dict[str, np.ndarray]:
        """Each layer as (class, column), with NaN where there was nothing to divide by."""
        values = {}
        with np.errstate(divide="ignore", invalid="ignore"):
            for layer in self.layers:
                parts = [sums.result(term, years) for term in layer.statistic.terms]
                value = layer.statistic.finish(*parts)
                values[layer.name] = np.where(np.isfinite(value), value, np.nan).astype(np.float32)
        return values


def make_plan(settings: Settings, offer: Offer, also: Reading | None = None) -> Plan:
    """The plan for these settings on this offer. It reads what its layers need, and `also`."""
    given = {field.name: getattr(settings, field.name) for field in fields(Settings)}
    if not offer.measured or (offer.sensors and settings.sensors == Sensors()):
        given["sensors"] = offer.sensors or Sensors()
    seen = resampled_offer(offer, settings.levels) if settings.levels else offer
    everything = Reading(range(len(seen.heights)))
    setup = Setup(**given, own_offer=offer, offer=seen, reading=everything)
    needs = dict.fromkeys(need for layer in all_layers(setup) for need in layer.needs)

    def needed(setup: Setup) -> Reading:
        return reduce(or_, (need.reading(setup) for need in needs), also or Reading())

    # The levels come first, as whether there are directions depends on them.
    levels = needed(setup).levels
    on_levels = everything if offer.is_point or not levels else Reading(levels)
    setup = replace(setup, reading=on_levels)
    return plan_of(replace(setup, reading=needed(setup) | on_levels))


@lru_cache(maxsize=64)
def plan_of(setup: Setup) -> Plan:
    lacks = [(layer, first_lack(setup, *layer.needs)) for layer in all_layers(setup)]
    made = tuple(_on_made_up_levels(layer, setup) for layer, lack in lacks if not lack)
    terms = dict.fromkeys([MISSING, *(term for layer in made for term in layer.statistic.terms)])
    return Plan(setup, made, {layer.name: lack for layer, lack in lacks if lack}, tuple(terms))


def _on_made_up_levels(layer: Layer, setup: Setup) -> Layer:
    """`layer`, with a caveat if it is made from the wind on levels that were extrapolated."""
    how = setup.offer.extrapolated
    if not (how and any(need.reading(setup).levels for need in layer.needs)):
        return layer
    caveat = f"The levels are extrapolated from two or one, {how}: their shear is the law's."
    return replace(layer, caveat=f"{layer.caveat} {caveat}".lstrip())


def all_layers(setup: Setup) -> list[Layer]:
    """The layers of a setup's groups, whether its source supports them or not."""
    return [
        replace(layer, group=group)
        for group in setup.groups
        for layer in group_module(group).layers(setup)
    ]


def group_module(name: str) -> ModuleType:
    return import_module(f"atlas._layers.groups.{name}")
