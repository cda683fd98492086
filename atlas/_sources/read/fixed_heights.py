"""Levels at fixed heights, given as speed and direction or as components."""

import numpy as np

from atlas._physics.weather import Weather
from atlas._physics.wind import direction_from
from atlas._sources.read.fields import Decoder, Directions, Vertical
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.unpacking import Unpacked


def by_profile(values: np.ndarray) -> np.ndarray:
    """From (level, time, y, x) to (level, profile)."""
    return values.reshape(len(values), -1)


def from_components(raw: Unpacked, u: str, v: str, height: np.ndarray) -> Weather:
    def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
        return direction_from(*(at_places(by_profile(raw[name]), level, index) for name in (u, v)))

    return Weather(raw.profiles((u, v), height), direction)


def at_places(values: np.ndarray, level: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[level, index]`, but quicker."""
    return values.take(level * values.shape[1] + index)


class FixedHeights(Vertical):
    def __init__(self, inventory: Inventory) -> None:
        speeds, components = inventory.levels("speed"), inventory.levels("u", "v")
        self.quantities = ("speed",) if len(speeds) >= len(components) else ("u", "v")
        self.heights = tuple(inventory.levels(*self.quantities))
        self._inventory = inventory

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        heights = self.heights[levels]
        decoder = _FixedDecoder(heights, self.quantities)
        if "speed" in self.quantities:
            # The lowest and highest level are never a core, so they may go without.
            inner = heights[1:-1] or heights
            if not self._inventory.has("direction", inner):
                decoder.no_direction = "the data have no wind direction on every level and time"
            elif directions == "cores":
                decoder.wanted["direction"] = inner
            given = [z for z in heights if self._inventory.has("direction", [z])]
            if directions == "all" and given:
                decoder.wanted["direction"], decoder.nearest_direction = given, False
        return decoder


class _FixedDecoder(Decoder):
    height_basis = "fixed heights, as the files give them"
    nearest_direction = True  # whether a level whose direction is not read takes its neighbour's

    def __init__(self, heights: tuple[float, ...], quantities: tuple[str, ...]) -> None:
        self.heights = heights
        self.wanted = dict.fromkeys(quantities, heights)

    def weather(self, raw: Unpacked) -> Weather:
        height = np.array(self.heights, np.float32)[:, None]
        if "speed" not in self.wanted:
            return from_components(raw, "u", "v", height)
        weather = Weather(raw.profiles(["speed"], height))
        if "direction" in self.wanted:
            degrees = by_profile(raw["direction"])
            apart = np.abs(np.subtract.outer(self.heights, self.wanted["direction"]))
            row, known = apart.argmin(axis=1), (apart.min(axis=1) == 0) | self.nearest_direction

            def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
                found = at_places(degrees, row[level], index)
                return np.where((np.abs(found) <= 360) & known[level], found, np.float32(np.nan))

            weather.direction = direction
        return weather
