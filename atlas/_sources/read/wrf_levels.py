"""WRF's own staggered levels, at heights from its geopotential."""

import numpy as np

from atlas._physics.weather import Weather
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Vertical
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.moving_heights import Piece, from_moving_components
from atlas._sources.read.numbered_levels import domain_means
from atlas._sources.read.unpacking import Unpacked
from atlas._support.errors import InputError

_BY_GRAVITY = np.float32(1) / np.float32(9.81)  # s²/m, by WRF's own constant


def _heights(piece: Piece, into: np.ndarray) -> bool:
    ph, phb = piece.stored("PH"), piece.stored("PHB")
    return ph.unpack_heights(phb, _BY_GRAVITY, piece["HGT"][0], piece.start, into)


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
        nominal = ((ph + phb)[1:] + (ph + phb)[:-1]) * (_BY_GRAVITY / 2) - terrain
        self._model = tuple(nominal[: len(fields[0].levels)].round(2).tolist())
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
        at_10_m = ("U10", "V10") if "U10" in self.wanted else ()
        return from_moving_components(raw, ("U", "V"), "PH", _heights, at_10_m, self.count)
