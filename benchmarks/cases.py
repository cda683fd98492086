"""What more cases, and matching, add to a worker's time on a block, reading included."""

import statistics
import time
from collections.abc import Sequence

from atlas._engine.blocks import Limits, cut_tiles
from atlas._engine.store import SumsInMemory
from atlas._engine.task import Reads, sum_block
from atlas._physics.model_levels import standard_height
from atlas._recipe.loading import load_recipe
from atlas._workflow.job import Job
from atlas._workflow.passes import passes
from atlas._workflow.prepare import prepare_jobs
from atlas._workflow.source_pairs import source_pairs
from benchmarks.records import LAYERS, LEVELS, Record, write_recipe
from benchmarks.report import table

CASES = {
    "big": {"turbine": "IEA_Reference_22MW_280"},
    "low": {"jets": {"window": [10, 200]}},
    "coarse": {"levels": "nora3"},
}
_ROUNDS = 7


def _nanoseconds(jobs: Sequence[Job]) -> float:
    """The time for a profile of one source's jobs, on its first tile. They must share one read."""
    tiles = cut_tiles(jobs[0].planner, Limits())
    (work,) = passes(jobs, [SumsInMemory(tiles, 0) for _ in jobs])
    steps = 0, len(work.planner.times)
    reads = Reads(work.planner.schedule(*steps), work.planner.area(tiles[0]), steps, Limits())
    started = time.perf_counter_ns()
    sum_block(work.cases, work.levels, tiles[0].size, reads)
    return (time.perf_counter_ns() - started) / (steps[1] * tiles[0].size)


def _compared(fewer: list[list[Job]], more: list[list[Job]]) -> tuple[str, str, str]:
    """Median times of two sets of passes that take turns, and what the second adds."""
    rounds = [[sum(map(_nanoseconds, x)) for x in (fewer, more)] for _ in range(_ROUNDS + 1)]
    first, second = map(statistics.median, zip(*rounds[1:], strict=True))
    return f"{first:.0f} ns", f"{second:.0f} ns", f"{second / first - 1:.2f}"


def more_cases(record: Record, words: str) -> None:
    rows = [(words, "one case", "four", "three more / one")]
    for layers in LAYERS:
        (job,) = prepare_jobs(load_recipe(write_recipe(record, layers, cases=CASES)), None).values()
        rows.append((layers, *_compared([[job]], [[job, *job.cases.values()]])))
    table(*rows)


def matching(record: Record) -> None:
    """The second source is the same files, read as if their levels lay a fifth higher."""
    heights = [1.2 * standard_height(level) for level in LEVELS]
    sources = {"it": "*.nc", "other": {"files": "*.nc", "variables": {"heights_m": heights}}}
    rows = [("two sources, a profile of each", "plain", "matched too", "added / plain")]
    for layers in LAYERS:
        jobs = prepare_jobs(load_recipe(write_recipe(record, layers, sources=sources)), None)
        (pair,) = source_pairs(jobs, match=True)
        both = [list(two) for two in zip(jobs.values(), pair.sides, strict=True)]
        rows.append((layers, *_compared([two[:1] for two in both], both)))
    table(*rows)
