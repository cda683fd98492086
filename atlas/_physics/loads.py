"""The cyclic loads of many profiles at once, from a rotor's table."""

from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import INF, NAN, TIE, helper, kernel
from atlas._physics.interpolation import BRACKET_ROWS, interpolate, search
from atlas._physics.intrinsics import ROW, STRIP, greater, lesser, update, where
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, spans_rotor
from atlas._physics.strips import aligned, constants, fill, height_of, only_where, polynomial, room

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


def spans_both(rotor: Rotor, profiles: Profiles, directions: Profiles) -> np.ndarray | bool:
    return spans_rotor(profiles, rotor) & spans_rotor(directions, rotor, fewest=2)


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
    heights, ranges = rotor.hub + table.heights, np.empty((2, shapes.size), np.float32)
    terms = room(4 * HALF)
    _ranges(
        shapes.speed,
        directions.speed,
        shapes.kernel_heights,
        search(shapes, heights),
        search(directions, heights),
        np.ascontiguousarray(hub_speed),
        table,
        (
            room(BRACKET_ROWS + 3),
            terms,
            terms.reshape(-1),
            aligned(STRIP, 2 * _AZIMUTHS),
            room(_AZIMUTHS * 3 // 2),
        ),
        ranges,
    )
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
    start: int,
    size: int,
    speed_plan: tuple,
    degrees_plan: tuple,
    room: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fill `terms` with the wind's departures from the hub's, along and across it, at each of the
    table's other heights."""
    hub, facing = room[BRACKET_ROWS, :size], room[BRACKET_ROWS + 1, :size]
    widest, bottom, top = room[BRACKET_ROWS + 2], speed_plan[0][0], speed_plan[0][2 * HALF]
    interpolate(speed, height, start, speed_plan, HALF, True, room, hub)
    interpolate(degrees, height, start, degrees_plan, HALF, True, room, facing)
    fill(widest, 0)
    for level in range(degrees.shape[0]):
        angles = degrees[level, start:]
        for i in range(size):
            z = height_of(height, level, start + i)
            inside = (z >= bottom) & (z <= top)
            update(widest, i, greater(where(inside, abs(angles[i] - facing[i]), NAN), widest[i]))
    for n in range(2 * HALF):
        x, y = terms[2 * n, :size], terms[2 * n + 1, :size]
        interpolate(speed, height, start, speed_plan, n + (n >= HALF), True, room, x)
        interpolate(degrees, height, start, degrees_plan, n + (n >= HALF), True, room, y)
        for i in range(size):
            share, turn = x[i] / hub[i], facing[i] - y[i]
            angle = turn * np.float32(np.pi / 180)
            x[i] = share * polynomial(angle * angle, _COSINE) - np.float32(1)
            y[i] = share * angle * polynomial(angle * angle, _SINE)
            update(widest, i, greater(abs(turn), widest[i]))
    for i in range(size):  # It spoils the tilt's range, by which `_rates` knows.
        terms[0, i] += where(widest[i] > _BEHIND, NAN, np.float32(0))


@helper
def _weighed(weights: np.ndarray, terms: np.ndarray, i: int, height: int, azimuth: int) -> float:
    """The part of one height in one moment. The terms are flat, so that their places are known."""
    x, y = terms[np.uintp(2 * height * ROW + i)], terms[np.uintp((2 * height + 1) * ROW + i)]
    at, step = np.uintp(4 * _AZIMUTHS * height + azimuth), np.uintp(_AZIMUTHS)
    along = x * weights[at + step] + weights[at]
    return x * along + y * (x * weights[at + step + step + step] + weights[at + step + step])


@helper
def _range(moments: np.ndarray, room: np.ndarray, into: np.ndarray) -> None:
    """Fill `into` with the range of a moment over a revolution, from its rows by azimuth and a
    cubic between them."""
    least, most, count = room[0], room[1], moments.shape[0]
    for i in range(into.size):
        least[i], most[i] = INF, -INF
    for n in range(count):
        a, b = moments[n], moments[(n + 1) % count]
        c, d = moments[(n + 2) % count], moments[(n + 3) % count]
        for i in range(into.size):
            midway = (b[i] + c[i]) * np.float32(9 / 16) - (a[i] + d[i]) * np.float32(1 / 16)
            update(least, i, lesser(lesser(midway, b[i]), least[i]))
            update(most, i, greater(greater(midway, b[i]), most[i]))
    for i in range(into.size):
        into[i] = most[i] - least[i] + np.float32(0) * moments[0, i]


@kernel
def _ranges(
    speed: np.ndarray,
    degrees: np.ndarray,
    height: np.ndarray,
    speed_plan: tuple,
    degrees_plan: tuple,
    hub_speed: np.ndarray,
    table: LoadTable,
    rooms: tuple,
    ranges: np.ndarray,
) -> None:
    """Fill `ranges` with the blade and tilt ranges (kN m) of the profiles' shapes, by the table's
    row for their hub speeds."""
    room, terms, flat, sides, moments = rooms
    half = _AZIMUTHS // 2
    for start in range(0, hub_speed.size, STRIP):
        hubs = hub_speed[start : start + STRIP]
        _departures(speed, degrees, height, start, hubs.size, speed_plan, degrees_plan, room, terms)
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
        _range(moments[:_AZIMUTHS], room, ranges[0, start : start + STRIP])
        _range(moments[_AZIMUTHS:], room, ranges[1, start : start + STRIP])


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
