"""Turn stored bytes and packed numbers into float32."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from atlas._physics.compiled import NAN, helper, kernel

FASTEST_SPEED = np.float32(120.0)
FASTEST_BITS = FASTEST_SPEED.view(np.uint32)  # As bits, NaN and negative numbers are greater.
# Scale, offset and two fill values, which become NaN.
AS_IT_IS = np.array([1, 0, NAN, NAN], np.float32)


def unshuffle(planes: np.ndarray, into: np.ndarray) -> None:
    """Undo HDF5's byte shuffle, into 2- or 4-byte items. They may be a box in a larger array."""
    size, starts, run = into.itemsize, np.zeros(1, np.int64), into
    while not run.flags.c_contiguous:
        starts = np.add.outer(starts, np.arange(len(run)) * (run.strides[0] // size)).ravel()
        run = run[0, ...]
    words = as_strided(into.view(f"<u{size}"), [starts[-1] + run.size], [size])
    _interleave(planes.reshape(size, len(starts), run.size), starts, words)


@kernel
def _interleave(planes: np.ndarray, starts: np.ndarray, words: np.ndarray) -> None:
    for n in range(starts.size):
        a, b, run = planes[0, n], planes[1, n], words[starts[n] :]
        if planes.shape[0] == 2:
            for i in range(a.size):
                run[i] = a[i] | b[i] << 8
        else:
            c, d = planes[2, n], planes[3, n]
            for i in range(a.size):
                run[i] = a[i] | b[i] << 8 | c[i] << 16 | d[i] << 24


def screened(speed: np.ndarray) -> np.ndarray:
    """Set (level, profile) speeds that are out of range to NaN in place, and count NaN by level."""
    missing = np.zeros(len(speed), np.int64)
    _screen(speed, missing)
    return missing


@helper
def _in_range(speed: np.float32) -> Any:
    return (speed >= np.float32(0)) & (speed <= FASTEST_SPEED)


@kernel
def _screen(speed: np.ndarray, missing: np.ndarray) -> None:
    for level in range(speed.shape[0]):
        u, count = speed[level], np.int32(0)
        for i in range(u.size):
            count = np.int32(count + (not _in_range(u[i])))
        missing[level] = count
        for i in range(u.size if count else 0):
            u[i] = u[i] + (np.float32(0) if _in_range(u[i]) else NAN)  # A sum needs no branch.


@helper
def unpacked(stored: float, packing: tuple) -> np.float32:
    scale, offset, fill, other_fill = packing
    value = np.float32(stored)
    return NAN if (value == fill) | (value == other_fill) else value * scale + offset


@kernel
def unpack(
    stored: np.ndarray, packing: np.ndarray, levels: np.ndarray, first_row: int, into: np.ndarray
) -> bool:
    """Write (time, level, column) values into `levels` of a (level, time, column) array.

    Returns whether all would pass as speeds, which saves looking at them again.
    """
    numbers, sound = (packing[0], packing[1], packing[2], packing[3]), True
    for row in range(stored.shape[0]):
        for n in range(stored.shape[1]):
            values, result = stored[row, n], into[levels[n], first_row + row]
            for i in range(values.size):
                result[i] = value = unpacked(values[i], numbers)
                sound &= _in_range(value)
    return sound


@kernel
def unpack_some(
    parts: tuple,
    places: np.ndarray,
    packings: np.ndarray,
    level: np.ndarray,
    index: np.ndarray,
    into: np.ndarray,
) -> None:
    """As `unpack`, for pairs of a level and a profile. See `Stored` for the first three."""
    columns, parts_of, rows_of = np.uint32(parts[0].shape[2]), places[:, 0], places[:, 1]
    for i in range(into.size):  # No more than this, so that many reads wait for memory at once.
        own, at = np.uintp(level[i]), np.uint32(index[i])
        part = parts[0] if len(parts) == 1 else parts[parts_of[own]]
        into[i] = part[at // columns, np.uintp(rows_of[own]), at % columns]
    for i in range(into.size):
        numbers = packings[np.uintp(parts_of[np.uintp(level[i])])]
        into[i] = unpacked(into[i], (numbers[0], numbers[1], numbers[2], numbers[3]))


@kernel
def unpack_magnitude(
    u: np.ndarray,
    u_packing: np.ndarray,
    v: np.ndarray,
    v_packing: np.ndarray,
    levels: np.ndarray,
    first_row: int,
    into: np.ndarray,
) -> bool:
    """As `unpack`, for the length of a vector."""
    sound = True
    u_numbers = u_packing[0], u_packing[1], u_packing[2], u_packing[3]
    v_numbers = v_packing[0], v_packing[1], v_packing[2], v_packing[3]
    for row in range(u.shape[0]):
        for n in range(u.shape[1]):
            us, vs, result = u[row, n], v[row, n], into[levels[n], first_row + row]
            for i in range(us.size):
                a, b = unpacked(us[i], u_numbers), unpacked(vs[i], v_numbers)
                result[i] = speed = np.sqrt(a * a + b * b)
                sound &= speed <= FASTEST_SPEED
    return sound
