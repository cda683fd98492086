"""Levels at fixed heights, given as speed and direction or as components."""

from functools import partial

import numpy as np

from atlas._physics.profiles import Profiles, at_places
from atlas._physics.veer import directions_from
from atlas._physics.weather import Weather
from atlas._physics.wind import direction_from, magnitude
from atlas._sources.read.fields import Decoder, Directions, Vertical
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.unpacking import Unpacked


def by_profile(values: np.ndarray) -> np.ndarray:
    """Reshape (level, time, y, x) values to (level, profile)."""
    return values.reshape(len(values), -1)


def from_components(raw: Unpacked, u: str, v: str, profiles: Profiles) -> Weather:
    def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
        return direction_from(*(raw.at(name, level, index) for name in (u, v)))

    def whole() -> np.ndarray:
        return directions_from(by_profile(raw[u]), by_profile(raw[v]))

    return Weather(profiles, direction, whole_directions=whole)


def valid_degrees(degrees: np.ndarray) -> np.ndarray:
    return np.where(np.abs(degrees) <= 360, degrees, np.float32(np.nan))


class FixedHeights(Vertical):
    """Levels at fixed heights. Speeds go before components, unless those serve every height."""

    def __init__(self, inventory: Inventory) -> None:
        speeds, components = set(inventory.levels("speed")), set(inventory.levels("u", "v"))
        if components > speeds or (components == speeds and not inventory.levels("direction")):
            paired = inventory.levels("u") and inventory.levels("v")
            speeds = set() if paired or not speeds else speeds
        if speeds:
            components = set(inventory.levels("u")) & set(inventory.levels("v")) - speeds
        self.quantities = ("speed",) * bool(speeds) + ("u", "v") * bool(components)
        self.heights = tuple(sorted(speeds | components))
        self._inventory, self._speeds = inventory, speeds

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        heights = self.heights[levels]
        speeds = tuple(z for z in heights if z in self._speeds)
        decoder = _FixedDecoder(heights, speeds)
        # The lowest and highest level are never a core, so they may go without a direction.
        inner = tuple(z for z in heights[1:-1] or heights if z in speeds)
        if directions == "cores" and inner and self._inventory.has("direction", inner):
            decoder.wanted["direction"] = inner
        given = [z for z in speeds if self._inventory.has("direction", [z])]
        if directions == "all" and given:
            decoder.wanted["direction"], decoder.nearest_direction = given, False
        return decoder


class _FixedDecoder(Decoder):
    height_basis = "fixed heights, as the files give them"
    nearest_direction = True  # whether a level whose direction is not read takes its neighbour's

    def __init__(self, heights: tuple[float, ...], speeds: tuple[float, ...]) -> None:
        self.heights, components = heights, tuple(z for z in heights if z not in speeds)
        both = {"speed": speeds, "u": components, "v": components}
        self.wanted = {quantity: levels for quantity, levels in both.items() if levels}

    def weather(self, raw: Unpacked) -> Weather:
        height = np.array(self.heights, np.float32)[:, None]
        if "speed" not in self.wanted:
            return from_components(raw, "u", "v", raw.profiles(("u", "v"), height))
        if "u" in self.wanted:
            return self._from_both_forms(raw, height)
        weather = Weather(raw.profiles(["speed"], height))
        if "direction" in self.wanted:
            apart = np.abs(np.subtract.outer(self.heights, self.wanted["direction"]))
            row, known = apart.argmin(axis=1), (apart.min(axis=1) == 0) | self.nearest_direction

            def direction(level: np.ndarray, index: np.ndarray) -> np.ndarray:
                found = valid_degrees(raw.at("direction", row[level], index))
                return np.where(known[level], found, np.float32(np.nan))

            def whole() -> np.ndarray:
                degrees = by_profile(raw["direction"])
                is_sound = -360 <= degrees.min() <= degrees.max() <= 360
                return degrees if is_sound else valid_degrees(degrees)

            weather.direction = direction
            if len(self.wanted["direction"]) == len(self.heights):
                weather.whole_directions = whole
        return weather

    def _from_both_forms(self, raw: Unpacked, height: np.ndarray) -> Weather:
        rows = {name: np.searchsorted(self.heights, z) for name, z in self.wanted.items()}
        u, v = by_profile(raw["u"]), by_profile(raw["v"])
        speed, degrees = np.full((2, len(height), u.shape[1]), np.nan, np.float32)
        speed[rows["speed"]], speed[rows["u"]] = by_profile(raw["speed"]), magnitude(u, v)
        degrees[rows["u"]] = direction_from(u, v)
        if "direction" in rows:
            degrees[rows["direction"]] = valid_degrees(by_profile(raw["direction"]))
        return Weather(Profiles(speed, height), partial(at_places, degrees))
