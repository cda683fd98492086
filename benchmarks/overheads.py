"""What a block costs the client, which also runs the scheduler: this is where scaling stops."""

import tempfile
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from atlas._engine.blocks import Limits, cut_tiles
from atlas._engine.checkpoint import Checkpoints
from atlas._engine.choose_runner import start_runner
from atlas._engine.run import blocks_to_do, run_blocks
from atlas._engine.runners import Runner, ThreadRunner
from atlas._engine.task import Reads, sum_and_save
from atlas._recipe.loading import load_recipe
from atlas._workflow.job import Job
from atlas._workflow.passes import passes
from atlas._workflow.prepare import prepare_jobs
from benchmarks.builds import WORKERS
from benchmarks.records import LAYERS, Record, write_recipe
from benchmarks.report import table

_BLOCKS = 200  # at most
_ENDLESS = 10**13  # profiles to do, so that blocks are of full size


def first_block(recipe: Path, profiles: int) -> tuple[Job, Callable[[], tuple]]:
    """A recipe's job, and a function that plans a block of it as `sum_block` takes it."""
    (job,) = prepare_jobs(load_recipe(recipe), None).values()
    planner, limits = job.planner, Limits()
    tile = cut_tiles(planner, limits)[0]
    steps = 0, min(profiles // tile.size, len(planner.times))
    reads = Reads(planner.schedule(*steps), planner.area(tile), steps, limits)
    return job, lambda: ([job.case], job.setup.reading.levels, tile.size, reads)


def _skip_the_work(*arguments: object) -> list[None]:
    """What a worker returns once it has saved a block's sums."""
    return [None]


class _Instant(Runner):
    """Sends each task to real workers, which answer at once, so that the client never waits."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        return self._runner.map(_skip_the_work, arguments)


def _a_block(job: Job, runner: Runner, cut_for: int) -> tuple[float, float, float]:
    """Its profiles, and the processor seconds that it takes a worker and the client."""
    with tempfile.TemporaryDirectory() as home:
        stores = Checkpoints(Path(home), Limits(), fresh=True).open([(job.case, job.planner, "")])
        (one_read,) = passes([job], stores)
        cut = partial(blocks_to_do, one_read, ThreadRunner(cut_for), Limits(), _ENDLESS)
        first, started = next(cut()), time.process_time()
        assert sum_and_save(*first.arguments) == [None], "the client would have to merge this block"
        work, started = time.process_time() - started, time.process_time()
        done = list(run_blocks(islice(cut(), _BLOCKS), job.setup.step, _Instant(runner)))
        return first.profiles, work, (time.process_time() - started) / len(done)


def report(record: Record) -> None:
    rows = [("a block", "cut for", "profiles", "a worker's time", "the client's", "their ratio")]
    with closing(start_runner(WORKERS, None)) as runner:
        runner.prepare([], WORKERS)
        for layers in LAYERS:
            job, _ = first_block(write_recipe(record, layers), 10**6)
            _a_block(job, runner, 1)  # loads the kernels
            for workers in (64, 512):
                profiles, work, client = _a_block(job, runner, workers)
                costs = f"{work:.2f} s", f"{1000 * client:.1f} ms", f"{work / client:.0f}"
                rows.append((layers, f"{workers} workers", f"{profiles:.2g}", *costs))
    table(*rows)
