"""What a GRIB file's messages hold, gathered into variables with dimensions."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyproj import Proj

from atlas._sources.open.container import Variable
from atlas._support import limits

# By kind of level: its dimension's name and units. Any other kind has no heights.
_LEVELS = {
    "hybrid": ("model_level", ""),
    "isobaricInhPa": ("pressure_level", "hPa"),
    "heightAboveGround": ("height", "m"),
    "generalVerticalLayer": ("layer", ""),
}
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "rotated_ll", "regular_gg")
_ATTRIBUTES = ("stepType", "typeOfLevel", "centre", "uvRelativeToGrid", "NV")
_TIME = {"units": "seconds since 1970-01-01"}
DEGREES = {"latitude": "degrees_north", "longitude": "degrees_east"}


@dataclass
class GribIndex:
    variables: dict[str, Variable] = field(default_factory=dict)
    coordinates: dict[str, np.ndarray] = field(default_factory=dict)
    # Of each field as (time, level, 3), with -1 where there is none. For a latitude or longitude
    # in two dimensions, which is too large to keep, that of a field on its grid.
    addresses: dict[str, np.ndarray] = field(default_factory=dict)
    remarks: dict[tuple[str, str], None] = field(default_factory=dict)


class Keys:
    """A GRIB message's keys, with None for those that it lacks."""

    def __init__(self, codes: Any, message: Any) -> None:
        self._codes, self._message = codes, message

    def __getitem__(self, key: str) -> Any:
        defined = self._codes.codes_is_defined(self._message, key)
        return self._codes.codes_get(self._message, key) if defined else None

    def half_levels(self) -> np.ndarray | None:
        """The a (Pa) and b of a hybrid model's half levels from the top, as (2, half level)."""
        if self["typeOfLevel"] != "hybrid" or (self["NV"] or 0) < 4 or self["NV"] % 2:
            return None
        return self._codes.codes_get_array(self._message, "pv").reshape(2, -1)


class Parameter:
    """The messages of one quantity on one kind of level and one grid."""

    def __init__(self, keys: Keys) -> None:
        self.name, self.level = keys["cfVarName"], _LEVELS.get(keys["typeOfLevel"])
        self.attrs = {"units": keys["units"], "long_name": keys["name"]}
        self.attrs |= {f"GRIB_{key}": keys[key] for key in _ATTRIBUTES if keys[key] is not None}
        self.half_levels = keys.half_levels()
        self.addresses: dict[tuple[int, float], tuple[int, int, int]] = {}
        self.grid, self.axes, self.crs = keys["gridType"], {}, None
        if self.grid not in ("regular_ll", *_PROJECTED) or keys["alternativeRowScanning"]:
            self.shape = None
            return
        self.shape = (keys["Nj"], keys["Ni"])[:: -1 if keys["jPointsAreConsecutive"] else 1]
        limits.check_limit(keys["Nj"] * keys["Ni"], 5 * limits.CELLS, "cells", "Cut the file down.")
        if self.grid == "regular_ll":
            north, south, west, east = (
                keys[f"{axis}Of{point}GridPointInDegrees"]
                for axis in DEGREES
                for point in ("First", "Last")
            )
            width = -((west - east) % 360) if keys["iScansNegatively"] else (east - west) % 360
            width = width or 360 * (west != east)  # The first meridian may come again as the last.
            axes = [
                ("latitude", np.linspace(north, south, keys["Nj"])),
                ("longitude", np.linspace(west, west + width, keys["Ni"])),
            ]
            self.axes = dict(axes[:: -1 if keys["jPointsAreConsecutive"] else 1])
        elif self.grid in _PROJECTED[:3]:
            self.crs = keys["projTargetString"]
        if self.grid in _PROJECTED[:2]:  # ecCodes' own positions ignore a scan southwards.
            first = (keys[f"{axis}OfFirstGridPointInDegrees"] for axis in ("longitude", "latitude"))
            x, y = Proj(self.crs)(*first)
            dx = keys["DxInMetres"] * (-1 if keys["iScansNegatively"] else 1)
            dy = keys["DyInMetres"] * (1 if keys["jScansPositively"] else -1)
            axes = [("y", y + dy * np.arange(keys["Nj"])), ("x", x + dx * np.arange(keys["Ni"]))]
            self.axes = dict(axes[:: -1 if keys["jPointsAreConsecutive"] else 1])

    def take(self, keys: Keys, address: tuple[int, int, int], index: GribIndex) -> None:
        valid = f"{keys['validityDate']:08d}{keys['validityTime']:04d}+0000"
        seconds = int(dt.datetime.strptime(valid, "%Y%m%d%H%M%z").timestamp())
        level = keys["level"] if self.level else 0
        if self.addresses.setdefault((seconds, level), address) != address and self.level:
            index.remarks[self.name, "of several messages for one time, all but the first."] = None

    def add_to(self, index: GribIndex, number: int) -> None:
        """Add this parameter to the index as a variable, with dimensions marked `#number`."""
        if self.shape is None:
            why = f"it is on a {self.grid} grid. Download it with grid 0.25/0.25."
            index.remarks[self.name, why] = None
            return

        def add(name: str, dims: tuple[str, ...], shape: tuple[int, ...], attrs: dict) -> None:
            index.variables[name] = Variable(name, dims, shape, np.dtype("f8"), attrs)

        times, levels = (np.unique([place[n] for place in self.addresses]) for n in (0, 1))
        addresses = np.full((len(times), len(levels), 3), -1, np.int64)
        for (time, level), address in self.addresses.items():
            addresses[np.searchsorted(times, time), np.searchsorted(levels, level)] = address
        axes = {"time": (times, _TIME)}
        if self.level:
            axes[self.level[0]] = levels, {"units": self.level[1]}
        half = self.half_levels
        if half is not None and np.isin(levels, np.arange(1, half.shape[1])).all():
            for term, edges, units in zip(("ap", "b"), half, ("Pa", "1"), strict=True):
                rows = levels.astype(int)
                index.coordinates[f"{term}#{number}"] = (edges[rows - 1] + edges[rows]) / 2
                add(f"{term}#{number}", (f"model_level#{number}",), levels.shape, {"units": units})
            formula = f"ap: ap#{number} b: b#{number} ps: sp"
            axes["model_level"] = levels, {"units": "", "formula_terms": formula}
        axes |= {
            axis: (values, {"units": DEGREES.get(axis, "m")}) for axis, values in self.axes.items()
        }
        for axis, (values, attrs) in axes.items():
            index.coordinates[f"{axis}#{number}"] = values
            add(f"{axis}#{number}", (f"{axis}#{number}",), values.shape, attrs)
        dims = tuple(f"{axis}#{number}" for axis in [*axes, *([] if self.axes else "yx")])
        for axis, units in () if self.axes else DEGREES.items():
            index.addresses[f"{axis}#{number}"] = np.array(next(iter(self.addresses.values())))
            add(f"{axis}#{number}", dims[-2:], self.shape, {"units": units})
        if self.crs:
            self.attrs["grid_mapping"] = f"crs#{number}"
            add(f"crs#{number}", (), (), {"proj4": self.crs})
        name = f"{self.name}#{number}" if self.name in index.variables else self.name
        index.addresses[name] = addresses if self.level else addresses[:, 0]
        shape = (*index.addresses[name].shape[:-1], *self.shape)
        chunks = (*[1] * (len(shape) - 2), *self.shape)
        index.variables[name] = Variable(name, dims, shape, np.dtype("f4"), self.attrs, chunks)
