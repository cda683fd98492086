"""Put stored bytes in order, screen speeds, and tell temperatures' units."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import byte_swapped, row, tail, where

FASTEST_SPEED = np.float32(120.0)
FASTEST_BITS = FASTEST_SPEED.view(np.uint32)  # As bits, NaN and negative numbers are greater.


def unshuffle(planes: np.ndarray, into: np.ndarray) -> None:
    """Undo HDF5's byte shuffle, into 2- or 4-byte items. They may be a box in a larger array."""
    size, starts, run = into.itemsize, np.zeros(1, np.int64), into
    while not run.flags.c_contiguous:
        starts = np.add.outer(starts, np.arange(len(run)) * (run.strides[0] // size)).ravel()
        run = run[0, ...]
    words = as_strided(into.view(f"<u{size}"), [starts[-1] + run.size], [size])
    _interleave(planes.reshape(size, -1), starts, words)


@kernel
def _interleave(planes: np.ndarray, starts: np.ndarray, words: np.ndarray) -> None:
    for n in range(starts.size):
        run, size = tail(words, starts[n]), planes.shape[1] // starts.size
        a, b = row(planes, 0, n * size), row(planes, 1, n * size)
        if words.itemsize == 2:
            for i in range(size):
                run[i] = a[i] | b[i] << 8
        else:
            c, d = row(planes, 2, n * size), row(planes, 3, n * size)
            for i in range(size):
                run[i] = a[i] | b[i] << 8 | c[i] << 16 | d[i] << 24


@kernel
def swap_words(words: np.ndarray) -> None:
    """Reverse the bytes of each uint32 in place, which NumPy does one by one."""
    for i in range(words.size):
        words[i] = byte_swapped(words[i])


def screened(speed: np.ndarray) -> np.ndarray:
    """Set (level, profile) speeds that are out of range to NaN in place, and count NaN by level."""
    missing = np.zeros(len(speed), np.int64)
    _screen(speed, missing)
    return missing


@helper
def in_range(speed: np.float32) -> Any:
    return (speed >= np.float32(0)) & (speed <= FASTEST_SPEED)


@kernel
def _screen(speed: np.ndarray, missing: np.ndarray) -> None:
    for level in range(speed.shape[0]):
        u, count = speed[level], np.int32(0)
        for i in range(u.size):
            count = np.int32(count + (not in_range(u[i])))
        missing[level] = count
        for i in range(u.size if count else 0):
            u[i] = u[i] + (np.float32(0) if in_range(u[i]) else NAN)  # A sum needs no branch.


@helper
def as_kelvins(given: float) -> float:
    """A temperature in K or °C as K. Its size tells which: no air or sea is 150 K, or 150 °C."""
    return given + where(given < np.float32(150), np.float32(273.15), np.float32(0))
