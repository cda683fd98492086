"""The group `obukhov`: classes of surface stability, and the jets and shear in each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from atlas._layers import slab as q
from atlas._layers.classes import Classes
from atlas._layers.groups import headline
from atlas._layers.groups.cycles import split
from atlas._layers.groups.rotor import SHERIDAN
from atlas._layers.layer import Layer, Statistic
from atlas._layers.needs import (
    Need,
    lacking_temperatures,
    reach_in_words,
)
from atlas._layers.setup import Setup
from atlas._layers.sums import count
from atlas._physics import obukhov
from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.offer import HUMIDITY, PRESSURE, Reading

MENU = 4, "Stability of the air"
SENSITIVE = (
    "The classes hang on the air–sea difference: 0.5 K moves over a third of buoy records to "
    "another class, and ERA5's error in it is 0.7–1.9 K."
)


def own_settings(setup: Setup) -> dict:
    return {"sensors": setup.sensors}


def _low_levels(heights: tuple[float, ...]) -> int:
    """How many of the lowest levels are low enough for the Obukhov length."""
    return int(np.searchsorted(heights, obukhov.HIGHEST_WIND + HEIGHT_TIE))


def _lack(setup: Setup) -> str:
    if lacking_temperatures(setup) or _low_levels(setup.heights):
        return lacking_temperatures(setup)
    return (
        f"the Obukhov length needs a wind at {obukhov.HIGHEST_WIND} m or lower, "
        f"and the data have {reach_in_words(setup.heights)}"
    )


def _reading(setup: Setup) -> Reading:
    surface = frozenset() if _lack(setup) else setup.offer.surface
    return Reading(range(_low_levels(setup.heights)), surface=surface, every_speed=True)


SURFACE_LAYER = Need(_lack, _reading)


def assumed(setup: Setup) -> str:
    """A sentence on the surface fields that the Obukhov length lacks, or "" if it has all."""
    usual = {HUMIDITY: "80 %", PRESSURE: "1013 hPa"}
    if not (lacking := {name: usual[name] for name in usual if name not in setup.offer.surface}):
        return ""
    return (
        f"The data have no {' or '.join(lacking)}: the Obukhov length assumes "
        f"{' and '.join(lacking.values())}."
    )


@q.quantity
def lowest_wind(slab: q.Slab) -> tuple[np.ndarray, np.ndarray]:
    """Speed (m/s) and height (m) of the lowest present level, among those that are low enough."""
    profiles = slab.profiles
    speed, height = profiles.speed[0], profiles.height[0]
    for level in range(1, _low_levels(slab.setup.heights)):
        if not profiles.missing[level - 1]:
            break
        height = np.where(np.isnan(speed), profiles.height[level], height)
        speed = np.where(np.isnan(speed), profiles.speed[level], speed)
    return speed, height


@q.quantity
def stability_class(slab: q.Slab) -> np.ndarray:
    assert slab.weather.surface
    return obukhov.stability_classes(*lowest_wind(slab), slab.weather.surface, slab.setup.sensors)


@q.quantity
def classified(slab: q.Slab) -> np.ndarray:
    return stability_class(slab) != obukhov.UNKNOWN


STABILITY = Classes(
    "stability", stability_class, (1, 2, 3, 4, 5), lambda n: obukhov.CLASSES[n - 1], True
)


def basis(setup: Setup) -> str:
    air, humidity = setup.sensors
    sensors = f"air at {air:g} m" + f", humidity at {humidity:g} m" * (humidity != air)
    return (
        f"COARE 3.6 from wind at {setup.heights[0]:.0f} m and {sensors}, with the sea's "
        "temperature as the skin's; classes end at |L| = 200 and 1,000 m"
    )


def layers(setup: Setup) -> Iterator[Layer]:
    shares = Layer(
        "frequency",
        "Stability classes: share of the time",
        "%",
        "frequency",
        Statistic((count(classified, by=STABILITY),), lambda n: 100 * n / n.sum(axis=0)),
        "How often the air over the sea is unstable, neutral or stable, by the Obukhov length L.",
        "100 · profiles in the class / profiles with a class",
        f"after {SHERIDAN}",
    )
    jets = (headline.frequency(setup, rule, STABILITY) for rule in setup.definitions)
    for layer in (shares, *jets, headline.large_shear(setup, STABILITY)):
        within = "" if layer is shares else ", within each class"
        yield replace(
            split(layer, STABILITY),
            formula=layer.formula + within,
            basis=". ".join(filter(None, [basis(setup), layer.basis])),
            caveat=" ".join(filter(None, [SENSITIVE, assumed(setup), layer.caveat])),
            warning=assumed(setup),
            needs=(SURFACE_LAYER, *layer.needs),
        )
