"""What a block costs the client, which also runs the scheduler: this is where scaling stops."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from itertools import islice
from pathlib import Path

import psutil

from atlas._engine.blocks import Limits, cut_tiles
from atlas._engine.checkpoint import Checkpoint
from atlas._engine.choose_runner import start_runner
from atlas._engine.run import blocks_to_do, run_blocks
from atlas._engine.runners import Runner, ThreadRunner
from atlas._engine.task import Reads
from atlas._recipe.loading import load_recipe
from atlas._workflow.job import Job
from atlas._workflow.prepare import prepare_jobs
from benchmarks.builds import WORKERS
from benchmarks.records import LAYERS, Record, write_recipe
from benchmarks.report import table

_BLOCKS = 34  # one for each tile
_ENDLESS = 10**13  # profiles to do, so that blocks are of full size


def first_block(recipe: Path, profiles: int) -> tuple[Job, Callable[[], tuple]]:
    """A recipe's job, and a function that plans a block of it as `sum_block` takes it."""
    (job,) = prepare_jobs(load_recipe(recipe), None).values()
    planner, limits = job.planner, Limits()
    tile = cut_tiles(planner, limits)[0]
    steps = 0, min(profiles // tile.size, len(planner.times))
    reads = Reads(planner.schedule(*steps), planner.area(tile), steps, limits)
    return job, lambda: (job.setup, tile.size, reads)


def _a_block(job: Job, runner: Runner, cut_for: int, count: int) -> tuple[float, float, float]:
    """Profiles, and processor seconds on the workers and in this process, waiting included."""

    def clocks() -> tuple[float, float]:
        workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
        return workers, time.process_time()

    with tempfile.TemporaryDirectory() as home:
        store = Checkpoint(Path(home), job.setup, job.planner, Limits(), fresh=True)
        blocks = blocks_to_do(
            job.setup, job.planner, store, ThreadRunner(cut_for), Limits(), _ENDLESS
        )
        before = clocks()
        profiles = sum(run_blocks(islice(blocks, count), store, runner, job.setup.step))
        work, client = (after - start for after, start in zip(clocks(), before, strict=True))
    return profiles / count, work / count, client / count


def report(record: Record) -> None:
    rows = [("a block", "cut for", "profiles", "a worker's time", "the client's", "their ratio")]
    with closing(start_runner(WORKERS, None)) as runner:
        runner.prepare([], WORKERS)
        for layers in LAYERS:
            job, _ = first_block(write_recipe(record, layers), 10**6)
            _a_block(job, runner, 1, 2 * WORKERS)  # loads the kernels
            for workers in (64, 512):
                profiles, work, client = _a_block(job, runner, workers, _BLOCKS)
                costs = f"{work:.2f} s", f"{1000 * client:.1f} ms", f"{work / client:.0f}"
                rows.append((layers, f"{workers} workers", f"{profiles:.2g}", *costs))
    table(*rows)
