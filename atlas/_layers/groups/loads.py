"""The group `loads`: the cyclic load that the mean profile puts on a rigid rotor."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from atlas._layers import slab as q
from atlas._layers.groups.headline import about_jets, rotor_caveat
from atlas._layers.layer import Layer, Statistic, percent
from atlas._layers.needs import ROTOR, Need, directions
from atlas._layers.setup import Setup
from atlas._layers.sums import Term, count, total
from atlas._physics import loads
from atlas._physics.load_table import load_table
from atlas._physics.strips import only_where

MENU = 6, "Cyclic loads (not fatigue life)"
AHMED = "after Ahmed and Bakhoday Paskyabi 2023"
NO_FATIGUE_LIFE = (
    "Cyclic load from the mean profile, not fatigue life: there is no turbulence, gravity or "
    "flexibility in it."
)
PART_WORDS = {"blade": "blade-root", "tilt": "rotor tilt"}
_MOMENTS = {"blade": "a blade root's out-of-plane moment", "tilt": "the rotor's tilt moment"}
_REVISION = 1  # Raise it when a correction changes the loads' sums.
_NO_BLADES = "the turbine has no blades (turbine.rotor names a windIO file)"
NEEDS = (
    Need(lambda setup: "" if setup.blades else _NO_BLADES),
    ROTOR,
    directions("the rotor's load", lambda setup: setup.rotor.reach),
)


def own_settings(setup: Setup) -> dict:
    blades = setup.blades and [setup.blades.digest, _REVISION]
    return {"blades": blades, "design_exponent": setup.design_exponent}


def _table(setup: Setup) -> loads.LoadTable:
    assert setup.blades
    return load_table(setup.blades)


@q.quantity
def _rates(slab: q.Slab) -> np.ndarray:
    setup, speed = slab.setup, q.hub_speed(slab)
    return loads.damage_rates(_table(setup), setup.rotor, slab.profiles, q.directions(slab), speed)


@q.quantity
def has_load(slab: q.Slab) -> np.ndarray:
    return ~np.isnan(_rates(slab)[0])


@q.quantity
def _design_rates(slab: q.Slab) -> np.ndarray:
    setup, speed = slab.setup, only_where(has_load(slab), q.hub_speed(slab))
    return loads.design_rates(
        _table(setup), setup.rotor, slab.profiles, setup.design_exponent, speed
    )


@q.quantity
def damage(slab: q.Slab, part: str) -> np.ndarray:
    return _rates(slab)[loads.PARTS.index(part)]


@q.quantity
def design_damage(slab: q.Slab, part: str) -> np.ndarray:
    return _design_rates(slab)[loads.PARTS.index(part)]


@q.quantity
def jet_damage(slab: q.Slab, part: str, name: str) -> q.AtJets:
    return q.AtJets(name, damage(slab, part)[q.jet_index(slab, name)])


@q.quantity
def jet_with_load(slab: q.Slab, name: str) -> np.ndarray:
    return q.jet(slab, name) & has_load(slab)


@q.quantity
def usable_damage(slab: q.Slab, part: str) -> np.ndarray:
    """Each profile's damage rate, or NaN where too many levels are missing to find a jet."""
    rates = damage(slab, part)
    return rates if slab.profiles.complete else np.where(q.usable(slab), rates, np.nan)


def _root(above: Term, below: Term, exponent: int) -> Statistic:
    return Statistic((above, below), lambda a, b: (a / b) ** (1 / exponent))


def layers(setup: Setup) -> Iterator[Layer]:
    for part in loads.PARTS:
        yield from _of_part(setup, part)


def _of_part(setup: Setup, part: str) -> Iterator[Layer]:
    m, words, moment = loads.WOEHLER[part], PART_WORDS[part], _MOMENTS[part]
    name = setup.blades.name if setup.blades else "none"
    basis = f"Rigid rotor {name}, hub {setup.rotor.hub:g} m; Wöhler exponent {m}"
    caveat = f"{NO_FATIGUE_LIFE} {rotor_caveat(setup)}".strip()
    yield Layer(
        f"{part}_load",
        f"Cyclic {words} load from the mean profile",
        "kN m",
        "amount",
        _root(total(damage, part), count(has_load), m),
        f"How far shear and veer swing {moment} as the rotor turns: the range that would do the "
        "same damage once a second.",
        f"(mean of f · range^{m})^(1/{m}), with f the cycles a second; without profiles that "
        "blow on part of a turning rotor from behind",
        AHMED,
        basis=basis,
        caveat=caveat,
        needs=NEEDS,
    )
    yield Layer(
        f"{part}_load_bias",
        f"Design-profile bias of the cyclic {words} load",
        "%",
        "signed",
        Statistic(
            (total(design_damage, part), total(damage, part)),
            lambda design, real: 100 * ((design / real) ** (1 / m) - 1),
        ),
        f"How far a power law without veer misjudges the cyclic {words} load from the mean "
        "profile. Negative: it understates the load.",
        f"100 · ({part}_load of design profiles with the same hub speeds / {part}_load − 1)",
        "after IEC 61400-3",
        basis=f"Design exponent {setup.design_exponent:g}. {basis}",
        caveat=caveat,
        needs=NEEDS,
    )
    for rule in setup.definitions:
        about: dict[str, Any] = about_jets(setup, rule, also=NEEDS)
        about["basis"] += f". {basis}"
        about["caveat"] = f"{caveat} {about['caveat']}".strip()
        in_jets = total(jet_damage, part, rule.name)
        yield Layer(
            f"{part}_load_llj_{rule.name}",
            f"Cyclic {words} load during jets",
            "kN m",
            "amount",
            _root(in_jets, count(jet_with_load, rule.name), m),
            f"The cyclic {words} load from the mean profile while a jet blows.",
            f"as {part}_load, over jet profiles",
            AHMED,
            **about,
        )
        yield Layer(
            f"{part}_damage_llj_{rule.name}",
            f"Jets' share of the cyclic {words} damage",
            "%",
            "frequency",
            percent(in_jets, total(usable_damage, part)),
            f"How much of the damage by the mean profile's cyclic {words} load falls in jets. "
            "Compare it with the jet frequency.",
            f"100 · Σ over jets of f · range^{m} / Σ over usable profiles",
            AHMED,
            **about,
        )
