"""A jet profile as a wall jet, for load engineers."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from atlas._physics.wall_jet import wall_jet

_PARAMETERS = 5


@dataclass(frozen=True)
class WallJet:
    """A wall jet in m and m/s, by equation 1 of Ahmed and Bakhoday Paskyabi (2023)."""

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
    """The wall jet that best fits speeds (m/s) at heights (m); None with five levels or fewer."""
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
