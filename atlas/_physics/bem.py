"""Steady blade-element momentum theory for a rigid rotor that faces the wind at its hub.

x points downwind, y to the left of it and z up. The rotor turns clockwise seen from upwind, and
azimuth is 0 for a blade that points up. Angles are in radians, and elements lie on the last axis.
"""

from typing import Any, NamedTuple

import numpy as np

from atlas._physics.blades import BLADES, Blades
from atlas._physics.rotor import AIR_DENSITY

RPM = np.pi / 30  # rad/s
AZIMUTHS = np.radians(np.arange(0, 360, 10))
# Of generator and drivetrain. A turbine file gives electrical power, and pitch holds the shaft's.
_EFFICIENCY = 0.95
_FEATHERED = np.radians(45)


class Setting(NamedTuple):
    """A rotor's operating point: its speed in rad/s, and its blades' pitch in radians."""

    speed: Any
    pitch: Any


class Loads(NamedTuple):
    """The forces (kN) and moments (kN m) that one blade bears, or gives to the rotor."""

    root_force: np.ndarray  # out of the coned plane
    root_moment: np.ndarray
    tilt_moment: np.ndarray  # about the hub's centre; positive when the upper half is pushed
    thrust: np.ndarray
    torque: np.ndarray


def positions(blades: Blades, azimuth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each element's y and z (m) from the hub's centre."""
    up = blades.radius * np.cos(azimuth)[..., None]
    height = up * np.cos(blades.tilt) - blades.downwind * np.sin(blades.tilt)
    return -blades.radius * np.sin(azimuth)[..., None], height


def wind_at_elements(blades: Blades, azimuth: np.ndarray, u: Any, v: Any, w: Any = 0) -> tuple:
    """The wind (m/s) through each element, and against its motion, from components in x, y, z."""
    cos, sin = np.cos(azimuth)[..., None], np.sin(azimuth)[..., None]
    along_shaft = u * np.cos(blades.tilt) - w * np.sin(blades.tilt)
    up = u * np.sin(blades.tilt) + w * np.cos(blades.tilt)
    outward = up * cos - v * sin
    return along_shaft * np.cos(blades.lean) + outward * np.sin(blades.lean), up * sin + v * cos


def element_forces(blades: Blades, setting: Setting, through: Any, against: Any) -> np.ndarray:
    """The normal and the driving force (kN) on each element, stacked.

    Momentum and blade forces balance at one inflow angle, which is bracketed and so always found
    (Ning 2014). Where there is none, as in reversed flow, the element induces nothing.
    """
    through, across = np.broadcast_arrays(through, against + setting.speed * blades.radius)
    solidity = BLADES * blades.chord / (2 * np.pi * blades.radius)

    def coefficients(inflow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lift, drag = _polars(blades, inflow - blades.twist - setting.pitch)
        cos, sin = np.cos(inflow), np.sin(inflow)
        return lift * cos + drag * sin, lift * sin - drag * cos

    def balance(inflow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual of the momentum balance at an inflow angle, and the relative wind for each
        m/s of `through`."""
        (normal, driving), sin = coefficients(inflow), np.sin(inflow)
        loss = _tip_and_hub_loss(blades, sin)
        load = solidity / (4 * loss * sin)
        passing = 1 - _axial_induction(load * normal / sin, loss)
        return across * sin / passing - through * (np.cos(inflow) - load * driving), passing / sin

    low, high = np.full(through.shape, 1e-4), np.full(through.shape, np.pi / 2)
    under, over = balance(low)[0], balance(high)[0]
    solved = (under < 0) & (over > 0) & (through > 0)
    for _ in range(13):
        middle = (low + high) / 2
        lack = balance(middle)[0]
        low, under = np.where(lack < 0, middle, low), np.where(lack < 0, lack, under)
        high, over = np.where(lack < 0, high, middle), np.where(lack < 0, over, lack)
    inflow = low - (high - low) * under / np.where(solved, over - under, np.inf)
    relative = np.where(solved, through * balance(inflow)[1], np.hypot(through, across))
    inflow = np.where(solved, inflow, np.arctan2(through, across))
    pressure = AIR_DENSITY / 2 * relative**2 / 1000
    return np.array(coefficients(inflow)) * pressure * blades.chord * blades.length


def _polars(blades: Blades, attack: np.ndarray) -> list[np.ndarray]:
    count = len(blades.angles)
    place = np.interp((attack + np.pi) % (2 * np.pi) - np.pi, blades.angles, np.arange(count))
    before = np.minimum(place.astype(int), count - 2)
    share, at = place - before, before + count * np.arange(len(blades.chord))
    return [x.take(at) * (1 - share) + x.take(at + 1) * share for x in (blades.lift, blades.drag)]


def _tip_and_hub_loss(blades: Blades, sine: np.ndarray) -> np.ndarray:
    """The product of Prandtl's tip and hub loss factors, from the sine of the inflow angle."""
    gaps = blades.tip_radius / blades.radius - 1, blades.radius / blades.root_radius - 1
    tip, hub = (np.arccos(np.exp(np.maximum(-BLADES / 2 * gap / sine, -30))) for gap in gaps)
    return tip * hub * (2 / np.pi) ** 2


def _axial_induction(load: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """The axial induction factor: by momentum theory up to 0.4, and by Buhl's thrust curve
    beyond."""
    heavy = 2 * loss * np.maximum(load, 2 / 3)
    root = np.sqrt(heavy - loss * (4 / 3 - loss))
    return np.where(
        load > 2 / 3, (heavy - 4 / 9) / (heavy + loss - 10 / 9 + root), load / (1 + load)
    )


def element_loads(blades: Blades, azimuth: np.ndarray, normal: Any, driving: Any) -> Loads:
    """Each element's part in the blade's loads."""
    cos, sin = np.cos(blades.lean), np.sin(blades.lean)
    tilting = normal * (blades.radius * cos - blades.downwind * sin) * np.cos(azimuth)[..., None]
    return Loads(
        normal * np.cos(blades.lean - blades.cone),
        normal * blades.root_arm,
        tilting + driving * blades.downwind * np.sin(azimuth)[..., None],
        normal * cos,
        driving * blades.radius,
    )


def blade_loads(blades: Blades, setting: Setting, azimuth: np.ndarray, *wind: Any) -> Loads:
    """One blade's loads at each azimuth, from the wind's x, y and z components at its elements."""
    forces = element_forces(blades, setting, *wind_at_elements(blades, azimuth, *wind))
    return Loads(*(part.sum(axis=-1) for part in element_loads(blades, azimuth, *forces)))


def steady_setting(blades: Blades, hub_speed: Any) -> Setting:
    """The best tip-speed ratio within the rotor's limits, and the least pitch that keeps the power
    in a uniform wind (m/s) at or under rated. Both have a last axis of length 1."""
    control, wind = blades.control, np.asarray(hub_speed, float)[..., None]
    best = control.tip_speed_ratio * wind / blades.span[-1]
    speed = best.clip(control.least_rpm * RPM, control.rated_rpm * RPM)
    low, high = np.radians(np.interp(wind, *control.least_pitch)), np.full(wind.shape, _FEATHERED)
    for _ in range(12):
        pitch = (low + high) / 2
        # Tilt adds as much on one side as it takes on the other.
        forces = element_forces(blades, Setting(speed, pitch), _mean_through(blades, wind), 0)
        power = 1000 * BLADES * speed * (forces[1] * blades.radius).sum(axis=-1, keepdims=True)
        too_much = _EFFICIENCY * power > control.rated_power
        low, high = np.where(too_much, pitch, low), np.where(too_much, high, pitch)
    return Setting(speed, low)


def _mean_through(blades: Blades, wind: np.ndarray) -> np.ndarray:
    return wind * np.cos(blades.tilt) * np.cos(blades.lean)


def revolution(
    blades: Blades,
    height: np.ndarray,
    speed: np.ndarray,
    veer: np.ndarray,
    setting: Setting | None = None,
) -> Loads:
    """The loads at `AZIMUTHS` in a profile: one blade's at the root, and the whole rotor's others.

    Heights (m) count from the hub. `veer` is the clockwise turn from the hub's direction, in
    degrees. Speed (m/s) and veer are linear between the heights, and constant beyond.
    """
    setting = setting or steady_setting(blades, np.interp(0, height, speed))
    z = positions(blades, AZIMUTHS)[1]
    wind, turn = np.interp(z, height, speed), np.radians(np.interp(z, height, veer))
    one = blade_loads(blades, setting, AZIMUTHS, wind * np.cos(turn), -wind * np.sin(turn))
    whole = (np.tile(part.reshape(BLADES, -1).sum(axis=0), BLADES) for part in one[2:])
    return Loads(one.root_force, one.root_moment, *whole)
