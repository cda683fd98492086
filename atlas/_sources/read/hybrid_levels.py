"""Hybrid sigma-pressure levels, ECMWF's or any that files state, at their true heights."""

from collections.abc import Mapping

import numpy as np

from atlas._physics import model_levels
from atlas._physics.model_levels import Layers
from atlas._physics.strips import aligned
from atlas._physics.weather import Weather
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Vertical
from atlas._sources.read.fixed_heights import from_components
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.moving_heights import Piece, moving_profiles
from atlas._sources.read.numbered_levels import add_directions, from_speeds
from atlas._sources.read.surface import pascals, pressure_quantity
from atlas._sources.read.unpacking import Unpacked

_STANDARD = "Heights are those of the standard atmosphere, and can be 5 % off."
_THIN = 35.0  # m. Any one temperature gives a layer this deep to a few cm.


class HybridLevels(Vertical):
    """Hybrid levels. `column` names one for each of `layers`, going up; winds may skip some.

    `suffix` ends the names of the quantities on them.
    """

    def __init__(
        self, inventory: Inventory, suffix: str, column: list[float], layers: Layers
    ) -> None:
        self._inventory, self._column, self._layers = inventory, column, layers
        components = f"u{suffix}", f"v{suffix}"
        self.quantities = components if inventory.levels(*components) else (f"speed{suffix}",)
        self._air = f"t{suffix}", f"q{suffix}"
        with_wind, standard = inventory.levels(*self.quantities), layers.standard_heights()
        self._rows = [row for row, level in enumerate(column) if level in with_wind]
        self.heights = tuple(standard[row] for row in self._rows)
        self.moving = bool(inventory.levels(self._air[0], "geopotential"))

    @classmethod
    def of_ecmwf(cls, inventory: Inventory) -> "HybridLevels":
        numbers = range(model_levels.LOWEST_LEVEL, model_levels.HIGHEST_LEVEL - 1, -1)
        return cls(inventory, "_model", list(map(float, numbers)), model_levels.L137)

    @classmethod
    def as_stated(
        cls, inventory: Inventory, terms: Mapping[float, tuple[float, float]]
    ) -> "HybridLevels":
        """Hybrid levels from a file's own `terms`: the a (Pa) and b, keyed by level."""
        held = terms.keys() & inventory.levels("u_level", "v_level", "speed_level", "t_level")
        column = sorted(held, key=lambda level: -model_levels.standard_sigma(*terms[level]))
        return cls(inventory, "_level", column, Layers.up_to([terms[level] for level in column]))

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        inventory, rows, (t, q) = self._inventory, self._rows[levels], self._air
        numbers, below = [self._column[row] for row in rows], self._column[: rows[-1] + 1]
        decoder = _HybridDecoder(self, rows, self.heights[levels])
        decoder.wanted = dict.fromkeys(self.quantities, numbers)
        add_directions(decoder, inventory, directions)
        if inventory.has("geopotential", numbers) and inventory.has("surface_geopotential"):
            decoder.wanted |= {"geopotential": numbers, "surface_geopotential": [SURFACE]}
            decoder.height_basis = "true heights, from the geopotential"
        elif lacking := self._lacking(below):
            decoder.height_caveat = _STANDARD
            decoder.warning = f"{_STANDARD} For true heights, add {' and '.join(lacking)}."
        else:
            decoder.wanted |= {t: below, str(pressure_quantity(inventory)): [SURFACE]}
            decoder.height_basis = "true heights, from temperature and surface pressure"
            if inventory.has(q, below):
                decoder.wanted[q] = below
                decoder.height_basis += ", with humidity"
        decoder.moving = not decoder.warning
        return decoder

    def _lacking(self, below: list[float]) -> list[str]:
        """What the data lack for the true heights of the levels `below`, in words."""
        lacking, (lowest, second, *_) = [], (*self._layers.standard_heights(), 0.0)
        # A model's lowest level lies nearer the surface than the next level, or about as near.
        if lowest > max(_THIN, 1.25 * (second - lowest)):
            lacking.append(f"the levels down to the surface (the lowest is at {lowest:.0f} m)")
        if not self._inventory.has(self._air[0], below):
            reach = "the surface up"
            if self._layers is model_levels.L137:
                reach = f"137, at the surface, to {below[-1]:g}"
            lacking.append(f"the temperature (t) on every level from {reach}, at all times")
        if not pressure_quantity(self._inventory):
            lacking.append("the surface pressure (sp, ps or lnsp) at all times")
        return lacking


class _HybridDecoder(Decoder):
    height_basis = "standard-atmosphere heights"

    def __init__(self, levels: HybridLevels, rows: list[int], heights: tuple[float, ...]) -> None:
        self._wind, self._air, self._layers = levels.quantities, levels._air, levels._layers
        self._rows, self.heights = rows, heights

    def weather(self, raw: Unpacked) -> Weather:
        wind = self._wind
        if self.moving:
            profiles = moving_profiles(raw, wind, wind[0], self._true_heights)
        else:
            profiles = raw.profiles(wind, np.array(self.heights, np.float32)[:, None])
        if len(wind) == 1:
            return from_speeds(raw, profiles)
        return from_components(raw, wind[0], wind[1], profiles)

    def _true_heights(self, piece: Piece, into: np.ndarray) -> bool:
        if "geopotential" in self.wanted:
            np.subtract(piece.unpack("geopotential", into), piece["surface_geopotential"], out=into)
            into /= np.float32(model_levels.GRAVITY)
            return not np.isnan(into.max())
        (t, q), pressure = self._air, pascals(piece)
        assert pressure is not None
        # Where the wind is on every level, heights take the place of temperatures.
        count = len(self.wanted[t])
        column = into if count == len(into) else aligned(count, len(pressure))
        model_levels.integrate_heights(
            piece.unpack(t, column), piece[q] if q in self.wanted else None, pressure, self._layers
        )
        if column is not into:
            column.take(self._rows, axis=0, out=into, mode="clip")
        return not np.isnan(into[-1].max())  # A gap spoils all the levels over it.
