"""The group `climate`: what a wind-farm tool needs. Speeds and sectors at the hub, and veer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from atlas._layers import slab as q
from atlas._layers.classes import Classes
from atlas._layers.groups.cycles import split
from atlas._layers.groups.headline import about_jets, hub_caveat
from atlas._layers.groups.jets import HALLGREN
from atlas._layers.layer import Layer, Statistic, mean, percent
from atlas._layers.needs import HUB, Need, directions, first_lack
from atlas._layers.setup import Setup
from atlas._layers.sums import count, total
from atlas._physics.compiled import TIE
from atlas._physics.definitions import Definition
from atlas._physics.directions import SECTORS, directions_at, sector_of
from atlas._physics.jet_strength import slowest_around
from atlas._physics.offer import Reading
from atlas._physics.strips import only_where
from atlas._physics.weibull import weibull

MENU = 2, "Wind climate, veer and jet strength"
_WORKING = 3.0  # m/s at the hub: in lighter winds the veer is noise
_POINTS = ("N", "NNE", "ENE", "E", "ESE", "SSE", "S", "SSW", "WSW", "W", "WNW", "NNW")
_WIDTH = 360 // SECTORS


def _height_of_rose(setup: Setup) -> tuple[float, float]:
    level = setup.level_nearest_a_hub_beyond
    return (setup.rotor.hub if level is None else setup.heights[level],) * 2


_ROSE = directions("the wind rose", _height_of_rose)
HUB_DIRECTION = Need(
    lambda setup: first_lack(setup, HUB, _ROSE),
    lambda setup: Reading() if HUB.lack(setup) else _ROSE.reading(setup),
)
TIP_DIRECTIONS = directions("veer", lambda setup: (setup.rotor.bottom, setup.rotor.top))


@q.quantity
def _across_rotor(slab: q.Slab) -> np.ndarray:
    """The wind's direction at the lower tip, hub and upper tip, in unwrapped degrees as (3,
    profile)."""
    rotor = slab.setup.rotor
    return directions_at(slab.profiles, q.directions(slab), [rotor.bottom, rotor.hub, rotor.top])


@q.quantity
def hub_direction(slab: q.Slab) -> np.ndarray:
    """Each profile's direction at the hub, in unwrapped degrees. A hub beyond the levels takes the
    nearest level's."""
    setup, level = slab.setup, slab.setup.level_nearest_a_hub_beyond
    if level is None:
        degrees = _across_rotor(slab)[1]
    else:
        degrees = q.directions(slab).speed[level - setup.lowest_read]
    return q.where_both(degrees, q.hub_speed(slab)) if setup.power_law_levels else degrees


@q.quantity
def sector(slab: q.Slab) -> np.ndarray:
    return sector_of(hub_direction(slab))


SECTOR = Classes(
    "sector", sector, tuple(range(0, 360, _WIDTH)), lambda x: f"{_POINTS[x // _WIDTH]} {x}°", True
)


@q.quantity
def veer(slab: q.Slab) -> np.ndarray:
    bottom, _, top = _across_rotor(slab)
    return only_where(q.hub_speed(slab) >= _WORKING - TIE, top - bottom)


@q.quantity
def jet_veer(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, veer(slab)[q.jet_index(slab, name)])


@q.quantity
def _rise_and_fall(slab: q.Slab, name: str) -> np.ndarray:
    profiles, levels = q.candidates(slab), q.candidate_cores(slab, name).level
    slowest = slowest_around(profiles, slab.setup.window_slice, levels)
    return q.core_speed(slab, name).values - q.of_jets(slab, name, slowest)


@q.quantity
def rise(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, _rise_and_fall(slab, name)[0])


@q.quantity
def fall(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, _rise_and_fall(slab, name)[1])


def direction_caveat(setup: Setup) -> str:
    if (level := setup.level_nearest_a_hub_beyond) is None:
        return ""
    return f"The direction is that at {setup.heights[level]:.0f} m, the level nearest the hub."


def layers(setup: Setup) -> Iterator[Layer]:
    yield from _weibull(setup, None)
    yield from (_by_sector(setup, layer) for layer in _of_sectors(setup))
    yield _veer(setup)
    for rule in setup.definitions:
        yield from _of_jets(setup, rule)


def _by_sector(setup: Setup, layer: Layer) -> Layer:
    sectors = f"{SECTORS} sectors by the direction at the {setup.rotor.hub:g} m hub"
    return replace(
        split(layer, SECTOR),
        basis=". ".join(filter(None, [sectors, layer.basis])),
        caveat=" ".join(filter(None, [layer.caveat, direction_caveat(setup)])),
        needs=(*layer.needs, HUB_DIRECTION),
    )


def _of_sectors(setup: Setup) -> Iterator[Layer]:
    yield Layer(
        "frequency",
        "Wind rose: share of the time",
        "%",
        "frequency",
        Statistic((count(q.hub_speed, by=SECTOR),), lambda n: 100 * n / n.sum(axis=0)),
        "The wind rose: how often the wind at the hub comes from each direction.",
        "100 · profiles in the sector / profiles with a direction at the hub",
    )
    for rule in setup.definitions:
        yield Layer(
            f"llj_frequency_{rule.name}",
            "Jet frequency",
            "%",
            "frequency",
            percent(count(q.jet, rule.name, by=SECTOR), count(q.usable)),
            "How often there is a jet while the wind at the hub comes from each direction.",
            "100 · jet profiles in the sector / all usable profiles",
            rule.source,
            **about_jets(setup, rule),
        )
    yield from _weibull(setup, SECTOR)


def _weibull(setup: Setup, by: Classes | None) -> Iterator[Layer]:
    terms = count(q.hub_speed, by=by), total(q.hub_speed, by=by), total(q.hub_cube, by=by)
    about: dict[str, Any] = {
        "basis": "" if by else f"Hub {setup.rotor.hub:g} m",
        "caveat": hub_caveat(setup),
        "needs": (HUB,),
    }
    yield Layer(
        "weibull_scale",
        "Weibull scale at the hub",
        "m s-1",
        "speed",
        Statistic(terms, lambda n, u, cube: weibull(u / n, cube / n)[0]),
        "A of the Weibull distribution with the wind's own mean speed and power density. It is "
        "about an eighth above the mean speed.",
        "mean U / Γ(1 + 1/k)",
        **about,
    )
    yield Layer(
        "weibull_shape",
        "Weibull shape at the hub",
        "1",
        "amount",
        Statistic(terms, lambda n, u, cube: weibull(u / n, cube / n)[1]),
        "k of the Weibull distribution with the wind's own mean speed and power density. It is "
        "near 2 at sea, and greater where the speed is steadier.",
        "k, at most 100, with Γ(1 + 3/k) / Γ(1 + 1/k)³ = mean U³ / (mean U)³",
        **about,
    )


def _veer(setup: Setup) -> Layer:
    return Layer(
        "veer",
        "Mean veer across the rotor",
        "degree",
        "signed",
        mean(veer),
        "How far the wind turns from the lower to the upper tip. Positive: clockwise with height.",
        "mean of the turning between the tips, added up layer by layer, where U_hub ≥ 3 m/s",
        basis=f"Rotor {setup.rotor.bottom:g}–{setup.rotor.top:g} m",
        needs=(TIP_DIRECTIONS,),
    )


def _of_jets(setup: Setup, rule: Definition) -> Iterator[Layer]:
    always, about = _veer(setup), about_jets(setup, rule, also=(TIP_DIRECTIONS,))
    about["basis"] += f". {always.basis}"
    yield replace(
        always,
        name=f"veer_llj_{rule.name}",
        title="Mean veer during jets",
        statistic=mean(jet_veer, rule.name),
        meaning=always.meaning.replace("tip.", "tip while a jet blows."),
        formula="as veer, over jet profiles",
        **about,
    )
    for word, quantity, side in (("rise", rise, "below"), ("fall", fall, "above")):
        yield Layer(
            f"llj_{word}_{rule.name}",
            f"Jet strength: {word} {side} the core",
            "m s-1",
            "speed",
            mean(quantity, rule.name),
            f"How much faster the jets' peak is than the slowest air {side} it.",
            f"mean of the core's speed − the least speed {side} it in the window",
            HALLGREN,
            **about_jets(setup, rule),
        )
