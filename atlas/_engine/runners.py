"""Runners, which run tasks somewhere: the interface, and the two that stay in this process."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atlas._sources.open.refs import FileRef


class Runner:
    """A runner that does tasks in this process, one by one. Subclasses run them elsewhere."""

    @property
    def workers(self) -> int:
        return 1

    def prepare(self, files: Sequence["FileRef"], tasks: int) -> None:
        """Get ready for about so many tasks, which read these files."""

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        """Yield `function` of each tuple of arguments, in order, with only a few tasks a worker
        under way."""
        return (function(*one) for one in arguments)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The result of one small task, for which no worker is started or awaited in a queue."""
        return function(*arguments)

    def close(self) -> None:
        """Stop whatever this runner started."""


class ThreadRunner(Runner):
    """A runner on threads of this process. Kernels and decoders release the GIL."""

    def __init__(self, threads: int) -> None:
        self._threads = threads

    @property
    def workers(self) -> int:
        return self._threads

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        pool = ThreadPoolExecutor(self._threads)
        futures = (pool.submit(function, *one) for one in arguments)
        try:
            under_way = deque(islice(futures, self._threads + 1))
            while under_way:
                yield under_way.popleft().result()
                under_way.extend(islice(futures, 1))
        finally:
            pool.shutdown(cancel_futures=True)
