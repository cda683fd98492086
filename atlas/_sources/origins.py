"""Where a recipe's source comes from: files, a catalog's entry or a Dataset."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from atlas._geo.grid import Bounds, bounds_in_words, near_bounds
from atlas._physics.model_levels import HIGHEST_LEVEL, LOWEST_LEVEL, standard_height
from atlas._recipe.loading import Recipe, load_recipe
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.catalogs import anchored, open_entry
from atlas._sources.gridded import open_gridded
from atlas._sources.made_up_levels import law_in_files, mark_made_up
from atlas._sources.open.by_content import kind_of, members
from atlas._sources.open.refs import FileRef, MissingFiles, find_files
from atlas._sources.points.netcdf_point import is_a_grid, is_point_record
from atlas._sources.points.record import open_point
from atlas._sources.scanner import Scanner
from atlas._sources.source import Period, Source
from atlas._support.bundle import shipped
from atlas._support.errors import InputError, suggestion

_CHECK_THE_PATH = "Check the path. A relative one starts at the recipe's folder."
_FILES_LOOKED_AT = 20


@dataclass
class Origin:
    patterns: list[str]
    spec: SourceSpec
    metadata: dict[str, Any] = field(default_factory=dict)  # a catalog entry's
    has_sample: bool = False  # a local entry of a shipped catalog
    dataset: Callable[[], FileRef] | None = None  # in place of the patterns
    region: Bounds | None = None  # a catalog entry's own, as is the period
    period: Period = (None, None)

    def open(self, region: Bounds | None, period: Period, scanner: Scanner | None = None) -> Source:
        spec = self.spec
        region, period = self.narrowed(region, period)
        refs = self._refs(period)
        if _are_point_records(refs, spec):
            source = open_point(
                [replace(x, group=spec.group or "") for x in members(refs)], spec, period
            )
        else:
            scanner = scanner or Scanner()
            source = open_gridded(refs, spec, region, period, scanner)
            looks = scanner.looks_at_winds and spec.extrapolated is None
            mark_made_up(source, law_in_files(source, scanner) if looks else "", spec.extrapolated)
        source.credit = self.credit_line(
            spec.credit or self.metadata.get("credit") or source.credit
        )
        source.licence = self.metadata.get("licence", "")
        source.archive_heights = _archive_heights(self.metadata.get("fetch") or {})
        return source

    def narrowed(self, region: Bounds | None, period: Period) -> tuple[Bounds | None, Period]:
        """A recipe's region and period, within the entry's own."""
        return _common_region(region, self.region), _common_period(period, self.period)

    def credit_line(self, credit: str) -> str:
        """`credit`, with the entry's licence added, which must go wherever the credit does."""
        licence = self.metadata.get("licence", "")
        return credit if licence in credit else f"{credit}. Licence: {licence}".removeprefix(". ")

    def _refs(self, period: Period) -> list[FileRef]:
        if self.dataset and self.spec.group:
            raise InputError("`group` is for files. Give the group's own Dataset.")
        try:
            return (
                [self.dataset()]
                if self.dataset
                else find_files(self.patterns, self.spec.storage_options, period)
            )
        except MissingFiles as error:
            remedy = self.metadata.get("obtain", _CHECK_THE_PATH)
            raise MissingFiles(f"{error} {remedy}") from None


def _are_point_records(refs: list[FileRef], spec: SourceSpec) -> bool:
    """Whether files are point records: the first is one, and the largest others are no grids."""
    first = members(refs[:1])[:1]
    if not any(is_point_record(one, spec) for one in first):
        return False
    if kind_of(first[0]) == "text":
        return True
    largest = sorted(refs[1:], key=lambda ref: -ref.size)[:_FILES_LOOKED_AT]
    return not any(map(partial(is_a_grid, spec=spec), members(largest)))


def _archive_heights(how: dict[str, Any]) -> tuple[float, ...]:
    """The heights (m) on offer, by the `fetch` keys of an ERA5 or NREL entry; else none."""
    if how.get("cds") == "model_levels":
        return tuple(map(standard_height, range(LOWEST_LEVEL, HIGHEST_LEVEL - 1, -1)))
    return tuple(how.get("heights", ())) if "subset_of" in how else ()


def _common_period(one: Period, other: Period) -> Period:
    starts, stops = ([x for x in pair if x is not None] for pair in zip(one, other, strict=True))
    return max(starts, default=None), min(stops, default=None)


def _common_region(asked: Bounds | None, own: Bounds | None) -> Bounds | None:
    if asked is None or own is None:
        return asked or own
    near = near_bounds(own, asked)
    west, east = max(asked[0], near[0]), min(asked[2], near[2])
    south, north = max(asked[1], own[1]), min(asked[3], own[3])
    if west > east or south > north:
        raise InputError(
            f"{bounds_in_words(asked)} is outside the entry's own region, {bounds_in_words(own)}. "
            "Change one of them."
        )
    return west, south, east, north


def data_folder(given: str | os.PathLike[str] | None) -> Path | None:
    """The folder named by the user or by ATLAS_DATA, if any."""
    named = given if given is not None else os.environ.get("ATLAS_DATA") or None
    return None if named is None else Path(named).expanduser().absolute()


def find_origin(recipe: Recipe, spec: SourceSpec, data: Path | None) -> Origin:
    if spec.files is not None:
        return Origin([anchored(pattern, recipe.folder) for pattern in spec.files], spec)
    if spec.catalog is None:
        from atlas._sources.open.dataset import refer_to

        return Origin([], spec, dataset=partial(refer_to, spec.dataset, "the Dataset"))
    catalogs = shipped("catalogs")
    path = catalogs.get(spec.catalog.lower()) or recipe.folder / Path(spec.catalog).expanduser()
    if not path.is_file():
        raise InputError(
            f"there is no catalog {path}, and no shipped one named '{spec.catalog}'. "
            + suggestion(spec.catalog, catalogs)
        )
    entry = open_entry(path, spec.entry, data)
    if entry.read:
        return Origin([], spec, entry.metadata, dataset=entry.read)
    cuts = {key: entry.keys.pop(key, None) for key in ("region", "period")}
    try:
        own = load_recipe({"sources": {"entry": entry.keys}, **cuts}).keys
    except InputError as error:
        raise InputError(
            str(error).replace("recipe:", f"{path}:").replace("sources.entry.", "")
        ) from None
    # The recipe's word goes before the catalog's.
    theirs = own.sources["entry"]
    merged = {
        key: getattr(theirs, key)
        for key in theirs.model_fields_set - spec.model_fields_set - {"files"}
    }
    merged["storage_options"] = theirs.storage_options | spec.storage_options
    return Origin(
        theirs.files or [],
        spec.model_copy(update=merged),
        entry.metadata,
        has_sample=spec.catalog.lower() in catalogs and "sample" in entry.metadata,
        region=own.region.bounds if own.region else None,
        period=own.period.seconds,
    )
