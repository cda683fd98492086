"""The case of Ahmed and Bakhoday Paskyabi (2023) on the rigid rotor of llj-atlas.

    pip install rainflow
    python examples/ahmed2023.py

A jet with its core at the hub, against a power law that is the same below the hub. The paper ran
both through TurbSim and OpenFAST, on a floating, flexible IEA 15 MW turbine with its controller.
Here the rotor is rigid, and its speed and pitch are fixed. Every other number is the paper's.
It uses the package's inner modules, which may change.
"""

import numpy as np
import rainflow
from scipy.ndimage import map_coordinates

from atlas._physics import bem
from atlas._physics.wall_jet import wall_jet
from atlas._turbines.turbine import resolve_turbine

HUB, HUB_SPEED = 150.0, 16.94  # m, m/s
SEEDS, SECONDS, STEP = 6, 900, 0.25
DECAY = (15.427, 20.347, 4.654)  # of Davenport's coherence, for u, v and w (Table 1)
# Kaimal's spectrum in IEC 61400-1: each component's share of σ, and its length scale in m.
KAIMAL = ((1.0, 8.1 * 42), (0.8, 2.7 * 42), (0.5, 0.66 * 42))
GRID = np.linspace(-122, 122, 17)  # m from the hub, across and up
# Wöhler exponents, and the changes of Table 2 in percent.
PAPER = {
    "blade-root force": (10, -37.6),
    "blade-root moment": (10, -40.3),
    "tilt moment": (3, 53.6),
}
BLADES = resolve_turbine(None, "IEA_Reference_15MW_240").blades


def power_law(height):
    return HUB_SPEED * (height / HUB) ** 0.22


def jet(height):
    return np.where(
        height > HUB, wall_jet(height, 10.7, 6.42, 0.8, 124, 0.11, HUB), power_law(height)
    )


SIGMA = {power_law: 0.91, jet: 0.66}  # m/s at the hub (section 3.1)


def turbulence(profile, seeds, seconds):
    """m/s as (seed, component, time, y, z), by Veers' method. Both profiles get the same seeds."""
    y, z = (axis.ravel() for axis in np.meshgrid(GRID, GRID, indexing="ij"))
    speed = profile(HUB + z)
    delay = np.hypot(y - y[:, None], z - z[:, None]) / ((speed + speed[:, None]) / 2)
    frequency = np.fft.rfftfreq(round(seconds / STEP), STEP)
    rng = np.random.default_rng(0)
    modes = np.zeros((seeds, 3, len(frequency), y.size), np.complex64)
    for c, ((share, length), decay) in enumerate(zip(KAIMAL, DECAY, strict=True)):
        scale = length / HUB_SPEED
        density = 4 * scale / (1 + 6 * frequency[1:] * scale) ** (5 / 3)
        # The paper's σ is that of its fields, so the resolved frequencies carry all of it.
        amplitude = share * SIGMA[profile] * np.sqrt(density / density.sum() / 2)
        for n, f in enumerate(frequency[1:]):
            phases = np.exp(2j * np.pi * rng.random((y.size, seeds)))
            if decay * f * delay[delay > 0].min() < 7:  # Beyond that, no coherence reaches 0.001.
                phases = np.linalg.cholesky(np.exp(-decay * f * delay)) @ phases
            modes[:, c, n + 1] = amplitude[n] * phases.T
    return np.fft.irfft(modes, axis=2, norm="forward").reshape(seeds, 3, -1, len(GRID), len(GRID))


def load_series(profile, seconds, field=None):
    """The loads of `PAPER` against time, in kN and kN m."""
    setting, steps = bem.steady_setting(BLADES, HUB_SPEED), np.arange(round(seconds / STEP))
    azimuth = setting.speed * STEP * steps[:, None] + np.radians([0, 120, 240])
    y, z = bem.positions(BLADES, azimuth)
    u = v = w = 0
    if field is not None:
        cells = ((x - GRID[0]) / (GRID[1] - GRID[0]) for x in (y, z))
        places = np.broadcast_arrays(steps[:, None, None], *cells)
        u, v, w = (map_coordinates(component, places, order=1) for component in field)
    loads = bem.blade_loads(BLADES, setting, azimuth, profile(HUB + z) + u, v, w)
    return loads.root_force[:, 0], loads.root_moment[:, 0], loads.tilt_moment.sum(axis=1)


def equivalent_loads(series, seconds):
    """Equation 12, for one cycle a second."""
    return [
        (sum(n * size**m for size, n in rainflow.count_cycles(one)) / seconds) ** (1 / m)
        for one, (m, _) in zip(series, PAPER.values(), strict=True)
    ]


def changes(seeds=SEEDS, seconds=SECONDS):
    """Percent from the power law to the jet. With no seeds there is no turbulence."""
    loads = []
    for profile in (power_law, jet):
        fields = turbulence(profile, seeds, seconds) if seeds else [None]
        runs = [equivalent_loads(load_series(profile, seconds, one), seconds) for one in fields]
        loads.append(np.mean(runs, axis=0))
    return 100 * (loads[1] / loads[0] - 1)


if __name__ == "__main__":
    print("Change in damage-equivalent load from the power law to the jet")
    print(f"{'':20}{'Table 2':>10}{'with turbulence':>18}{'without':>12}")
    for (name, (_, paper)), ours, steady in zip(PAPER.items(), changes(), changes(0), strict=True):
        print(f"{name:20}{paper:+8.1f} %{ours:+16.1f} %{steady:+10.1f} %")
