"""Join a point record's files into one source, in UTC and SI units."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from atlas._geo.grid import EARTH, place_in_words
from atlas._physics.extrapolated import law_of
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.ledger import Ledger
from atlas._sources.made_up_levels import mark_made_up
from atlas._sources.one_clock import STEPS_TO_THE_END, check_one_step, on_asked_step
from atlas._sources.open.by_content import kind_of, open_container, open_member
from atlas._sources.open.container import MemoryContainer
from atlas._sources.open.failures import naming, reading
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement, rectilinear
from atlas._sources.points.assemble import Record, assemble
from atlas._sources.points.averaging import LEAST_PERCENT, average, values_an_interval
from atlas._sources.points.netcdf_point import read_netcdf
from atlas._sources.points.sensors import Series
from atlas._sources.points.table import read_table
from atlas._sources.read.fields import SURFACE, Field, Packing
from atlas._sources.read.fixed_heights import FixedHeights
from atlas._sources.read.inventory import Inventory, in_period
from atlas._sources.read.time_axis import on_axis, usual_step
from atlas._sources.source import Period, Source, outside_period
from atlas._support.errors import InputError, listing

_STAMPS = {
    "instant": "Values are instantaneous, and keep their time.",
    "end": "Averages are stamped at their interval's end.",
    "middle": "Averages were stamped at their interval's middle, and are moved to its end.",
    "start": "Averages were stamped at their interval's start, and are moved to its end.",
    None: "It doesn't say where its stamps lie: they are taken as each interval's end "
    "(--stamps changes that).",
}
_FOR_TABLES, _NOT_FOR_TABLES = {"dates", "heights", "sheet", "time_zone"}, {"variables", "group"}
_SAME_SITE = 5000  # m: a buoy swings on its mooring


@dataclass
class PointSource(Source):
    """A point record as a source, with the `Record`'s notes on its sensors for reports."""

    removed: dict[str, dict[str, int]] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    utc_offset: float | None = None  # hours taken off its clock, where that is one value


def open_point(refs: Sequence[FileRef], spec: SourceSpec, period: Period) -> Source:
    ledger = Ledger()
    parts = {str(ref): _read(ref, spec, ledger) for ref in refs}
    winds = {file: part for file, part in parts.items() if not part.no_wind}
    _check_keys(parts, spec)
    if not winds:
        raise InputError(f"{refs[0]}: {parts[str(refs[0])].no_wind}")
    parts = winds | parts
    first = next(iter(parts.values()))
    warnings = [text for part in parts.values() for text in part.warnings]
    warnings += _check_alike(parts, spec)
    times = _one_time_axis(parts, spec, period, ledger)
    record = assemble(parts, times, spec, ledger)
    if not record.heights:
        raise InputError(
            f"{listing(refs, 2)}: no wind profiles: every speed is missing"
            f"{f' or removed ({taken})' if (taken := _totals(record)) else ''}. Use another period."
        )
    if taken := _totals(record, "quality flag", "stuck", "shadowed or failed"):
        record.warnings.append(f"Speeds removed: {taken}. A site report counts them by height.")
    stamps = f"{first.zone} {_STAMPS[spec.stamps or first.about.stamps]}"
    law = law_of(record.arrays["speed"].T, record.heights, record.components)  # before any mean
    if spec.average_minutes:
        times, averaged = _averaged(record, times, spec.average_minutes, period, ledger)
        stamps += averaged
    ledger.evidence("time", stamps)

    position = next((part.about.position for part in parts.values() if part.about.position), None)
    lon, lat = position or (0.0, 0.0)
    placement = rectilinear(np.array([lon]), np.array([lat]), None, 0.01)
    assert placement
    ref = replace(refs[0], stamp=_stamp(refs, spec, record), payload=record.arrays)
    inventory = Inventory(_fields(MemoryContainer(ref), record, times, placement), period)
    source = PointSource(
        first.about.kind,
        "",
        inventory,
        FixedHeights(inventory),
        placement,
        first.about.synthetic,
        is_point=True,
        measured=first.about.measured,
        position=position,
        stamps=f"Times are given in UTC. {stamps}",
        warnings=list(dict.fromkeys(warnings + record.warnings)),
        ledger=ledger,
        point_files=list(refs),
        empty_heights=tuple(record.empty_heights),
        removed=record.removed,
        merged=record.merged,
        utc_offset=first.about.utc_offset,
    )
    mark_made_up(source, law, spec.extrapolated)
    return source


def _read(ref: FileRef, spec: SourceSpec, ledger: Ledger) -> Series:
    with reading(ref):
        is_text = kind_of(ref) == "text"
        if spec.every:
            ledger.pass_over("", "every", "this key is for grids.", matters=True)
        for key in sorted(spec.model_fields_set & (_NOT_FOR_TABLES if is_text else _FOR_TABLES)):
            why = "a table's columns are named in `columns`." if is_text else "it is for tables."
            ledger.pass_over("", key, why, matters=True)
        with naming(ref):
            if is_text:
                with open_member(ref) as stream:
                    return read_table(stream, spec, str(ref), ledger)
            with closing(open_container(ref)) as file:
                return read_netcdf(file, spec, ledger)


def _check_keys(parts: dict[str, Series], spec: SourceSpec) -> None:
    mapped = {key for part in parts.values() for key in part.mapped}
    if unknown := [key for key in spec.columns or () if key not in mapped]:
        raise InputError(
            f"`columns` names {listing(map(repr, unknown))}, and {listing(parts, 2)} has no such "
            "column. Copy its header, write * for any text, or give its number."
        )


def _check_alike(parts: dict[str, Series], spec: SourceSpec) -> list[str]:
    """Refuse files that are not of one record. Returns warnings where that is only in doubt."""
    (leader, first), warnings = next(iter(parts.items())), []
    for file, part in parts.items():
        here, there = first.about.position, part.about.position
        steps = sorted(usual_step(p.times) for p in (first, part) if len(p.times) > 2)
        short, long = sorted((re.sub(r"\W", "", p.about.site) for p in (first, part)), key=len)
        sites = f"they are from '{first.about.site}' and '{part.about.site}'"
        if part.about.synthetic != first.about.synthetic:
            why = "one is a synthetic sample and the other is real"
        elif here and there and EARTH.inv(*here, *there)[2] > _SAME_SITE:
            why = f"they are from {place_in_words(*here)} and {place_in_words(*there)}"
        elif first.about.one_sensor and part.about.one_sensor and short not in ("", long):
            why = sites
        elif part.no_wind:
            warnings += [] if short in long else [f"{leader} and {file} may differ: {sites}."]
            continue
        elif first.about.kind == "Energinet" and short != long:
            why = sites
        elif steps and steps[-1] > 1.2 * steps[0] and not spec.step_minutes:
            why = f"they have a time every {steps[0] / 60:g} and every {steps[-1] / 60:g} min"
        else:
            continue
        raise InputError(f"{leader} and {file} are not one record: {why}. Give them separately.")
    return warnings


def _one_time_axis(
    parts: dict[str, Series], spec: SourceSpec, period: Period, ledger: Ledger
) -> np.ndarray:
    """Put each part's stamps on the axis, at their intervals' ends. Returns the wind's times in
    the period, and those before it that its first average needs."""
    winds = [part for part in parts.values() if not part.no_wind]
    stamps = np.unique(np.concatenate([part.times for part in winds]))
    axis = on_axis(stamps)
    if moved := np.count_nonzero(axis != stamps):
        ledger.evidence("time", f"{moved:,} stamps that were seconds off are put on the axis")
    usual = usual_step(axis)
    for part in winds:
        part.times = axis[np.searchsorted(stamps, part.times)]
    for part in parts.values():
        step = usual_step(part.times) if part.no_wind or spec.step_minutes else usual
        steps = STEPS_TO_THE_END.get(spec.stamps or part.about.stamps, 0)
        part.times = part.times + round(steps * step)
    every_time = np.unique(np.concatenate([part.times for part in winds]))
    beside = {file: part.times for file, part in parts.items() if part.no_wind}
    if beside and not any(
        times.min() <= every_time[-1] and times.max() >= every_time[0] for times in beside.values()
    ):
        raise InputError(
            f"{listing(beside, 2)} has no wind, and its surface data are from another time than "
            "the other files' wind. Leave it out, or give the file of the same period."
        )
    start, stop = period
    if start is not None and spec.average_minutes:
        start -= round(60 * spec.average_minutes) - 1
    times = every_time[in_period(every_time, (start, stop))]
    if not times.size:
        raise outside_period(every_time.tolist(), period)
    if spec.step_minutes:
        times = on_asked_step(times, spec.step_minutes, ledger)
    check_one_step(times, ledger)
    return times


def _averaged(
    record: Record, times: np.ndarray, minutes: float, period: Period, ledger: Ledger
) -> tuple[np.ndarray, str]:
    """Average the record in place. Returns its new times (s), and a sentence on what was done."""
    count = values_an_interval(times, minutes)
    if count == 1:
        why = f"the record has a value every {minutes:g} min already."
        ledger.pass_over("", "average_minutes", why, matters=True)
        return times, ""
    ends = average(record, times, count)
    if not in_period(ends, period).any():
        raise outside_period(ends.tolist(), period)
    if not record.heights:
        raise InputError(
            f"no interval of {minutes:g} min has {LEAST_PERCENT} % of its {count} speeds. "
            "Shorten `average_minutes` (--average-minutes), or leave it out."
        )
    return ends, (
        f" Its {minutes / count:g}-minute values are then averaged over the {minutes:g} minutes "
        f"that end at each stamp, where at least {LEAST_PERCENT} % of them are present."
    )


def _totals(record: Record, *filters: str) -> str:
    """How many speeds the named filters (or all filters) removed, in words; "" if none."""
    totals: Counter = Counter()
    for name, counts in record.removed.items():
        totals.update(counts if name.startswith("speed") else {})
    read = totals.pop("read", 0)
    taken = [f"{n:,} as '{by}'" for by, n in totals.items() if by in filters or not filters]
    return f"{', '.join(taken)}, of {read:,}" if taken else ""


def _stamp(refs: Sequence[FileRef], spec: SourceSpec, record: Record) -> str:
    """The text that checkpoints know a record by. It is version 1's, unless the values differ."""
    stamp = repr([(str(ref), ref.stamp) for ref in refs]) + spec.fingerprint()
    if not record.revised:
        return stamp
    digest = hashlib.blake2b(digest_size=16)
    for array in record.arrays.values():
        digest.update(np.nan_to_num(array, nan=-1).tobytes())
    return stamp + digest.hexdigest()


def _fields(
    file: MemoryContainer, record: Record, times: np.ndarray, placement: Placement
) -> list[Field]:
    fields = []
    for quantity in record.arrays:
        heights = record.heights if quantity in ("speed", "direction") else [SURFACE]
        variable = file.variable(quantity)
        if quantity in record.surface_heights:
            variable = replace(variable, attrs={"height": record.surface_heights[quantity]})
        levels = {height: n for n, height in enumerate(heights)}
        axes = ("time", "level")
        found = Field(file.ref, variable, quantity, axes, levels, times, Packing(), None)
        found.placement = placement
        fields.append(found)
    return fields
