"""A variable's coordinates, and the role of each of its dimensions."""

from collections.abc import Mapping

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import Packing
from atlas._support.errors import InputError


def base_name(name: str) -> str:
    """Without the mark that keeps apart GRIB parameters of one name."""
    return name.partition("#")[0]


def values_of(file: Container, name: str) -> np.ndarray:
    """A small variable in float64."""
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
    """What its attributes say that it is, in lower case and with spaces between the words."""
    said = (variable.text(key) for key in ("long_name", "description", "standard_name"))
    return " | ".join(filter(None, said)).lower().replace("_", " ")


def assign_axes(
    variable: Variable, roles: Mapping[str | None, str], select: Mapping[str, int]
) -> tuple[tuple[str, ...], tuple[tuple[int, int], ...]]:
    """The role of each dimension, and the index that the recipe selects on those without one."""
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
