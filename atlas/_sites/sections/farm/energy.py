"""A farm's gross and lost power over a record, by the jet's position and by scenario."""

from dataclasses import dataclass

import numpy as np

from atlas._recipe.farm_keys import POSITIONS
from atlas._sites.sections.farm.wakes import MODELS, States, Wakes, turbulences_to_tabulate
from atlas._support.progress import progress

SCENARIOS = {"lower": 2 / 3, "stated": 1.0, "higher": 1.5}  # times the stated turbulence
# A table averages over directions. That evens out only in a class with more states than this.
_FEW_STATES = 500


@dataclass
class Record:
    """A site's profiles as a farm sees them: for each, the state (its direction may be NaN), one
    free turbine's kW, and the jet's position as an index into `POSITIONS`."""

    states: States
    power: np.ndarray
    position: np.ndarray


@dataclass
class Losses:
    """Sums of kW over the profiles that have a direction, by selection of them and by position."""

    profiles: np.ndarray  # as (selection, position)
    gross: np.ndarray  # of one turbine, likewise
    lost: dict[tuple[str, str], np.ndarray]  # by model and scenario, with turbines on a third axis
    from_table: bool


def add_up_losses(
    wakes: Wakes, record: Record, selections: np.ndarray, turbulence: dict[str, float], method: str
) -> Losses:
    """Sum a farm's gross and lost power for every wake model and scenario of turbulence.

    `selections` are flags as (selection, profile). `turbulence` is in percent, by jet position.
    """
    known = np.isfinite(record.states.direction)
    members = selections[:, None] & known & (record.position == np.arange(len(POSITIONS))[:, None])
    stated = np.array([turbulence[position] for position in POSITIONS])
    counts = np.bincount(record.position[known], minlength=len(POSITIONS))
    tabled = counts > (0 if method == "table" else _FEW_STATES)
    is_short = method == "auto" and known.sum() <= wakes.table_size
    if method == "states" or is_short or len(wakes.xy) == 1:
        tabled[:] = False
    singly = known & ~tabled[record.position]
    weights = {
        n: np.array([wakes.weights(_chosen(record.states, one)) for one in members[:, n]])
        for n in np.flatnonzero(tabled)
    }
    nodes = turbulences_to_tabulate({f * x for f in SCENARIOS.values() for x in stated.tolist()})
    lost = {}
    a_run = int(singly.sum()) + wakes.table_size * bool(tabled.any())
    total, slow = a_run * len(MODELS) * len(SCENARIOS), len(wakes.xy) ** 2 * a_run > 5e6
    with progress("wakes", total, slow, unit="states") as advance:
        for model in MODELS:
            for scenario, factor in SCENARIOS.items():
                percent = factor * stated
                each = wakes.lost(
                    model, _chosen(record.states, singly), percent[record.position[singly]]
                )
                sums = lost[model, scenario] = members[..., singly] @ each
                for value in set(percent[tabled]):
                    table = wakes.lost_table(model, value, nodes)
                    for n in np.flatnonzero(tabled & (percent == value)):
                        sums[:, n] = np.tensordot(weights[n], table)
                advance(a_run)
    return Losses(
        members.sum(axis=-1), members @ record.power.astype(float), lost, bool(tabled.any())
    )


def _chosen(states: States, flags: np.ndarray) -> States:
    return States(states.speed[flags], states.direction[flags])
