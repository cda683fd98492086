"""Read one source for all its jobs, from its files to its finished maps."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np

from atlas._engine import run
from atlas._engine.blocks import Limits
from atlas._engine.runners import Runner
from atlas._engine.store import SumStore
from atlas._layers.levels import source_reading
from atlas._products.result import Result
from atlas._recipe.loading import Recipe
from atlas._support.errors import InputError, listing
from atlas._support.progress import bytes_in_words
from atlas._workflow.job import Job
from atlas._workflow.passes import passes
from atlas._workflow.plausibility import implausible, sample_speeds
from atlas._workflow.results import to_result

log = logging.getLogger("atlas")


def warn(job: Job, warnings: Iterable[str]) -> None:
    """Say warnings that hold for a source, and so for all of its cases."""
    for text in warnings:
        for one in (job, *job.cases.values()):
            one.warnings.append(text)
        log.warning("%s: %s", job.name, text)


def announce(job: Job) -> None:
    """Say what a user should know before the long wait."""
    job.warn()
    if any(ref.is_remote for ref in job.planner.files):
        size = bytes_in_words(job.planner.decoded_bytes())
        log.warning("%s: reading remote files; about %s to decode.", job.name, size)


def judge_a_sample(job: Job, runner: Runner) -> list[str]:
    """Warnings where a sample of a grid's winds looks unlike any wind at sea. Point records have
    checks of their own."""
    if job.source.is_point:
        return []
    heights = job.source.offer.heights[source_reading(job.setup).level_slice]
    largest = max(job.planner.patches, key=lambda patch: patch.placement.size)
    return implausible(sample_speeds(largest, runner), heights)


def map_source(
    recipe: Recipe,
    jobs: Sequence[Job],
    stores: Sequence[Sequence[SumStore]],
    runner: Runner,
    limits: Limits,
    progress: bool,
    chores: Iterable[object] = (),
) -> tuple[dict[Job, Result], dict[str, int]]:
    """Read what one source's jobs lack. Returns their maps, and counts of profiles for the
    manifest.

    The source's own job comes first. `stores` has, for each patch of the grid, a store for each
    job. Jobs with the same sums may have the same store.
    """
    own = jobs[0]
    lacking = [
        {
            store: job
            for job, store in reversed(list(zip(jobs, each, strict=True)))
            if lacks_sums(store, own)
        }
        for each in stores
    ]
    to_do = [job for job in jobs if any(job in each.values() for each in lacking)]
    if to_do and own not in to_do:
        purposes = listing(job.purpose for job in to_do)
        log.info("%s: its own sums are there. Reading again for %s.", own.name, purposes)
    work = []
    for patch, each in enumerate(lacking):
        each = each or {stores[patch][0]: own}
        work += passes(list(each.values()), list(each), patch)
    read = run.add_up(own.name, work, runner, limits, progress, chores)
    # Workers compare only what all machines agree on: a file's size, and the second of its writing.
    if changed := next((ref for ref in run.files_of(work) if read and ref.has_changed()), None):
        raise InputError(
            f"source '{own.name}': {changed} changed while it was being read. Run again once "
            "nothing writes to it."
        )
    results, counts = {}, {}
    for n, job in enumerate(jobs):
        totals = run.finish(job.plan, job.planner, [each[n] for each in stores], job.years, runner)
        said = len(job.warnings)
        counts[job] = _count_missing(job, totals.missing_speeds, is_own=job is own)
        results[job] = to_result(recipe, job, totals.layers)
        for text in job.warnings[said:] if job is own else ():
            log.warning("%s: %s", job.name, text)
    return results, counts[own] | {"profiles_read_this_run": read}


def lacks_sums(store: SumStore, job: Job) -> bool:
    return any(store.missing(tile, 0, len(job.source.times)) for tile in range(len(store.tiles)))


def _count_missing(job: Job, by_column: np.ndarray, is_own: bool) -> dict[str, int]:
    column = job.source.placement.column
    used = np.unique(column[column >= 0])
    profiles, missing = len(used) * len(job.times), int(by_column[used].sum())
    speeds = profiles * len(source_reading(job.setup).levels)
    if missing == speeds and is_own:
        raise InputError(
            f"source '{job.name}': every wind speed is missing or outside 0–120 m/s. Check the "
            "files and their units."
        )
    if missing:
        share = f"{missing:,} of {speeds:,} speeds ({100 * missing / speeds:.2g} %)"
        words = [f"{share} are missing or outside 0–120 m/s, and are not used."]
        job.warnings += words
    return {"profiles": profiles, "missing_speeds": missing}
