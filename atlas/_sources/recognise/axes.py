"""Read a variable's coordinates, and give each of its dimensions a role."""

from collections.abc import Mapping

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import Packing
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.units import angle_factor, stated_units
from atlas._support import limits
from atlas._support.errors import InputError


def base_name(name: str) -> str:
    """A name without the `#n` that keeps apart GRIB parameters of one name."""
    return name.partition("#")[0]


def values_of(file: Container, name: str) -> np.ndarray:
    """All values of a small variable, unpacked to float64."""
    variable = file.variable(name)
    stored = file.whole(name).astype(variable.stated_dtype, copy=False)
    if (
        stored.dtype == np.float32
        and stored.ndim <= 1
        and stored.size < 10_000
        and "scale_factor" not in variable.attrs
    ):
        return stored.astype(str).astype(float)  # 258.18, not 258.17999267578125
    if variable.dims == (name,):  # a coordinate has no gaps, whatever Zarr calls its fill value
        return Packing(*Packing.of(variable)[:2]).decode(stored)
    return Packing.of(variable).decode(stored)


def words_of(variable: Variable) -> str:
    """A variable's long name, description and standard name, as one text in lower case."""
    said = (variable.text(key) for key in ("long_name", "description", "standard_name"))
    return " | ".join(filter(None, said)).lower().replace("_", " ")


def assign_axes(
    variable: Variable, roles: Mapping[str | None, str], select: Mapping[str, int]
) -> tuple[tuple[str, ...], tuple[tuple[int, int], ...]]:
    """The role of each dimension, and a (dimension, index) for each that `select` fixes."""
    picked = []
    for number, (dim, size) in enumerate(zip(variable.dims, variable.shape, strict=True)):
        name = base_name(dim)
        if dim not in roles and name in select:
            if select[name] >= size:
                raise InputError(f"variables.select: '{name}' has the indices 0 to {size - 1}.")
            picked.append((number, select[name]))
        elif dim not in roles and size != 1:
            raise InputError(
                f"'{variable.name}' has a dimension '{name}' of length {size} that is not known "
                f"as time, height or position. Take one index of it with `variables: {{select: "
                f"{{{name}: 0}}}}`, or name what it is under `variables`."
            )
    return tuple(roles.get(dim, "") for dim in variable.dims), tuple(picked)


def degrees_of(file: Container, name: str, dims: dict[str, str], context: Context) -> np.ndarray:
    coordinate = file.variable(name)
    sizes = zip(coordinate.dims, coordinate.shape, strict=True)
    if dims and any(size > 1 for dim, size in sizes if dim not in dims.values()):  # with time
        corner = tuple(
            slice(0, 1 if dim in dims.values() else size)
            for dim, size in zip(coordinate.dims, coordinate.shape, strict=True)
        )
        if np.ptp(file.read(name, corner)) > 1e-4:
            raise InputError(
                "it is a moving nest, which has no fixed map. Use a domain that stays put."
            )
    return plane(file, name, dims) * degrees_factor(coordinate, context)


def degrees_factor(coordinate: Variable, context: Context) -> float:
    return angle_factor(stated_units(coordinate, context.named)) or 1


def plane(file: Container, name: str, dims: dict[str, str]) -> np.ndarray:
    """A variable's values as (y, x), at the first index of any other dimension."""
    variable = file.variable(name)
    kept = [dim for dim in variable.dims if dim in dims.values()]
    if len(kept) == len(variable.dims):
        values = values_of(file, name)
    else:
        sizes = zip(variable.dims, variable.shape, strict=True)
        shape = [size if dim in kept else 1 for dim, size in sizes]
        limits.check_limit(int(np.prod(shape)), limits.CELLS, "cells", "Cut the file down.")
        values = Packing.of(variable).decode(file.read(name, tuple(slice(0, n) for n in shape)))
        values = values.reshape(
            [n for dim, n in zip(variable.dims, shape, strict=True) if dim in kept]
        )
    return np.asarray(values.T if len(kept) == 2 and kept[0] == dims["x"] else values)
