"""The farm of Gadde and Stevens (2021) under the wake models of llj-atlas.

    pip install ".[farm]"
    python examples/gadde2021.py

Ten rows of four turbines, 7 and 5 diameters apart, with a jet above, in and below the rotor. The
paper ran large-eddy simulations. Engineering models see only the speed and the turbulence that
each case gives them. The paper's text states no thrust coefficient and no speeds at the hubs, so
this takes 0.75 at all speeds and power as the cube of the speed: the rows' ratios then hold for any
speed. It uses the package's inner modules, which may change.
"""

from pathlib import Path

import numpy as np

from atlas._physics.rotor import Rotor
from atlas._recipe.farm_keys import Farm
from atlas._sites.sections.farm.layouts import make_layout
from atlas._sites.sections.farm.wakes import MODELS, States, Wakes
from atlas._turbines.turbine import Turbine

DIAMETER, JET_HEIGHT, JET_SPEED, THRUST = 80.0, 125.0, 9.68, 0.75
# By the jet's position: the hub's height in jet heights, and the turbulence upstream in percent.
CASES = {"above": (0.5, 1.97), "in": (1.0, 1.0), "below": (1.5, 0.46)}
CLEAR = 0.02  # of the first row's power: a smaller difference is no finding


def leads(case, power, measure):
    """Whether a measure of the rows' power is clearly greatest in this case."""
    others = [measure(rows) for other, rows in power.items() if other != case]
    return measure(power[case]) > max(others) + CLEAR


FINDINGS = {
    "the rows behind the first make most with the jet above": lambda power: leads(
        "above", power, lambda rows: rows[1:].mean()
    ),
    "the second row suffers most with the jet below": lambda power: leads(
        "below", power, lambda rows: -rows[1]
    ),
    "with the jet below, power rises again towards the back": lambda power: (
        power["below"][-1] > power["below"][1] + CLEAR
    ),
    "with the jet in the rotor, power falls all the way back": lambda power: (
        np.diff(power["in"]) < 0
    ).all(),
    "the back recovers least with the jet in the rotor": lambda power: leads(
        "in", power, lambda rows: rows[1] - rows[-1]
    ),
}


def power_by_row(model):
    """By case: each row's power over the first one's."""
    keys = Farm(rows=10, columns=4, spacing=(7, 5), facing=270, turbulence=1)
    speeds, found = np.linspace(0, 12, 121), {}
    for case, (hub, turbulence) in CASES.items():
        rotor = Rotor(hub * JET_HEIGHT, DIAMETER)
        layout = make_layout(keys, Turbine(None, rotor.hub, DIAMETER, None), Path())
        wakes = Wakes(layout.xy, rotor, (speeds, speeds**3), ((0, 12), (THRUST, THRUST)))
        waked = wakes.speeds(model, States(np.array([JET_SPEED]), np.array([270.0])), turbulence)
        power = np.bincount(layout.rows - 1, wakes.power(waked[0]))
        found[case] = power / power[0]
    return found


if __name__ == "__main__":
    for model in MODELS:
        power = power_by_row(model)
        print(f"{model + ', row':30}" + "".join(f"{row:6}" for row in range(1, 11)))
        for case, (_, turbulence) in CASES.items():
            words = f"  jet {case}, {turbulence} % turbulence"
            print(f"{words:32}" + "  ".join(f"{x:4.2f}" for x in power[case]))
        for finding, holds in FINDINGS.items():
            print(f"  {'gives ' if holds(power) else 'misses'}: {finding}")
        print()
    print(
        "What a model gives, it gives through the turbulence alone. Neither has the jet's energy\n"
        "to draw down or up into the farm, which is the paper's cause for the recovery at the back."
    )
