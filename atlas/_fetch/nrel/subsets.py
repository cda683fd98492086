"""The subsets of NREL's files that a recipe needs, less those that a folder holds."""

import hashlib
import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from atlas._fetch.downloads import Cause, Downloads, Failure, Watcher
from atlas._fetch.nrel.batched_reads import read_headers
from atlas._fetch.nrel.copying import Subset, copy_subsets
from atlas._fetch.nrel.receipt import AllThere, Receipt
from atlas._recipe.loading import Recipe
from atlas._sources.open.failures import unreadable
from atlas._sources.open.refs import find_files
from atlas._sources.open.remote.errors import RemoteError
from atlas._sources.origins import Origin
from atlas._sources.read.inventory import in_period
from atlas._sources.source import Period
from atlas._workflow.job import Job
from atlas._workflow.prepare import make_job

log = logging.getLogger("atlas")
_FILE_NAME = re.compile(r"(.*)_(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_(.*)\.h5")


def nrel_downloads(recipe: Recipe, name: str, remote: Origin, folder: Path) -> Downloads:
    receipt = Receipt(folder, recipe, remote)
    if count := receipt.files_there():
        return AllThere(count)
    period = recipe.keys.period.seconds
    if refs := find_files(remote.patterns, remote.spec.storage_options, period):
        for ref in refs:
            with suppress(OSError, KeyError):  # The scan says what is wrong with a file.
                read_headers(ref)  # ahead of the scan, which would wait for them one by one
        log.info("%s: checking the times and sites of %d remote file(s)", name, len(refs))
        remote = replace(remote, patterns=[ref.url for ref in refs])
    job = make_job(name, remote.open(recipe.bounds, period), recipe)
    job.warn()
    return _NrelDownloads(list(_subsets(job, folder, period)), receipt)


def _subsets(job: Job, folder: Path, period: Period) -> Iterator[Subset]:
    """Yield a subset for each file and variable that a job reads, so a break loses little."""
    used = {file for one in (job, *job.cases.values()) for file in one.planner.files}
    selections = {}
    for quantity, levels in job.wanted.items():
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


def _holders(subsets: list[Subset]) -> dict[Subset, Path | None]:
    """The local file that holds all of each subset's days, or None, keyed by subset."""
    held: dict[tuple, list[tuple[str, str, Path]]] = defaultdict(list)
    for folder in {subset.path.parent for subset in subsets}:
        for path in folder.glob("*.h5"):
            if match := _FILE_NAME.fullmatch(path.name):
                held[folder, match[1], match[4]].append((match[2], match[3], path))

    def holder(wanted: Path) -> Path | None:
        stem, first, last, variable = _FILE_NAME.findall(wanted.name)[0]
        alike = held[wanted.parent, stem, variable]
        return next((path for a, b, path in alike if a <= first and last <= b), None)

    return {subset: holder(subset.path) for subset in subsets}


class _NrelDownloads(Downloads[Subset]):
    answers = 1  # The files were listed and scanned.

    def __init__(self, subsets: list[Subset], receipt: Receipt) -> None:
        self._subsets, self._receipt = subsets, receipt
        self._left: list[Subset] = []
        self.requests_to_plan = len(subsets)  # for the variables' headers

    @property
    def has_work(self) -> bool:
        return os.access(self._receipt.folder, os.W_OK)  # to write the receipt

    def survey(self) -> tuple[list[Subset], int]:
        self._left = [subset for subset, held in _holders(self._subsets).items() if not held]
        return list(self._left), len(self._subsets) - len(self._left)

    def attend(self, piece: Subset, watcher: Watcher) -> bool:
        """Copy a subset, along with its file's later ones, as they share requests."""
        if piece.path.exists():
            return True
        later = self._left[self._left.index(piece) :]
        try:
            copy_subsets(
                [one for one in later if one.file == piece.file and not one.path.exists()],
                watcher.advance,
            )
        except (OSError, KeyError, RuntimeError) as error:
            if getattr(error, "errno", None):  # Our own disk fails, and would for every file.
                raise
            if not piece.path.exists():
                may_pass = isinstance(error, RemoteError) and error.may_pass
                reason = str(unreadable(piece.file, error)).rstrip(".")
                raise Failure(Cause.OUTAGE if may_pass else Cause.DATASET, reason) from None
        return True

    def dooms(self, failure: Failure, piece: Subset) -> Callable[[Subset], bool]:
        return lambda other: other.file == piece.file

    def finish(self) -> None:
        self._receipt.write(filter(None, _holders(self._subsets).values()))
