"""Heights of hybrid sigma-pressure levels, of which ECMWF's 137 are one case."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from atlas._physics.compiled import kernel
from atlas._physics.intrinsics import row, where
from atlas._physics.lanes import LANES, lanes, load, store
from atlas._physics.packing import as_kelvins

LOWEST_LEVEL = 137
HIGHEST_LEVEL = 96  # about 5 km: higher levels hold no low-level jet
_GAS_CONSTANT = 287.06  # J/(kg K), dry air
GRAVITY = 9.80665  # m/s²

# ECMWF's L137 half levels 95 to 137: p = a + b * surface pressure, in Pa.
# fmt: off
_A = np.array([
    18489.707031, 18006.925781, 17471.839844, 16888.6875, 16262.046875, 15596.695313,
    14898.453125, 14173.324219, 13427.769531, 12668.257813, 11901.339844, 11133.304688,
    10370.175781, 9617.515625, 8880.453125, 8163.375, 7470.34375, 6804.421875, 6168.53125,
    5564.382813, 4993.796875, 4457.375, 3955.960938, 3489.234375, 3057.265625, 2659.140625,
    2294.242188, 1961.5, 1659.476563, 1387.546875, 1143.25, 926.507813, 734.992188, 568.0625,
    424.414063, 302.476563, 202.484375, 122.101563, 62.78125, 22.835938, 3.757813, 0.0, 0.0,
])[::-1]
_B = np.array([
    0.3085984588, 0.3329390883, 0.3582541943, 0.3843633235, 0.4111247659, 0.4383912086,
    0.4660032988, 0.4938003123, 0.5216192007, 0.5493011475, 0.5766921639, 0.6036480665,
    0.6300358176, 0.6557359695, 0.6806430221, 0.7046689987, 0.7277387381, 0.7497965693,
    0.7707975507, 0.7907167673, 0.8095360398, 0.8272560835, 0.8438811302, 0.8594318032,
    0.8739292622, 0.8874075413, 0.899900496, 0.9114481807, 0.9220956564, 0.9318807721,
    0.9408595562, 0.9490644336, 0.9565495253, 0.9633517265, 0.9695134163, 0.9750784039,
    0.9800716043, 0.984541893, 0.9884995222, 0.9919840097, 0.9950025082, 0.9976301193, 1.0,
])[::-1]
# fmt: on


def standard_sigma(a: Any, b: Any) -> Any:
    """The pressure a (Pa) + b * surface pressure as a share of the latter, at 1013.25 hPa."""
    return a / 101325 + b


class Layers:
    """The air between pressures a (Pa) + b * surface pressure, from the surface up.

    Each layer has one level: at its top if `levels_on_top`, and otherwise within it.
    """

    def __init__(self, a: np.ndarray, b: np.ndarray, levels_on_top: bool) -> None:
        self.a, self.b, self.levels_on_top = a, b, levels_on_top

    @classmethod
    def up_to(cls, levels: Sequence[tuple[float, float]]) -> "Layers":
        """The layers between the surface and full levels, given as (a, b) going up."""
        a, b = np.array([(0, 1), *levels], float).T
        return cls(a, b, levels_on_top=True)

    @cached_property
    def terms(self) -> np.ndarray:
        """Each layer's coefficients as (layer, 4): a and b of its bottom minus its top, and of
        their sum."""
        a, b = self.a, self.b
        return np.stack([-np.diff(a), -np.diff(b), a[1:] + a[:-1], b[1:] + b[:-1]], 1).astype("f4")

    def sigmas(self) -> np.ndarray:
        """Each level's `standard_sigma`."""
        edges = standard_sigma(self.a, self.b)
        return edges[1:] if self.levels_on_top else (edges[1:] + edges[:-1]) / 2

    def standard_heights(self) -> list[float]:
        """Each level's geometric height (m) in the 1976 standard atmosphere."""
        geopotential = 288.15 / 0.0065 * (1 - self.sigmas() ** (287.0597 * 0.0065 / GRAVITY))
        return [round(float(z / (1 - z / 6371229)), 2) for z in geopotential]


L137 = Layers(_A, _B, levels_on_top=False)
_L137_HEIGHTS = L137.standard_heights()


def standard_height(level: int) -> float:
    """The standard atmosphere's height (m) of one of ECMWF's levels."""
    return _L137_HEIGHTS[LOWEST_LEVEL - level]


def integrate_heights(
    column: np.ndarray, humidity: np.ndarray | None, surface_pressure: np.ndarray, layers: Layers
) -> None:
    """Replace the lowest levels' temperatures (K or °C) by geopotential heights above ground (m).

    Takes float32 as (level, profile), humidity in kg/kg, and Pa by profile.
    """
    assert len(column) <= len(layers.terms) and column.shape[1:] == surface_pressure.shape
    assert humidity is None or humidity.shape == column.shape
    _integrate(column, humidity, surface_pressure, layers.terms, layers.levels_on_top)


@kernel
def _integrate(
    column: np.ndarray,
    humidity: np.ndarray | None,
    pressure: np.ndarray,
    layers: np.ndarray,
    levels_on_top: bool,
) -> None:
    """The kernel of `integrate_heights`. Numba compiles no branch for an argument that is None."""
    for at in range(0, pressure.size, LANES):
        sp, half_level, under = load(pressure, at), lanes(0.0), lanes(0.0)
        for level in range(len(column)):
            terms, virtual = row(layers, level, 0), as_kelvins(load(column, level, at))
            if humidity is not None:
                virtual *= 1 + 0.609133 * load(humidity, level, at)
            if levels_on_top:  # A layer between two has their mean temperature.
                virtual, under = (virtual + where(level > 0, under, virtual)) * 0.5, virtual
            # ln(bottom / top) = 2 atanh(s). As a series it doesn't cancel.
            s = (terms[0] + terms[1] * sp) / (terms[2] + terms[3] * sp)
            rest = s * s * (1 / 3 + s * s * (1 / 5))
            scale_height = _GAS_CONSTANT / GRAVITY * virtual
            within = half_level + (s - (1 - s) * rest) * scale_height
            half_level += (s + s) * (1 + rest) * scale_height
            store(where(levels_on_top, half_level, within), column, level, at)
