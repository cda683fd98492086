"""A cache-sized piece of a block, and the quantities that layers derive from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from atlas._layers.setup import Setup
from atlas._physics import interpolation, jets
from atlas._physics.compiled import TIE
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import rews_cubed
from atlas._physics.veer import unwrapped
from atlas._physics.weather import Weather

Quantity = TypeVar("Quantity", bound=Callable[..., Any])


@dataclass
class Slab:
    """Consecutive times (s since 1970) by columns. Profiles are flattened, time first."""

    setup: Setup
    times: np.ndarray
    weather: Weather
    # By definition: which profiles pass the persistence test, which needs times beyond the slab.
    persistent: dict[str, np.ndarray] = field(default_factory=dict)
    known: dict[tuple, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.profiles = self.weather.profiles
        self.columns = self.profiles.size // len(self.times)


class AtJets(NamedTuple):
    """Values for the jet profiles alone, optionally sorted into classes of their own."""

    definition: str
    values: np.ndarray
    classes: np.ndarray | None = None


def quantity(function: Quantity) -> Quantity:
    """Compute a function of a slab once, however many layers use it.

    A quantity gives a flag or a value for each profile (NaN where it doesn't count), or `AtJets`.
    Its name is part of the stored sums: renaming one makes older checkpoints start again.
    """

    @wraps(function)
    def remembered(slab: Slab, *arguments: Any) -> Any:
        key = (function, *arguments)
        if key not in slab.known:
            slab.known[key] = function(slab, *arguments)
        return slab.known[key]

    return cast(Quantity, remembered)


def where_both(values: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The values, NaN wherever the other is."""
    return values + other * np.float32(0) if np.isnan(other).any() else values


@quantity
def usable(slab: Slab) -> np.ndarray:
    if slab.setup.no_jets:
        return slab.profiles.count_present() > 0
    return jets.usable_for_jets(slab.profiles, slab.setup.window_slice)


@quantity
def missing_speeds(slab: Slab) -> np.ndarray:
    if slab.profiles.complete:
        return np.broadcast_to(np.float32(0), slab.profiles.size)
    return (len(slab.profiles.speed) - slab.profiles.count_present()).astype(np.float32)


@quantity
def _deepest_fall(slab: Slab) -> np.ndarray:
    return jets.deepest_fall(slab.profiles, slab.setup.window_slice)


@quantity
def cores(slab: Slab, name: str) -> jets.Cores:
    rule = slab.setup.definition(name)
    found = jets.find_cores(slab.profiles, slab.setup.window_slice, rule, _deepest_fall(slab))
    return found.only(slab.persistent[name]) if name in slab.persistent else found


@quantity
def jet(slab: Slab, name: str) -> np.ndarray:
    return cores(slab, name).level >= 0


@quantity
def core_height(slab: Slab, name: str) -> np.ndarray:
    return cores(slab, name).height


@quantity
def jet_index(slab: Slab, name: str) -> np.ndarray:
    return np.flatnonzero(jet(slab, name))


@quantity
def jet_places(slab: Slab, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The time index and the column of each jet profile."""
    index = jet_index(slab, name)
    rows = index // slab.columns  # vectorised, unlike divmod
    return rows, index - rows * slab.columns


@quantity
def jet_levels(slab: Slab, name: str) -> np.ndarray:
    return cores(slab, name).level[jet_index(slab, name)]


@quantity
def speed_gain(slab: Slab) -> np.ndarray:
    """m/s from the lower to the upper height of the large-shear layer."""
    low, high = interpolation.speeds_at(slab.profiles, slab.setup.shear_heights)
    return high - low


@quantity
def has_shear(slab: Slab) -> np.ndarray:
    return ~np.isnan(speed_gain(slab))


@quantity
def large_shear(slab: Slab) -> np.ndarray:
    low, high = slab.setup.shear_heights
    return speed_gain(slab) > np.float32(slab.setup.shear_threshold * (high - low)) + TIE


@quantity
def hub_speed(slab: Slab) -> np.ndarray:
    profiles, setup, hub = slab.profiles, slab.setup, slab.setup.rotor.hub
    if setup.power_law_levels is None:
        return interpolation.speeds_at(profiles, [hub])[0]
    if not setup.moving_heights and hub in setup.heights:
        return profiles.speed[setup.heights.index(hub)]
    low, high = (level - setup.read[0] for level in setup.power_law_levels)
    (u_low, u_high), (z_low, z_high) = (
        (x[low], x[high]) for x in (profiles.speed, profiles.height)
    )
    return interpolation.power_law(u_low, z_low, u_high, z_high, np.array(hub, np.float32))


@quantity
def directions(slab: Slab) -> Profiles:
    """Degrees on every level, unwrapped in height."""
    return unwrapped(slab.profiles, slab.weather.all_directions())


@quantity
def hub_cube(slab: Slab) -> np.ndarray:
    speed = hub_speed(slab)
    return speed * speed * speed


@quantity
def rews_cube(slab: Slab) -> np.ndarray:
    return rews_cubed(slab.profiles, slab.setup.rotor, slab.setup.rews)
