"""Make one speed and one direction a height from a mast's booms, and from vanes near its cups."""

from collections.abc import Sequence

import numpy as np

from atlas._physics.wind import direction_from
from atlas._sources.points.sensors import Sensor

# A cup reads too low in the mast's wake, and when it fails. Calibrations differ by less.
_LOW_SHARE, _LOW_SPEED = 0.05, 0.2


def from_components(sensors: Sequence[Sensor]) -> list[Sensor]:
    """New speed and direction sensors for the heights that have only u and v."""
    first = {(sensor.quantity, sensor.height): sensor for sensor in reversed(sensors)}
    made = []
    for (quantity, height), u in first.items():
        if quantity == "u" and (v := first.get(("v", height))):
            for derived, function in (("speed", np.hypot), ("direction", _bearing)):
                if (derived, height) not in first:
                    name = f"{u.name} and {v.name}"
                    made.append(Sensor(derived, height, name, function(u.values, v.values)))
                    made[-1].removed_by = np.maximum(u.removed_by, v.removed_by)
    return made


def _bearing(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return direction_from(u, v) % 360


def merge_booms(cups: Sequence[Sensor], others: Sequence[Sensor]) -> np.ndarray:
    """The mean of the cups at one height that agree. `others` are the cups at other heights."""
    if len(cups) == 1:
        return cups[0].values
    if others:
        # A cup that runs wild is faster than the whole mast, while another boom fits in with it.
        fastest, slowest = _extreme(np.fmax, others), _extreme(np.fmin, others)
        least = _extreme(np.fmin, cups)
        for cup in cups:
            wild = cup.values > 1.5 * np.maximum(fastest, least) + 2
            cup.remove(wild & (least > slowest / 2), "shadowed or failed")
    ranked = -np.sort([-cup.values for cup in cups], axis=0)  # the fastest first, and gaps last
    top = ranked[0]
    if len(cups) > 2:  # The wake is on one boom at a time, so two that agree outvote the third.
        outvoted = ~_is_low(ranked[2], ranked[1]) & (ranked[2] > top / 2) & _is_low(ranked[1], top)
        top = np.where(outvoted, ranked[1], top)
    for cup in cups:
        cup.remove(_is_low(cup.values, top) | (cup.values > top), "shadowed or failed")
    with np.errstate(invalid="ignore"):
        total = np.nansum([cup.values for cup in cups], axis=0, dtype=float)
        return (total / sum(~np.isnan(cup.values) for cup in cups)).astype(np.float32)


def _is_low(speed: np.ndarray, sound: np.ndarray) -> np.ndarray:
    return sound - speed > np.maximum(_LOW_SHARE * sound, _LOW_SPEED)


def _extreme(pick: np.ufunc, sensors: Sequence[Sensor]) -> np.ndarray:
    found = sensors[0].values.copy()
    for sensor in sensors[1:]:
        pick(found, sensor.values, out=found)
    return found


def vanes_for(height: float, vanes: Sequence[Sensor]) -> list[Sensor]:
    """The vanes at a height (m), or else those a few metres from it, the nearest first."""
    apart = {id(vane): abs((vane.height or np.inf) - height) for vane in vanes}
    reach = 0 if 0 in apart.values() else np.clip(height / 10, 5, 9.9)
    return sorted((vane for vane in vanes if apart[id(vane)] <= reach), key=lambda v: apart[id(v)])


def first_present(sensors: Sequence[Sensor]) -> np.ndarray:
    values = sensors[0].values
    for sensor in sensors[1:]:
        values = np.where(np.isnan(values), sensor.values, values)
    return values
