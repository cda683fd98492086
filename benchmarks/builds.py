"""Builds as whole processes, timed in turn with what they are compared to."""

import shutil
import statistics
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from benchmarks.processes import Run, run
from benchmarks.records import Record, write_recipe

WORKERS = 2
Key = TypeVar("Key")


def build(
    record: Record, layers: str, hours: int | None = None, workers: int = WORKERS, **keys: Any
) -> Run:
    """From nothing. The arguments are as for `write_recipe`."""
    shutil.rmtree(record.folder / "out", ignore_errors=True)
    recipe = write_recipe(record, layers, hours, **keys)
    return run("atlas", "build", recipe, "--out", record.folder / "out", "--workers", workers)


def in_turn(repeats: int, runs: Mapping[Key, Callable[[], Run]]) -> dict[Key, Run]:
    """Median times. The runs take turns, so that a slow spell of the machine hits all alike."""
    rounds = [{name: one() for name, one in runs.items()} for _ in range(repeats)]
    return {
        name: Run(
            statistics.median(r[name].seconds for r in rounds),
            max(r[name].peak_bytes for r in rounds),
        )
        for name in runs
    }
