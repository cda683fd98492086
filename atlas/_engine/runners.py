"""Where tasks run: in this process, on local worker processes, or on a Dask cluster."""

import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from atlas._support.errors import InputError

if TYPE_CHECKING:
    from atlas._sources.open.refs import FileRef


class Runner:
    """Runs tasks here, one by one. Subclasses run them elsewhere."""

    @property
    def workers(self) -> int:
        return 1

    def prepare(self, files: Sequence["FileRef"], tasks: int) -> None:
        """Get ready for about so many tasks, which read these files."""

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        """Results in order. Only a few tasks a worker are ever under way."""
        return (function(*one) for one in arguments)

    def close(self) -> None:
        """Stop whatever this runner started."""


def start_runner(workers: int | None, scheduler: str | None) -> Runner:
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler: a cluster has its own workers.")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    if workers == 1:
        return Runner()
    from atlas._engine.dask_runners import ClusterRunner, LocalRunner

    if scheduler is not None:
        return ClusterRunner.joining(str(scheduler))
    if workers is None and (client := _active_client()) is not None:
        return ClusterRunner(client, owned=False)
    return LocalRunner(workers)


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None
