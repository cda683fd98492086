"""GRIB on a regular latitude–longitude grid, through ecCodes. It writes no index file."""

import datetime as dt
import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from atlas._sources.open.container import Container, Index, Variable
from atlas._sources.open.refs import FileRef
from atlas._support.errors import InputError, import_extra

_LOCK = threading.Lock()
_LEVEL_DIMS = {"hybrid": "model_level", "isobaricInhPa": "pressure_level"}
_GRID_KEYS = (
    *("Nj", "Ni", "latitudeOfFirstGridPointInDegrees", "latitudeOfLastGridPointInDegrees"),
    *("longitudeOfFirstGridPointInDegrees", "longitudeOfLastGridPointInDegrees"),
    *("iScansNegatively", "jPointsAreConsecutive"),
)


@dataclass
class GribIndex:
    variables: dict[str, Variable]
    coordinates: dict[str, np.ndarray]
    offsets: dict[str, np.ndarray]  # of each message, as (time, level); -1 where there is none


class GribContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        self._codes = import_extra("eccodes", "grib", f"{ref} is GRIB, which")
        self._file = Path(path).open("rb", buffering=0)  # noqa: SIM115
        with _LOCK:
            self._index = ref.payload or _scan(self._codes, self._file, ref)
        self.ref = replace(ref, payload=self._index)
        self.attrs, self.names = {}, self._index.variables

    def variable(self, name: str) -> Variable:
        return self._index.variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        if name in self._index.coordinates:
            return self._index.coordinates[name][index]
        offsets = self._index.offsets[name][index[:-2]]
        values = np.empty([part.stop - part.start for part in index], np.float32)
        for place, offset in np.ndenumerate(offsets):
            if offset < 0:
                raise InputError(
                    f"{self.ref} lacks '{name}' on some levels at some times. Download it again."
                )
            values[place] = self._field(offset).reshape(self.variable(name).shape[-2:])[index[-2:]]
        return values

    def _field(self, offset: int) -> np.ndarray:
        self._file.seek(offset)
        head = self._file.read(16)
        length = int.from_bytes(head[8:16] if head[7] == 2 else head[4:7], "big")
        with _LOCK:
            message = self._codes.codes_new_from_message(head + self._file.read(length - 16))
            try:
                self._codes.codes_set(message, "missingValue", 1e30)
                values = self._codes.codes_get_values(message)
            finally:
                self._codes.codes_release(message)
        return np.where(values == 1e30, np.nan, values)

    def close(self) -> None:
        self._file.close()


def _scan(codes: Any, file: IO[bytes], ref: FileRef) -> GribIndex:
    messages: dict[tuple, dict[tuple[int, int], int]] = defaultdict(dict)
    attrs = {}
    while (message := codes.codes_grib_new_from_file(file)) is not None:
        try:

            def get(key: str, message: Any = message) -> Any:
                return codes.codes_get(message, key)

            if get("gridType") != "regular_ll" or get("jPointsAreConsecutive"):
                raise InputError(
                    f"{ref} is on a {get('gridType')} grid, not latitude–longitude. "
                    "Download it with grid 0.25/0.25."
                )
            if codes.codes_is_defined(message, "number") and get("number"):
                raise InputError(f"{ref} holds ensemble members. Download the reanalysis itself.")
            valid = f"{get('validityDate'):08d}{get('validityTime'):04d}+0000"
            seconds = int(dt.datetime.strptime(valid, "%Y%m%d%H%M%z").timestamp())
            grid = tuple(get(key) for key in _GRID_KEYS)
            key = (get("cfVarName"), _LEVEL_DIMS.get(get("typeOfLevel")), grid)
            messages[key].setdefault((seconds, get("level") if key[1] else 0), int(get("offset")))
            attrs[key] = {"units": get("units"), "GRIB_stepType": get("stepType")}
        finally:
            codes.codes_release(message)
    index = GribIndex({}, {}, {})
    for number, (key, found) in enumerate(messages.items()):
        _add_variable(index, number, key, found, attrs[key])
    return index


def _add_variable(
    index: GribIndex, number: int, key: tuple, found: dict[tuple[int, int], int], attrs: dict
) -> None:
    """Give a parameter dimensions of its own: each has its own times and levels in GRIB."""
    name, level_dim, (rows, columns, north, south, west, east, westwards, _) = key
    times, levels = (np.unique([place[n] for place in found]) for n in (0, 1))
    offsets = np.full((len(times), len(levels)), -1, np.int64)
    for (time, level), offset in found.items():
        offsets[np.searchsorted(times, time), np.searchsorted(levels, level)] = offset
    width = -((west - east) % 360) if westwards else (east - west) % 360
    axes = {
        "time": times,
        **({level_dim: levels} if level_dim else {}),
        "latitude": np.linspace(north, south, rows),
        "longitude": np.linspace(west, west + width, columns),
    }
    dims = tuple(f"{axis}#{number}" for axis in axes)
    for dim, values in zip(dims, axes.values(), strict=True):
        units = {"units": "seconds since 1970-01-01"} if dim.startswith("time") else {}
        index.coordinates[dim] = values
        index.variables[dim] = Variable(dim, (dim,), values.shape, values.dtype, units)
    shape = tuple(len(values) for values in axes.values())
    chunks = (*[1] * (len(shape) - 2), rows, columns)
    name = f"{name}#{number}" if name in index.variables else name
    index.variables[name] = Variable(name, dims, shape, np.dtype(np.float32), attrs, chunks)
    index.offsets[name] = offsets if level_dim else offsets[:, 0]
