"""All that the usual layers need from every level, in one pass over the stored numbers.

A piece is unpacked into the cache and handed to the same kernels that take whole profiles,
so the results are the same to the last bit. No array of all the speeds is made.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._physics import core_search, jets
from atlas._physics.compiled import helper, kernel
from atlas._physics.definitions import Definition
from atlas._physics.interpolation import BRACKET_ROWS, add_cubes, interpolate, search
from atlas._physics.packing import FASTEST_BITS, FASTEST_SPEED, unpacked
from atlas._physics.profiles import PackedProfiles, Profiles
from atlas._physics.rotor import NODE_WEIGHTS, Rotor
from atlas._physics.shear_exponent import FIT_ROWS, fit_slopes, log_heights
from atlas._physics.strips import STRIP, aligned, room

_PIECE = 4 * STRIP  # profiles: longer runs come from memory sooner


class Findings(NamedTuple):
    """By profile, but for the candidates."""

    candidate_index: np.ndarray  # see `jets.candidates`
    candidates: Profiles
    speeds: dict[float, np.ndarray]  # m/s, by height
    mean_cube: np.ndarray  # m³/s³, over the rotor's disc
    exponent: np.ndarray  # empty unless it was asked for


def in_one_pass(
    packed: PackedProfiles,
    window: slice,
    rules: Sequence[Definition],
    heights: Sequence[float],
    rotor: Rotor,
    with_exponent: bool,
) -> Findings | None:
    """None if a speed is missing. Otherwise `packed` learns that none is."""
    scale, offset, *fills = packed.stored.packings[0].T
    filled = np.array(fills) * scale + offset
    if packed.stored.second is None and ((filled >= 0) & (filled <= FASTEST_SPEED)).any():
        return None  # The pass tells a speed's fill value only by its size.
    levels, size = len(packed.height), packed.size
    none_missing = np.zeros(levels, np.int64)
    whole = Profiles(np.empty((levels, 0), np.float32), packed.height, none_missing)
    speeds, cube, exponent = (
        aligned(len(heights), size),
        aligned(size),
        aligned(size * with_exponent),
    )
    index, chosen = np.empty(size, np.intp), np.empty((levels, size // 6 + _PIECE), np.float32)
    fitted, log_z = log_heights(whole, rotor)
    for_layers = (
        (*window.indices(levels)[:2], *jets.least_slowing(rules), index),
        (search(whole, heights), speeds),
        (search(whole, rotor.nodes), NODE_WEIGHTS, cube),
        (fitted.start, fitted.stop, log_z, exponent),
    )
    height, state = whole.kernel_heights, room(max(FIT_ROWS, BRACKET_ROWS + 1))
    rooms, done, count = (aligned(levels, _PIECE + 16), state, np.empty(_PIECE, bool)), 0, 0
    while done < size:
        if done:
            chosen = np.hstack([chosen, chosen])  # twice the room
        done, count = _one_pass(*packed.stored, height, *for_layers, rooms, chosen, done, count)
        if count < 0:
            return None
    packed.missing = none_missing
    candidates = Profiles(chosen[:, :count], packed.height, none_missing)
    by_height = dict(zip(heights, speeds, strict=True))
    return Findings(index[:count], candidates, by_height, cube, exponent)


@helper
def _unpack_strip(
    first: tuple,
    second: tuple | None,
    places: np.ndarray,
    packings: np.ndarray,
    start: int,
    size: int,
    into: np.ndarray,
) -> bool:
    """Returns whether every value passes as a speed."""
    columns, done, sound = first[0].shape[2], 0, True
    while done < size:
        row, column = divmod(start + done, columns)
        count = min(size - done, columns - column)
        for level in range(into.shape[0]):
            part, n, speeds = places[level, 0], places[level, 1], into[level, done : done + count]
            us, u = first[part][row, n, column:], packings[0, part]
            u_numbers = u[0], u[1], u[2], u[3]
            if second is None:
                bits = np.uint32(0)
                for i in range(speeds.size):
                    speeds[i] = speed = np.float32(us[i]) * u_numbers[0] + u_numbers[1]
                    bits = max(bits, np.float32(speed).view(np.uint32))
                sound &= bool(bits <= FASTEST_BITS)
            else:
                vs, v = second[part][row, n, column:], packings[1, part]
                v_numbers = v[0], v[1], v[2], v[3]
                for i in range(speeds.size):
                    a, b = unpacked(us[i], u_numbers), unpacked(vs[i], v_numbers)
                    speeds[i] = speed = np.sqrt(a * a + b * b)
                    sound &= speed <= FASTEST_SPEED
        done += count
    return sound


@kernel
def _one_pass(
    first: tuple,
    second: tuple | None,
    places: np.ndarray,
    packings: np.ndarray,
    height: np.ndarray,
    for_jets: tuple,
    for_speeds: tuple,
    for_cube: tuple,
    for_exponent: tuple,
    rooms: tuple,
    chosen: np.ndarray,
    done: int,
    count: int,
) -> tuple[int, int]:
    """Go on from so many profiles and candidates, until `chosen` may have no room for more.

    Returns the two numbers by then. The second is -1 if a speed is missing.
    """
    bottom, top, fall, shear, index = for_jets
    (plan, speeds), (nodes, weights, cube) = for_speeds, for_cube
    low, high, log_z, exponent = for_exponent
    speed, room, flags = rooms
    for start in range(done, cube.size, flags.size):
        if count + flags.size > chosen.shape[1]:
            return start, count
        stop = min(start + flags.size, cube.size)
        if not _unpack_strip(first, second, places, packings, start, stop - start, speed):
            return start, -1
        core_search.slows_enough(
            speed[bottom:top], height[bottom:top], fall, shear, room, flags[: stop - start]
        )
        before = count
        for i in range(stop - start):
            index[np.uintp(count)] = start + i
            count += flags[i]
        for level in range(speed.shape[0]):
            us, own, among = speed[level], chosen[level, before:count], index[before:count]
            for n in range(own.size):
                own[n] = us[np.uintp(among[n] - start)]
        for n in range(speeds.shape[0]):
            for at in range(start, stop, STRIP):
                into = speeds[n, at : min(at + STRIP, stop)]
                interpolate(speed, height, at - start, plan, n, False, room, into)
        add_cubes(speed, height, nodes, weights, room, cube[start:stop])
        fit_slopes(speed[low:high], log_z, room, exponent[start:stop])
    return cube.size, count
