"""What a source offers to the layers, and what is to be read of it."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Literal

from atlas._physics.obukhov import Sensors
from atlas._physics.one_pass import Question

# What a direction or a component is measured against: true north, or the grid's own y axis.
North = Literal["earth", "grid", "unstated"]
# On which levels directions will be asked for. Where they are stored apart, no others are read.
Directions = Literal["none", "cores", "all"]
AIR, SEA = "2 m air temperature", "sea-surface temperature"
HUMIDITY, PRESSURE = "humidity", "surface pressure"
# Heights that move with the profile stray this far from their nominal values.
_DRIFT = 0.12


@dataclass(frozen=True)
class Offer:
    """A source's levels, step and surface fields, whatever its files."""

    heights: tuple[float, ...]  # nominal, in m, going up
    step: int  # s; 0 for a single time
    moving: bool = False  # whether heights may differ from profile to profile
    norths: tuple[North | None, ...] = ()  # by level; None where it has no direction
    surface: frozenset[str] = frozenset()  # of AIR, SEA, HUMIDITY and PRESSURE
    is_point: bool = False
    measured: bool = False
    sensors: Sensors | None = None  # where a measured record states their heights
    # How the levels were made from one or two, as "by a power law"; "" where they are true ones.
    extrapolated: str = ""

    def levels_around(self, low: float, high: float, spare: int = 1) -> range:
        """The levels that bracket two heights (m), and `spare` each side to bridge missing ones."""
        drift = _DRIFT if self.moving else 0
        under = bisect_right(self.heights, low * (1 - drift)) - 1
        over = bisect_left(self.heights, high * (1 + drift))
        return range(max(under - spare, 0), min(over + 1 + spare, len(self.heights)))


@dataclass(frozen=True)
class Reading:
    """What some layers read of an offer. `a | b` serves the layers of both."""

    levels: range = range(0)
    directions: Directions = "none"
    surface: frozenset[str] = frozenset()
    persistence: int = 0  # s before and after each profile
    # These change no result: what one pass over the levels is to find, and whether a layer needs
    # all the speeds besides.
    questions: tuple[Question, ...] = ()
    every_speed: bool = False

    def __or__(self, other: "Reading") -> "Reading":
        spans = [levels for levels in (self.levels, other.levels) if levels] or [range(0)]
        return Reading(
            range(min(span.start for span in spans), max(span.stop for span in spans)),
            max(self.directions, other.directions, key=("none", "cores", "all").index),
            self.surface | other.surface,
            max(self.persistence, other.persistence),
            tuple(dict.fromkeys(self.questions + other.questions)),
            self.every_speed or other.every_speed,
        )

    @property
    def level_slice(self) -> slice:
        return slice(self.levels.start, self.levels.stop)
