"""ECMWF's 137 model levels, at their true heights where the data allow."""

import numpy as np

from atlas._physics import model_levels
from atlas._physics.weather import Weather
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Vertical
from atlas._sources.read.fixed_heights import by_profile, from_components
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.surface import kelvins, pascals, pressure_quantity
from atlas._sources.read.unpacking import Unpacked


class EcmwfLevels(Vertical):
    quantities = ("u_model", "v_model")

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._numbers = inventory.levels(*self.quantities)[::-1]
        self.heights = tuple(model_levels.standard_height(int(n)) for n in self._numbers)
        self.moving = bool(inventory.levels("t_model", "geopotential"))

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        inventory, numbers = self._inventory, self._numbers[levels]
        decoder = _ModelLevelDecoder(numbers, self.heights[levels])
        column = [float(n) for n in range(model_levels.LOWEST_LEVEL, int(numbers[-1]) - 1, -1)]
        pressure = pressure_quantity(inventory)
        if inventory.has("geopotential", numbers) and inventory.has("surface_geopotential"):
            decoder.wanted |= {"geopotential": numbers, "surface_geopotential": [SURFACE]}
            decoder.height_basis = "true heights, from the geopotential"
        elif pressure and inventory.has("t_model", column):
            decoder.wanted |= {"t_model": column, pressure: [SURFACE]}
            decoder.height_basis = "true heights, from temperature and surface pressure"
            if inventory.has("q_model", column):
                decoder.wanted["q_model"] = column
                decoder.height_basis += ", with humidity"
        else:
            decoder.height_caveat = (
                "Heights are those of the standard atmosphere, and can be 5 % off."
            )
            decoder.warning = (
                f"{decoder.height_caveat} True heights need t on every level from 137 to "
                f"{numbers[-1]:g}, and sp or lnsp, at all times."
            )
        decoder.moving = not decoder.warning
        return decoder


class _ModelLevelDecoder(Decoder):
    height_basis = "standard-atmosphere heights"

    def __init__(self, numbers: list[float], heights: tuple[float, ...]) -> None:
        self.heights = heights
        self.wanted = {"u_model": numbers, "v_model": numbers}

    def weather(self, raw: Unpacked) -> Weather:
        if "geopotential" in self.wanted:
            above_ground = by_profile(raw["geopotential"] - raw["surface_geopotential"])
            height = above_ground / np.float32(model_levels.GRAVITY)
        elif "t_model" in self.wanted:
            humidity = by_profile(raw["q_model"]) if "q_model" in self.wanted else None
            pressure = pascals(raw)
            assert pressure is not None
            height = model_levels.true_heights(
                kelvins(by_profile(raw["t_model"])), humidity, pressure
            )
            if len(height) > len(self.heights):
                height = height[
                    [int(model_levels.LOWEST_LEVEL - n) for n in self.wanted["u_model"]]
                ]
        else:
            height = np.array(self.heights, np.float32)[:, None]
        return from_components(raw, "u_model", "v_model", height)
