"""Scores of single series: the speed at one height, and the air's and sea's temperatures."""

from dataclasses import dataclass

import numpy as np

from atlas._physics.interpolation import speeds_at
from atlas._sites.column import Column
from atlas._sites.validation.clock import correlation

_SEA_ROUGHNESS = 0.0002  # m
_BUOY_TOP = 10.5  # m
_NEAR = 1.5  # the ratio of two heights whose winds still keep time together
TEMPERATURES = ("sea_temperature", "air_temperature", "air_sea_difference")


@dataclass(frozen=True)
class Speeds:
    """The observed and the modelled speed (m/s) that are correlated, each along its own times."""

    observed: np.ndarray
    model: np.ndarray
    heights: tuple[float, float]  # m
    comparable: bool = True  # whether their difference is an error
    note: str = ""


def leading_speeds(observed: Column, model: Column, shared: dict[float, int]) -> Speeds | None:
    """The two series of speeds to correlate, or None if no two heights are near each other.

    They are at the well-filled shared height nearest the hub, else at the two nearest heights.
    `shared` counts the common values at each observed height that the model brackets.
    """
    own, its = observed.job.setup.heights_read, model.job.setup.heights_read
    seen, modelled = observed.weather.profiles, model.weather.profiles
    if shared:
        filled = [z for z, count in shared.items() if count >= max(shared.values()) / 2]
        z = min(filled, key=lambda z: abs(z - observed.job.setup.rotor.hub))
        return Speeds(seen.speed[own.index(z)], speeds_at(modelled, [z])[0], (z, z))
    low, high = min(((a, b) for a in own for b in its), key=lambda z: abs(np.log(z[0] / z[1])))
    pair = seen.speed[own.index(low)], modelled.speed[its.index(high)]
    source = observed.job.source
    at_sea = source.format == "NDBC buoy" or source.inventory.has("sea_temperature")
    if at_sea and low < high <= _BUOY_TOP:
        factor = np.log(high / _SEA_ROUGHNESS) / np.log(low / _SEA_ROUGHNESS)
        note = (
            f"For the speed's bias and RMSE, the buoy's wind is brought from {low:g} m to the "
            f"model's {high:.3g} m by the neutral log law over sea, a factor of {factor:.3f}."
        )
        return Speeds(pair[0] * np.float32(factor), pair[1], (low, high), True, note)
    if max(low / high, high / low) > _NEAR:
        return None
    note = (
        f"No speed bias or RMSE: the heights differ ({low:g} m observed, {high:.4g} m in the "
        "model), and the shear between them would pass for an error. Timing and correlation are "
        "scored."
    )
    return Speeds(*pair, (low, high), False, note)


def temperature_scores(
    observed: Column, model: Column, pairs: tuple[np.ndarray, np.ndarray]
) -> dict[str, float]:
    """R², RMSE (K) and bias (K) of each temperature that both sides have, keyed as in scores.json.

    They follow Borvarán et al. 2021, Table 2.
    """
    seen = observed.temperatures()
    sides = [seen, model.temperatures() if seen else {}]
    for side in sides:
        if len(side) == 2:
            side["air_sea_difference"] = side["air_temperature"] - side["sea_temperature"]
    scores = {}
    for name in (name for name in TEMPERATURES if all(name in side for side in sides)):
        a, b = (side[name][index].astype(float) for side, index in zip(sides, pairs, strict=True))
        if (both := np.isfinite(a + b)).any():
            errors = (b - a)[both]
            scores[f"{name}_r2"] = correlation(a[both], b[both]) ** 2
            scores[f"{name}_rmse"] = np.sqrt(np.mean(errors**2))
            scores[f"{name}_bias"] = errors.mean()
            scores[f"{name}_times"] = len(errors)
    return scores
