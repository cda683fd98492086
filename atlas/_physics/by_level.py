"""Copy a caller's profiles from any order in memory into the kernels' own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from atlas._physics.compiled import NAN, kernel
from atlas._physics.intrinsics import at_address, greater, intrinsic, lesser, reinterpreted, row
from atlas._physics.packing import FASTEST_BITS
from atlas._physics.stored import Part, Stored

_SHORT_RUN = 32  # profiles: shorter runs are not worth a loop each
_TURNED_AT_ONCE = 256  # profiles, which stay in the nearest cache
_PROFILES, _LEVELS = 8, 4  # in a block that is transposed in registers


def by_level(values: np.ndarray, factor: float) -> Callable[[int, np.ndarray], bool]:
    """A function that copies profiles with levels on their last axis, times a factor, into a
    (level, profile) array. It is called as `Stored.unpack` is."""
    levels, values = values.shape[-1], np.require(values, np.float32, "A")
    if abs(values.strides[-1]) == values.itemsize and levels >= _LEVELS:
        return partial(_from_levels_last, values.reshape(-1, levels), np.float32(factor))
    runs = len(values) if values[0].size >= _SHORT_RUN * levels else 1
    in_runs, packing = values.reshape(runs, -1, levels), np.array([factor, 0, NAN, NAN])
    return Stored([Part(in_runs.swapaxes(1, 2), packing, range(levels), range(runs))]).unpack


def _from_levels_last(values: np.ndarray, factor: np.float32, start: int, into: np.ndarray) -> bool:
    own, (step, level_step) = values[start : start + into.shape[1]], values.strides
    assert own.shape == into.shape[::-1] and abs(level_step) == into.itemsize
    backwards = level_step < 0
    lowest = own.ctypes.data + backwards * (len(into) - 1) * level_step
    return _transpose(lowest, step // into.itemsize, backwards, factor, into)


@intrinsic
def _transpose_block(typing: Any, given: Any, step: Any, into: Any, level_step: Any) -> tuple:
    """Copy 4 levels of 8 profiles `step` apart into rows `level_step` apart.

    LLVM does not find these shuffles by itself, and would move one number at a time.
    """

    def emit(context: Any, builder: Any, _: Any, values: list) -> None:
        def place(first: Any, stride: Any, n: int, length: int) -> Any:
            pointer = builder.gep(first, [builder.mul(stride, stride.type(n))])
            return builder.bitcast(pointer, ir.VectorType(ir.FloatType(), length).as_pointer())

        def pick(a: Any, b: Any, lanes: Any) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 8)(list(lanes)))

        profiles = [builder.load(place(values[0], values[1], n, 4), align=4) for n in range(8)]
        a, b, c, d = (pick(profiles[n], profiles[n + 4], range(8)) for n in range(4))
        for level in range(4):
            pairs = np.array([0, 8, 1, 9, 4, 12, 5, 13]) + level // 2 * 2
            fours = np.array([0, 1, 8, 9, 4, 5, 12, 13]) + level % 2 * 2
            turned = pick(pick(a, b, pairs.tolist()), pick(c, d, pairs.tolist()), fours.tolist())
            builder.store(turned, place(values[2], values[3], level, 8), align=4)

    return types.void(given, types.intp, into, types.intp), emit


@kernel
def _transpose(address: int, step: int, backwards: bool, factor: float, into: np.ndarray) -> bool:
    """Fill (level, profile) from profiles `step` values apart, whose levels lie side by side, maybe
    `backwards`. Returns whether all pass as speeds."""
    (levels, size), bits = into.shape, np.uint32(0)
    top, sign = (levels - 1, -1) if backwards else (0, 1)
    for start in range(0, size, _TURNED_AT_ONCE):
        count = lesser(_TURNED_AT_ONCE, size - start)
        rest = start + count - count % _PROFILES
        for at in range(start, rest, _PROFILES):
            for block in range(0, levels, _LEVELS):
                n = lesser(block, levels - _LEVELS)  # The last block may overlap the one before.
                given = at_address(address, at * step + n, into)
                _transpose_block(given, step, row(into, top + sign * n, at), sign * size)
        for n in range(levels):
            for at in range(rest, start + count):
                into[top + sign * n, at] = at_address(address, at * step, into)[n]
            values = row(into, top + sign * n, start)
            for i in range(count):
                values[i] = value = values[i] * factor
                bits = greater(reinterpreted(value, np.uint32), bits)
    return bool(bits <= FASTEST_BITS)
