"""Copy a caller's profiles, from any order in memory, into lanes."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from atlas._physics.compiled import helper, intrinsic
from atlas._physics.intrinsics import at_address, greater, lesser, reinterpreted, row
from atlas._physics.lanes import LANES, Lanes, lanes, lanes_at, store

_PROFILES, _LEVELS = 8, 4  # in a block that is transposed in registers


class Strided(NamedTuple):
    """Where float32 values lie, and a factor for them. Steps are counted in values."""

    address: int
    run_step: int
    step: int
    level_step: int
    factor: np.float32

    @classmethod
    def of(cls, values: np.ndarray, factor: float) -> "Strided":
        """For an aligned array as (run, profile, level), which the caller must keep alive."""
        run_step, step, level_step = (stride // values.itemsize for stride in values.strides)
        return cls(values.ctypes.data, run_step, step, level_step, np.float32(factor))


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


@helper
def fetch(given: Strided, run: int, at: int, count: int, into: np.ndarray) -> Lanes:
    """Fill (level, lane) with `count` profiles of a run from `at` on, repeating the last.

    Returns each one's greatest value as uint32 bits, where NaN and negative numbers are highest.
    """
    address, levels = given.address + 4 * (run * given.run_step + at * given.step), len(into)
    level_step = given.level_step
    if count < LANES or given.step != 1:
        if count == LANES and abs(level_step) == 1 and levels >= _LEVELS:
            for block in range(0, levels, _LEVELS):
                low = lesser(block, levels - _LEVELS)  # The last block may overlap the one before.
                first = low if level_step > 0 else low + _LEVELS - 1  # in memory
                for lane in range(0, LANES, _PROFILES):
                    values = at_address(address, lane * given.step + first * level_step, into)
                    _transpose_block(values, given.step, row(into, first, lane), level_step * LANES)
        else:
            for level in range(levels):
                for lane in range(LANES):
                    place = lesser(lane, count - 1) * given.step + level * level_step
                    row(into, level, lane)[0] = at_address(address, place, into)[0]
        address, level_step = int(np.intp(into.ctypes.data)), LANES
    most = lanes(np.uint32(0))
    for level in range(levels):
        value = lanes_at(at_address(address, level * level_step, into)) * given.factor
        most = greater(reinterpreted(value, np.uint32), most)
        store(value, into, level, 0)
    return most
