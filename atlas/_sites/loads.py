"""Jet profiles for load engineers: a wall-jet fit, and TurbSim input files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from atlas._physics.rotor import Rotor
from atlas._physics.wall_jet import wall_jet

_PARAMETERS = 5


@dataclass(frozen=True)
class WallJet:
    """Equation 1 of Ahmed and Bakhoday Paskyabi (2023), in their symbols. m and m/s."""

    v_ref: float
    v_m: float
    C_s: float
    z_j: float
    p_0: float
    z_ref: float
    rmse: float

    def speed(self, height: np.ndarray) -> np.ndarray:
        return wall_jet(height, self.v_ref, self.v_m, self.C_s, self.z_j, self.p_0, self.z_ref)


def fit_wall_jet(height: np.ndarray, speed: np.ndarray, reference_height: float) -> WallJet | None:
    """The best of a few starts; None unless there are more levels than parameters."""
    if len(height) <= _PARAMETERS:
        return None
    limits = [0, 0, 0.05, height[0], -0.5], [120, 120, 10, height[-1], 1]
    core = np.clip(height[speed.argmax()], height[1], height[-2])
    fits = [
        least_squares(
            lambda p: wall_jet(height, p[0], p[1], p[2], p[3], p[4], reference_height) - speed,
            [speed.min(), np.ptp(speed) + 0.1, shape, start, 0.1],
            bounds=limits,
            x_scale=[1, 1, 0.2, 20, 0.05],
        )
        for shape in (0.5, 1.5)
        for start in (core, np.sqrt(height[0] * height[-1]))
    ]
    best = min(fits, key=lambda fit: fit.cost)
    v_ref, v_m, shape, z_j, exponent = map(float, best.x)
    return WallJet(
        v_ref, v_m, shape, z_j, exponent, reference_height, float(np.sqrt(np.mean(best.fun**2)))
    )


def write_turbsim(
    path: Path, height: np.ndarray, speed: np.ndarray, rotor: Rotor, about: str
) -> None:
    """A TurbSim v2 ProfileFile, for WindProfileType "USR": 3 lines of words, 4 values, 4 more
    lines of words, then a row a height.

    Only the USRVKM spectrum reads the last two columns. They are not measured: they hold
    IEC 61400-1's normal turbulence for class C, and its von Karman length scale.
    """
    sigma = 0.12 * (0.75 * np.interp(rotor.hub, height, speed) + 5.6)
    length = 3.5 * 0.7 * min(rotor.hub, 60)
    rule = "-" * 78
    lines = [
        "--- TurbSim v2 profile file, from llj-atlas ---",
        " ".join(about.split()).encode("ascii", "replace").decode(),
        "--- Speeds are from the data, without veer. Sigma and length are IEC class C, not data "
        "---",
        f"{len(height):<8d}NumUSRz    - heights in the table",
        *(
            f"1.0     StdScale{n}  - factor on sigma for the {c} component"
            for n, c in enumerate("uvw", start=1)
        ),
        rule,
        "  Height     Speed  Direction     Sigma    Length",
        "     (m)     (m/s)      (deg)     (m/s)       (m)",
        rule,
        *(
            f"{z:8.2f}{u:10.3f}{0:11.1f}{sigma:10.3f}{length:10.1f}"
            for z, u in zip(height, speed, strict=True)
        ),
    ]
    path.write_text("\n".join(lines) + "\n", "ascii")
