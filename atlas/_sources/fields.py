"""What a format finds in one file, and the interface that every format has."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from atlas._geo.grid import Bounds
from atlas._physics.weather import Weather
from atlas._sources.files.container import Container, Variable
from atlas._sources.files.refs import FileRef
from atlas._sources.layout import Layout
from atlas._sources.unpacking import Unpacked

if TYPE_CHECKING:
    from atlas._recipe.schema import SourceSpec
    from atlas._sources.inventory import Inventory

NO_TIME = np.iinfo(np.int64).min  # marks a row that pads a time axis
SURFACE = 0.0  # the level of a quantity that has none


class Packing(NamedTuple):
    """value = stored * scale + offset, in SI units; missing where stored equals a fill."""

    scale: float = 1.0
    offset: float = 0.0
    fill: float = np.nan
    other_fill: float = np.nan

    @classmethod
    def of(cls, variable: Variable, factor: float = 1.0) -> "Packing":
        """By the CF conventions, then times a unit's factor."""
        attrs = variable.attrs
        fills = [
            attrs[key] for key in ("_FillValue", "missing_value") if attrs.get(key) is not None
        ]
        if not fills and variable.dtype.kind == "i" and variable.dtype.itemsize == 2:
            fills = [-32767]  # what NetCDF leaves where nothing was written
        scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
        return cls(scale * factor, offset * factor, *(float(np.ravel(f)[0]) for f in fills))

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """In float64, for coordinates and other small arrays."""
        missing = (stored == self.fill) | (stored == self.other_fill)
        return np.where(missing, np.nan, stored.astype(float) * self.scale + self.offset)


@dataclass(eq=False)
class Field:
    """One variable of one file, as a quantity on some levels at some times."""

    file: FileRef
    variable: Variable
    quantity: str
    # What each dimension is: time, level, y, x, expver, or "" for one of length 1.
    axes: tuple[str, ...]
    levels: Mapping[float, int]  # position on the level axis
    times: np.ndarray | None  # s since 1970; None for what doesn't change
    packing: Packing
    locate: Callable[[], Layout]  # to be called while the file is open, and only if needed
    stagger: str = ""  # the axis, x or y, on which it lies between the columns
    layout: Layout = field(init=False)

    def chunk(self, axis: str) -> int | None:
        """The storage chunk's length on an axis; None where the variable has no chunks."""
        if axis not in self.axes:
            return 1
        chunks = self.variable.chunks
        return chunks[self.axes.index(axis)] if chunks else None


@dataclass
class Scan:
    fields: list[Field]
    unusable: str = ""  # why winds in the file are of no use, and what to get instead


class Context:
    """What the files of one source share while they are scanned."""

    def __init__(self, spec: "SourceSpec", region: Bounds | None) -> None:
        self.spec, self.region = spec, region
        self._made: dict[bytes, Any] = {}

    def once(self, make: Callable[[], Any], *key: np.ndarray | str) -> Any:
        """Make something once for all files that have the same key."""
        digest = hashlib.blake2b()
        for part in key:
            text = part if isinstance(part, str) else str(part.shape)
            digest.update(text.encode() + (b"" if isinstance(part, str) else part.tobytes()))
        name = digest.digest()
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]


class Decoder(ABC):
    """Makes profiles from a choice of levels. It is sent to workers, so it stays small."""

    wanted: dict[str, Sequence[float]]  # the levels to read of each quantity
    height_basis: str  # in words
    height_caveat: str = ""  # for the maps of heights
    moving: bool = False  # whether heights differ from profile to profile
    no_direction: str = ""  # why there is none
    warning: str = ""

    @abstractmethod
    def weather(self, raw: Unpacked) -> Weather:
        """From the wanted quantities, at some times."""


class Vertical(ABC):
    """A source's levels."""

    heights: tuple[float, ...]  # nominal, in m, going up
    quantities: tuple[str, ...]  # the wind, which sets the record's times
    moving: bool = False

    @abstractmethod
    def decoder(self, levels: slice, with_direction: bool) -> Decoder: ...


class Format(Protocol):
    """A module in `formats/`."""

    NAME: str
    CREDIT: str
    WIND: Any  # the quantities that make a file one of this format's wind files

    def recognises(self, file: Container, context: Context) -> bool: ...

    def scan(self, file: Container, context: Context) -> Scan: ...

    def vertical(self, inventory: "Inventory") -> Vertical: ...
