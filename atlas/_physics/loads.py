"""The cyclic loads of many profiles at once, from a rotor's table."""

from typing import NamedTuple

import numpy as np

from atlas._physics.compiled import NAN, TIE, helper, kernel
from atlas._physics.elementary import exponentials, greater, lesser, logarithms
from atlas._physics.interpolation import interpolate, search
from atlas._physics.lanes import (
    LANES,
    ByProfile,
    Lanes,
    full,
    lanewise,
    load,
    load_nth,
    multiply_add,
    next_lanes,
    spread,
    store,
    where,
)
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import Rotor, spans_rotor

HALF = 6  # heights of the table on each side of the hub
SPEED_STEP = 0.25  # m/s, between its rows
_BLADE_EXPONENT, _TILT_EXPONENT = 10, 3  # Wöhler's, of composite and of steel
WOEHLER = {"blade": _BLADE_EXPONENT, "tilt": _TILT_EXPONENT}
PARTS = tuple(WOEHLER)
# Degrees from the hub's direction. Momentum theory ends there. It is mostly a lidar's error of 180°
# on some levels, and at the tenth power one such profile outweighs a month.
_BEHIND = 90


class LoadTable(NamedTuple):
    """Moments are in kN m. The first axis of the last three is the hub speed."""

    heights: np.ndarray  # m above the hub, which is the middle one
    limits: np.ndarray  # cut-in and cut-out in m/s. The first is that of the first row.
    turns: np.ndarray  # a second
    uniform: np.ndarray  # in a uniform wind: the blade's 16 azimuths, then the tilt's 8
    weights: np.ndarray  # (…, height but the hub's, 4 terms, 8 of the blade and 8 of the tilt)

    @property
    def speeds(self) -> np.ndarray:
        return self.limits[0] + SPEED_STEP * np.arange(len(self.turns), dtype=np.float32)


def spans_both(rotor: Rotor, profiles: Profiles, directions: Profiles) -> np.ndarray | bool:
    return spans_rotor(profiles, rotor) & spans_rotor(directions, rotor, fewest=2)


def damage_rates(
    table: LoadTable, rotor: Rotor, profiles: Profiles, directions: Profiles, hub_speed: np.ndarray
) -> np.ndarray:
    """f · range^m as (part, profile), in (kN m)^m a second. It needs float64's range.

    Directions are unwrapped degrees. Zero where the rotor stands still. NaN where speeds or
    directions don't span it, and where some of a turning rotor has the wind from behind.
    """
    if not np.all(spanned := spans_both(rotor, profiles, directions)):
        hub_speed = np.where(spanned, hub_speed, NAN)
    return _rates_from(table, _ranges_of(table, rotor, profiles, directions, hub_speed), hub_speed)


def design_rates(
    table: LoadTable, rotor: Rotor, profiles: Profiles, exponent: float, hub_speed: np.ndarray
) -> np.ndarray:
    """The same for power laws without veer, of the same hub speeds (m/s).

    They are taken at each profile's own levels, so that the levels alone make no difference.
    """
    law = exponentials(logarithms(profiles.height / np.float32(rotor.hub)) * np.float32(exponent))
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
    _ranges(
        shapes.speed,
        directions.speed,
        *shapes.lane_heights,
        search(shapes, heights),
        search(directions, heights),
        np.ascontiguousarray(hub_speed),
        table,
        np.empty((4 * HALF, LANES), np.float32),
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
def _held(values: np.ndarray, at: int, height: np.ndarray, z_at: int, plan: tuple, n: int) -> Lanes:
    """The values at the nth height of a search."""
    targets, levels, shares = plan
    first, last = levels[n, 0], levels[n, 1]
    return interpolate(values, at, height, z_at, targets[n], first, last, shares[n], True)


@helper
def _cosine_and_sine(degrees: Lanes) -> tuple[Lanes, Lanes]:
    """By their series, to 0.001 at a right angle and 1e-6 at half of one."""
    x = degrees * (np.pi / 180)
    q = x * x
    cosine = multiply_add(q, multiply_add(q, multiply_add(q, -1 / 720, 1 / 24), -1 / 2), 1)
    return cosine, x * multiply_add(
        q, multiply_add(q, multiply_add(q, -1 / 5040, 1 / 120), -1 / 6), 1
    )


@helper
def _weighed(weights: np.ndarray, nth: int, x: Lanes, y: Lanes) -> Lanes:
    along = multiply_add(x, load_nth(weights, nth + 2), load_nth(weights, nth))
    across = multiply_add(x, load_nth(weights, nth + 6), load_nth(weights, nth + 4))
    return multiply_add(x, along, y * across)


@helper
def _range(first: Lanes, second: Lanes) -> float:
    """Of 16 values around a circle, and of the cubic through them at the points midway."""
    a1, b1 = next_lanes(first, second), next_lanes(second, first)
    a2, b2 = next_lanes(a1, b1), next_lanes(b1, a1)
    a = (a1 + a2) * (9 / 16) - (first + next_lanes(a2, b2)) * (1 / 16)
    b = (b1 + b2) * (9 / 16) - (second + next_lanes(b2, a2)) * (1 / 16)
    least = lesser(lesser(a, b), lesser(first, second))
    return spread(least, greater(greater(a, b), greater(first, second)))


@helper
def _over_azimuths(table: LoadTable, row: int, terms: np.ndarray, n: int) -> tuple[float, float]:
    """The two ranges of the nth profile of `terms`, with a lane for each azimuth."""
    under, over = load_nth(table.uniform, 3 * row), load_nth(table.uniform, 3 * row + 1)
    tilt = load_nth(table.uniform, 3 * row + 2)
    for height in range(2 * HALF):
        x, y = full(terms[2 * height, n]), full(terms[2 * height + 1, n])
        nth = 8 * (2 * HALF * row + height)
        if height < HALF:
            under += _weighed(table.weights, nth, x, y)
        else:
            over += _weighed(table.weights, nth, x, y)
        tilt += _weighed(table.weights, nth + 1, x, y)
    return _range(under, over), _range(tilt, tilt)


@lanewise
def _ranges(
    speed: ByProfile,
    degrees: ByProfile,
    height: ByProfile,
    stride: int,
    speed_plan: tuple,
    degrees_plan: tuple,
    hub_speed: ByProfile,
    table: LoadTable,
    terms: np.ndarray,
    ranges: ByProfile,
) -> None:
    """Both ranges (kN m) of the profiles' shapes, in the table's row for their hub speeds.

    `terms` is room to work in.
    """
    bottom, top = speed_plan[0][0], speed_plan[0][2 * HALF]
    for start in range(0, speed.shape[1], LANES):
        at = min(start, speed.shape[1] - LANES)
        z_at, widest = at * stride, full(0)
        inverse = 1 / _held(speed, at, height, z_at, speed_plan, HALF)
        facing = _held(degrees, at, height, z_at, degrees_plan, HALF)
        for level in range(degrees.shape[0]):
            z, turn = load(height, (level, z_at)), abs(load(degrees, (level, at)) - facing)
            widest = greater(where((z >= bottom) & (z <= top), turn, 0), widest)
        for n in range(2 * HALF):
            share = _held(speed, at, height, z_at, speed_plan, n + (n >= HALF)) * inverse
            turn = facing - _held(degrees, at, height, z_at, degrees_plan, n + (n >= HALF))
            cosine, sine = _cosine_and_sine(turn)
            store(terms, (2 * n, 0), share * cosine - 1)
            store(terms, (2 * n + 1, 0), share * sine)
            widest = greater(abs(turn), widest)
        # It spoils the tilt's range, by which `_rates` knows.
        store(terms, (0, 0), where(widest > _BEHIND, NAN, load(terms, (0, 0))))
        for n in range(LANES):
            row = _row(hub_speed[at + n], table.limits[0], len(table.turns))
            ranges[0, at + n], ranges[1, at + n] = _over_azimuths(table, row, terms, n)


@kernel
def _rates(
    hub_speed: np.ndarray,
    ranges: np.ndarray,
    by_row: bool,
    limits: np.ndarray,
    turns: np.ndarray,
    rates: np.ndarray,
) -> None:
    """From ranges by profile, or by row of the table. Within a row they grow with the hub speed."""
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
