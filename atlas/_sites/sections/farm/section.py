"""The site report's section on a farm's yield."""

from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups import climate, rotor
from atlas._layers.groups.headline import hub_caveat, rotor_caveat
from atlas._layers.groups.jets import HOURS_A_YEAR
from atlas._physics.directions import SECTORS, sector_of
from atlas._recipe.farm_keys import POSITIONS
from atlas._sites.request import kilometres_between
from atlas._sites.sections.context import Site
from atlas._sites.sections.farm import figures
from atlas._sites.sections.farm.energy import SCENARIOS, Losses, Record, add_up_losses
from atlas._sites.sections.farm.layouts import Layout, with_rows
from atlas._sites.sections.farm.plan import FarmPlan
from atlas._sites.sections.farm.wakes import MODELS, States
from atlas._workflow.job import log

HONEST = (
    "The turbulence is the recipe's scenario: the data have none. These wake models feel a jet's "
    "position only through it, so the positions differ by their speeds, their directions and that "
    "scenario, and not by how the air mixes. Net energy is after wakes alone."
)
_MODEL = next(iter(MODELS))
_GWH_A_YEAR = HOURS_A_YEAR / 1e6  # for each kW
_FAR = 50  # km
_HALF_SECTOR = 180 / SECTORS


def farm_yield(plan: FarmPlan, site: Site) -> dict[str, Any]:
    slab = site.column.slab()
    record = (
        None if climate.HUB_DIRECTION.lack(slab.setup) else _record(plan, slab, site.definition)
    )
    if record is None or not (record.power[np.isfinite(record.states.direction)] > 0).any():
        reason = (
            climate.HUB_DIRECTION.lack(slab.setup) or "no profile with a direction turns the rotor"
        )
        site.page["farm"].left_out["The farm's yield"] = reason
        log.warning("The farm's yield is left out, because %s.", reason)
        return {}
    sectors = np.bincount(sector_of(record.states.direction), record.power, SECTORS + 1)[:SECTORS]
    prevailing = 2 * _HALF_SECTOR * sectors.argmax()
    layout = with_rows(plan.layout, prevailing, slab.setup.rotor.diameter)
    assert layout.facing is not None
    facing = np.abs((record.states.direction - layout.facing + 180) % 360 - 180) <= _HALF_SECTOR
    selections = np.array([np.ones_like(facing), facing])
    losses = add_up_losses(plan.wakes, record, selections, plan.keys.turbulence, plan.keys.method)
    classes = {"all": list(range(len(POSITIONS)))}
    if site.definition:
        classes |= {"jets": [1, 2, 3]} | {name: [n] for n, name in enumerate(POSITIONS)}
    sums = _Sums(record, losses, max(plan.wakes.power_curve[1]))
    said: dict[str, Any] = {
        "note": HONEST,
        "layout": layout.words,
        "turbines": len(layout.xy),
        "rated_MW": len(layout.xy) * sums.rated / 1000,
        "definition": site.definition,
        "model": _MODEL,
        "method": "table" if losses.from_table else "states",
        "turbulence_percent": plan.keys.turbulence,
        "turbulence_factors": SCENARIOS,
        "yield": {name: sums.of_class(chosen) for name, chosen in classes.items()},
        "facing": layout.facing,
        "power_by_row_kW": {name: sums.by_row(layout, 0, x) for name, x in classes.items()},
        "power_by_row_facing_kW": {name: sums.by_row(layout, 1, x) for name, x in classes.items()},
        "profiles_facing": {
            name: np.isin(record.position[facing], x).sum() for name, x in classes.items()
        },
        "warnings": plan.warnings + _warnings(site, slab, record, layout),
    }
    for warning in said["warnings"]:
        log.warning("farm: %s", warning)
    gross, net = sums.mean_power(classes["all"])
    _write_turbines(site, layout, gross * _GWH_A_YEAR, net * _GWH_A_YEAR)
    figures.layout(site.page["farm"], layout, 100 * (1 - net / gross), sectors, _MODEL)
    figures.power_by_row(site.page["farm"], said)
    figures.scenarios(site.page["farm"], said)
    return {"farm": said}


def _record(plan: FarmPlan, slab: q.Slab, definition: str | None) -> Record:
    """The farm's record, from the profiles that the capacity factor rests on.

    Its speed is the rotor-equivalent one, or the hub's if the levels don't span the rotor.
    """
    if needs.REWS.lack(slab.setup):
        speed = q.hub_speed(slab)
        power = plan.wakes.power(speed)
    else:
        speed, power = np.cbrt(q.rews_cube(slab)), rotor.power(slab)
    position = np.zeros(len(speed), int)
    for n, place in enumerate(POSITIONS[1:] if definition else (), 1):
        position[rotor.lies(q.cores(slab, definition or "").height, slab.setup.rotor, place)] = n
    counts = np.isfinite(speed)
    states = States(speed[counts], climate.hub_direction(slab)[counts] % 360)
    return Record(states, power[counts], position[counts])


class _Sums:
    """A farm's yield by jet position, from its record and its summed losses.

    Profiles without a direction lose the same share as the others of their position.
    """

    def __init__(self, record: Record, losses: Losses, rated: float) -> None:
        self.losses, self.rated, self.total = losses, rated, len(record.power)
        self.profiles = np.bincount(record.position, minlength=len(POSITIONS))
        self.gross = np.bincount(record.position, record.power, len(POSITIONS))

    def mean_power(
        self, chosen: list[int], model: str = _MODEL, scenario: str = "stated"
    ) -> tuple[float, np.ndarray]:
        """The chosen jet positions' part of the mean kW: a turbine's gross, and each one's net."""
        lost, known = self.losses.lost[model, scenario][0], self.losses.gross[0]
        shares = [lost[n] / known[n] if known[n] else lost.sum(0) / known.sum() for n in chosen]
        gross = self.gross[chosen] / self.total
        return gross.sum(), gross @ (1 - np.array(shares))

    def of_class(self, chosen: list[int]) -> dict[str, Any]:
        def loss(*case: str) -> float:
            gross, net = self.mean_power(chosen, *case)
            return round(100 * (1 - net.mean() / gross), 6) + 0.0 if gross else np.nan

        (gross, net), profiles = self.mean_power(chosen), self.profiles[chosen].sum()
        of_rated = 100 * self.total / profiles / self.rated if profiles else np.nan
        return {
            "profiles": profiles,
            "time_percent": 100 * profiles / self.total,
            "gross_GWh_a_year": gross * len(net) * _GWH_A_YEAR,
            "net_GWh_a_year": net.sum() * _GWH_A_YEAR,
            "gross_capacity_factor": gross * of_rated,
            "net_capacity_factor": net.mean() * of_rated,
            "wake_loss_percent": loss(),
            "wake_loss_by_scenario": {m: {s: loss(m, s) for s in SCENARIOS} for m in MODELS},
        }

    def by_row(self, layout: Layout, selection: int, chosen: list[int]) -> np.ndarray:
        """The mean net kW of a turbine in each row, at the chosen jet positions."""
        assert layout.rows is not None
        losses, rows = self.losses, layout.rows - 1
        lost = losses.lost[_MODEL, "stated"][selection, chosen].sum(axis=0)
        net = losses.gross[selection, chosen].sum() - np.bincount(rows, lost) / np.bincount(rows)
        return net / (losses.profiles[selection, chosen].sum() or np.nan)


def _warnings(site: Site, slab: q.Slab, record: Record, layout: Layout) -> list[str]:
    setup, hours = slab.setup, len(record.power) * slab.setup.step / 3600
    found = [climate.direction_caveat(setup)]
    if needs.REWS.lack(setup):
        found += [
            f"The hub speed stands for the rotor, because {needs.REWS.lack(setup)}.",
            hub_caveat(setup),
        ]
    else:
        found.append(rotor_caveat(setup))
    if site.definition:
        found += [rotor.unseen_jets(setup, position) for position in POSITIONS[1:]]
    if hours < 0.9 * HOURS_A_YEAR:
        found.append(
            f"Energy is scaled up to a year from {hours:,.0f} hours, which may not be typical."
        )
    if lacking := np.isnan(record.states.direction).sum():
        found.append(
            f"{lacking:,} of {len(record.power):,} profiles have no direction at the hub. They are "
            "given the others' wake loss."
        )
    place = site.place
    if (apart := kilometres_between(layout.middle, place) or 0) > _FAR:
        found.append(f"The layout lies {apart:,.0f} km from the site whose winds it is given.")
    return list(filter(None, found))


def _write_turbines(site: Site, layout: Layout, gross: float, net: np.ndarray) -> None:
    table: dict[str, Any] = {
        "turbine": layout.names,
        "row": layout.rows,
        "x_m": layout.xy[:, 0].round(1),
        "y_m": layout.xy[:, 1].round(1),
        "gross_GWh_a_year": np.full(len(net), gross).round(4),
        "net_GWh_a_year": net.round(4),
        "wake_loss_percent": (100 * (1 - net / gross)).round(3) + 0.0,
    }
    site.page.add_csv("farm_turbines.csv", table)
