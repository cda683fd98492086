"""Scan some files, one by one. This may run on a worker, so the results hold no open file."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from atlas._geo.grid import Bounds
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.by_content import members, open_container
from atlas._sources.open.container import Container, Variable
from atlas._sources.open.failures import naming, reading
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import NO_TIME
from atlas._sources.recognise.formats import scan_container
from atlas._sources.recognise.scan_result import NREL, WRF, Context, Scan
from atlas._sources.source import EVERY_ATTRIBUTE, SYNTHETIC_ATTRIBUTE, Period
from atlas._support import limits
from atlas._support.errors import InputError, listing

Scans = dict[FileRef, Scan]  # of a file: one, or one for each member of a zip
_KEPT_ATTRIBUTES = ("_Unsigned", "nominal_heights")


def scan_files(
    refs: Sequence[FileRef], spec: SourceSpec, region: Bounds | None, period: Period
) -> list[Scans]:
    """The scans of each file. One outside the period (s, on its own clock) keeps no fields."""
    context = Context(spec, region)
    return [
        {
            one: _scan(replace(one, group=spec.group or ""), context, period)
            for one in members([ref])
        }
        for ref in refs
    ]


def overlaps(reach: Sequence[int], period: Period) -> bool:
    """Whether a file's first and last time touch a period. One without times always does."""
    start, stop = period
    return not reach or ((start is None or reach[1] >= start) and (stop is None or reach[0] < stop))


def _scan(ref: FileRef, context: Context, period: Period, look_inside: bool = True) -> Scan:
    with reading(ref), closing(open_container(ref)) as file:
        with naming(ref):
            scan = scan_container(file, context)
            _finish(scan, file, context, period)
        looks_inside = look_inside and not ref.group and scan.product not in (WRF, NREL)
        groups = list(file.groups) if looks_inside else []
    inner = {name: _scan(replace(ref, group=name), context, period, False) for name in groups}
    with_wind = [name for name, one in inner.items() if one.reach]
    if len(with_wind) > 1 and not scan.reach:
        raise InputError(
            f"{ref}: the groups {listing(with_wind)} each hold wind. Choose one with the source's "
            f"`group: {with_wind[0]}`."
        )
    if with_wind and not scan.reach:
        return inner[with_wind[0]]
    for name in with_wind:
        why = "the file's root is read. `group` chooses another."
        scan.passed_over[f"group {name}"] = why, True
    return scan


def _finish(scan: Scan, file: Container, context: Context, period: Period) -> None:
    scan.synthetic = SYNTHETIC_ATTRIBUTE in file.attrs
    scan.credit = str(file.attrs.get("llj_atlas_credit", ""))
    if "valid_time_stop_era5t" in file.attrs and "valid_time_stop" in file.attrs:
        last_day = np.datetime64(file.attrs["valid_time_stop"][:10], "s")
        scan.final_until = int(last_day.astype(np.int64)) + 86400
    axes = {id(one.times): one.times for one in scan.winds if one.times is not None}
    times = np.concatenate([*axes.values(), [NO_TIME]])
    if (times := times[times != NO_TIME]).size:
        scan.reach = int(times.min()), int(times.max())
    else:
        scan.names = tuple(file.names)
    if not overlaps(scan.reach, period):
        scan.fields = []
    for one in scan.fields:
        assert one.locate
        one.placement, one.locate = _as_thinned(one.locate(), file, context), None
        one.variable = _detached(one.variable, scan.product == NREL, context)
        if one.variable.chunks and not file.ref.in_memory:
            size = math.prod(one.variable.chunks) * one.variable.dtype.itemsize
            what = f"bytes in a chunk of '{one.variable.name}'"
            limits.check_limit(size, limits.CHUNK_BYTES, what, "Write it in smaller chunks.")


def _as_thinned(placement: Placement, file: Container, context: Context) -> Placement:
    """`placement`, with `every` set if the file says that it holds only every Nth cell."""
    if EVERY_ATTRIBUTE not in file.attrs:
        return placement
    stated = str(file.attrs[EVERY_ATTRIBUTE]).strip().removesuffix(".0")
    if not (stated.isdecimal() and int(stated)):
        raise InputError(
            f"its attribute {EVERY_ATTRIBUTE} is '{stated}'. Make it a whole number from 1 up."
        )
    key = f"every {stated} of {id(placement)}"  # The context keeps that placement alive.
    return context.once(lambda: replace(placement, every=int(stated)), key)


def _detached(variable: Variable, keep_attributes: bool, context: Context) -> Variable:
    """A variable free of its open file, as one object for all files in which it is alike."""
    if keep_attributes:
        return variable
    kept = {key: variable.text(key) for key in _KEPT_ATTRIBUTES if key in variable.attrs}
    form = variable.name, variable.dims, variable.shape, variable.dtype, variable.chunks
    return context.variables.setdefault((*form, *kept.items()), replace(variable, attrs=kept))
