"""All layers of a setup: which can be made, what they add up, and their finished values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from atlas._layers import climate, cycles, headline, jets, loads, obukhov, rotor, stability
from atlas._layers.layer import Layer
from atlas._layers.setup import Setup
from atlas._layers.slab import missing_speeds
from atlas._layers.sums import Sums, Term, total

_GROUPS = {
    "headline": headline.layers,
    "jets": jets.layers,
    "cycles": cycles.layers,
    "rotor": rotor.layers,
    "stability": stability.layers,
    "climate": climate.layers,
    "obukhov": obukhov.layers,
    "loads": loads.layers,
}
MISSING = total(missing_speeds)


@lru_cache(maxsize=32)
def all_layers(setup: Setup) -> tuple[Layer, ...]:
    return tuple(
        replace(layer, group=group)
        for group, layers in _GROUPS.items()
        if group in setup.groups
        for layer in layers(setup)
    )


def made_layers(setup: Setup) -> list[Layer]:
    return [layer for layer in all_layers(setup) if not layer.left_out]


def left_out(setup: Setup) -> dict[str, str]:
    return {layer.name: layer.left_out for layer in all_layers(setup) if layer.left_out}


@lru_cache(maxsize=32)
def terms(setup: Setup) -> tuple[Term, ...]:
    needed = [term for layer in made_layers(setup) for term in layer.statistic.terms]
    return tuple(dict.fromkeys([MISSING, *needed]))


def finish(setup: Setup, sums: Sums, years: Sequence[int]) -> dict[str, np.ndarray]:
    """Each layer as (class, column), with NaN where there was nothing to divide by."""
    values = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for layer in made_layers(setup):
            parts = [sums.result(term, years) for term in layer.statistic.terms]
            value = layer.statistic.finish(*parts)
            values[layer.name] = np.where(np.isfinite(value), value, np.nan).astype(np.float32)
    return values
