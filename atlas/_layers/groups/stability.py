"""The group `stability`: whether the air is warmer than the sea, always and in large shear."""

from collections.abc import Iterator

import numpy as np

from atlas._layers import slab as q
from atlas._layers.groups.headline import BORVARAN, shear_basis
from atlas._layers.layer import Layer, mean, percent
from atlas._layers.needs import LARGE_SHEAR, Need, if_met, lacking_temperatures
from atlas._layers.setup import Setup
from atlas._layers.sums import count
from atlas._physics import stability
from atlas._physics.offer import HUMIDITY, PRESSURE, Reading
from atlas._physics.strips import only_where

MENU = 4, "Stability of the air"


def _of_surface(setup: Setup) -> Reading:
    offered = setup.offer.surface
    return Reading(surface=offered if HUMIDITY in offered else offered - {PRESSURE})


def _assumed(setup: Setup) -> str:
    if HUMIDITY not in setup.offer.surface:
        return "The data have no humidity, so stability is from temperature alone."
    if PRESSURE not in setup.offer.surface:
        return "The data have no surface pressure: humidity assumes 1013 hPa."
    return ""


TEMPERATURES = if_met(Need(lacking_temperatures, _of_surface))


@q.quantity
def temperature_difference(slab: q.Slab, when: str) -> np.ndarray:
    if when != "always":
        return only_where(q.large_shear(slab), temperature_difference(slab, "always"))
    assert slab.weather.surface
    return stability.air_sea_difference(slab.weather.surface.air, slab.weather.surface.sea)


@q.quantity
def buoyancy(slab: q.Slab, when: str) -> np.ndarray:
    if when != "always":
        return only_where(q.large_shear(slab), buoyancy(slab, "always"))
    assert slab.weather.surface
    return stability.buoyancy_difference(slab.weather.surface, temperature_difference(slab, when))


@q.quantity
def stable(slab: q.Slab, when: str) -> np.ndarray:
    return buoyancy(slab, when) > 0


def layers(setup: Setup) -> Iterator[Layer]:
    for when in ("always", "large_shear"):
        always = when == "always"
        suffix, during = ("", "") if always else ("_during_large_shear", " during large shear")
        basis = "" if always else shear_basis(setup)
        needs = (TEMPERATURES,) if always else (TEMPERATURES, LARGE_SHEAR)
        yield Layer(
            f"air_sea_temperature_difference{suffix}",
            f"Air minus sea temperature{during}",
            "K",
            "signed",
            mean(temperature_difference, when),
            f"How much warmer the air is than the sea{during}. Warm air over a cold sea mixes "
            "little, which favours shear and jets.",
            "mean of T2 + 0.0098 K/m · 2 m − SST",
            BORVARAN,
            basis=basis,
            needs=needs,
        )
        yield Layer(
            f"stable_frequency{suffix}",
            f"Stable air{during}",
            "%",
            "frequency",
            percent(count(stable, when), count(buoyancy, when)),
            f"How often the air over the sea is stably layered{during}.",
            "100 · share with (T2 + 0.0196 K − SST) + 0.61 · T2 · (q_air − q_sea) > 0",
            BORVARAN,
            basis=basis,
            caveat=_assumed(setup),
            warning=_assumed(setup),
            needs=needs,
        )
