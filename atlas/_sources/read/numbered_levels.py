"""Any model's numbered levels, whose heights are a variable beside the wind."""

from contextlib import closing

import numpy as np

from atlas._physics.profiles import Profiles
from atlas._physics.weather import Weather
from atlas._sources.open.by_content import open_container
from atlas._sources.open.failures import reading
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Field, Vertical
from atlas._sources.read.fixed_heights import by_profile, valid_degrees
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.moving_heights import Piece, from_moving_components, moving_profiles
from atlas._sources.read.unpacking import Unpacked
from atlas._support.errors import InputError

_MOST_CELLS = 4_000_000  # to average over. Of a larger domain, the region stands for the whole.


def domain_means(field: Field) -> np.ndarray:
    """A field's mean over the domain at its first time, for each position on its level axis."""
    sizes = dict(zip(field.axes, field.variable.shape, strict=True))
    parts = {axis: slice(0, sizes.get(axis, 1)) for axis in "yx"}
    if sizes.get("y", 1) * sizes.get("x", 1) > _MOST_CELLS:
        held = {"y": field.placement.rows, "x": field.placement.cols}
        parts = {axis: slice(at.min(), at.max() + 1) for axis, at in held.items()}
    picked, means = dict(field.picked), []
    with reading(field.file), closing(open_container(field.file)) as file:
        for level in range(sizes.get("level", 1)):
            first = [level if a == "level" else picked.get(n, 0) for n, a in enumerate(field.axes)]
            index = (parts.get(a, slice(n, n + 1)) for a, n in zip(field.axes, first, strict=True))
            stored = file.read(field.variable.name, tuple(index))
            values = field.packing.decode(stored.astype(field.variable.stated_dtype))
            means.append(np.nanmean(values) if np.isfinite(values).any() else np.nan)
    return np.array(means)


def has_heights(inventory: Inventory) -> bool:
    above_sea = inventory.levels("altitude_level") and inventory.levels("terrain")
    return bool(inventory.levels("height_level") or above_sea)


class NumberedLevels(Vertical):
    moving = True

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        paired = inventory.levels("u_level", "v_level")
        self.quantities = ("u_level", "v_level") if paired else ("speed_level",)
        self._from = "height_level" if inventory.levels("height_level") else "altitude_level"
        field, numbers = inventory.all_of(self._from)[0], inventory.levels(*self.quantities)
        if inventory.levels(self._from) != numbers:
            raise InputError(
                f"{field.file}: '{field.variable.name}' is not on the winds' own {len(numbers)} "
                "levels, as with half levels. Add their heights, or give `variables: heights_m`."
            )
        means = domain_means(field)
        if self._from == "altitude_level":
            means -= domain_means(inventory.all_of("terrain")[0])
        nominal = np.array([means[field.levels[n]] for n in numbers]).round(2)
        if field.variable.text("nominal_heights"):  # as `open_profiles` marks them
            nominal = np.array(numbers)
        order = np.argsort(nominal)
        self._numbers, own = [numbers[n] for n in order], tuple(nominal[order].tolist())
        if not (np.diff([0, *own]) > 0).all():
            raise InputError(
                f"{field.file}: by '{field.variable.name}', not every level has a height of its "
                "own above the ground. Name the right variable under `variables: height`."
            )
        at_10_m = all(10 in inventory.levels(component) for component in "uv")
        self._with_10m = bool(paired and at_10_m and own[0] > 10)
        self.heights = (10.0,) * self._with_10m + own

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        first, stop, _ = levels.indices(len(self.heights))
        numbers = self._numbers[max(first - self._with_10m, 0) : max(stop - self._with_10m, 1)]
        decoder = _Decoder(stop - first)
        decoder.wanted = dict.fromkeys((*self.quantities, self._from), numbers)
        name = self._inventory.all_of(self._from)[0].variable.name
        decoder.height_basis = f"heights above ground, from '{name}'"
        if self._from == "altitude_level":
            decoder.wanted["terrain"] = [SURFACE]
        if self._with_10m and first == 0:
            decoder.wanted |= {"u": [10.0], "v": [10.0]}
        add_directions(decoder, self._inventory, directions)
        return decoder


def add_directions(decoder: Decoder, inventory: Inventory, directions: Directions) -> None:
    """Let a decoder that reads speeds read their directions too, if each has one."""
    numbers = decoder.wanted.get("speed_level")
    if numbers and directions != "none" and inventory.has("direction_level", numbers):
        decoder.wanted["direction_level"] = numbers


def from_speeds(raw: Unpacked, profiles: Profiles) -> Weather:
    """The profiles of speeds on numbered levels, with their directions if those were read."""
    weather = Weather(profiles)
    if "direction_level" in raw:
        weather.direction = lambda *at: valid_degrees(raw.at("direction_level", *at))
        weather.whole_directions = lambda: valid_degrees(by_profile(raw["direction_level"]))
    return weather


class _Decoder(Decoder):
    moving = True

    def __init__(self, count: int) -> None:
        self.count = count

    def weather(self, raw: Unpacked) -> Weather:
        if "speed_level" in self.wanted:
            return from_speeds(raw, moving_profiles(raw, ["speed_level"], "speed_level", _heights))
        wind, at_10_m = ("u_level", "v_level"), ("u", "v") if "u" in self.wanted else ()
        return from_moving_components(raw, wind, wind[0], _heights, at_10_m, self.count)


def _heights(piece: Piece, into: np.ndarray) -> bool:
    if "altitude_level" in piece:
        np.subtract(piece.unpack("altitude_level", into), piece["terrain"], out=into)
    else:
        piece.unpack("height_level", into)
    return not np.isnan(into.max())
