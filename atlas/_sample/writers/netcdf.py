"""NetCDF files of the sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from atlas._sample.scene import LABEL, month_name
from atlas._sources.source import SYNTHETIC_ATTRIBUTE

_FILL = np.int16(-32767)
_PLAIN = ("u", "v", "U", "V")  # They are large, and hardly compress.


class Stored(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray  # in any shape with the right size
    attrs: dict[str, Any]


def as_it_is(dims: tuple[str, ...], values: np.ndarray, units: str) -> Stored:
    return Stored(dims, values, {"units": units})


def packed(
    dims: tuple[str, ...], values: np.ndarray, units: str, step: float, offset: float = 0
) -> Stored:
    """A variable packed into 16 bits, as whole numbers of `step` from `offset`."""
    whole = np.rint((values - offset) / step)
    whole[np.isnan(whole)] = _FILL
    attrs = {"units": units, "scale_factor": step, "add_offset": float(offset)}
    return Stored(dims, whole.astype(np.int16), attrs)


def write_month(folder: Path, times: np.ndarray, variables: Mapping[str, Stored]) -> None:
    """Write a month's file, whose dimensions are as long as their coordinate variables."""
    sizes = {name: len(one.values) for name, one in variables.items() if one.dims == (name,)}
    write_netcdf(folder / f"synthetic_{month_name(times)}.nc", sizes, variables)


def write_netcdf(
    path: Path, sizes: Mapping[str, int], variables: Mapping[str, Stored], **attrs: Any
) -> None:
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({SYNTHETIC_ATTRIBUTE: LABEL, **attrs})
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, (dims, values, own) in variables.items():
            variable = file.createVariable(
                name,
                values.dtype,
                dims,
                zlib=len(dims) > 2 and name not in _PLAIN,
                complevel=1,
                fill_value=_FILL if "scale_factor" in own else None,
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[:] = values.reshape([sizes[dim] for dim in dims])
