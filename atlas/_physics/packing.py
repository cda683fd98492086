"""Turn stored bytes and packed numbers into float32."""

import numpy as np

from atlas._physics.compiled import NAN, kernel, select


def unshuffle(planes: np.ndarray, into: np.ndarray) -> None:
    """Undo HDF5's byte shuffle, into a contiguous array of 2- or 4-byte items."""
    _interleave(planes.reshape(into.itemsize, -1), into.reshape(-1).view(f"<u{into.itemsize}"))


@kernel
def _interleave(planes: np.ndarray, words: np.ndarray) -> None:
    a, b = planes[0], planes[1]
    if planes.shape[0] == 2:
        for i in range(words.size):
            words[i] = a[i] | b[i] << 8
    else:
        c, d = planes[2], planes[3]
        for i in range(words.size):
            words[i] = a[i] | b[i] << 8 | c[i] << 16 | d[i] << 24


@kernel
def unpack(
    raw: np.ndarray, packing: np.ndarray, levels: np.ndarray, first_row: int, into: np.ndarray
) -> None:
    """Write (time, level, column) values into `levels` of a (level, time, column) array.

    `packing` is float32: scale, offset and two fill values, which become NaN.
    """
    scale, offset, fill, other_fill = packing[0], packing[1], packing[2], packing[3]
    for row in range(raw.shape[0]):
        for n in range(raw.shape[1]):
            stored, values = raw[row, n], into[levels[n], first_row + row]
            for i in range(stored.size):
                value = np.float32(stored[i])
                filled = (value == fill) | (value == other_fill)
                values[i] = select(filled, NAN, value * scale + offset)
