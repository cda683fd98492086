"""Static stability of the air over the sea."""

import numpy as np

from atlas._physics.compiled import kernel
from atlas._physics.strips import by_value
from atlas._physics.weather import Surface

FREEZING = 273.15  # K
STANDARD_PRESSURE = 101325.0  # Pa
ENHANCEMENT = 1.005  # COARE's saturation pressure, which is in moist air, over `vapour_pressure`
_DRY_LAPSE_RATE = 0.0098  # K/m
_SCREEN_HEIGHT = 2.0  # m


def vapour_pressure(dew_point: np.ndarray) -> np.ndarray:
    """Saturation pressure over water (Pa) at a temperature in K, by Tetens' formula."""
    pressure = by_value(_tetens_power, dew_point)
    with np.errstate(over="ignore"):
        return np.multiply(np.exp(pressure, out=pressure), 611.21, out=pressure)


def specific_humidity(vapour: np.ndarray, pressure: np.ndarray | float) -> np.ndarray:
    """Specific humidity (kg/kg), from the vapour's and the air's pressure in Pa."""
    return by_value(_specific_humidity, vapour, pressure)


def air_sea_difference(air: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """Potential temperature of the air at 2 m minus the sea's temperature, in K."""
    difference = air - sea
    difference += _DRY_LAPSE_RATE * _SCREEN_HEIGHT
    return difference


def buoyancy_difference(surface: Surface, dry: np.ndarray) -> np.ndarray:
    """Air minus sea in virtual potential temperature (K): the bulk Richardson number's sign.

    `dry` is the `air_sea_difference`.
    """
    if surface.humidity is None:
        return dry
    at_sea = specific_humidity(vapour_pressure(surface.sea), surface.pressure)
    return by_value(_with_moisture, dry, surface.air, surface.humidity, at_sea)


@kernel
def _tetens_power(kelvins: np.ndarray, into: np.ndarray) -> None:
    for i in range(into.size):
        above_triple_point = kelvins[i] - np.float32(273.16)
        into[i] = np.float32(17.502) * above_triple_point / (kelvins[i] - np.float32(32.19))


@kernel
def _specific_humidity(vapour: np.ndarray, pressure: np.ndarray, into: np.ndarray) -> None:
    for i in range(into.size):
        into[i] = np.float32(0.622) * vapour[i] / (pressure[i] - np.float32(0.378) * vapour[i])


@kernel
def _with_moisture(
    dry: np.ndarray, air: np.ndarray, humidity: np.ndarray, at_sea: np.ndarray, into: np.ndarray
) -> None:
    for i in range(into.size):
        into[i] = dry[i] + np.float32(0.61) * air[i] * (humidity[i] - at_sea[i])
