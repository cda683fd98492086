"""A point in NetCDF or Zarr: DOE's lidar buoys, and points of NEWA and NORA3."""

import re
from contextlib import closing

import numpy as np

from atlas._physics.wind import direction_from
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.by_content import kind_of, open_container
from atlas._sources.open.container import Container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef
from atlas._sources.points.preamble import Preamble
from atlas._sources.points.series import Series
from atlas._sources.read.fields import NO_TIME, Field
from atlas._sources.recognise import axes, height_levels, nrel, wrf
from atlas._sources.recognise.position import coordinate_names
from atlas._sources.recognise.scan import Context
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._support.errors import InputError


def is_point_record(ref: FileRef, spec: SourceSpec) -> bool:
    with reading(ref):
        kind = kind_of(ref)
        if kind in ("text", "grib"):
            return kind == "text"
        context = Context(spec, None)
        with closing(open_container(ref)) as file:
            if nrel.recognises(file, context) or wrf.recognises(file, context):
                return False
            try:
                return bool(point_fields(file, context))
            except InputError as error:
                raise InputError(f"{ref}: {error}") from None


def point_fields(file: Container, context: Context) -> list[Field]:
    """The file's winds if they are at heights over one place, else none."""
    if not height_levels.recognises(file, context):
        return []
    fields = height_levels.scan(file, context).fields
    sizes = (
        n for f in fields for a, n in zip(f.axes, f.variable.shape, strict=True) if a in ("x", "y")
    )
    return fields if all(size == 1 for size in sizes) else []


def read_point(file: Container, fields: list[Field], context: Context) -> Series:
    times = fields[0].times
    assert times is not None
    real = times != NO_TIME
    values: dict[tuple[str, float], np.ndarray] = {}
    for field in fields:
        stored = field.packing.decode(file.whole(field.variable.name))
        order = [field.axes.index(axis) for axis in ("time", "level") if axis in field.axes]
        table = np.moveaxis(stored, order, range(len(order))).reshape(len(times), -1)[real]
        values |= {(field.quantity, height): table[:, n] for height, n in field.levels.items()}
    turn = 0.0
    for field in [f for f in fields if height_levels.is_grid_relative(f.variable)][:1]:
        turns = field.locate().turn if _position(file, context) else np.array(np.nan)
        turn = 0.0 if turns is None else turns.item()
    for quantity, height in list(values):
        if quantity == "u" and ("v", height) in values:
            u, v = values["u", height], values["v", height]
            values.setdefault(("speed", height), np.hypot(u, v))
            values.setdefault(("direction", height), (direction_from(u, v) + turn) % 360)
    words = " ".join(str(value) for value in file.attrs.values()).lower()
    measured = any(f.quantity == "availability" for f in fields) or bool(
        re.search(r"lidar|buoy|\bmast", words)
    )
    about = Preamble(
        "NetCDF lidar" if measured else "NetCDF model point",
        position=_position(file, context),
        stamps=None if measured else "instant",
        measured=measured,
        synthetic=SYNTHETIC_ATTRIBUTE in file.attrs,
    )
    offset = context.spec.utc_offset or 0
    zone = f"The record is in UTC{offset:+g}." if offset else "The record is in UTC."
    return Series(times[real] - round(offset * 3600), values, about, zone)


def _position(file: Container, context: Context) -> tuple[float, float] | None:
    names = coordinate_names(file, context.spec.variables)
    if names is None:
        return None
    lon, lat = (axes.values_of(file, name) for name in names)
    known = np.isfinite(lon) & np.isfinite(lat)
    return (float(np.median(lon[known])), float(np.median(lat[known]))) if known.any() else None
