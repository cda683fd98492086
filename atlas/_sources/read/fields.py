"""A file's variable as a quantity, and the interfaces that turn quantities into profiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atlas._physics.offer import Directions, North
from atlas._physics.weather import Weather
from atlas._sources.open.container import DEFAULT_FILLS, Variable
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.unpacking import Unpacked
from atlas._support.errors import InputError

NO_TIME = np.iinfo(np.int64).min  # marks a row that pads a time axis
SURFACE = 0.0  # the level of a quantity that has none
# The winds' quantities: on fixed heights, ECMWF's model levels, WRF's, and any other numbered ones.
WINDS = frozenset(
    ("speed", "u", "v", "u_model", "v_model", "U", "V", "u_level", "v_level", "speed_level")
)


class Packing(NamedTuple):
    """How to decode a variable: stored * scale + offset, in SI units, and NaN at either fill."""

    scale: float = 1.0
    offset: float = 0.0
    fill: float = np.nan
    other_fill: float = np.nan

    @classmethod
    def of(cls, variable: Variable, factor: float = 1.0) -> "Packing":
        """A variable's packing by its CF attributes, times a unit's `factor`."""
        attrs = variable.attrs
        stated = [attrs.get(key) for key in ("_FillValue", "missing_value")]
        fills = [float(x) for values in stated if values is not None for x in np.ravel(values)]
        fills = list(dict.fromkeys(fill for fill in fills if fill == fill))
        if len(fills) > 2:
            raise InputError(f"'{variable.name}' has more than two missing values. Keep one.")
        if variable.stated_dtype != variable.dtype:
            fills = np.array(fills, np.int64).astype(variable.stated_dtype).tolist()
        elif not fills and variable.dtype.str[1:] in DEFAULT_FILLS:
            fills = [DEFAULT_FILLS[variable.dtype.str[1:]]]
        scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
        return cls(scale * factor, offset * factor, *fills)

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """Stored values unpacked to float64, for coordinates and other small arrays."""
        missing = (stored == self.fill) | (stored == self.other_fill)
        return np.where(missing, np.nan, stored.astype(float) * self.scale + self.offset)


def within(values: np.ndarray, valid: tuple[float, float] | None) -> np.ndarray:
    """`values`, with NaN for those outside the range `valid`."""
    low, high = valid or (np.nan, np.nan)
    return np.where((values < low - 1e-4) | (values > high + 1e-4), np.nan, values)


@dataclass(eq=False, slots=True)
class Field:
    """One variable of one file, as a quantity on some levels at some times."""

    file: FileRef
    variable: Variable
    quantity: str
    # What each dimension is: time, level, y, x, expver, or "" for one that is passed over.
    axes: tuple[str, ...]
    levels: Mapping[float, int]  # position on the level axis
    times: np.ndarray | None  # s since 1970; None for what doesn't change
    packing: Packing
    locate: Callable[[], Placement] | None  # to be called while the file is open, if needed
    stagger: str = ""  # the axis, x or y, on which it lies between the columns
    north: North = "earth"
    picked: tuple[tuple[int, int], ...] = ()  # for a dimension without a role: which one index
    valid: tuple[float, float] | None = None  # Values outside are missing. An end may be NaN.
    # How it is read otherwise than its name alone implies. Checkpoints are told apart by this too.
    reading: str = ""
    placement: Placement = field(init=False)

    def chunk(self, axis: str) -> int | None:
        """The length of a storage chunk along an axis; None if the variable has no chunks."""
        if axis not in self.axes:
            return 1
        chunks = self.variable.chunks
        return chunks[self.axes.index(axis)] if chunks else None


class Decoder(ABC):
    """Makes profiles from a choice of levels. It is sent to workers, so it stays small."""

    wanted: dict[str, Sequence[float]]  # the levels to read of each quantity
    height_basis: str  # in words
    height_caveat: str = ""  # for the maps of heights
    moving: bool = False  # whether heights differ from profile to profile
    warning: str = ""
    north: North = "earth"  # of the directions that it gives

    @abstractmethod
    def weather(self, raw: Unpacked) -> Weather:
        """The profiles and directions made from the `wanted` quantities in `raw`."""


class Vertical(ABC):
    """A source's kind of levels: their nominal heights, and decoders for any run of them."""

    heights: tuple[float, ...]  # nominal, in m, going up
    quantities: tuple[str, ...]  # the wind, which sets the record's times
    moving: bool = False

    @abstractmethod
    def decoder(self, levels: slice, directions: Directions) -> Decoder: ...
