"""The cyclic loads of many profiles at once, from a rotor's table."""

from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import INF, NAN, TIE, helper, kernel
from atlas._physics.interpolation import interpolated
from atlas._physics.intrinsics import greater, lesser, tail, where
from atlas._physics.lanes import LANES, Lanes, lanes, load, store
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, blank_short
from atlas._physics.strips import aligned, constants, only_where, polynomial

HALF = 6  # heights of the table on each side of the hub
SPEED_STEP = 0.25  # m/s, between its rows
_BLADE_EXPONENT, _TILT_EXPONENT = 10, 3  # Wöhler's, of composite and of steel
WOEHLER = {"blade": _BLADE_EXPONENT, "tilt": _TILT_EXPONENT}
PARTS = tuple(WOEHLER)
# Degrees from the hub's direction. Momentum theory ends there. It is mostly a lidar's error of 180°
# on some levels, and at the tenth power one such profile outweighs a month.
_BEHIND = 90
_AZIMUTHS = 16  # of the blade: half under the hub and half over it. The tilt has half as many.
# cos(x) and sin(x) / x in powers of x²: to 0.001 at a right angle, and 1e-6 at half of one.
_COSINE = constants(-1 / 720, 1 / 24, -1 / 2, 1)
_SINE = constants(-1 / 5040, 1 / 120, -1 / 6, 1)


class LoadTable(NamedTuple):
    """A rotor's moments (kN m) as weights of the wind at some heights. The first axis of the last
    three fields is the hub speed."""

    heights: np.ndarray  # m above the hub, which is the middle one
    limits: np.ndarray  # cut-in and cut-out in m/s. The first is that of the first row.
    turns: np.ndarray  # a second
    uniform: np.ndarray  # in a uniform wind: the blade's 16 azimuths, then the tilt's 8
    weights: np.ndarray  # flat: heights but the hub's × 4 terms × (8 of blade, 8 of tilt)

    @property
    def speeds(self) -> np.ndarray:
        return self.limits[0] + SPEED_STEP * np.arange(len(self.turns), dtype=np.float32)


def spans_both(rotor: Rotor, profiles: Profiles, directions: Profiles) -> np.ndarray:
    """Whether each profile's speeds and directions both span the rotor."""
    marks = np.zeros(profiles.size, np.float32)
    blank_short(marks, profiles, rotor)
    blank_short(marks, directions, rotor, fewest=2)
    return marks == 0


def damage_rates(
    table: LoadTable, rotor: Rotor, profiles: Profiles, directions: Profiles, hub_speed: np.ndarray
) -> np.ndarray:
    """The damage rates f · range^m as (part, profile), in (kN m)^m a second, as float64.

    Directions are unwrapped degrees. Zero where the rotor stands still. NaN where speeds or
    directions don't span it, and where some of a turning rotor has the wind from behind.
    """
    if not np.all(spanned := spans_both(rotor, profiles, directions)):
        hub_speed = np.where(spanned, hub_speed, NAN)
    return _rates_from(table, _ranges_of(table, rotor, profiles, directions, hub_speed), hub_speed)


def design_rates(
    table: LoadTable, rotor: Rotor, profiles: Profiles, exponent: float, hub_speed: np.ndarray
) -> np.ndarray:
    """The `damage_rates` of power laws without veer that have the given hub speeds (m/s).

    They are taken at each profile's own levels, so that the levels alone make no difference.
    """
    height = only_where(profiles.height > 0, profiles.height)
    law = np.exp(np.log(height / np.float32(rotor.hub)) * np.float32(exponent))
    if alike := profiles.complete and law.shape[1] == 1:  # Then once for each row is enough.
        shapes, speeds = Profiles(law.repeat(len(table.turns), 1), profiles.height), table.speeds
    else:
        shapes, speeds = profiles.with_values(law + profiles.speed * np.float32(0)), hub_speed
    # One level without a turn stands for every height.
    straight = Profiles(np.zeros((1, shapes.size)), np.zeros((1, 1)), np.zeros(1, np.int64))
    return _rates_from(table, _ranges_of(table, rotor, shapes, straight, speeds), hub_speed, alike)


def _ranges_of(
    table: LoadTable, rotor: Rotor, shapes: Profiles, directions: Profiles, hub_speed: np.ndarray
) -> np.ndarray:
    targets, ranges = (rotor.hub + table.heights).astype("f4"), np.empty((2, shapes.size), "f4")
    winds, terms = (shapes.speed, directions.speed, shapes.kernel_heights), aligned(4 * HALF, LANES)
    sides, moments = aligned(LANES, 2 * _AZIMUTHS), aligned(_AZIMUTHS * 3 // 2, LANES)
    rooms = np.zeros(2 * len(targets), np.intp), terms, terms.reshape(-1), sides, moments
    _ranges(*winds, targets, np.ascontiguousarray(hub_speed), table, rooms, ranges)
    return ranges


def _rates_from(
    table: LoadTable, ranges: np.ndarray, hub_speed: np.ndarray, by_row: bool = False
) -> np.ndarray:
    rates = np.empty((2, len(hub_speed)))
    _rates(hub_speed, ranges, by_row, table.limits, table.turns, rates)
    return rates


@helper
def _row(hub_speed: float, cut_in: float, rows: int) -> np.uint32:
    place = (hub_speed - cut_in) * np.float32(1 / SPEED_STEP) + np.float32(0.5)
    return np.uint32(min(place, np.float32(rows - 1)) if place > 0 else np.float32(0))


@helper
def _departures(
    speed: np.ndarray,
    degrees: np.ndarray,
    height: np.ndarray,
    at: int,
    targets: np.ndarray,
    levels: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fill `terms` with the wind's departures from the hub's, along and across it, at each of the
    table's other heights. `levels` is room for two under each target."""
    hub = facing = widest = lanes(0.0)
    for n in range(-1, 2 * HALF):  # The hub's own height comes first.
        own = where(n < 0, HALF, n + (n >= HALF))
        u = interpolated(speed, height, at, targets[own], True, tail(levels, 2 * own))
        towards = interpolated(degrees, height, at, targets[own], True, tail(levels, 2 * own + 1))
        if n < 0:
            hub, facing = u, towards
            continue
        share, angle = u / hub, (facing - towards) * (np.pi / 180)
        store(share * polynomial(angle * angle, _COSINE) - 1, terms, 2 * n, 0)
        store(share * angle * polynomial(angle * angle, _SINE), terms, 2 * n + 1, 0)
        widest = greater(abs(facing - towards), widest)
    for level in range(len(degrees)):
        z, turn = load(height, level, at), abs(load(degrees, level, at) - facing)
        widest = greater(where((z >= targets[0]) & (z <= targets[2 * HALF]), turn, NAN), widest)
    # It spoils the tilt's range, by which `_rates` knows.
    store(where(widest > _BEHIND, NAN, load(terms, 0, 0)), terms, 0, 0)


@helper
def _weighed(weights: np.ndarray, terms: np.ndarray, i: int, height: int, azimuth: int) -> float:
    """The part of one height in one moment. The terms are flat, so that their places are known."""
    x, y = terms[np.uintp(2 * height * LANES + i)], terms[np.uintp((2 * height + 1) * LANES + i)]
    at, step = np.uintp(4 * _AZIMUTHS * height + azimuth), np.uintp(_AZIMUTHS)
    along = x * weights[at + step] + weights[at]
    return x * along + y * (x * weights[at + step + step + step] + weights[at + step + step])


@helper
def _range(moments: np.ndarray) -> Lanes:
    """The range of a moment over a revolution, from its rows by azimuth and cubics between."""
    least, most, count = lanes(INF), lanes(-INF), len(moments)
    a, b, c = load(moments, count - 3, 0), load(moments, count - 2, 0), load(moments, count - 1, 0)
    for n in range(count):
        d = load(moments, n, 0)
        midway = (b + c) * (9 / 16) - (a + d) * (1 / 16)
        least, most = lesser(lesser(midway, b), least), greater(greater(midway, b), most)
        a, b, c = b, c, d
    return most - least + 0 * load(moments, 0, 0)


@kernel
def _ranges(
    speed: np.ndarray,
    degrees: np.ndarray,
    height: np.ndarray,
    targets: np.ndarray,
    hub_speed: np.ndarray,
    table: LoadTable,
    rooms: tuple,
    ranges: np.ndarray,
) -> None:
    """Fill `ranges` with the blade and tilt ranges (kN m) of the profiles' shapes, by the table's
    row for their hub speeds."""
    levels, terms, flat, sides, moments = rooms
    half = _AZIMUTHS // 2
    for start in range(0, hub_speed.size, LANES):
        hubs = hub_speed[start : start + LANES]
        _departures(speed, degrees, height, start, targets, levels, terms)
        # Each profile has weights of its own, so here the vectors run along the azimuths.
        for i in range(hubs.size):
            row = _row(hubs[i], table.limits[0], len(table.turns))
            weights, side = table.weights[row], sides[i]
            for n in range(_AZIMUTHS):
                under = over = np.float32(0)
                for z in range(HALF):
                    under += _weighed(weights, flat, i, z, n)
                    over += _weighed(weights, flat, i, HALF + z, n)
                side[n], side[_AZIMUTHS + n] = under, over
        for i in range(hubs.size):
            uniform, side = (
                table.uniform[_row(hubs[i], table.limits[0], len(table.turns))],
                sides[i],
            )
            for n in range(half):
                moments[n, i] = uniform[n] + side[n]
                moments[half + n, i] = uniform[half + n] + side[_AZIMUTHS + n]
                tilt = side[half + n] + side[_AZIMUTHS + half + n]
                moments[_AZIMUTHS + n, i] = uniform[_AZIMUTHS + n] + tilt
        store(_range(moments[:_AZIMUTHS]), ranges, 0, start)
        store(_range(moments[_AZIMUTHS:]), ranges, 1, start)


@kernel
def _rates(
    hub_speed: np.ndarray,
    ranges: np.ndarray,
    by_row: bool,
    limits: np.ndarray,
    turns: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Fill `rates` with damage rates, from ranges by profile or by row of the table. Within a row,
    ranges grow with the hub speed."""
    for n in range(hub_speed.size):
        speed = hub_speed[n]
        if limits[0] - TIE <= speed <= limits[1] + TIE:
            row = _row(speed, limits[0], turns.size)
            at = np.uintp(row if by_row else n)
            scale = speed / (limits[0] + np.float32(row) * np.float32(SPEED_STEP))
            tilt = np.float64(scale * ranges[1, at])
            blade = np.float64(scale * ranges[0, at]) + 0 * tilt
            rates[0, n] = turns[row] * blade**_BLADE_EXPONENT
            rates[1, n] = 3 * turns[row] * tilt**_TILT_EXPONENT
        else:
            rates[0, n] = rates[1, n] = speed * 0
