"""Static stability of the air over the sea."""

import numpy as np

from atlas._physics.elementary import exponentials

FREEZING = 273.15  # K
STANDARD_PRESSURE = 101325.0  # Pa
ENHANCEMENT = 1.005  # COARE's saturation pressure, which is in moist air, over `vapour_pressure`
_DRY_LAPSE_RATE = 0.0098  # K/m
_SCREEN_HEIGHT = 2.0  # m


def vapour_pressure(dew_point: np.ndarray) -> np.ndarray:
    """Saturation pressure over water (Pa) at a temperature in K, by Tetens' formula."""
    return 611.21 * exponentials(17.502 * (dew_point - 273.16) / (dew_point - 32.19))


def specific_humidity(vapour: np.ndarray, pressure: np.ndarray | float) -> np.ndarray:
    """kg/kg from vapour pressure and air pressure in Pa."""
    return 0.622 * vapour / (pressure - 0.378 * vapour)


def air_sea_difference(air: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """Potential temperature of the air at 2 m minus the sea's temperature, in K."""
    return air - sea + _DRY_LAPSE_RATE * _SCREEN_HEIGHT


def buoyancy_difference(
    air: np.ndarray, sea: np.ndarray, humidity: np.ndarray | None, pressure: np.ndarray | float
) -> np.ndarray:
    """Air minus sea in virtual potential temperature (K): the bulk Richardson number's sign."""
    dry = air_sea_difference(air, sea)
    if humidity is None:
        return dry
    return dry + 0.61 * air * (humidity - specific_humidity(vapour_pressure(sea), pressure))
