"""The subsets of NREL's files that a recipe needs, less those that a folder holds."""

import hashlib
import logging
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

import h5py
import numpy as np

from atlas._fetch.downloads import Downloads, Lack
from atlas._fetch.nrel.copying import Subset, copy_subsets
from atlas._fetch.nrel.together import open_together
from atlas._recipe.loading import Recipe
from atlas._sources.open.failures import unreadable
from atlas._sources.open.refs import FileRef, find_files
from atlas._sources.open.remote.errors import RemoteError
from atlas._sources.open.remote.reading import BLOCK
from atlas._sources.origins import Origin
from atlas._sources.read.inventory import in_period
from atlas._sources.source import Period
from atlas._support.progress import progress
from atlas._workflow.job import Job
from atlas._workflow.prepare import make_job

log = logging.getLogger("atlas")
RETRY_PAUSES = (2, 10, 60, 300, 600)  # s, while no further variable gets through
_FILE_NAME = re.compile(r"(.*)_(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(.*)\.h5")


def nrel_downloads(recipe: Recipe, name: str, remote: Origin, folder: Path) -> Downloads:
    region, period = recipe.keys.region, recipe.keys.period.seconds
    if refs := _files_of(remote, period):
        log.info("%s: checking the times and sites of %d remote file(s)", name, len(refs))
        remote = replace(remote, patterns=[ref.url for ref in refs])
    job = make_job(name, remote.open(region.bounds if region else None, period), recipe)
    job.warn()
    return _NrelDownloads(list(_subsets(job, folder, period)))


def _files_of(remote: Origin, period: Period) -> list[FileRef]:
    refs = find_files(remote.patterns, remote.spec.storage_options, period)
    for ref in refs:
        with suppress(OSError, KeyError):  # The scan says what is wrong with a file.
            _read_ahead(ref)
    return refs


def _read_ahead(ref: FileRef) -> None:
    """Request together the variables' headers, which the scan would wait for one by one."""
    with open_together(ref, least=BLOCK) as (file, read_all):
        (names,) = read_all([lambda: list(file)])
        read_all([partial(_attributes, file, name) for name in names])


def _attributes(file: h5py.File, name: str) -> dict:
    return dict(file[name].attrs)


def _subsets(job: Job, folder: Path, period: Period) -> Iterator[Subset]:
    """One for each file and variable, so that a broken download loses little."""
    used, selections = set(job.planner.files), {}
    for quantity, levels in job.planner.wanted.items():
        for field in (f for level in levels for f in job.source.inventory.fields(quantity, level)):
            if field.file not in used or field.times is None:
                continue
            if field.file not in selections:
                rows = np.flatnonzero(in_period(field.times, period))
                selections[field.file] = rows, np.sort(field.placement.cols)
            rows, sites = selections[field.file]
            first, last = field.times[rows[[0, -1]]].astype("datetime64[s]").astype("datetime64[D]")
            digest = hashlib.blake2b(sites.tobytes(), digest_size=4).hexdigest()
            stem = PurePosixPath(str(field.file)).stem
            path = folder / f"sites_{len(sites)}_{digest}"
            path /= f"{stem}_{first}_{last}_{field.variable.name}.h5"
            yield Subset(path, field.file, field.variable, rows, sites)


def _lacking(subsets: list[Subset]) -> list[Subset]:
    """Those whose days no file holds. One that was fetched for a longer period will do."""
    held = defaultdict(list)
    for folder in {subset.path.parent for subset in subsets}:
        for path in folder.glob("*.h5"):
            if match := _FILE_NAME.fullmatch(path.name):
                held[folder, match[1], match[4]].append(match.group(2, 3))

    def is_there(path: Path) -> bool:
        stem, first, last, variable = _FILE_NAME.findall(path.name)[0]
        return any(a <= first and last <= b for a, b in held[path.parent, stem, variable])

    return [subset for subset in subsets if not is_there(subset.path)]


class _NrelDownloads(Downloads):
    def __init__(self, subsets: list[Subset]) -> None:
        self._subsets = _lacking(subsets)
        self.files_to_fetch = len(self._subsets)
        self.files_there = len(subsets) - self.files_to_fetch
        self.bytes_to_fetch = sum(subset.bytes_to_fetch for subset in self._subsets)
        self.bytes_on_disk = sum(subset.bytes_on_disk for subset in self._subsets)

    def run(self, label: str, shown: bool) -> list[Lack]:
        subsets, lacking = _lacking(self._subsets), []
        counted: Counter[Subset] = Counter()
        with progress(label, sum(s.bytes_to_fetch for s in subsets), shown, "bytes") as advance:

            def count(subset: Subset, size: int) -> None:
                size = min(size, subset.bytes_to_fetch - counted[subset])  # not a retry's again
                counted[subset] += size
                advance(size)

            for file in dict.fromkeys(subset.file for subset in subsets):
                of_file = [subset for subset in subsets if subset.file == file]
                lacking += _copy_patiently(of_file, count, label)
        return lacking


def _copy_patiently(
    subsets: list[Subset], advance: Callable[[Subset, int], None], label: str
) -> list[Lack]:
    pauses = list(RETRY_PAUSES)
    while True:
        try:
            copy_subsets(subsets, advance)
            return []
        except (OSError, KeyError, RuntimeError) as error:
            if getattr(error, "errno", None):  # Our own disk fails, and would for every file.
                raise
            reason = str(unreadable(subsets[0].file, error)).rstrip(".")
            may_pass = isinstance(error, RemoteError) and error.may_pass
        left = [subset for subset in subsets if not subset.path.exists()]
        subsets, pauses = left, list(RETRY_PAUSES) if len(left) < len(subsets) else pauses
        if not (may_pass and pauses):
            return [Lack(subset.path.name, reason, not may_pass) for subset in subsets]
        log.warning("%s: %s. Trying again in %g s.", label, reason, pauses[0])
        time.sleep(pauses.pop(0))
