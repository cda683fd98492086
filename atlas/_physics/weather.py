"""All that a source knows about a batch of profiles, in one set of units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._physics.one_pass import Findings
from atlas._physics.profiles import Profiles


@dataclass
class Surface:
    """The surface fields by profile: 2 m air and sea temperature (K, NaN over land), specific
    humidity (kg/kg) and pressure (Pa)."""

    air: np.ndarray
    sea: np.ndarray
    humidity: np.ndarray | None
    pressure: np.ndarray | float
    # `stability.ENHANCEMENT` where the humidity comes by way of `vapour_pressure`, which lacks it.
    enhancement: np.ndarray | float = 1.0


@dataclass
class Weather:
    profiles: Profiles
    # Degrees from true north that the wind blows from, at pairs of level and profile indices.
    # A function, because most groups ask only for the jets' cores.
    direction: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    surface: Surface | None = None
    # The same for every level at once, and sooner, where a decoder has them.
    whole_directions: Callable[[], np.ndarray] | None = None
    as_read: Profiles | None = None  # the profiles before they were resampled, if they were

    @cached_property
    def findings(self) -> Findings:
        return Findings(self.profiles)

    def all_directions(self) -> np.ndarray:
        """The wind's direction on every level, in degrees as (level, profile)."""
        if self.whole_directions:
            return self.whole_directions()
        assert self.direction
        degrees, index = np.empty_like(self.profiles.speed), np.arange(self.profiles.size)
        for level in range(len(degrees)):
            degrees[level] = self.direction(np.array([level]), index)
        return degrees
