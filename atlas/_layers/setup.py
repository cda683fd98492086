"""The science settings for one source, and what its levels can support."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from atlas._physics.blades import Blades
from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.definitions import Definition
from atlas._physics.jets import FEWEST_LEVELS, window_levels
from atlas._physics.obukhov import HIGHEST_WIND, Sensors
from atlas._physics.power_curve import PowerCurve
from atlas._physics.rotor import FEWEST_REWS_LEVELS, Rotor

# Heights that move with the profile stray this far from their nominal values.
_DRIFT = 0.12
# m. Shear across a layer this deep is a bulk value, which is not comparable with a local one.
_BULK_DEPTH = 80
_NOT_READ = "the wind directions were not read"


@dataclass(frozen=True)
class Setup:
    """Heights are in m, shears in 1/s and the step in s (0 for a single time).

    The `no_…` properties give the reason that something can't be made, or "" if it can.
    """

    groups: tuple[str, ...]
    definitions: tuple[Definition, ...]
    window: tuple[float, float]
    shear_heights: tuple[float, float]
    shear_threshold: float
    rotor: Rotor
    curve: PowerCurve | None
    rews: str
    negative_shear_threshold: float
    reference_height: float
    heights: tuple[float, ...]  # nominal, of all the source's levels
    step: int
    moving_heights: bool = False
    no_direction: str = ""
    no_surface: str = ""
    read: tuple[int, int] = field(default=(0, 0))  # the levels that kernels see
    blades: Blades | None = None
    design_exponent: float = 0.14
    no_veer: str = ""
    no_hub_direction: str = _NOT_READ
    no_tip_directions: str = _NOT_READ
    sensors: Sensors = field(default_factory=Sensors)
    assumed: str = ""  # what the Obukhov length lacks, and takes instead

    def with_levels_to_read(self, everything: bool = False) -> "Setup":
        """Narrow the levels to those that the chosen groups need."""
        heights, window = np.array(self.heights), self._source_window
        needed = [] if self.no_jets or self.groups == ("stability",) else [window]
        spans = [] if self.no_large_shear or not self._uses_shear else [self.shear_heights]
        if {"headline", "cycles", "rotor", "climate", "loads"} & set(self.groups):
            spans.append((self.rotor.bottom, self.rotor.top))
        if "rotor" in self.groups:
            spans.append((self.reference_height, self.reference_height))
        if "obukhov" in self.groups and self.surface_winds:
            needed.append(slice(0, self.surface_winds))
        drift = _DRIFT if self.moving_heights else 0
        for low, high in spans:
            under = int(np.searchsorted(heights, low * (1 - drift), "right")) - 1
            over = int(np.searchsorted(heights, high * (1 + drift)))
            # One more level on each side, to bridge a missing one.
            needed.append(slice(max(under - 1, 0), min(over + 2, len(heights))))
        if self.power_law_levels and {"headline", "rotor", "climate"} & set(self.groups):
            needed.append(slice(self.power_law_levels[0], len(heights)))
        if everything or not needed:
            needed = [slice(0, len(heights))]
        read = min(levels.start for levels in needed), max(levels.stop for levels in needed)
        return replace(self, read=read)

    @property
    def needs_every_level(self) -> bool:
        """Whether a layer asks for more than one pass over the stored speeds gives."""
        return self.rews != "integral" or bool({"climate", "obukhov", "loads"} & set(self.groups))

    @property
    def _uses_shear(self) -> bool:
        return bool({"headline", "cycles", "stability", "obukhov"} & set(self.groups))

    @cached_property
    def _source_window(self) -> slice:
        return window_levels(np.array(self.heights), self.window)

    @property
    def window_slice(self) -> slice:
        """The window among the levels that are read."""
        window = self._source_window
        return slice(window.start - self.read[0], window.stop - self.read[0])

    @property
    def window_heights(self) -> tuple[float, ...]:
        return self.heights[self._source_window]

    @property
    def shear_levels(self) -> tuple[float, ...]:
        """The nominal heights of the levels that large shear is interpolated between."""
        low, high = self.shear_heights
        under = [z for z in self.heights if z <= low + HEIGHT_TIE][-1:]
        over = [z for z in self.heights if z >= high - HEIGHT_TIE][:1]
        between = [z for z in self.heights if low + HEIGHT_TIE < z < high - HEIGHT_TIE]
        return (*under, *between, *over)

    @property
    def shear_is_bulk(self) -> bool:
        return bool(np.diff(self.shear_levels).max(initial=0) >= _BULK_DEPTH)

    @property
    def persistence(self) -> int:
        """How far (s) any definition looks before and after a profile."""
        reach = max(rule.persistence_seconds(self.step) for rule in self.definitions)
        return 0 if self.no_jets or self.groups == ("stability",) else reach

    def definition(self, name: str) -> Definition:
        return next(rule for rule in self.definitions if rule.name == name)

    @cached_property
    def no_jets(self) -> str:
        levels = self.window_heights
        if len(levels) >= FEWEST_LEVELS:
            return ""
        return (
            f"jets need {FEWEST_LEVELS} or more levels in the window, "
            f"and the data have {len(levels)} ({heights_in_words(levels)})"
        )

    def not_bracketed(self, low: float, high: float, what: str) -> str:
        if self.heights[0] <= low + HEIGHT_TIE and self.heights[-1] >= high - HEIGHT_TIE:
            return ""
        needed = f"{low:.4g} m" if low == high else f"{low:.4g}–{high:.4g} m"
        return f"{what} needs levels around {needed}, and the data have {self._span}"

    @property
    def _span(self) -> str:
        few = len(self.heights) <= 2
        return heights_in_words(self.heights) if few else span_in_words(self.heights)

    @property
    def no_large_shear(self) -> str:
        return self.not_bracketed(*self.shear_heights, "large shear")

    @cached_property
    def power_law_levels(self) -> tuple[int, int] | None:
        """The two levels whose power law gives the hub speed, where it is not interpolated."""
        heights, hub = np.array(self.heights), self.rotor.hub
        if len(heights) < 2 or not heights[0] / 2 <= hub <= 3 * heights[-1]:
            return None  # A power law means nothing further out than that.
        if len(heights) > 2 and hub <= heights[-1] + HEIGHT_TIE:
            return None
        return int(np.abs(heights[:-1] - heights[-1] / 2).argmin()), len(heights) - 1

    @property
    def level_nearest_a_hub_beyond(self) -> int | None:
        """None if the levels bracket the hub."""
        hub = self.rotor.hub
        if not self.not_bracketed(hub, hub, "the hub"):
            return None
        return 0 if hub < self.heights[0] else len(self.heights) - 1

    @property
    def no_hub(self) -> str:
        hub = self.rotor.hub
        return "" if self.power_law_levels else self.not_bracketed(hub, hub, "the hub speed")

    @property
    def no_rews(self) -> str:
        enough = len(self.heights) >= FEWEST_REWS_LEVELS
        if enough and self.rews == "segments" and not self._levels_in_rotor:
            return "rews: segments needs a level inside the rotor"
        return self._rotor_not_spanned

    @property
    def _rotor_not_spanned(self) -> str:
        if len(self.heights) < FEWEST_REWS_LEVELS:
            return f"the rotor needs three or more levels, and the data have {self._span}"
        return self.not_bracketed(*self.rotor.reach, "the rotor")

    @property
    def _levels_in_rotor(self) -> int:
        return int(self.rotor.holds(np.array(self.heights)).sum())

    @property
    def no_exponent(self) -> str:
        return "" if self._levels_in_rotor >= 2 else "fewer than two levels lie in the rotor"

    @property
    def no_curve(self) -> str:
        return "" if self.curve else "the turbine has no power curve (turbine.power_curve)"

    @property
    def surface_winds(self) -> int:
        """How many of the lowest levels are low enough for the Obukhov length."""
        return int(np.searchsorted(self.heights, HIGHEST_WIND + HEIGHT_TIE))

    @property
    def no_obukhov(self) -> str:
        if self.no_surface or self.surface_winds:
            return self.no_surface
        return (
            f"the Obukhov length needs a wind at {HIGHEST_WIND} m or lower, "
            f"and the data have {self._span}"
        )

    @property
    def no_loads(self) -> str:
        if self.blades is None:
            return "the turbine has no blades (turbine.rotor names a windIO file)"
        return self._rotor_not_spanned or self.no_veer


def heights_in_words(heights: tuple[float, ...]) -> str:
    words = [f"{round(height):g}" for height in heights]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]])) + " m"


def span_in_words(heights: tuple[float, ...]) -> str:
    return f"{heights[0]:.0f}–{heights[-1]:.0f} m"
