"""The blade-element model as a table, from which a kernel gets the loads of any profile.

Elements don't feel one another. So at each hub speed, each one's force is a smooth function of its
own wind, and is fitted by a quadratic. Summed along the blade, that makes the moment at an azimuth
a weighted sum of four terms at each of a few heights: x, x², y and xy, where x and y are the
wind's departures from the hub's, along and across it, as shares of the hub speed.
"""

from functools import lru_cache

import numpy as np

from atlas._physics import bem
from atlas._physics.blades import BLADES, Blades
from atlas._physics.loads import HALF, SPEED_STEP, LoadTable
from atlas._physics.strips import aligned

# A blade feels only the heights on its own side of the hub: 8 azimuths below it, then 8 above.
_BLADE_AZIMUTHS = np.pi / 2 + np.arange(16) * np.pi / 8
# The tilt moment repeats after a third of a turn.
_TILT_AZIMUTHS = np.arange(8 * BLADES) * np.pi / 4 / BLADES
_PAIRS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))  # of 1, x and y


@lru_cache(maxsize=4)
def load_table(blades: Blades) -> LoadTable:
    limits = blades.control.cut_in, blades.control.cut_out
    speeds = limits[0] + SPEED_STEP * np.arange(np.ceil((limits[1] - limits[0]) / SPEED_STEP) + 1)
    setting = bem.steady_setting(blades, speeds)
    heights = np.linspace(-1, 1, 2 * HALF + 1) * blades.tip_radius
    quadratics = _fit_elements(blades, speeds, setting)
    blade, tilt = (
        _by_height(blades, azimuth, heights, _moment_terms(blades, azimuth, quadratics, moment))
        for azimuth, moment in ((_BLADE_AZIMUTHS, "root_moment"), (_TILT_AZIMUTHS, "tilt_moment"))
    )
    tilt = tilt.reshape(*tilt.shape[:-1], BLADES, -1).sum(axis=-2)
    own_side = np.concatenate([blade[:, :HALF, :, :8], blade[:, HALF + 1 :, :, 8:]], axis=1)
    weights = np.concatenate([own_side, np.delete(tilt, HALF, axis=1)], axis=-1)[:, :, 1:]
    uniform = np.concatenate([blade, tilt], axis=-1)[:, :, 0].sum(axis=1)
    turns = setting.speed[:, 0] / (2 * np.pi)
    parts = heights, limits, turns, uniform, weights.reshape(len(speeds), -1)
    return LoadTable(*(_aligned(np.asarray(part)) for part in parts))


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = aligned(*values.shape)
    copy[...] = values
    return copy


def _fit_elements(blades: Blades, speeds: np.ndarray, setting: bem.Setting) -> np.ndarray:
    """Fit each element's two forces by quadratics. Returns the factors as (force, hub speed, pair,
    element).

    The pairs are the products of 1, the wind through the element less the hub speed, and the wind
    against it, as shares of that speed.
    """
    through, against = (x.ravel() for x in np.meshgrid(np.linspace(-1, 1, 7), [-1, 0, 1]))
    # Wide enough for jets, whose departures hardly shrink with the hub speed.
    reach = (0.15 + 1.5 / speeds)[:, None]
    basis = np.ones((len(speeds), len(through))), reach * through, reach * against
    wind = speeds[:, None, None]
    forces = bem.element_forces(
        blades,
        bem.Setting(setting.speed[..., None], setting.pitch[..., None]),
        wind * (1 + basis[1][..., None]),
        wind * basis[2][..., None],
    )
    return np.linalg.pinv(np.stack([basis[i] * basis[j] for i, j in _PAIRS], axis=-1)) @ forces


def _moment_terms(
    blades: Blades, azimuth: np.ndarray, quadratics: np.ndarray, moment: str
) -> np.ndarray:
    """Each element's part in a moment as (element, hub speed, term, azimuth), for the terms
    1, x, x², y and xy. y² weighs too little to keep."""
    (through_x, against_x), (through_y, against_y) = (
        bem.wind_at_elements(blades, azimuth, *unit) for unit in ((1, 0), (0, 1))
    )
    # The three variables of the fit, each by its parts in 1, x and y.
    parts = (1, 0, 0), (through_x - 1, through_x, through_y), (against_x, against_x, against_y)
    expanded = np.zeros((len(_PAIRS), len(_PAIRS) - 1, *through_x.shape))
    for pair, (i, j) in enumerate(_PAIRS):
        for term, (k, m) in enumerate(_PAIRS[:-1]):
            expanded[pair, term] = parts[i][k] * parts[j][m] + (k != m) * parts[i][m] * parts[j][k]
    units = ((1, 0), (0, 1))
    arms = [getattr(bem.element_loads(blades, azimuth, *unit), moment) for unit in units]
    scaled = np.array([expanded * arm for arm in arms])
    return np.einsum("fspe,fptae->esta", quadratics, scaled, optimize=True)


def _by_height(
    blades: Blades, azimuth: np.ndarray, heights: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """Share each element between the two heights around it: (hub speed, height, term, azimuth)."""
    z = bem.positions(blades, azimuth)[1]
    shares = np.array([np.interp(z, heights, one) for one in np.eye(len(heights))])
    return np.einsum("hae,esta->shta", shares, terms, optimize=True)
