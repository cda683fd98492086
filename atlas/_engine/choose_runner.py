"""Where tasks run: in this process, on local workers, on a Dask cluster or in batch jobs."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from atlas._engine.dask_runners import ClusterRunner, LocalRunner, affordable_workers
from atlas._engine.runners import Runner, ThreadRunner
from atlas._support.errors import InputError


def start_runner(
    workers: int | None,
    scheduler: str | None,
    preload: Sequence[str] | None = None,
    threads: bool = False,
    cluster: str | Mapping[str, Any] | None = None,
) -> Runner:
    """Start the runner for a count of local workers, a scheduler or a batch system.

    Local workers are processes, unless `threads` is set. With modules to `preload`, they start at
    once and import them; otherwise only when needed.
    """
    if sum(one is not None for one in (workers, scheduler, cluster)) > 1:
        raise InputError(
            "give either workers or a scheduler or a cluster: the last two have their own workers."
        )
    if cluster is not None:
        from atlas._engine.batch.request import make_request
        from atlas._engine.batch.runner import BatchRunner

        return BatchRunner(make_request(cluster))
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    if workers == 1:
        return Runner()
    if scheduler is not None:
        return ClusterRunner.joining(str(scheduler))
    if workers is None and (client := _active_client()) is not None:
        return ClusterRunner(client, owned=False)
    return (
        ThreadRunner(workers or affordable_workers()) if threads else LocalRunner(workers, preload)
    )


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
