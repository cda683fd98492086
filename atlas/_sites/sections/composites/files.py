"""ERA5 single levels over a wide area: which file holds which variable when, and their values."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from atlas._geo.grid import GEOGRAPHIC, Grid, near_longitude
from atlas._sources.open.by_content import OpenFiles, members, open_container
from atlas._sources.open.container import Container, Variable
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef, find_files
from atlas._sources.read.fields import Packing
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._support.errors import InputError

_NAMES = {
    "msl": ("msl", "mean_sea_level_pressure"),
    **{
        f"{c}100": (f"{c}100", f"100{c}", f"var_100{c}", f"100m_{c}_component_of_wind")
        for c in "uv"
    },
    "t2m": ("t2m", "2t", "var_2t", "2m_temperature"),
    "sst": ("sst", "sstk", "sea_surface_temperature"),
}
# To hPa, m/s and K: a factor, and what is then added. Without units they are ERA5's.
_SPEED = dict.fromkeys(("", "ms-1", "m/s"), (1.0, 0.0))
_HEAT = dict.fromkeys(("", "k", "kelvin"), (1.0, 0.0))
_HEAT |= dict.fromkeys(("c", "degc", "°c", "celsius", "degree_celsius"), (1.0, 273.15))
_PRESSURE = {"": (0.01, 0.0), "pa": (0.01, 0.0), "hpa": (1.0, 0.0), "mbar": (1.0, 0.0)}
_UNITS = {"msl": _PRESSURE, "u100": _SPEED, "v100": _SPEED, "t2m": _HEAT, "sst": _HEAT}
_AXES = {"latitude": "y", "lat": "y", "longitude": "x", "lon": "x"}
_AXES |= {"valid_time": "time", "time": "time", "expver": "expver"}
_MOST_CELLS = 120_000
_MOST_VALUES, _USUAL_STEPS = 8_000_000, 96  # in one read


class Stored(NamedTuple):
    """One variable of one file."""

    file: FileRef
    variable: Variable
    axes: tuple[str, ...]  # time, y, x, expver, or "" for one of length 1
    dtype: np.dtype  # as the values are meant
    packing: Packing
    times: np.ndarray  # s since 1970

    def chunk(self, axis: str) -> int:
        chunks = self.variable.chunks
        return chunks[self.axes.index(axis)] if chunks and axis in self.axes else 1


@dataclass
class WeatherFiles:
    variables: dict[str, list[Stored]]
    lon: np.ndarray
    lat: np.ndarray
    synthetic: bool

    @property
    def thinning(self) -> int:
        """The stride in rows and columns that keeps the grid to about `_MOST_CELLS` cells."""
        return int(np.ceil(np.sqrt(self.lon.size * self.lat.size / _MOST_CELLS)))

    def times(self, names: Sequence[str]) -> np.ndarray:
        """The times (s since 1970) that all the named variables have."""
        each = [np.unique(np.concatenate([s.times for s in self.variables[n]])) for n in names]
        return each[0] if len(each) == 1 else np.intersect1d(each[0], each[1])

    def layout(self, centre: float | None) -> tuple[Grid, np.ndarray]:
        """The north-up grid, and where each of its cells lies among those that `blocks` gives.

        A grid around the whole globe is centred on a longitude.
        """
        lon, lat = np.unwrap(self.lon, period=360), self.lat
        if np.ptp(lon) * (1 + 1 / (len(lon) - 1)) > 359.9 and len(lon) % self.thinning == 0:
            lon = near_longitude(lon, centre or 0)
        lon, lat = lon[:: self.thinning], lat[:: self.thinning]
        lon = lon - 360 * (lon.min() >= 180)
        dx, dy = (float(np.ptp(x) / (len(x) - 1)) for x in (lon, lat))
        if not all(np.allclose(np.diff(np.sort(x)), d, 0.01) for x, d in ((lon, dx), (lat, dy))):
            raise InputError("--weather: the grid is not regular. Download it on one, as 1° × 1°.")
        left, top = float(lon.min() - dx / 2), float(lat.max() + dy / 2)
        order = np.argsort(-lat)[:, None] * len(lon) + np.argsort(lon)
        return Grid(GEOGRAPHIC, left, top, dx, dy, order.shape), order

    def blocks(
        self, names: Sequence[str], times: np.ndarray
    ) -> Iterator[tuple[slice, slice, list[np.ndarray]]]:
        """Blocks of variables: a slice of `times`, one of cells, and values as (time, cell)."""
        stored = [self.variables[name] for name in names]
        places = [_locate(parts, times) for parts in stored]
        ends = np.any([np.diff(o).astype(bool) | (np.abs(np.diff(r)) > 48) for o, r in places], 0)
        step, width = self.thinning, len(self.lon[:: self.thinning])
        for start, stop in pairwise([0, *np.flatnonzero(ends) + 1, len(times)]):
            parts = [some[owner[start]] for some, (owner, _) in zip(stored, places, strict=True)]
            depth, band = self._read_shape(parts[0])
            cuts = start + np.flatnonzero(np.diff(places[0][1][start:stop] // depth)) + 1
            with closing(OpenFiles()) as files:
                for first, last in pairwise([start, *cuts, stop]):
                    for top in range(0, len(self.lat), band):
                        rows = slice(top, min(top + band, len(self.lat)))
                        values = [
                            _read(files, part, at[first:last], rows, step)
                            for part, (_, at) in zip(parts, places, strict=True)
                        ]
                        cell = top // step * width
                        yield slice(first, last), slice(cell, cell + values[0].shape[1]), values

    def _read_shape(self, part: Stored) -> tuple[int, int]:
        """How many times and rows to read at once: whole storage chunks, where those fit."""
        depth = part.chunk("time") * max(_USUAL_STEPS // part.chunk("time"), 1)
        unit = part.chunk("y") * self.thinning
        band = unit * max(_MOST_VALUES // 4 // (depth * unit * len(self.lon)), 1)
        return min(depth, max(_MOST_VALUES // (min(band, len(self.lat)) * len(self.lon)), 1)), band


def scan_weather(patterns: Sequence[str]) -> WeatherFiles:
    """Find the weather's variables, grid and times in the files, reading coordinates alone."""
    found = None
    for ref in members(find_files(patterns, {})):
        with reading(ref), closing(open_container(ref)) as file:
            for stored_name in file.names:
                plain = stored_name.partition("#")[0].lower()
                if name := next((key for key, known in _NAMES.items() if plain in known), None):
                    stored = _describe(file, file.variable(stored_name), name)
                    dims = dict(zip(stored.axes, stored.variable.dims, strict=True))
                    lon, lat = (file.whole(dims[axis]).astype(float) for axis in "xy")
                    found = found or WeatherFiles({}, lon, lat, False)
                    if not all(map(_same, (lon, lat), (found.lon, found.lat))):
                        raise InputError(
                            f"{ref} is on another grid than the files before it. Give files of one."
                        )
                    found.variables.setdefault(name, []).append(stored)
                    found.synthetic |= SYNTHETIC_ATTRIBUTE in file.attrs
    if found is None:
        raise InputError(
            f"the files hold none of ERA5's {', '.join(_NAMES)}. "
            "`atlas fetch RECIPE --weather` downloads them."
        )
    if min(len(found.lon), len(found.lat)) < 2:
        raise InputError("the files cover no area. Give a grid some thousand km across.")
    return found


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(one, other, 0, 1e-3)


def _describe(file: Container, variable: Variable, name: str) -> Stored:
    where = f"'{variable.name}' in {file.ref}"
    axes = tuple(_AXES.get(dim.partition("#")[0].lower(), "") for dim in variable.dims)
    others = [size for axis, size in zip(axes, variable.shape, strict=True) if not axis]
    clock = variable.dims[axes.index("time")] if "time" in axes else None
    clock = clock or file.first_of("valid_time", "time")
    if clock is None or not {"x", "y"} <= set(axes) or max(others, default=1) > 1:
        raise InputError(
            f"{where} is on ({', '.join(variable.dims)}). It should be on time, latitude and "
            "longitude alone, as ERA5's single levels are."
        )
    units = variable.text("units")
    spelling = units.lower().replace(" ", "").replace("*", "").replace("^", "")
    if spelling not in _UNITS[name]:
        raise InputError(f"{where} is in '{units}'. Convert it to ERA5's units: Pa, m/s or K.")
    factor, shift = _UNITS[name][spelling]
    packing = Packing.of(variable, factor)
    attrs = file.variable(clock).attrs
    told = {key: attrs[key] for key in ("units", "calendar") if key in attrs}
    times = xr.decode_cf(xr.Dataset({"t": ("n", np.ravel(file.whole(clock)), told)})).t.values
    if times.dtype.kind != "M" or ("time" not in axes and times.size > 1):
        raise InputError(f"{where} has no dates of the standard calendar. Give ERA5's own files.")
    seconds = (times + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(np.int64)
    packing = packing._replace(offset=packing.offset + shift)
    return Stored(
        file.ref, replace(variable, attrs={}), axes, variable.stated_dtype, packing, seconds
    )


def _locate(parts: list[Stored], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of `times`, the index of the first part that has it, and its row in that part."""
    owner, row = np.zeros((2, len(times)), np.int32)
    for number, part in reversed(list(enumerate(parts))):
        at = np.searchsorted(times, part.times).clip(max=len(times) - 1)
        rows = np.flatnonzero(times[at] == part.times)
        owner[at[rows]], row[at[rows]] = number, rows
    return owner, row


def _read(files: OpenFiles, part: Stored, steps: np.ndarray, rows: slice, step: int) -> np.ndarray:
    wanted = {"time": slice(int(steps.min()), int(steps.max()) + 1), "y": rows}
    sizes = zip(part.axes, part.variable.shape, strict=True)
    with reading(part.file):
        index = tuple(wanted.get(axis, slice(0, size)) for axis, size in sizes)
        stored = files[part.file].read(part.variable.name, index).astype(part.dtype)
    order = [part.axes.index(axis) for axis in ("time", "y", "x") if axis in part.axes]
    stored = np.moveaxis(stored, order, range(-len(order), 0))
    stored = stored.reshape(-1, int(np.ptp(steps)) + 1, *stored.shape[-2:])
    values, *later = part.packing.decode(stored[:, steps - steps.min(), ::step, ::step])
    for preliminary in later:  # ERA5T, where final ERA5 has nothing yet
        values = np.where(np.isnan(values), preliminary, values)
    return values.reshape(len(steps), -1)
