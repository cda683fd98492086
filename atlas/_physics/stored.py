"""Packed numbers, left where they were read, and the kernels that turn them into float32."""

import copy
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from atlas._physics.compiled import NAN, helper, kernel
from atlas._physics.intrinsics import at_address, greater, lesser, reinterpreted, row, tail, where
from atlas._physics.packing import FASTEST_BITS, FASTEST_SPEED

_RUN = 8192  # profiles: long enough to stream from memory, short enough for the cache
_STOP, _ADDRESS, _STRIDE = range(3)  # of a place: its run's end, time 0's address, bytes a time


class Part(NamedTuple):
    """Some levels of a quantity at some times."""

    values: np.ndarray  # as (time, level, column); a single time where it doesn't change
    packing: np.ndarray  # scale, offset and two fill values, which become NaN
    levels: Sequence[int]
    times: range


class Stored:
    """A quantity by level and profile, in parts that together hold all its times from 0 on.

    Profiles are numbered by time, then column. A table gives each level's address for each run of
    times, so that one compiled kernel serves any number of parts.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        kinds = {part.values.dtype for part in parts}
        like = np.empty(0, kinds.pop() if len(kinds) == 1 else np.float32)
        (self.columns,) = {part.values.shape[2] for part in parts}
        self.levels = 1 + max(max(part.levels) for part in parts)
        stops = sorted({part.times.stop for part in parts})
        self._times = stops[-1]
        self._held = [
            _in_rows(part.values, like.dtype) for part in parts
        ]  # for the addresses' sake
        table: list[list] = [[None] * self.levels for _ in stops]
        for n, (part, values) in enumerate(zip(parts, self._held, strict=True)):
            assert len(values) in (1, len(part.times))
            stride, step = values.strides[0] * (len(values) > 1), values.strides[1]
            origin = values.ctypes.data - part.times.start * stride
            first, last = (bisect_left(stops, t + 1) for t in (part.times.start, part.times.stop))
            for run in range(first, last):
                assert (stops[run - 1] if run else 0) >= part.times.start
                for k, level in zip(range(values.shape[1]), part.levels, strict=True):
                    table[run][level] = stops[run], origin + k * step, stride, n
        places = np.array(table, np.int64)  # It refuses a table with a gap.
        packings = np.array([part.packing for part in parts], np.float32)[places[..., 3]]
        self._table = places, packings, like

    def unpack(self, start: int, into: np.ndarray) -> bool:
        """Fill a (level, profile) array from the profile `start` on.

        Returns whether all would pass as speeds, which saves looking at them again.
        """
        assert len(into) == self.levels and start + into.shape[1] <= self._times * self.columns
        return _unpack(*self._table, self.columns, start, into)

    def as_speeds(self) -> "Stored":
        """The same quantity without the fill values that no speed could have, which unpacks
        sooner."""
        speeds, (places, packings, like) = copy.copy(self), self._table
        filled, fewer = packings[..., 2:] * packings[..., :1] + packings[..., 1:2], packings.copy()
        fewer[..., 2:][(filled < 0) | (filled > FASTEST_SPEED)] = NAN
        speeds._table = places, fewer, like
        return speeds

    def unpack_speeds(
        self, v: "Stored", plane: tuple[int, ...], start: int, into: np.ndarray
    ) -> bool:
        """Fill a (level, profile) array with the speeds from this component and `v`, as `unpack`
        does.

        `plane` is the cells' shape as (y, x). As in WRF, this component may have one more value in
        each row, and `v` one more row. A cell then takes the mean of its two faces.
        """
        rows, width = plane
        columns, stop = rows * width, start + into.shape[1]
        u_step, v_step = (self.columns - columns) // rows, v.columns - columns
        assert len(into) == self.levels == v.levels
        assert (self.columns, v_step) in ((columns + u_step * rows, n * width) for n in (0, 1))
        assert u_step in (0, 1) and stop <= min(self._times, v._times) * columns
        faces = (width, u_step, v_step) if u_step or v_step else None
        return _unpack_speeds(*self._table, *v._table, columns, faces, start, into)

    def unpack_heights(
        self, base: "Stored", factor: np.float32, ground: np.ndarray, start: int, into: np.ndarray
    ) -> bool:
        """Fill a (level, profile) array with heights above ground (m), as `unpack` does.

        This quantity plus `base`, times `factor`, is the altitude (m) of the edges between levels.
        Returns whether no height is missing.
        """
        assert len(into) + 1 == self.levels == base.levels and into.shape[1:] == ground.shape
        assert self.columns == base.columns
        assert start + ground.size <= min(self._times, base._times) * self.columns
        tables, half = (
            (*self._table, *base._table, self.columns),
            factor / 2,
        )
        return _unpack_heights(*tables, half, ground, np.empty(_RUN, np.float32), start, into)

    def at(self, level: np.ndarray, index: np.ndarray) -> np.ndarray:
        """The values at pairs of a level and a profile."""
        level, index = (
            np.require(x, np.intp, ["C", "W"]) for x in np.broadcast_arrays(level, index)
        )
        values = np.empty(index.shape, np.float32)
        pairs = level.reshape(-1), index.reshape(-1)
        if not _unpack_some(*self._table, self.columns, *pairs, values.reshape(-1)):
            raise IndexError("no such level or profile")
        return values


def _in_rows(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The values in this type, with their columns side by side in memory."""
    fits = values.dtype == dtype and values.strides[2] == values.itemsize and values.flags.aligned
    return values if fits else np.array(values, dtype, order="C")


@helper
def _unpacked(stored: float, packing: tuple) -> np.float32:
    scale, offset, fill, other_fill = packing
    value = np.float32(stored)
    return where((value == fill) | (value == other_fill), NAN, value * scale + offset)


@helper
def _run_at(places: np.ndarray, run: int, time: int) -> int:
    """The run that holds a time: this one or a later one."""
    while places[run, 0, _STOP] <= time:
        run += 1
    return run


@helper
def _find(places: np.ndarray, packings: np.ndarray, run: int, level: int, time: int) -> tuple:
    """The address and the packing of a level's values at a time."""
    r, n = np.uintp(run), np.uintp(level)
    packing = packings[r, n, 0], packings[r, n, 1], packings[r, n, 2], packings[r, n, 3]
    return places[r, n, _ADDRESS] + time * places[r, n, _STRIDE], packing


@kernel
def _unpack(
    places: np.ndarray,
    packings: np.ndarray,
    like: np.ndarray,
    columns: int,
    start: int,
    into: np.ndarray,
) -> bool:
    bits, time, column, done, run = np.uint32(0), start // columns, start % columns, 0, 0
    while done < into.shape[1]:
        run, count = _run_at(places, run, time), lesser(into.shape[1] - done, columns - column)
        for level in range(into.shape[0]):
            address, packing = _find(places, packings, run, level, time)
            values, results = at_address(address, column, like), row(into, level, done)
            if (packing[2] != packing[2]) & (packing[3] != packing[3]):
                for i in range(count):
                    results[i] = value = np.float32(values[i]) * packing[0] + packing[1]
                    bits = greater(reinterpreted(value, np.uint32), bits)
            else:
                for i in range(count):
                    results[i] = value = _unpacked(values[i], packing)
                    bits = greater(reinterpreted(value, np.uint32), bits)
        time, column, done = time + 1, 0, done + count
    return bool(bits <= FASTEST_BITS)


@kernel
def _unpack_speeds(
    u_places: np.ndarray,
    u_packings: np.ndarray,
    u_like: np.ndarray,
    v_places: np.ndarray,
    v_packings: np.ndarray,
    v_like: np.ndarray,
    columns: int,
    faces: tuple | None,
    start: int,
    into: np.ndarray,
) -> bool:
    """The kernel of `Stored.unpack_speeds`. `faces` is a row's width, and how far on a cell's
    second value of u, and of v, lies."""
    bits, half = np.uint32(0), np.float32(0.5)
    width, u_step, v_step = (columns, 0, 0) if faces is None else faces
    for level in range(into.shape[0]):
        time, y, x = start // columns, start % columns // width, start % width
        done = u_run = v_run = 0
        while done < into.shape[1]:
            u_run, v_run = _run_at(u_places, u_run, time), _run_at(v_places, v_run, time)
            u_address, u_packing = _find(u_places, u_packings, u_run, level, time)
            v_address, v_packing = _find(v_places, v_packings, v_run, level, time)
            while (done < into.shape[1]) & (y * width < columns):
                us = at_address(u_address, y * (width + u_step) + x, u_like)
                vs, speeds = at_address(v_address, y * width + x, v_like), row(into, level, done)
                count = lesser(into.shape[1] - done, width - x)
                for i in range(count):
                    u, v = _unpacked(us[i], u_packing), _unpacked(vs[i], v_packing)
                    if faces is not None:
                        u = (_unpacked(us[i + u_step], u_packing) + u) * half
                        v = (_unpacked(vs[i + v_step], v_packing) + v) * half
                    speeds[i] = speed = np.sqrt(u * u + v * v)
                    bits = greater(reinterpreted(speed, np.uint32), bits)
                y, x, done = y + 1, 0, done + count
            time, y = time + 1, 0
    return bool(bits <= FASTEST_BITS)


@kernel
def _unpack_heights(
    places: np.ndarray,
    packings: np.ndarray,
    like: np.ndarray,
    base_places: np.ndarray,
    base_packings: np.ndarray,
    base_like: np.ndarray,
    columns: int,
    half: float,
    ground: np.ndarray,
    unders: np.ndarray,
    start: int,
    into: np.ndarray,
) -> bool:
    """The kernel of `Stored.unpack_heights`. `unders` is room for a run of lower edges."""
    missing, time, column, done, run, base_run = False, start // columns, start % columns, 0, 0, 0
    while done < ground.size:
        run, base_run = _run_at(places, run, time), _run_at(base_places, base_run, time)
        count = lesser(unders.size, lesser(ground.size - done, columns - column))
        grounds = tail(ground, done)
        for edge in range(len(into) + 1):
            address, packing = _find(places, packings, run, edge, time)
            values = at_address(address, column, like)
            address, base_packing = _find(base_places, base_packings, base_run, edge, time)
            bases, heights = (
                at_address(address, column, base_like),
                row(into, greater(edge - 1, 0), done),
            )
            for i in range(count):
                over = _unpacked(values[i], packing) + _unpacked(bases[i], base_packing)
                height, unders[i] = (over + unders[i]) * half - grounds[i], over
                heights[i] = height
                missing |= (height != height) & (edge > 0)
        done, time, column = (
            done + count,
            time + (column + count) // columns,
            (column + count) % columns,
        )
    return not missing


@kernel
def _unpack_some(
    places: np.ndarray,
    packings: np.ndarray,
    like: np.ndarray,
    columns: int,
    levels: np.ndarray,
    index: np.ndarray,
    into: np.ndarray,
) -> bool:
    """Fill `into` with the values at pairs of level and profile. Returns False if one is out of
    bounds."""
    run, latest, size = 0, 0, places[-1, 0, _STOP] * columns
    for i in range(into.size):
        if (index[i] < 0) | (index[i] >= size) | (levels[i] < 0) | (levels[i] >= places.shape[1]):
            return False
        time: Any = np.intp(np.uintp(index[i]) // np.uintp(columns))
        run, latest = _run_at(places, where(time < latest, 0, run), time), time
        address, packing = _find(places, packings, run, levels[i], time)
        into[i] = _unpacked(at_address(address, index[i] - time * columns, like)[0], packing)
    return True
