"""Classes of the Obukhov length by COARE 3.6, as pycoare computes it.

With the sea's temperature taken as the skin's, L depends on temperature and humidity almost only
through the air–sea difference in buoyancy. So the table holds, for each wind speed and height, the
four differences at which the class changes. No difference is too large for it.
"""

import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from atlas._physics.compiled import helper, kernel
from atlas._physics.logarithm import logarithms
from atlas._physics.stability import ENHANCEMENT, FREEZING, specific_humidity, vapour_pressure
from atlas._physics.strips import only_where
from atlas._physics.weather import Surface

CLASSES = ("very unstable", "unstable", "neutral", "stable", "very stable")
EDGES = (-200.0, -1000.0, 1000.0, 200.0)  # m
UNKNOWN = 255
HIGHEST_WIND = 40  # m
LEAST_SPEED = 0.5  # m/s
USUAL_HUMIDITY = 0.8  # relative

_LAPSE_RATE = 0.00976  # K/m: COARE's g / c_p
_SALT = 0.98  # lowers the vapour pressure over the sea
_HEAT_ROUGHNESS = 5e-5  # m. A typical one, only to weigh sensors at two heights.
# The table's axes are the logarithms of the speed, to 120 m/s, and of its height, from 1 to 70 m.
_SPEED_STEP, _SPEED_ROWS, _HEIGHT_STEP, _HEIGHT_ROWS = 0.05, 111, 0.25, 18
_COLD, _WARM = 273.15, 303.15  # K. Between them, the air's viscosity moves the edges linearly.


class Sensors(NamedTuple):
    """The heights (m) at which the air's temperature and humidity are measured."""

    temperature: float = 2.0
    humidity: float = 2.0


def stability_classes(
    speed: np.ndarray, height: np.ndarray, surface: Surface, sensors: Sensors
) -> np.ndarray:
    """Each profile's stability class, as a position in `CLASSES`, from a wind (m/s) at a height
    (m).

    UNKNOWN where an input is missing or impossible, or COARE has no solution.
    """
    found = np.empty(len(speed), np.uint8)
    by_speed = logarithms(np.maximum(speed / np.float32(LEAST_SPEED), 1)) / np.float32(_SPEED_STEP)
    by_height = logarithms(height) / np.float32(_HEIGHT_STEP)
    ends = np.nan_to_num([np.fmin.reduce(by_height), np.fmax.reduce(by_height)])
    first, last = map(int, ends.clip(0, _HEIGHT_ROWS - 2))
    edges = np.array([_edges(row, sensors.temperature) for row in range(first, last + 2)])
    warmth = (surface.air - np.float32(_COLD)) * np.float32(1 / (_WARM - _COLD))
    _classify(by_speed, by_height - first, warmth, _buoyancy(surface, sensors), edges, found)
    return found


def humidity_of(surface: Surface) -> np.ndarray:
    """The air's specific humidity (kg/kg): the data's, or that of the usual relative humidity."""
    if surface.humidity is not None:
        return surface.humidity * surface.enhancement
    return specific_humidity(
        USUAL_HUMIDITY * ENHANCEMENT * vapour_pressure(surface.air), surface.pressure
    )


def _buoyancy(surface: Surface, sensors: Sensors) -> np.ndarray:
    """Air minus sea in virtual potential temperature, over the air's temperature."""
    air, humidity = surface.air, humidity_of(surface)
    at_sea = specific_humidity(_SALT * ENHANCEMENT * vapour_pressure(surface.sea), surface.pressure)
    weight = float(np.divide(*np.log(np.array(sensors) / _HEAT_ROUGHNESS)))
    dry = (air - surface.sea + _LAPSE_RATE * sensors.temperature) / air
    possible = (air > 200) & (air < 335) & (humidity >= 0) & (humidity < 0.08)
    possible &= (surface.pressure > 50_000) & (surface.pressure < 110_000)
    return only_where(possible, dry + 0.61 * weight * (humidity - at_sea))


def inverse_length(
    speed: np.ndarray, height: np.ndarray, surface: Surface, sensors: Sensors
) -> np.ndarray:
    """1 / L (1/m) from COARE itself, which is hundreds of times slower than the classes."""
    humidity, pressure = humidity_of(surface), surface.pressure + np.zeros(len(speed))
    vapour = humidity * pressure / (0.622 + 0.378 * humidity)
    return _coare(
        np.maximum(speed, LEAST_SPEED),
        zu=height,
        t=surface.air - FREEZING,
        ts=surface.sea - FREEZING,
        rh=100 / ENHANCEMENT * vapour / vapour_pressure(surface.air),
        p=pressure / 100,
        zt=sensors.temperature,
        zq=sensors.humidity,
    )


def _coare(speed: np.ndarray, **inputs: Any) -> np.ndarray:
    from pycoare import coare_36

    # Copies, as pycoare changes its inputs.
    flat = {key: (x + np.zeros(speed.shape)).ravel() for key, x in inputs.items()}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        found = coare_36(speed.ravel().astype(float), jcool=0, **flat)
        return (1 / found.stability_parameters.obukL).reshape(speed.shape)


@lru_cache(maxsize=64)
def _edges(row: int, air_height: float) -> np.ndarray:
    """The buoyancy at the classes' edges for one height of the wind, as (speed, cold or warm air,
    edge)."""
    height = np.exp(_HEIGHT_STEP * row)
    speeds = LEAST_SPEED * np.exp(_SPEED_STEP * np.arange(_SPEED_ROWS))
    speed, air, length = np.meshgrid(speeds, [_COLD, _WARM], EDGES, indexing="ij")
    # Dry air, over a sea so salt that it gives off no vapour: heat is then the only buoyancy.
    fixed = {"zu": height, "t": air - FREEZING, "rh": 0, "ss": 35 / (1 - _SALT), "zt": air_height}
    buoyancy, power = speed**2 / (70 * length), np.where(length > 0, 0.8, 1)
    for _ in range(6):
        sea = air * (1 - buoyancy) + _LAPSE_RATE * air_height
        excess = _coare(speed, ts=sea - FREEZING, zq=air_height, **fixed) * length
        with np.errstate(invalid="ignore"):
            buoyancy = (buoyancy / excess**power).clip(-0.5, 0.5)  # No weather reaches that far.
    return buoyancy.astype(np.float32)


@helper
def _between(edges: np.ndarray, j: int, i: int, air: int, edge: int, x: float, y: float) -> float:
    above, faster = j + np.uintp(1), i + np.uintp(1)
    low = edges[j, i, air, edge] + x * (edges[j, faster, air, edge] - edges[j, i, air, edge])
    high = edges[above, i, air, edge]
    return low + y * (high + x * (edges[above, faster, air, edge] - high) - low)


@kernel
def _classify(
    by_speed: np.ndarray,
    by_height: np.ndarray,
    warmth: np.ndarray,
    buoyancy: np.ndarray,
    edges: np.ndarray,
    found: np.ndarray,
) -> None:
    """Fill `found` with stability classes, from each profile's places on the table's axes."""
    for n in range(found.size):
        x, y, excess = by_speed[n], by_height[n if by_height.size > 1 else 0], buoyancy[n]
        found[n] = UNKNOWN
        if -0.01 < x < edges.shape[1] - 1 and 0 <= y < edges.shape[0] - 1:
            i, j = np.uintp(np.int32(x)), np.uintp(np.int32(y))
            x, y, side = x - np.float32(i), y - np.float32(j), np.uintp(2 * (excess > 0))
            label, check = side, excess
            for k in range(2):
                cold = _between(edges, j, i, 0, side + np.uintp(k), x, y)
                edge = cold + warmth[n] * (
                    _between(edges, j, i, 1, side + np.uintp(k), x, y) - cold
                )
                label, check = label + np.uintp(excess > edge), check + edge
            found[n] = label if check == check else UNKNOWN
