"""The group `headline`: how often jets blow, how high, large shear, and power density."""

from collections.abc import Callable, Iterator

import numpy as np

from atlas._layers import slab as q
from atlas._layers.classes import Classes
from atlas._layers.layer import Layer, Statistic, mean, percent, ratio
from atlas._layers.needs import HUB, JETS, LARGE_SHEAR, REWS, Need
from atlas._layers.setup import Setup, heights_in_words, span_in_words
from atlas._layers.sums import count, total
from atlas._physics.definitions import Definition
from atlas._physics.rotor import AIR_DENSITY

MENU = 1, "Start here"
BORVARAN = "Borvarán et al. 2021"


def about_jets(setup: Setup, *rules: Definition, also: tuple[Need, ...] = ()) -> dict:
    """The `Layer` fields that every layer of jets has alike. `also` holds the layer's other
    needs."""
    window = f"window {span_in_words(setup.window_heights)}, {len(setup.window_heights)} levels"
    skipped = [
        f"The persistence test of '{rule.name}' is skipped: the record has no profiles "
        f"{rule.persistence_minutes} minutes apart."
        for rule in rules
        if rule.persistence_minutes and not rule.persistence_seconds(setup.step)
    ]
    words = "; ".join(f"'{rule.name}': {rule.in_words()}" for rule in rules)
    return {
        "definitions": tuple(rule.name for rule in rules),
        "basis": f"Definition {words}; {window}",
        "caveat": " ".join(skipped),
        "needs": (JETS, *also),
    }


def rotor_basis(setup: Setup) -> str:
    rotor = setup.rotor
    return f"Hub {rotor.hub:g} m, rotor {rotor.bottom:g}–{rotor.top:g} m; REWS by {setup.rews}"


def rotor_caveat(setup: Setup) -> str:
    """A sentence that the rotor reaches well past the levels, or "" if it does not."""
    rotor, low, high = setup.rotor, setup.heights[0], setup.heights[-1]
    if max(low - rotor.bottom, rotor.top - high) <= rotor.diameter / 50:
        return ""
    return (
        f"The rotor reaches past the levels ({span_in_words(setup.heights)}), where the speed is "
        "held constant."
    )


def hub_caveat(setup: Setup) -> str:
    if HUB.lack(setup) or setup.level_nearest_a_hub_beyond is None:
        return ""
    return "The hub lies beyond the levels, so its speed is extrapolated."


def shear_basis(setup: Setup) -> str:
    if LARGE_SHEAR.lack(setup):
        return ""
    levels = setup.shear_levels
    low, high = levels if setup.shear_is_bulk and len(levels) == 2 else setup.shear_heights
    return (
        f"Shear over {low:.4g}–{high:.4g} m above {setup.shear_threshold:g} /s, "
        f"from levels at {heights_in_words(levels)}"
    )


def frequency(setup: Setup, rule: Definition, by: Classes | None = None) -> Layer:
    return Layer(
        f"llj_frequency_{rule.name}",
        "Jet frequency",
        "%",
        "frequency",
        percent(count(q.jet, rule.name, by=by), count(q.usable, by=by)),
        "How often the wind has a low-level jet: a peak in speed, with slower air below and above.",
        "100 · jet profiles / usable profiles",
        rule.source,
        **about_jets(setup, rule),
    )


def core_height(setup: Setup, rule: Definition, by: Classes | None = None) -> Layer:
    return Layer(
        f"llj_core_height_{rule.name}",
        "Mean jet core height",
        "m",
        "height",
        ratio(total(q.core_height, rule.name, by=by), count(q.jet, rule.name, by=by)),
        "The mean height of the jets' peak above the surface. Empty where there was no jet.",
        "mean core height over jet profiles",
        rule.source,
        **about_jets(setup, rule),
    )


def large_shear(setup: Setup, by: Classes | None = None) -> Layer:
    bulk = "Shear across one deep layer is not comparable with shear between close levels."
    return Layer(
        "large_shear_frequency",
        "Large-shear frequency",
        "%",
        "frequency",
        percent(count(q.large_shear, by=by), count(q.has_shear, by=by)),
        "How often the wind speeds up steeply with height, low in the rotor.",
        "100 · share of profiles with (U(high) − U(low)) / (high − low) > threshold",
        BORVARAN,
        basis=shear_basis(setup),
        caveat=bulk if setup.shear_is_bulk else "",
        needs=(LARGE_SHEAR,),
    )


@q.quantity
def cube_with_rews(slab: q.Slab) -> np.ndarray:
    return q.where_both(q.hub_cube(slab), q.rews_cube(slab))


@q.quantity
def rews_cube_with_hub(slab: q.Slab) -> np.ndarray:
    return q.where_both(q.rews_cube(slab), q.hub_cube(slab))


def excess(estimate: Callable, truth: Callable, by: Classes | None = None) -> Statistic:
    """The statistic of the percentage by which one quantity's sum exceeds another's."""
    return Statistic((total(estimate, by=by), total(truth, by=by)), lambda a, b: 100 * (a / b - 1))


def power_density_bias(setup: Setup, by: Classes | None = None) -> Layer:
    return Layer(
        "power_density_bias",
        "Hub-height power-density bias",
        "%",
        "signed",
        excess(cube_with_rews, rews_cube_with_hub, by),
        "How far the wind at hub height alone misjudges the power that crosses the whole rotor. "
        "Positive: it overstates the resource.",
        "100 · (Σ U_hub³ / Σ REWS³ − 1), over the same profiles",
        BORVARAN,
        basis=rotor_basis(setup),
        caveat=rotor_caveat(setup),
        needs=(REWS, HUB),
    )


def sample_count(setup: Setup, by: Classes | None = None) -> Layer:
    return Layer(
        "sample_count",
        "Usable profiles",
        "1",
        "amount",
        Statistic((count(q.usable, by=by),), lambda usable: usable),
        "How many wind profiles the maps rest on.",
        "profiles with 75 % of the window's levels; without jet layers, with any level",
    )


def layers(setup: Setup) -> Iterator[Layer]:
    for rule in setup.definitions:
        yield frequency(setup, rule)
        yield core_height(setup, rule)
    yield large_shear(setup)
    yield power_density_bias(setup)
    hub = f"Hub {setup.rotor.hub:g} m"
    if setup.power_law_levels:
        through = tuple(setup.heights[level] for level in setup.power_law_levels)
        hub += f", by the power law through {heights_in_words(through)}"
    beyond = hub_caveat(setup)
    yield Layer(
        "wind_speed_hub",
        "Mean wind speed at hub height",
        "m s-1",
        "speed",
        mean(q.hub_speed),
        "The mean wind speed at the turbine's hub.",
        "mean U_hub",
        basis=hub,
        caveat=beyond,
        needs=(HUB,),
    )
    yield Layer(
        "power_density_hub",
        "Power density at hub height",
        "W m-2",
        "speed",
        ratio(total(q.hub_cube), count(q.hub_speed), AIR_DENSITY / 2),
        "The mean power of the wind through a square metre at hub height.",
        "½ · 1.225 kg/m³ · mean U_hub³",
        BORVARAN,
        basis=hub,
        caveat=beyond,
        needs=(HUB,),
    )
    yield Layer(
        "power_density_rews",
        "Power density over the rotor",
        "W m-2",
        "speed",
        mean(q.rews_cube, scale=AIR_DENSITY / 2),
        "The mean power of the wind through a square metre, averaged over the rotor's disc.",
        "½ · 1.225 kg/m³ · mean REWS³",
        BORVARAN,
        basis=rotor_basis(setup),
        caveat=rotor_caveat(setup),
        needs=(REWS,),
    )
    yield sample_count(setup)
