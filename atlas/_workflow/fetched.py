"""What `fetch` has stored of an archive, and which part of that has all that a recipe needs.

The folder of a series holds its *offer*: one time on a few cells, with every level and variable,
from which any recipe's needs can be told without the network. Each subfolder is a *cut*: some
cells, levels and variables, in files that are named for the times that they hold.
"""

import datetime as dt
import hashlib
import json
import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from atlas._geo.grid import Bounds, bounds_in_words
from atlas._layers.setup import settings_of
from atlas._recipe.loading import Recipe
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.gridded import open_gridded
from atlas._sources.open.refs import find_files
from atlas._sources.origins import Origin
from atlas._sources.remote_series import Series, series_of
from atlas._sources.scan_task import Scans
from atlas._sources.scanner import Scanner
from atlas._sources.source import Period
from atlas._support.errors import InputError, listing
from atlas._support.writing import replacing, write_json
from atlas._workflow.job import job_for

log = logging.getLogger("atlas")
FETCHED_VERSION = 1
OFFER, TIMING, _CUT = ".offer.nc", ".offer.json", ".cut.json"
_STAMP = "%Y%m%dT%H%M%S"
_PIECE = re.compile(r"\.?(\d{8}T\d{6})_(\d{8}T\d{6})\.(nc|empty)")
_EPOCH = dt.datetime(1970, 1, 1)

Span = tuple[int, int]  # its first second and the first after, since 1970
Levels = dict[str, list[float]]  # by variable


@dataclass
class Cut:
    region: Bounds | None  # None for all cells
    every: list[int] | None  # the values of `every` that it serves; None for any
    select: dict[str, int]
    levels: Levels
    bytes_a_time: int  # as they are transferred
    how: dict[str, Any]  # what the service is asked, other than the times

    @property
    def name(self) -> str:
        digest = hashlib.blake2b(json.dumps(asdict(self)).encode(), digest_size=4).hexdigest()
        edges = "W{:g}_S{:g}_E{:g}_N{:g}".format(*self.region) if self.region else "whole"
        return f"{edges}_{digest}"

    def lacks(self, region: Bounds | None, spec: SourceSpec, levels: Levels) -> str:
        """How the cut falls short of a region, a source's keys and levels, in words; "" if it does
        not."""
        if self.region and not (region and _holds(self.region, region)):
            return f"covers only {bounds_in_words(self.region)}"
        if self.every and (spec.every or 1) not in self.every:
            return f"is for `every: {self.every[-1]}`"
        if self.select != spec.variables.select:
            return "is for another `select`"
        for name, wanted in levels.items():
            if name not in self.levels:
                return f"lacks '{name}'"
            if more := sorted(set(wanted) - set(self.levels[name])):
                return f"lacks '{name}' on the level(s) {listing(f'{x:g}' for x in more)}"
        return ""

    def save(self, folder: Path) -> None:
        save_record(folder / _CUT, asdict(self))


def _holds(outer: Bounds, inner: Bounds) -> bool:
    return all(outer[n] <= inner[n] and inner[n + 2] <= outer[n + 2] for n in (0, 1))


def save_record(path: Path, content: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        write_json(temporary, {"version": FETCHED_VERSION, **content})


def load_record(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text("utf-8"))
        is_newer = content.pop("version") > FETCHED_VERSION
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Remove it, and fetch again.") from None
    if is_newer:
        raise InputError(f"{path} is from a newer llj-atlas. Upgrade.")
    return content


class _AsOneMoment(Scanner):
    """A scanner that puts all offers on the same time and cells, as only their variables matter."""

    def scan(self, *given: Any, **named: Any) -> Scans:
        scans, moment = super().scan(*given, **named), np.zeros(1, np.int64)
        fields = [one for scan in scans.values() for one in scan.fields]
        for one in fields:
            one.placement = fields[0].placement
            one.times = None if one.times is None else moment
        return scans


def needs_of(
    recipe: Recipe, name: str, spec: SourceSpec, offers: Mapping[Series, Path]
) -> dict[Series, Levels]:
    """The variables and levels that a build would read, if it had all that the series offer."""
    spec = SourceSpec(files=["offers"], dataset=None, variables=spec.variables)
    refs = {find_files([str(path)], {})[0]: series for series, path in offers.items()}
    try:
        source = open_gridded(list(refs), spec, None, (None, None), _AsOneMoment())
        jobs = [job_for(name, source, settings_of(recipe))]
    except InputError as error:
        words = str(error)
        for ref, series in refs.items():
            words = words.replace(ref.url, repr(series))
        raise InputError(words) from None
    by_url = {ref.url: series for ref, series in refs.items()}
    needs: dict[Series, Levels] = defaultdict(dict)
    for case in recipe.cases.values():
        with suppress(InputError):  # A build says why it is left out.
            jobs.append(job_for(name, source, settings_of(case)))
    for quantity, levels in (pair for job in jobs for pair in job.planner.wanted.items()):
        for level in levels:
            for field in source.inventory.fields(quantity, level):
                needs[by_url[field.file.url]].setdefault(field.variable.name, []).append(level)
    return {series: needs[series] for series in offers if series in needs}


def cuts_of(series: Series) -> dict[Path, Cut]:
    """The cuts of a series that are on disk, by their folders."""
    paths = sorted(series.folder.glob(f"*/{_CUT}"))
    return {path.parent: Cut(**load_record(path)) for path in paths}


def piece_name(span: Span) -> str:
    return "{}_{}.nc".format(*((_EPOCH + dt.timedelta(seconds=s)).strftime(_STAMP) for s in span))


def pieces_in(folder: Path, period: Period) -> dict[Path, Span]:
    """The times of each of a cut's files that touch a period, by path. A hidden `.empty` file says
    that the server has none of its times."""
    found, (start, stop) = {}, period
    for path in sorted(folder.glob("*")):
        if match := _PIECE.fullmatch(path.name):
            moments = map(dt.datetime.fromisoformat, match.group(1, 2))
            first, last = (int((moment - _EPOCH).total_seconds()) for moment in moments)
            is_timeless = first == last
            if is_timeless or ((start is None or last > start) and (stop is None or first < stop)):
                found[path] = first, last
    return found


def seconds_held(folder: Path, period: Period) -> float:
    start, stop = (
        -np.inf if period[0] is None else period[0],
        np.inf if period[1] is None else period[1],
    )
    spans = pieces_in(folder, period).values()
    return sum(max(min(last, stop) - max(first, start), 1) for first, last in spans)


def as_fetched(recipe: Recipe, name: str, origin: Origin, data: Path | None) -> Origin:
    """The origin of an archive or OPeNDAP source, pointed at its local files. Any other origin is
    returned as it is."""
    every_series = series_of(origin, data or Path())
    offers = {one: one.folder / OFFER for one in every_series if (one.folder / TIMING).exists()}
    is_archive = "fetch" in origin.metadata
    if not every_series or (is_archive and not (data and offers)):
        return origin  # Its folder may hold the user's own files.
    command = ["atlas", "fetch", recipe.reference, "--data", str(data or "DIR")]
    remedy = f"Add --fetch{'' if data else ' --data DIR'}, or first run: {shlex.join(command)}"
    if not (data and offers):
        raise InputError(f"{every_series[0]!r} is behind OPeNDAP, and is not fetched yet. {remedy}")
    if unseen := [repr(one) for one in every_series if one not in offers]:
        log.warning("%s: going on without %s, which is not fetched.", name, listing(unseen))
    region, period = origin.narrowed(recipe.bounds, recipe.keys.period.seconds)
    folders = []
    for series, levels in needs_of(recipe, name, origin.spec, offers).items():
        cuts = {path: cut for path, cut in cuts_of(series).items() if pieces_in(path, period)}
        lacks = {path: cut.lacks(region, origin.spec, levels) for path, cut in cuts.items()}
        if serving := [path for path in cuts if not lacks[path]]:
            folders.append(max(serving, key=lambda path: seconds_held(path, period)))
        elif lacks:
            what = listing(dict.fromkeys(lacks.values()), most=2)
            raise InputError(f"what was fetched into {series.folder} {what}. {remedy}")
    folders = [folder for folder in folders if any(folder.glob("[0-9]*.nc"))]
    if not folders:
        raise InputError(f"nothing is fetched for this period. {remedy}")
    if is_archive and (loose := sorted((data / origin.metadata["folder"]).glob("[!.]*.*"))):
        log.warning(
            "%s: only fetched files are read, and not %s. Name those with `files`.",
            name,
            listing(loose),
        )
    return replace(origin, patterns=list(map(str, folders)))
