"""Copy profiles from any order in memory into the kernels' own."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from atlas._physics.compiled import kernel
from atlas._physics.packing import FASTEST_BITS

_SHORT_RUN = 32  # profiles: shorter runs are not worth a loop each
_TURNED_AT_ONCE = 256  # profiles


def by_level(values: np.ndarray, factor: float, room: np.ndarray) -> tuple[np.ndarray, bool]:
    """Values with levels on their last axis, times the factor, as (level, profile).

    The copy is in the room. The flag says that all its values are known to pass as speeds.
    """
    levels = values.shape[-1]
    runs = len(values) if values[0].size >= _SHORT_RUN * levels else 1
    stored = np.require(values, np.float32, "A").reshape(runs, -1, levels)
    # Numba vectorises only over contiguous arrays, so the kernel gets all that the values span.
    steps = tuple(stride // stored.itemsize for stride in stored.strides)
    reach = [(size - 1) * step for size, step in zip(stored.shape, steps, strict=True)]
    lowest = stored[tuple(slice(None, None, -1 if step < 0 else 1) for step in steps)]
    span = as_strided(lowest, [sum(map(abs, reach)) + 1], [stored.itemsize], writeable=False)
    first, copy = -sum(min(x, 0) for x in reach), room[: values.size].reshape(levels, runs, -1)
    sound = _copy(span, first, steps, copy)
    if factor != 1:
        copy *= np.float32(factor)
    return copy.reshape(levels, -1), sound and factor == 1


@kernel
def _copy(span: np.ndarray, first: int, steps: tuple, into: np.ndarray) -> bool:
    (run_step, step, level_step), (levels, runs, size) = steps, into.shape
    at_once, bits = size if step == 1 else _TURNED_AT_ONCE, np.uint32(0)
    for run in range(runs):
        for start in range(0, size, at_once):
            for level in range(levels):
                row = into[level, run, start : start + at_once]
                at = first + run * run_step + start * step + level * level_step
                if step == 1:
                    for i in range(row.size):
                        row[i] = value = span[np.uintp(at + i)]
                        bits = max(bits, np.float32(value).view(np.uint32))
                else:
                    for i in range(row.size):
                        row[i] = span[np.uintp(at + i * step)]
    return step == 1 and bool(bits <= FASTEST_BITS)
