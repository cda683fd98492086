"""The group `rotor`: where jets meet the turbine, and what they are worth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from atlas._layers import slab as q
from atlas._layers.groups.headline import BORVARAN, about_jets, excess, rotor_basis
from atlas._layers.groups.jets import HOURS_A_YEAR
from atlas._layers.layer import Layer, mean, percent, ratio
from atlas._layers.needs import REWS, Need, levels_in_rotor, speeds
from atlas._layers.setup import Setup
from atlas._layers.sums import count, total
from atlas._physics import rotor
from atlas._physics.compiled import HEIGHT_TIE, TIE
from atlas._physics.definitions import Definition
from atlas._physics.offer import Reading
from atlas._physics.one_pass import ShearExponent
from atlas._physics.strips import only_where

MENU = 5, "Rotor and energy"
SHERIDAN = "Sheridan et al. 2024"
_CUT_IN = 3.0  # m/s: in lighter winds the exponent is noise
_CURVE = Need(
    lambda setup: "" if setup.curve else "the turbine has no power curve (turbine.power_curve)"
)
_EXPONENT = Need(
    lambda setup: "" if levels_in_rotor(setup) >= 2 else "fewer than two levels lie in the rotor",
    lambda setup: Reading(questions=(ShearExponent(setup.rotor),)),
)
_REFERENCE = speeds("the extrapolation", lambda setup: (setup.reference_height,) * 2)
_UPPER_ROTOR = speeds("the upper rotor", lambda setup: (setup.rotor.hub, setup.rotor.top))


def lies(height: np.ndarray, disc: rotor.Rotor, place: str) -> np.ndarray:
    """Whether heights (m) are "below", "in" or "above" the rotor."""
    if place == "in":
        return disc.holds(height)
    return height < disc.bottom - HEIGHT_TIE if place == "below" else height > disc.top + HEIGHT_TIE


@q.quantity
def core_lies(slab: q.Slab, name: str, place: str) -> q.AtJets:
    return q.AtJets(name, lies(q.core_height(slab, name).values, slab.setup.rotor, place))


@q.quantity
def gain_above_hub(slab: q.Slab) -> np.ndarray:
    return q.speed_at(slab, slab.setup.rotor.top) - q.hub_speed(slab)


@q.quantity
def negative_shear(slab: q.Slab) -> np.ndarray:
    drop = slab.setup.negative_shear_threshold * slab.setup.rotor.diameter / 2
    return gain_above_hub(slab) <= np.float32(drop) + TIE


def _exponent(slab: q.Slab) -> np.ndarray:
    return slab.weather.findings[ShearExponent(slab.setup.rotor)]


@q.quantity
def working_exponent(slab: q.Slab) -> np.ndarray:
    return only_where(q.hub_speed(slab) >= _CUT_IN - TIE, _exponent(slab))


@q.quantity
def extrapolated_cube(slab: q.Slab) -> np.ndarray:
    reference = slab.setup.reference_height
    stretch = np.float32(np.log(slab.setup.rotor.hub / reference))
    with np.errstate(over="ignore", invalid="ignore"):
        speed = q.speed_at(slab, reference) * np.exp(_exponent(slab) * stretch)
        return q.where_both(speed * speed * speed, q.rews_cube(slab))


@q.quantity
def rews_cube_with_extrapolated(slab: q.Slab) -> np.ndarray:
    return q.where_both(q.rews_cube(slab), extrapolated_cube(slab))


@q.quantity
def power(slab: q.Slab) -> np.ndarray:
    assert slab.setup.curve
    return slab.setup.curve.power_from_cube(q.rews_cube(slab))


@q.quantity
def jet_power(slab: q.Slab, name: str) -> q.AtJets:
    return q.AtJets(name, power(slab)[q.jet_index(slab, name)])


@q.quantity
def _power_without_jet(slab: q.Slab) -> np.ndarray:
    """The power (kW) of each candidate for a jet, if its profile were a smooth power law."""
    setup = slab.setup
    assert setup.curve
    smooth = rotor.without_jet(q.candidates(slab), setup.rotor)
    return setup.curve.power_from_cube(rotor.rews_cubed(smooth, setup.rotor, setup.rews))


@q.quantity
def power_gain(slab: q.Slab, name: str) -> q.AtJets:
    without = q.of_jets(slab, name, _power_without_jet(slab))
    return q.AtJets(name, jet_power(slab, name).values - without)


@q.quantity
def usable_with_power(slab: q.Slab) -> np.ndarray:
    has_power = ~np.isnan(q.rews_cube(slab))
    return has_power if slab.profiles.complete else has_power & q.usable(slab)


def layers(setup: Setup) -> Iterator[Layer]:
    basis, disc = rotor_basis(setup), setup.rotor
    for rule in setup.definitions:
        for layer in _of_jets(setup, rule):
            yield replace(layer, basis=f"{layer.basis}. {basis}")
    yield Layer(
        "negative_shear_frequency",
        "Negative shear in the upper rotor",
        "%",
        "frequency",
        percent(count(negative_shear), count(gain_above_hub)),
        "How often the wind slows markedly from the hub to the upper tip, which raises loads.",
        "100 · share of profiles with (U(tip) − U(hub)) / radius ≤ threshold",
        "after Ahmed and Bakhoday Paskyabi 2023",
        basis=f"Shear over {disc.hub:g}–{disc.top:g} m ≤ {setup.negative_shear_threshold:g} /s",
        needs=(REWS, _UPPER_ROTOR),
    )
    yield Layer(
        "shear_exponent",
        "Mean shear exponent",
        "1",
        "amount",
        mean(working_exponent),
        "The exponent of the power law that best fits the wind across the rotor.",
        "mean least-squares slope of ln U on ln z over the rotor's levels, where U_hub ≥ 3 m/s",
        BORVARAN,
        basis=basis,
        needs=(REWS, _EXPONENT),
    )
    reference = setup.reference_height
    yield Layer(
        "power_density_bias_power_law",
        "Power-density bias of a power-law extrapolation",
        "%",
        "signed",
        excess(extrapolated_cube, rews_cube_with_extrapolated),
        "How far a low measurement, carried up to the hub by a power law, misjudges the power "
        "that crosses the rotor. Positive: it overstates the resource.",
        "as power_density_bias, with U_hub = U(reference) · (hub / reference)^exponent",
        BORVARAN,
        basis=f"From {reference:g} m. {basis}",
        needs=(REWS, _EXPONENT, _REFERENCE),
    )
    yield Layer(
        "capacity_factor",
        "Gross capacity factor",
        "%",
        "speed",
        mean(power, scale=_percent_of_rated(setup)),
        "The turbine's mean output as a share of its greatest, with no wakes or other losses.",
        "100 · mean P(REWS) / the power curve's maximum",
        basis=basis,
        needs=(REWS, _CURVE),
    )


def _percent_of_rated(setup: Setup) -> float:
    return 100 / setup.curve.rated if setup.curve else np.nan


def unseen_jets(setup: Setup, place: str) -> str:
    if lies(np.array(setup.window_heights[1:-1]), setup.rotor, place).any():
        return ""
    return f"No level that can be a core lies {place} the rotor, so these jets go unseen."


def _of_jets(setup: Setup, rule: Definition) -> Iterator[Layer]:
    name = rule.name
    for place in ("below", "in", "above"):
        about = about_jets(setup, rule, also=(REWS,))
        about["caveat"] = f"{about['caveat']} {unseen_jets(setup, place)}".strip()
        yield Layer(
            f"llj_{place}_rotor_{name}",
            f"Jets {place} the rotor",
            "%",
            "frequency",
            percent(count(core_lies, name, place), count(q.usable)),
            f"How often there is a jet with its peak {place} the rotor. Wakes recover fast under "
            "a jet, and slowly above one.",
            f"100 · profiles with the core {place} the rotor / usable profiles",
            "after Gadde and Stevens 2021",
            **about,
        )
    yield Layer(
        f"capacity_factor_llj_{name}",
        "Gross capacity factor during jets",
        "%",
        "speed",
        mean(jet_power, name, scale=_percent_of_rated(setup)),
        "The turbine's mean output while a jet blows, as a share of its greatest.",
        "100 · mean P(REWS) over jet profiles / the power curve's maximum",
        **about_jets(setup, rule, also=(REWS, _CURVE)),
    )
    yield Layer(
        f"llj_energy_gain_{name}",
        "Energy gained from jets",
        "MW h year-1",
        "signed",
        ratio(total(power_gain, name), count(usable_with_power), HOURS_A_YEAR / 1000),
        "What one turbine gains in a year from the jets' bulge, against a smooth profile.",
        "8,766 h · Σ over jets of (P(REWS) − P(REWS of the power law through the rotor's lowest "
        "and highest levels)) / usable profiles",
        SHERIDAN,
        **about_jets(setup, rule, also=(REWS, _CURVE, _EXPONENT)),
    )
