"""Scan gridded files, check them against each other, and cut them to a region and period."""

import logging
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from atlas._geo.grid import Bounds, bounds_in_words, place_in_words
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.by_content import open_container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import NO_TIME, Field
from atlas._sources.read.inventory import Inventory, in_period
from atlas._sources.recognise.axes import usual_step
from atlas._sources.recognise.formats import FORMATS
from atlas._sources.recognise.scan import Context, Format
from atlas._sources.source import SYNTHETIC_ATTRIBUTE, Period, Source, outside_period
from atlas._support.errors import InputError, listing, suggestion
from atlas._support.progress import count_in_words

log = logging.getLogger("atlas")
_MANY_FILES = 200  # some seconds of scanning


def open_gridded(
    refs: Sequence[FileRef], spec: SourceSpec, region: Bounds | None, period: Period
) -> Source:
    survey = _Survey(Context(spec, region), period)
    if len(refs) >= _MANY_FILES:
        log.info("Checking the times and grids of %s files", count_in_words(len(refs)))
    for ref in refs:
        survey.take(ref)
    form = survey.wind_format()
    fields, placement = _on_one_grid(survey.fields, form, region)
    inventory = Inventory(fields, period)
    vertical = form.vertical(inventory)
    _check_steps(inventory.all_of(*vertical.quantities))
    source = Source(form.NAME, form.CREDIT, inventory, vertical, placement, survey.synthetic)
    source.warnings += [f"Not used: {reason}" for reason in survey.unusable[:3]]
    source.warnings += [placement.note] if placement.note else []
    if unused := inventory.unused_files(vertical.quantities):
        source.warnings.append(
            f"Not used, as other files have the same times: {listing(unused, 2)}. "
            "If that is another run, make it a source of its own."
        )
    return source


class _Survey:
    """What the files hold, gathered one file at a time."""

    def __init__(self, context: Context, period: Period) -> None:
        self.context, self.period = context, period
        self.fields: list[Field] = []
        self.unusable: list[str] = []
        self._wind_files: dict[Format, FileRef] = {}
        self._without_wind: list[tuple[FileRef, list[str]]] = []
        self._by_synthetic: dict[bool, FileRef] = {}
        self._reach: list[int] = []

    def take(self, ref: FileRef) -> None:
        with reading(ref), closing(open_container(ref)) as file:
            try:
                form = next((f for f in FORMATS if f.recognises(file, self.context)), None)
                scan = form.scan(file, self.context) if form else None
                for found in scan.fields if scan else ():
                    if found.times is None or in_period(found.times, self.period).any():
                        found.placement = found.locate()
                        self.fields.append(found)
            except InputError as error:
                raise InputError(f"{ref}: {error}") from None
            winds = [f for f in scan.fields if f.quantity in form.WIND] if form and scan else []
            if form and winds:
                self._wind_files.setdefault(form, ref)
                self._by_synthetic.setdefault(SYNTHETIC_ATTRIBUTE in file.attrs, ref)
                times = winds[0].times
                assert times is not None
                times = times[times != NO_TIME]
                self._reach += [int(times.min()), int(times.max())] if times.size else []
            elif scan and scan.unusable:
                self.unusable.append(f"{ref}: {scan.unusable}")
            else:
                self._without_wind.append((ref, list(file.names)))

    @property
    def synthetic(self) -> bool:
        if len(self._by_synthetic) > 1:
            raise InputError(
                f"{self._by_synthetic[True]} is a synthetic sample and {self._by_synthetic[False]} "
                "is real. They are never mixed: remove one kind."
            )
        return True in self._by_synthetic

    def wind_format(self) -> Format:
        if not self._wind_files:
            raise InputError(self.unusable[0] if self.unusable else self._no_wind())
        if len(self._wind_files) > 1:
            kinds = " and ".join(f"{ref} is {f.NAME}" for f, ref in self._wind_files.items())
            raise InputError(f"{kinds}. Make each a source of its own.")
        (form,) = self._wind_files
        if not any(found.quantity in form.WIND for found in self.fields):
            raise outside_period(self._reach, self.period)
        return form

    def _no_wind(self) -> str:
        if not self._without_wind:
            return "the files hold nothing to read."
        names = list(dict.fromkeys(name for _, names in self._without_wind for name in names))
        given = self.context.spec.variables
        for key in ("speed", "u", "v"):
            if (name := getattr(given, key)) and name not in names:
                return f"no file has '{name}' (variables.{key}). {suggestion(name, names)}"
        return (
            f"no wind in {listing((ref for ref, _ in self._without_wind), most=2)}, which "
            f"hold(s) {listing(names, most=12)}. Download u and v, or name the wind under "
            "`variables: {speed: …}` or `{u: …, v: …}`."
        )


def _on_one_grid(
    fields: list[Field], form: Format, region: Bounds | None
) -> tuple[list[Field], Placement]:
    """Cut every field to the region, where all must then have the same cells."""
    cut = {
        placement: placement.within(region)
        for placement in dict.fromkeys(f.placement for f in fields)
    }
    winds = [f for f in fields if f.quantity in form.WIND]
    inside = [(f, part) for f in winds if (part := cut[f.placement])]
    if not inside:
        assert region
        is_site = region[:2] == region[2:]
        asked = (
            f"site {place_in_words(*region[:2])}"
            if is_site
            else f"region {bounds_in_words(region)}"
        )
        remedy = "--at, which is LAT,LON" if is_site else "the recipe's region"
        raise InputError(
            f"the {asked} is outside the data, whose cells lie within "
            f"{winds[0].placement.reach_in_words()}. Check {remedy}; west is negative."
        )
    leader, placement = max(inside, key=lambda pair: pair[1].column.size)
    aligned = {whole: part and part.aligned_with(placement) for whole, part in cut.items()}
    kept = [f for f in fields if aligned[f.placement]]
    for other in fields:
        part = cut[other.placement]
        if (
            part
            and not aligned[other.placement]
            and not _superseded(other, kept, placement, region)
        ):
            raise InputError(
                f"{leader.file} and {other.file} are on different grids: {placement.grid} against "
                f"{part.grid}. Make each a source of its own, or set a region that both cover "
                "on one lattice. A moving nest has no fixed map at all."
            )
    for found in kept:
        found.placement = aligned[found.placement] or placement
    return kept, placement


def _superseded(
    other: Field, kept: list[Field], placement: Placement, region: Bounds | None
) -> bool:
    """Whether a field is a neighbouring region's download that only grazes ours."""
    mine, theirs = placement.grid, other.placement.grid
    if region is None or (mine.crs, mine.dx, mine.dy) != (theirs.crs, theirs.dx, theirs.dy):
        return False
    alike = [f.times for f in kept if f.quantity == other.quantity and f.times is not None]
    if other.times is None or not alike or not np.isin(other.times, np.concatenate(alike)).all():
        return False
    return placement.coverage(region) == 1 and other.placement.coverage(region) < 1


def _check_steps(fields: list[Field]) -> None:
    """Finer files would outweigh coarser ones in every mean."""
    axes = {id(f.times): f for f in fields}.values()
    steps = {usual_step(f.times): f for f in axes if f.times is not None and len(f.times) > 2}
    steps.pop(0, None)
    if steps and max(steps) > 1.2 * min(steps):
        fine, coarse = min(steps), max(steps)
        raise InputError(
            f"{steps[fine].file} has a time every {fine / 60:g} min and {steps[coarse].file} "
            f"every {coarse / 60:g} min. Make each a source of its own."
        )
