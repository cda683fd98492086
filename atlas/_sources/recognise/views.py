"""Wrap a file to add the attributes that its maker leaves out, or to show one ensemble member."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from atlas._sources.open.container import Container, Index, Variable

_SPEED = {"units": "m/s"}
_VORTEX = {
    "lev": {"standard_name": "height", "units": "m"},
    "M": {"standard_name": "wind_speed", **_SPEED},
    "U": {"standard_name": "eastward_wind", **_SPEED},
    "V": {"standard_name": "northward_wind", **_SPEED},
    "Dir": {"standard_name": "wind_from_direction", "units": "degrees"},
}
VORTEX_EVIDENCE = "the file names Vortex as its maker, whose `lev` is in m above ground"


class _View(Container):
    def __init__(self, file: Container) -> None:
        self._file, self.ref, self.attrs, self.names = file, file.ref, file.attrs, file.names
        self.remarks = file.remarks


def is_vortex(file: Container) -> bool:
    makers = ["origin", "source", "institution", "creator_name"]
    said = (str(value) for key, value in file.attrs.items() if key.lower() in makers)
    return "lev" in file.names and any(re.match(r"(?i)\W*(www\.)?vortex", text) for text in said)


class Vortex(_View):
    """A file made by Vortex, with the standard names and units that it lacks."""

    def variable(self, name: str) -> Variable:
        variable = self._file.variable(name)
        known = _VORTEX.get(name, {})
        if variable.text("units") and name == "lev":  # then nothing is left to the signature
            known = {"standard_name": "height"} if variable.text("units") in ("m", "km") else {}
        lacking = {key: value for key, value in known.items() if not variable.text(key)}
        return replace(variable, attrs={**variable.attrs, **lacking}) if lacking else variable

    def read(self, name: str, index: Index) -> np.ndarray:
        return self._file.read(name, index)


class Member(_View):
    """A view of a file at one index of some dimensions, which its variables then lack."""

    def __init__(self, file: Container, select: Mapping[str, int]) -> None:
        super().__init__(file)
        self._select = select

    def variable(self, name: str) -> Variable:
        variable = self._file.variable(name)
        kept = [n for n, dim in enumerate(variable.dims) if dim not in self._select]
        dims = tuple(variable.dims[n] for n in kept)
        shape = tuple(variable.shape[n] for n in kept)
        return replace(variable, dims=dims, shape=shape, chunks=None)

    def read(self, name: str, index: Index) -> np.ndarray:
        dims, parts, select = self._file.variable(name).dims, iter(index), self._select
        whole = (slice(select[d], select[d] + 1) if d in select else next(parts) for d in dims)
        values = self._file.read(name, tuple(whole))
        return values.squeeze(tuple(n for n, dim in enumerate(dims) if dim in select))
