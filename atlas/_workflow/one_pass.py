"""One pass over a job's data, from its files to its finished maps."""

import logging
from collections.abc import Iterable

import numpy as np

from atlas._engine import run
from atlas._engine.blocks import Limits
from atlas._engine.runners import Runner
from atlas._engine.sampling import sample_speeds
from atlas._engine.store import SumStore
from atlas._products.result import Result
from atlas._recipe.loading import Recipe
from atlas._support.errors import InputError
from atlas._support.progress import bytes_in_words
from atlas._workflow.job import Job
from atlas._workflow.plausibility import implausible
from atlas._workflow.results import to_result

log = logging.getLogger("atlas")


def warn(job: Job, warnings: Iterable[str]) -> None:
    for text in warnings:
        job.warnings.append(text)
        log.warning("%s: %s", job.name, text)


def announce(job: Job) -> None:
    """Say what a user should know before the long wait."""
    job.warn()
    if any(ref.is_remote for ref in job.planner.files):
        size = bytes_in_words(job.planner.decoded_bytes())
        log.warning("%s: reading remote files; about %s to decode.", job.name, size)


def judge_a_sample(job: Job, runner: Runner) -> list[str]:
    """Warnings of what no sea wind does. Point records have checks of their own."""
    if job.source.is_point:
        return []
    return implausible(sample_speeds(job.planner, runner), job.setup.heights_read)


def one_pass(
    recipe: Recipe,
    job: Job,
    store: SumStore,
    runner: Runner,
    limits: Limits,
    progress: bool,
    chores: Iterable[object] = (),
) -> tuple[Result, dict[str, int]]:
    """The job's maps, and counts of its profiles for the manifest."""
    read = run.add_up(job.name, job.plan, job.planner, store, runner, limits, progress, chores)
    # Workers compare only what all machines agree on: a file's size, and the second of its writing.
    if changed := next((ref for ref in job.planner.files if read and ref.has_changed()), None):
        raise InputError(
            f"source '{job.name}': {changed} changed while it was being read. Run again once "
            "nothing writes to it."
        )
    totals = run.finish(job.plan, job.planner, store, job.years, runner)
    counts = _count_missing(job, totals.missing_speeds) | {"profiles_read_this_run": read}
    return to_result(recipe, job, totals.layers), counts


def _count_missing(job: Job, by_column: np.ndarray) -> dict[str, int]:
    column = job.source.placement.column
    used = np.unique(column[column >= 0])
    profiles, missing = len(used) * len(job.source.times), int(by_column[used].sum())
    speeds = profiles * len(job.setup.heights_read)
    if missing == speeds:
        raise InputError(
            f"source '{job.name}': every wind speed is missing or outside 0–120 m/s. Check the "
            "files and their units."
        )
    if missing:
        share = f"{missing:,} of {speeds:,} speeds ({100 * missing / speeds:.2g} %)"
        warn(job, [f"{share} are missing or outside 0–120 m/s, and are not used."])
    return {"profiles": profiles, "missing_speeds": missing}
