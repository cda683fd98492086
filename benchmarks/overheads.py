"""What a block costs the one process that schedules and merges: this is where scaling stops."""

import pickle
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from atlas._engine.blocks import Limits, cut_tiles
from atlas._engine.choose_runner import start_runner
from atlas._engine.task import Reads, sum_block
from atlas._layers.sums import Sums
from atlas._recipe.loading import load_recipe
from atlas._workflow.job import Job
from atlas._workflow.prepare import prepare_jobs

_REPEATS = 100


def first_block(recipe: Path, profiles: int) -> tuple[Job, Callable[[], tuple]]:
    """A recipe's job, and a function that plans a block of it as `sum_block` takes it."""
    (job,) = prepare_jobs(load_recipe(recipe), None).values()
    planner, limits = job.planner, Limits()
    tile = cut_tiles(planner, limits)[0]
    steps = 0, min(profiles // tile.size, len(planner.times))
    reads = Reads(planner.schedule(*steps), planner.area(tile), steps, limits)
    return job, lambda: (job.setup, tile.size, reads)


def measure(recipe: Path) -> dict[str, float]:
    """Seconds for a block of full size: its work on a worker, and its costs to the client."""
    job, arguments = first_block(recipe, Limits().block_profiles)

    def seconds(work: Callable[[], object], repeats: int) -> float:
        started = time.process_time()
        for _ in range(repeats):
            work()
        return (time.process_time() - started) / repeats

    sums, total = sum_block(*arguments()), Sums()
    costs = {
        "profiles": float(arguments()[1] * sums.steps),
        "bytes": float(sum(array.nbytes for array in sums.arrays.values())),
        "work": seconds(lambda: sum_block(*arguments()), 3),
        "plan": seconds(lambda: pickle.dumps(arguments()), 10),
        "merge": seconds(lambda: total.extend(sums, job.setup.step), _REPEATS),
    }
    # Tasks that return as many bytes as the sums at once. The scheduler runs in this process.
    with closing(start_runner(2, None)) as runner:
        runner.prepare([], 2)
        task = (int(costs["bytes"]),)
        list(runner.map(bytes, [task] * 4))
        costs["dask"] = (
            seconds(lambda: sum(map(len, runner.map(bytes, [task] * _REPEATS))), 1) / _REPEATS
        )
    return costs
