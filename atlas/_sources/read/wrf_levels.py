"""WRF's own staggered levels, at heights from its geopotential."""

import numpy as np

from atlas._physics.weather import Weather
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Vertical
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.numbered_levels import domain_means, weather_from, with_10_m_wind
from atlas._sources.read.unpacking import Unpacked
from atlas._support.errors import InputError

_GRAVITY = np.float32(9.81)  # WRF's own


def mass_heights(ph: np.ndarray, phb: np.ndarray, terrain: np.ndarray) -> np.ndarray:
    """Heights above ground (m) between the levels of geopotential (m²/s²) on the first axis."""
    geopotential = ph + phb
    return (geopotential[1:] + geopotential[:-1]) * (np.float32(0.5) / _GRAVITY) - terrain


class WrfLevels(Vertical):
    quantities = ("U", "V")
    moving = True

    def __init__(self, inventory: Inventory) -> None:
        fields = inventory.all_of("U")
        if other := next((f for f in fields if f.levels != fields[0].levels), None):
            raise InputError(
                f"{fields[0].file} has {len(fields[0].levels)} levels and {other.file} has "
                f"{len(other.levels)}. Make each run a source of its own."
            )
        self._inventory = inventory
        ph, phb, terrain = (domain_means(inventory.all_of(x)[0]) for x in ("PH", "PHB", "HGT"))
        self._model = tuple(
            mass_heights(ph, phb, terrain)[: len(fields[0].levels)].round(2).tolist()
        )
        if not (np.diff([0, *self._model]) > 0).all():
            raise InputError(
                f"{fields[0].file}: its heights don't rise level by level from the ground. "
                "Keep WRF's own order of levels, with PH, PHB and HGT as it wrote them."
            )
        self._spare_heights = len(inventory.levels("PH")) > len(fields[0].levels) + 1
        self._with_10m = bool(
            inventory.levels("U10") and inventory.levels("V10") and self._model[0] > 10
        )
        self.heights = (10.0,) * self._with_10m + self._model

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        first, stop, _ = levels.indices(len(self.heights))
        low, high = max(first - self._with_10m, 0), max(stop - self._with_10m, 1)
        decoder = _EtaDecoder(low, high, self._with_10m and first == 0, stop - first)
        if self._spare_heights:
            decoder.warning = (
                "U and V have fewer levels than PH. They are taken to start at the lowest one: "
                "if the bottom was cropped, the heights are wrong."
            )
        return decoder


class _EtaDecoder(Decoder):
    height_basis = "heights above ground, from the geopotential"
    moving = True

    def __init__(self, low: int, high: int, with_10m: bool, count: int) -> None:
        mass, edges = ([float(n) for n in range(low, high + extra)] for extra in (0, 1))
        self.wanted = {"U": mass, "V": mass, "PH": edges, "PHB": edges, "HGT": [SURFACE]}
        self.count = count
        if with_10m:
            self.wanted |= {"U10": [SURFACE], "V10": [SURFACE]}

    def weather(self, raw: Unpacked) -> Weather:
        half = np.float32(0.5)
        u, v, height = raw["U"], raw["V"], mass_heights(raw["PH"], raw["PHB"], raw["HGT"])
        # On a thinned axis, the faces were averaged as they were loaded.
        if u.shape[-1] > height.shape[-1]:
            u = (u[..., 1:] + u[..., :-1]) * half
        if v.shape[-2] > height.shape[-2]:
            v = (v[..., 1:, :] + v[..., :-1, :]) * half
        if "U10" in self.wanted:
            u, v, height = with_10_m_wind(raw["U10"], raw["V10"], u, v, height)
        return weather_from(u, v, height, self.count)
