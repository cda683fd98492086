"""What a layer may need of a source: the needs that several groups share, and ways to make more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atlas._layers.setup import Setup, brackets, heights_in_words, span_in_words
from atlas._physics.jets import FEWEST_LEVELS, window_levels
from atlas._physics.offer import AIR, SEA, Reading
from atlas._physics.one_pass import MeanCube, Speeds
from atlas._physics.rotor import FEWEST_REWS_LEVELS

Span = tuple[float, float]  # m
_NO_NORTH = (
    "the data don't say whether all their winds are against true north or a turned grid, or how "
    "that is turned (say which with `variables: {north: earth}` or `{north: grid}`)"
)


class Need(NamedTuple):
    """Something that a layer needs of a source. `lack` says why a setup can't meet it, or gives "".
    `reading` says what is read for it."""

    lack: Callable[[Setup], str]
    reading: Callable[[Setup], Reading] = lambda setup: Reading()


def first_lack(setup: Setup, *needs: Need) -> str:
    return next(filter(None, (need.lack(setup) for need in needs)), "")


def reach_in_words(heights: tuple[float, ...]) -> str:
    return heights_in_words(heights) if len(heights) <= 2 else span_in_words(heights)


def not_bracketed(heights: tuple[float, ...], span: Span, what: str, of: str = "levels") -> str:
    """Why `what` can't be had at these heights (m), or "" if they bracket the span."""
    if brackets(heights, *span):
        return ""
    needed = "–".join(dict.fromkeys(f"{z:.4g}" for z in span))
    return f"{what} needs {of} around {needed} m, and the data have {reach_in_words(heights)}"


def speeds(what: str, span: Callable[[Setup], Span]) -> Need:
    """A need for the speeds at both ends of a span. `what` names the need in messages."""
    return Need(
        lambda setup: not_bracketed(setup.heights, span(setup), what),
        lambda setup: Reading(
            setup.levels_around(*span(setup)), questions=_speeds_at(*span(setup))
        ),
    )


def _speeds_at(*heights: float) -> tuple[Speeds, ...]:
    return tuple(Speeds((z,)) for z in heights)


def unknown_directions(setup: Setup, inner: bool = False) -> str:
    """Why the directions that are read can't be used, or "". `inner` asks for one on every level
    that can be a jet's core."""
    norths = setup.offer.norths[setup.reading.level_slice]
    if None in (norths if setup.offer.moving else (norths[1:-1] or norths) if inner else ()):
        return "the data have no wind direction on every level and time"
    given = set(norths) - {None}
    return _NO_NORTH if len(given) > 1 or "unstated" in given else ""


def directions(what: str, span: Callable[[Setup], Span]) -> Need:
    """A need for the wind's direction throughout a span. `what` names the need in messages."""

    def lack(setup: Setup) -> str:
        norths = setup.offer.norths[setup.reading.level_slice]
        vanes = tuple(z for z, north in zip(setup.heights_read, norths, strict=True) if north)
        if unknown := unknown_directions(setup):
            return unknown
        if not vanes:
            return f"{what} needs wind directions, and the data have none"
        return not_bracketed(setup.heights, span(setup), what) or not_bracketed(
            vanes, span(setup), what, "wind directions"
        )

    def reading(setup: Setup) -> Reading:
        return _of_rotor(setup) | Reading(
            directions="none" if lack(setup) else "all", every_speed=True
        )

    return Need(lack, reading)


def if_met(need: Need) -> Need:
    """The same need, but reading nothing where it is not met."""
    return Need(need.lack, lambda setup: Reading() if need.lack(setup) else need.reading(setup))


def _no_room_for_jets(setup: Setup) -> str:
    if how := setup.offer.extrapolated:
        return f"the levels are extrapolated from two or one, {how}, and can't hold a jet"
    levels = setup.window_heights
    if setup.levels:  # Resampling can't make up for levels that the source lacks.
        own = setup.own_offer.heights
        levels = min(levels, own[window_levels(np.array(own), (levels[0], levels[-1]))], key=len)
    if len(levels) >= FEWEST_LEVELS:
        return ""
    return (
        f"jets need {FEWEST_LEVELS} or more levels in the window, "
        f"and the data have {len(levels)} ({heights_in_words(levels)})"
    )


def _of_jets(setup: Setup) -> Reading:
    reach = max(rule.persistence_seconds(setup.step) for rule in setup.definitions)
    return Reading(setup.window_levels, persistence=reach, questions=(setup.jet_candidates,))


def _hub_out_of_reach(setup: Setup) -> str:
    hub = setup.rotor.hub
    if setup.power_law_levels:
        return ""
    return not_bracketed(setup.heights, (hub, hub), "the hub speed")


def _of_hub(setup: Setup) -> Reading:
    through = setup.power_law_levels
    levels = range(through[0], len(setup.heights)) if through else range(0)
    return _of_rotor(setup) | Reading(levels, questions=_speeds_at(setup.rotor.hub))


def _rotor_not_spanned(setup: Setup) -> str:
    if len(fewest := min(setup.heights, setup.own_offer.heights, key=len)) < FEWEST_REWS_LEVELS:
        reach = reach_in_words(fewest)
        return f"the rotor needs three or more levels, and the data have {reach}"
    return not_bracketed(setup.heights, setup.rotor.reach, "the rotor")


def _of_rotor(setup: Setup) -> Reading:
    levels = setup.levels_around(setup.rotor.bottom, setup.rotor.top)
    return Reading(levels)


def _of_rews(setup: Setup) -> Reading:
    if setup.rews != "integral":
        return _of_rotor(setup) | Reading(every_speed=True)
    return _of_rotor(setup) | Reading(questions=(MeanCube(setup.rotor),))


def levels_in_rotor(setup: Setup) -> int:
    return int(setup.rotor.holds(np.array(setup.heights)).sum())


def _rews_impossible(setup: Setup) -> str:
    enough = len(setup.heights) >= FEWEST_REWS_LEVELS
    if enough and setup.rews == "segments" and not levels_in_rotor(setup):
        return "rews: segments needs a level inside the rotor"
    return _rotor_not_spanned(setup)


def lacking_temperatures(setup: Setup) -> str:
    lacking = [name for name in (AIR, SEA) if name not in setup.offer.surface]
    return f"the data have no {' or '.join(lacking)} throughout the period" if lacking else ""


JETS = if_met(Need(_no_room_for_jets, _of_jets))
LARGE_SHEAR = if_met(speeds("large shear", lambda setup: setup.shear_heights))
HUB = Need(_hub_out_of_reach, _of_hub)
ROTOR = Need(_rotor_not_spanned, _of_rotor)
REWS = Need(_rews_impossible, _of_rews)
