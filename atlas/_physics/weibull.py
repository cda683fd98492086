"""The Weibull distribution with a given mean and mean cube."""

from functools import cache

import numpy as np

# Winds that hardly vary, as in a sector with one profile, get the greatest shape. It keeps both
# moments to 0.05 %.
_SHAPES = 0.1, 100.0


def weibull(mean: np.ndarray, mean_cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Weibull scale (in the mean's units) and shape with this mean and mean cube; NaN where the
    mean is NaN or zero."""
    from scipy.special import gamma

    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.log(mean_cube / mean**3).clip(min=1e-9)
    inverse = np.exp(np.interp(np.log(excess), *_table()))
    return mean / gamma(1 + inverse), 1 / inverse


@cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    """A table of ln ln (mean cube / mean³) against ln (1 / shape), which is nearly a straight
    line."""
    from scipy.special import gammaln

    inverse = 1 / np.geomspace(*_SHAPES[::-1], 2000)
    return np.log(gammaln(1 + 3 * inverse) - 3 * gammaln(1 + inverse)), np.log(inverse)
