"""A cache-sized piece of a block, and the quantities that layers derive from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from atlas._layers.needs import JETS
from atlas._layers.setup import Setup
from atlas._layers.sharing import WatchedSetup
from atlas._physics import interpolation, jets
from atlas._physics.compiled import TIE
from atlas._physics.one_pass import MeanCube, Speeds
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import rews_cubed
from atlas._physics.veer import unwrapped
from atlas._physics.weather import Weather

Quantity = TypeVar("Quantity", bound=Callable[..., Any])


@dataclass
class Slab:
    """The weather of some consecutive times (s since 1970) on a tile, with one case's setup.
    Profiles are flattened, time first."""

    setup: Setup
    times: np.ndarray
    weather: Weather
    # By definition: which profiles pass the persistence test, which needs times beyond the slab.
    persistent: dict[str, np.ndarray] = field(default_factory=dict)
    known: dict[tuple, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.profiles = self.weather.profiles
        self.columns = self.profiles.size // len(self.times)
        self.weather.findings.ask(self.setup.reading.questions)


class AtJets(NamedTuple):
    """A quantity's values for one definition's jet profiles alone, and optionally a class for
    each."""

    definition: str
    values: np.ndarray
    classes: np.ndarray | None = None


def quantity(function: Quantity) -> Quantity:
    """Compute a function of a slab once, however many layers and cases use it.

    A quantity gives a flag or a value for each profile (NaN where it doesn't count), or `AtJets`.
    Its name is part of the stored sums: renaming one makes older checkpoints start again.
    """

    @wraps(function)
    def remembered(slab: Slab, *arguments: Any) -> Any:
        key = (function, *arguments)
        if isinstance(slab.setup, WatchedSetup):
            return slab.setup.recall(key, lambda: function(slab, *arguments))
        if key not in slab.known:
            slab.known[key] = function(slab, *arguments)
        return slab.known[key]

    return cast(Quantity, remembered)


def where_both(values: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`values`, set to NaN wherever `other` is NaN."""
    return values + other * np.float32(0) if np.isnan(other).any() else values


@quantity
def usable(slab: Slab) -> np.ndarray:
    if JETS.lack(slab.setup):
        return slab.profiles.count_present() > 0
    return jets.usable_for_jets(slab.profiles, slab.setup.window_slice)


@quantity
def missing_speeds(slab: Slab) -> np.ndarray:
    profiles = slab.weather.as_read or slab.profiles
    if profiles.complete:
        return np.broadcast_to(np.float32(0), profiles.size)
    return (profiles.levels - profiles.count_present()).astype(np.float32)


def _candidate_index(slab: Slab) -> np.ndarray:
    return slab.weather.findings[slab.setup.jet_candidates].index


@quantity
def candidates(slab: Slab) -> Profiles:
    """The few profiles that may have a jet. All that is asked of jets is worked out on these."""
    return slab.weather.findings[slab.setup.jet_candidates].profiles()


@quantity
def candidate_cores(slab: Slab, name: str) -> jets.Cores:
    found = jets.find_cores(candidates(slab), slab.setup.window_slice, slab.setup.rules[name])
    if name in slab.persistent:
        return found.only(slab.persistent[name][_candidate_index(slab)])
    return found


@quantity
def _jets_among_candidates(slab: Slab, name: str) -> np.ndarray:
    return np.flatnonzero(candidate_cores(slab, name).level >= 0)


def of_jets(slab: Slab, name: str, values: np.ndarray) -> np.ndarray:
    """Pick one definition's jets out of values that are given, on the last axis, for the
    candidates."""
    return values.take(_jets_among_candidates(slab, name), axis=-1, mode="clip")


@quantity
def jet_index(slab: Slab, name: str) -> np.ndarray:
    return of_jets(slab, name, _candidate_index(slab))


@quantity
def jet_levels(slab: Slab, name: str) -> np.ndarray:
    return of_jets(slab, name, candidate_cores(slab, name).level)


@quantity
def jet_places(slab: Slab, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The time index and the column of each jet profile."""
    index = jet_index(slab, name)
    rows = index // slab.columns  # vectorised, unlike divmod
    return rows, index - rows * slab.columns


@quantity
def jet(slab: Slab, name: str) -> np.ndarray:
    flags = np.zeros(slab.profiles.size, bool)
    flags[jet_index(slab, name)] = True
    return flags


@quantity
def cores(slab: Slab, name: str) -> jets.Cores:
    """The jet core of every profile in the slab, by one definition."""
    level = np.full(slab.profiles.size, -1, np.int32)
    level[jet_index(slab, name)] = jet_levels(slab, name)
    return jets.Cores(slab.profiles, level)


@quantity
def core_height(slab: Slab, name: str) -> AtJets:
    return AtJets(name, of_jets(slab, name, candidate_cores(slab, name).height))


@quantity
def core_speed(slab: Slab, name: str) -> AtJets:
    return AtJets(name, of_jets(slab, name, candidate_cores(slab, name).speed))


@quantity
def speed_at(slab: Slab, height: float) -> np.ndarray:
    """Each profile's speed (m/s) at a height (m); NaN where its present levels don't bracket
    that."""
    return slab.weather.findings[Speeds((height,))][0]


@quantity
def speed_gain(slab: Slab) -> np.ndarray:
    """How much faster (m/s) each profile is at the top of the large-shear layer than at its
    bottom."""
    low, high = slab.setup.shear_heights
    return speed_at(slab, high) - speed_at(slab, low)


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
        return speed_at(slab, hub)
    low, high = (level - setup.lowest_read for level in setup.power_law_levels)
    for level in (low, high):
        if (profiles.height[level] == np.float32(hub)).all():
            return profiles.speed[level]
    (u_low, u_high), (z_low, z_high) = (
        (x[low], x[high]) for x in (profiles.speed, profiles.height)
    )
    return interpolation.power_law(u_low, z_low, u_high, z_high, np.array(hub, np.float32))


@quantity
def directions(slab: Slab) -> Profiles:
    """The wind's direction on every level, in degrees that are unwrapped with height."""
    return unwrapped(slab.profiles, slab.weather.all_directions())


@quantity
def hub_cube(slab: Slab) -> np.ndarray:
    speed = hub_speed(slab)
    return speed * speed * speed


@quantity
def rews_cube(slab: Slab) -> np.ndarray:
    if slab.setup.rews == "integral":
        return slab.weather.findings[MeanCube(slab.setup.rotor)]
    return rews_cubed(slab.profiles, slab.setup.rotor, slab.setup.rews)
