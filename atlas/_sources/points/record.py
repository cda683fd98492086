"""Join a point record's files into one source, on our conventions."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from atlas._geo.grid import EARTH, place_in_words
from atlas._physics.packing import FASTEST_SPEED
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.by_content import kind_of, open_container, open_member
from atlas._sources.open.container import MemoryContainer
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import rectilinear
from atlas._sources.points.netcdf_point import point_fields, read_point
from atlas._sources.points.series import Series
from atlas._sources.points.table import read_table
from atlas._sources.read.fields import Field, Packing
from atlas._sources.read.fixed_heights import FixedHeights
from atlas._sources.read.inventory import Inventory, in_period
from atlas._sources.recognise.axes import usual_step
from atlas._sources.recognise.scan import Context
from atlas._sources.source import Period, Source, outside_period
from atlas._support.errors import InputError, listing

_STAMPS = {
    "instant": (0.0, "Values are instantaneous, and keep their time."),
    "end": (0.0, "Averages are stamped at their interval's end."),
    "middle": (0.5, "Averages were stamped at their interval's middle, and are moved to its end."),
    "start": (1.0, "Averages were stamped at their interval's start, and are moved to its end."),
    None: (
        0.0,
        "It doesn't say where its stamps lie: they are taken as each interval's end "
        "(--stamps changes that).",
    ),
}
_SAME_SITE = 5000  # m: a buoy swings on its mooring


def open_point(refs: Sequence[FileRef], spec: SourceSpec, period: Period) -> Source:
    parts = [_read(ref, spec) for ref in refs]
    about = parts[0].about
    _check_alike(refs, parts)
    step = usual_step(np.concatenate([part.times for part in parts]))
    for part in parts:
        part.times = part.times + round(_STAMPS[spec.stamps or part.about.stamps][0] * step)
    every_time = np.unique(np.concatenate([part.times for part in parts]))
    times = every_time[in_period(every_time, period)]
    if not times.size:
        raise outside_period(every_time.tolist(), period)
    heights, arrays = _merge(parts, times, spec.min_availability)
    if not heights:
        raise InputError(
            f"{listing(refs, 2)}: no wind profiles: every speed is missing. Use another period."
        )
    empty = sorted(
        {h for part in parts for kind, h in part.values if kind == "speed"} - set(heights)
    )

    position = next((part.about.position for part in parts if part.about.position), None)
    lon, lat = position or (0.0, 0.0)
    placement = rectilinear(np.array([lon]), np.array([lat]), None, 0.01)
    assert placement
    stamp = repr([(str(ref), ref.stamp) for ref in refs]) + spec.fingerprint()
    file = MemoryContainer(replace(refs[0], stamp=stamp, payload=arrays))
    fields = []
    for quantity in arrays:
        levels = {height: n for n, height in enumerate(heights)}
        found = Field(
            file.ref,
            file.variable(quantity),
            quantity,
            ("time", "level"),
            levels,
            times,
            Packing(),
            lambda: placement,
        )
        found.placement = placement
        fields.append(found)
    inventory = Inventory(fields, period)
    return Source(
        about.kind,
        "",
        inventory,
        FixedHeights(inventory),
        placement,
        about.synthetic,
        is_point=True,
        measured=about.measured,
        position=position,
        stamps=f"Times are given in UTC. {parts[0].zone} {_STAMPS[spec.stamps or about.stamps][1]}",
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
        point_files=list(refs),
        empty_heights=tuple(empty),
    )


def _read(ref: FileRef, spec: SourceSpec) -> Series:
    with reading(ref):
        is_text = kind_of(ref) == "text"
        try:
            if is_text:
                with open_member(ref) as stream:
                    return read_table(stream.read(), spec)
            with closing(open_container(ref)) as file:
                context = Context(spec, None)
                if fields := point_fields(file, context):
                    return read_point(file, fields, context)
            raise InputError(
                "it is gridded, and other files are point records. Make each a source."
            )
        except InputError as error:
            raise InputError(f"{ref}: {error}") from None


def _check_alike(refs: Sequence[FileRef], parts: list[Series]) -> None:
    first = parts[0]
    for ref, part in zip(refs, parts, strict=True):
        here, there = first.about.position, part.about.position
        steps = sorted(usual_step(p.times) for p in (first, part) if len(p.times) > 2)
        if part.about.synthetic != first.about.synthetic:
            why = "one is a synthetic sample and the other is real"
        elif here and there and EARTH.inv(*here, *there)[2] > _SAME_SITE:
            why = f"they are from {place_in_words(*here)} and {place_in_words(*there)}"
        elif part.about.site != first.about.site:
            why = f"they are from '{first.about.site}' and '{part.about.site}'"
        elif steps and steps[-1] > 1.2 * steps[0]:
            why = f"they have a time every {steps[0] / 60:g} and every {steps[-1] / 60:g} min"
        else:
            continue
        raise InputError(f"{refs[0]} and {ref} are not one record: {why}. Give them separately.")


def _merge(
    parts: list[Series], times: np.ndarray, least_availability: float
) -> tuple[list[float], dict[str, np.ndarray]]:
    """The heights that have any speed, and arrays as (time, height). The first good value wins."""
    heights = sorted({height for part in parts for kind, height in part.values if kind == "speed"})
    speed = np.full((len(times), len(heights)), np.nan, np.float32)
    direction = speed.copy()
    for part in reversed(parts):
        at = np.searchsorted(times, part.times).clip(max=len(times) - 1)
        for column, height in enumerate(heights):
            if ("speed", height) not in part.values:
                continue
            values = part.values["speed", height]
            good = (times[at] == part.times) & (values >= 0) & (values <= FASTEST_SPEED)
            if ("availability", height) in part.values:
                good &= ~(part.values["availability", height] < least_availability)
            rows = np.flatnonzero(good)
            places, first = np.unique(at[rows], return_index=True)
            speed[places, column] = values[rows[first]]
            degrees = part.values.get(("direction", height), np.full(len(values), np.nan))
            direction[places, column] = degrees[rows[first]]
    keep = ~np.isnan(speed).all(axis=0)
    arrays = {"speed": speed[:, keep]}
    direction[~(np.abs(direction) <= 360)] = np.nan
    if not np.isnan(direction).all():
        arrays["direction"] = direction[:, keep]
    return np.array(heights)[keep].tolist(), arrays
