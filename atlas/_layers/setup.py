"""A recipe's science settings, and the same settings on one source's levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._physics import model_levels
from atlas._physics.blades import Blades
from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.definitions import Definition
from atlas._physics.jets import window_levels
from atlas._physics.obukhov import Sensors
from atlas._physics.offer import Offer, Reading
from atlas._physics.one_pass import JetCandidates
from atlas._physics.power_curve import PowerCurve
from atlas._physics.rotor import Rotor
from atlas._recipe.loading import Recipe
from atlas._recipe.schema import ARCHIVE_LEVELS, GROUPS

# m. Shear across a layer this deep is a bulk value, which is not comparable with a local one.
_BULK_DEPTH = 80


@dataclass(frozen=True)
class Settings:
    """All that a recipe says about its layers. Heights are in m, and shears in 1/s."""

    groups: tuple[str, ...]
    definitions: tuple[Definition, ...]
    window: tuple[float, float]
    shear_heights: tuple[float, float]
    shear_threshold: float
    rotor: Rotor
    curve: PowerCurve | None
    blades: Blades | None
    rews: str
    negative_shear_threshold: float
    reference_height: float
    design_exponent: float
    sensors: Sensors
    levels: tuple[float, ...]  # to resample onto; empty for the source's own

    @cached_property
    def rules(self) -> dict[str, Definition]:
        """The jet definitions by name."""
        return {rule.name: rule for rule in self.definitions}


def _archive_heights(name: str) -> tuple[float, ...]:
    if name == "era5":
        return tuple(model_levels.standard_height(number) for number in ARCHIVE_LEVELS[name])
    return tuple(map(float, ARCHIVE_LEVELS[name]))


def settings_of(recipe: Recipe) -> Settings:
    keys, turbine = recipe.keys, recipe.turbine
    return Settings(
        groups=tuple(group for group in GROUPS if group in keys.layers),
        definitions=tuple(keys.jets.definitions),
        window=(float(keys.jets.window[0]), float(keys.jets.window[1])),
        shear_heights=(float(keys.shear.heights[0]), float(keys.shear.heights[1])),
        shear_threshold=keys.shear.threshold,
        rotor=Rotor(turbine.hub_height, turbine.diameter),
        curve=PowerCurve(*turbine.curve) if turbine.curve else None,
        blades=turbine.blades if "loads" in keys.layers else None,
        rews=keys.rews,
        negative_shear_threshold=keys.rotor.negative_shear_threshold,
        reference_height=keys.rotor.reference_height,
        design_exponent=keys.rotor.design_exponent,
        sensors=Sensors(
            keys.sensors.temperature, keys.sensors.humidity or keys.sensors.temperature
        ),
        levels=_archive_heights(keys.levels)
        if isinstance(keys.levels, str)
        else tuple(keys.levels),
    )


@dataclass(frozen=True)
class Setup(Settings):
    """Settings with a source's offer, and the part of it that the kernels see."""

    own_offer: Offer  # the source's, before any resampling
    offer: Offer
    reading: Reading

    @property
    def heights(self) -> tuple[float, ...]:
        """Nominal heights (m) of all the levels on offer."""
        return self.offer.heights

    @property
    def heights_read(self) -> tuple[float, ...]:
        return self.heights[self.reading.level_slice]

    @property
    def lowest_read(self) -> int:
        """The number, among all levels, of the first one that the kernels see."""
        return self.reading.levels.start

    @property
    def step(self) -> int:
        return self.offer.step

    def levels_around(self, low: float, high: float) -> range:
        """The levels that give the speeds between two heights (m). Resampled ones have no gaps."""
        return self.offer.levels_around(low, high, spare=0 if self.levels else 1)

    @cached_property
    def window_levels(self) -> range:
        """The jet window's levels, numbered among all the levels on offer."""
        return range(len(self.heights))[window_levels(np.array(self.heights), self.window)]

    @property
    def window_slice(self) -> slice:
        """The jet window's levels, numbered among the levels that are read."""
        window = self.window_levels
        return slice(window.start - self.lowest_read, window.stop - self.lowest_read)

    @cached_property
    def jet_candidates(self) -> JetCandidates:
        window = self.window_slice
        return JetCandidates(range(window.start, window.stop), self.definitions)

    @cached_property
    def window_heights(self) -> tuple[float, ...]:
        return tuple(self.heights[level] for level in self.window_levels)

    @property
    def shear_levels(self) -> tuple[float, ...]:
        """The nominal heights (m) of the levels that large shear is interpolated between: the
        source's own, where they lie further apart than the resampled ones."""
        low, high = self.shear_heights

        def around(heights: tuple[float, ...]) -> tuple[float, ...]:
            under = [z for z in heights if z <= low + HEIGHT_TIE][-1:]
            over = [z for z in heights if z >= high - HEIGHT_TIE][:1]
            return (
                *under,
                *(z for z in heights if low + HEIGHT_TIE < z < high - HEIGHT_TIE),
                *over,
            )

        both = around(self.heights), around(self.own_offer.heights)
        return max(both, key=lambda levels: np.diff(levels).max(initial=0))

    @property
    def shear_is_bulk(self) -> bool:
        return bool(np.diff(self.shear_levels).max(initial=0) >= _BULK_DEPTH)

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
        """The lowest or the highest level, if the hub lies beyond it; None if levels bracket the
        hub."""
        hub = self.rotor.hub
        if brackets(self.heights, hub, hub):
            return None
        return 0 if hub < self.heights[0] else len(self.heights) - 1


def brackets(heights: tuple[float, ...], low: float, high: float) -> bool:
    """Whether rising heights reach down to `low` and up to `high`, all in m."""
    return bool(heights[0] <= low + HEIGHT_TIE and heights[-1] >= high - HEIGHT_TIE)


def heights_in_words(heights: tuple[float, ...]) -> str:
    words = [f"{round(height):g}" for height in heights]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]])) + " m"


def span_in_words(heights: tuple[float, ...]) -> str:
    return f"{heights[0]:.0f}–{heights[-1]:.0f} m"
