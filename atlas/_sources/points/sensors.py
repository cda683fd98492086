"""The sensors of a point record, and the series of them that one file holds."""

from dataclasses import dataclass, field

import numpy as np

from atlas._sources.points.preamble import Preamble

# Why a value that the file holds is not used.
FILTERS = (
    "fill value",
    "out of range",
    "low availability",
    "quality flag",
    "stuck",
    "shadowed or failed",
)


@dataclass
class Sensor:
    """One quantity at one height (m, or None where unknown), along time. NaN is missing.

    Speeds are in m/s and directions in degrees. Temperatures are in °C or K, and pressures in hPa
    or Pa.
    """

    quantity: str
    height: float | None
    name: str
    values: np.ndarray
    removed_by: np.ndarray = field(init=False)  # 1 + the filter's place in FILTERS, or 0

    def __post_init__(self) -> None:
        self.values = np.array(self.values, np.float32)
        self.removed_by = np.zeros(len(self.values), np.uint8)

    def remove(self, chosen: np.ndarray, by: str) -> int:
        """Make values missing, in the name of a filter. Returns how many there were."""
        chosen = chosen & ~np.isnan(self.values)
        self.values[chosen], self.removed_by[chosen] = np.nan, FILTERS.index(by) + 1
        return int(chosen.sum())


@dataclass
class Series:
    """What one file of a point record holds. Times are s since 1970 in UTC."""

    times: np.ndarray
    about: Preamble
    zone: str  # in words: how the times were brought to UTC
    warnings: list[str] = field(default_factory=list)
    sensors: list[Sensor] = field(default_factory=list)
    # Whether version 1 read other values from the same file, so that its sums must not be reused.
    revised: bool = False
    # Why it has no wind, where it can only add surface data to other files.
    no_wind: str = ""
    mapped: set[str] = field(default_factory=set)  # the keys of `columns` that it has
