"""A point in NetCDF or Zarr: DOE's lidar buoys, and points of NEWA and NORA3."""

import re
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from atlas._physics.wind import direction_from
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.by_content import kind_of, open_container
from atlas._sources.open.container import Container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef
from atlas._sources.points.preamble import Preamble
from atlas._sources.points.series import Series
from atlas._sources.read.fields import NO_TIME, Field, within
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.numbered_levels import has_heights
from atlas._sources.recognise import described
from atlas._sources.recognise.axes import values_of
from atlas._sources.recognise.formats import has_a_signature
from atlas._sources.recognise.planes import degrees_factor
from atlas._sources.recognise.position import find_position
from atlas._sources.recognise.scan import ERA5, Context
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._support.errors import InputError


def is_point_record(ref: FileRef, spec: SourceSpec) -> bool:
    with reading(ref):
        kind = kind_of(ref)
        if kind in ("text", "grib"):
            return kind == "text"
        with closing(open_container(replace(ref, group=spec.group or ""))) as file:
            try:
                return not has_a_signature(file) and bool(point_fields(file, Context(spec, None)))
            except InputError as error:
                raise InputError(f"{ref}: {error}") from None


def is_a_grid(ref: FileRef, spec: SourceSpec) -> bool:
    """Whether a file has winds over several places. One that can't be read is refused elsewhere."""
    with suppress(InputError), reading(ref):
        if kind_of(ref) != "text":
            with closing(open_container(replace(ref, group=spec.group or ""))) as file:
                return any(
                    map(_has_several_columns, described.scan(file, Context(spec, None)).winds)
                )
    return False


def _has_several_columns(field: Field) -> bool:
    sizes = zip(field.axes, field.variable.shape, strict=True)
    return any(size > 1 for axis, size in sizes if axis in ("x", "y"))


def point_fields(file: Container, context: Context) -> list[Field]:
    """The file's fields if its winds are at fixed heights over one place, else none."""
    scan = described.scan(file, context)
    fixed = [one for one in scan.fields if one.quantity in ("speed", "u", "v")]
    if scan.product == ERA5 or not fixed or has_heights(Inventory(scan.fields, (None, None))):
        return []
    on_hybrid_levels = len(scan.hybrid_terms) > len({z for one in fixed for z in one.levels})
    if any(map(_has_several_columns, fixed)) or on_hybrid_levels:
        return []
    timed = [one for one in scan.fields if one.times is fixed[0].times]
    return [one for one in timed if not one.quantity.endswith("_level")]


def read_point(file: Container, fields: list[Field], context: Context) -> Series:
    times = fields[0].times
    assert times is not None
    real = times != NO_TIME
    values: dict[tuple[str, float], np.ndarray] = {}
    for field in fields:
        variable, picked = field.variable, dict(field.picked)
        stored = field.packing.decode(file.whole(variable.name).astype(variable.stated_dtype))
        stored = within(stored, field.valid)
        for axis, index in picked.items():
            stored = stored.take([index], axis)
        order = [field.axes.index(axis) for axis in ("time", "level") if axis in field.axes]
        table = np.moveaxis(stored, order, range(len(order))).reshape(len(times), -1)[real]
        values |= {(field.quantity, height): table[:, n] for height, n in field.levels.items()}
    position, turn = _position(file, fields[0], context), 0.0
    for field in [one for one in fields if one.north == "grid" and one.locate][:1]:
        turns = field.locate().turn if position and field.locate else np.array(np.nan)
        turn = 0.0 if turns is None else turns.item()
    for field in [one for one in fields if (one.quantity, one.north) == ("direction", "grid")]:
        for key in (("direction", height) for height in field.levels):
            values[key] = np.where(np.abs(values[key]) <= 360, (values[key] + turn) % 360, np.nan)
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
        position=position,
        stamps=None if measured else "instant",
        measured=measured,
        synthetic=SYNTHETIC_ATTRIBUTE in file.attrs,
    )
    offset = context.spec.utc_offset or 0
    zone = f"The record is in UTC{offset:+g}." if offset else "The record is in UTC."
    revised = any(one.reading for one in fields)
    return Series(times[real] - round(offset * 3600), values, about, zone, revised=revised)


def _position(file: Container, field: Field, context: Context) -> tuple[float, float] | None:
    """The median, as a buoy swings on its mooring."""
    time_dim = field.variable.dims[field.axes.index("time")] if "time" in field.axes else None
    found = find_position(file, field.variable, time_dim, context)
    if found.xy and not found.degrees and field.locate:
        lon, lat = field.locate().places()
        return float(lon[0]), float(lat[0])
    if found.degrees is None:
        return None
    lon, lat = (
        values_of(file, name) * degrees_factor(file.variable(name), context)
        for name in found.degrees
    )
    known = np.isfinite(lon) & np.isfinite(lat)
    return (float(np.median(lon[known])), float(np.median(lat[known]))) if known.any() else None
