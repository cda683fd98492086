"""Read coordinates and other fixed fields as (y, x), whatever their own order of dimensions."""

from dataclasses import replace

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import Packing
from atlas._sources.recognise.axes import values_of
from atlas._sources.recognise.scan import Context
from atlas._sources.recognise.units import angle_factor, stated_units
from atlas._support import limits
from atlas._support.errors import InputError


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
    """A variable with its dimensions in the order y, x; at the first index of any other."""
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


def with_wrfs_own_fields(placement: Placement, file: Container, dims: dict[str, str]) -> Placement:
    """The grid's turn and the land mask, where the file has them."""
    if "COSALPHA" in file.names and "SINALPHA" in file.names:
        alpha = np.arctan2(plane(file, "SINALPHA", dims), plane(file, "COSALPHA", dims))
        placement = replace(placement, turn=-np.degrees(alpha).astype(np.float32))
    if "LANDMASK" in file.names:
        return replace(placement, sea=plane(file, "LANDMASK", dims) < 0.5)
    if "XLAND" in file.names:
        return replace(placement, sea=plane(file, "XLAND", dims) > 1.5)
    return placement
