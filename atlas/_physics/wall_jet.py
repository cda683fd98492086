"""The wall-jet profile of Ahmed and Bakhoday Paskyabi (2023), equation 1."""

from typing import Any

import numpy as np


def wall_jet(
    height: Any,
    base_speed: Any,
    jet_speed: Any,
    shape: Any,
    jet_height: Any,
    exponent: Any,
    reference_height: Any,
) -> np.ndarray:
    """Speed (m/s) at a height (m): a bump of `jet_speed` around `jet_height`, on a power law."""
    bump = 1 - np.tanh(shape * (height - jet_height) / jet_height) ** 2
    return (base_speed + jet_speed * bump) * (height / reference_height) ** exponent
