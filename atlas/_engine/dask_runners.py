"""Runners on dask.distributed, which is imported late, while local workers are starting."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atlas._engine import handshake
from atlas._engine.runners import Runner
from atlas._support.errors import InputError, WorkerFailure
from atlas._support.tuning import ONE_THREAD, QUIET_DASK

if TYPE_CHECKING:
    from atlas._sources.open.refs import FileRef

log = logging.getLogger("atlas")
_TASKS_A_WORKER = 3
_BYTES_A_WORKER = 1.5 * 2**30
_SMALL_JOB = 16  # tasks of reading, which this process finishes before workers would have started
_FILES_A_TASK = 50
_CONNECT_SECONDS = 10


class _DaskRunner(Runner):
    client: Any = None

    @property
    def workers(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def _look_after_workers(self) -> None:
        """Check on the workers. This is called about once a second while results are awaited."""

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        waiting, under_way = iter(arguments), deque[Any]()

        def top_up(window: int) -> None:
            for one in islice(waiting, max(window - len(under_way), 0)):
                # As bytes, so that Dask doesn't search the arguments for collections of its own.
                task = handshake.code_version(), pickle.dumps((function, one))
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    under_way.append(self.client.submit(handshake.call, *task, pure=False))

        def results() -> Generator[Any]:
            window, checked = _TASKS_A_WORKER * self.workers, time.monotonic()
            try:
                while under_way:
                    if time.monotonic() - checked >= 1:  # A cluster may grow while we run.
                        self._look_after_workers()
                        window, checked = _TASKS_A_WORKER * self.workers, time.monotonic()
                        top_up(window)
                    if _has_finished(under_way[0]):
                        result = _result(under_way[0], self._look_after_workers)
                        under_way.popleft().release()
                        top_up(window)
                        yield result
            finally:
                with suppress(Exception):
                    self.client.cancel(list(under_way))

        top_up(_TASKS_A_WORKER * self.workers)
        return results()


def _has_finished(future: Any) -> bool:
    try:
        future.exception(timeout=1)
    except TimeoutError:
        return False
    except Exception:  # cancelled: asking for the result says why
        pass
    return True


def _result(future: Any, meanwhile: Callable[[], None]) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:  # Its worker died after it finished, and it is being done again.
            if future.status == "error":
                raise
            meanwhile()
        except KilledWorker:
            raise WorkerFailure(
                "Several workers died on the same block, perhaps for want of memory. "
                "Use fewer workers, or set ATLAS_READ_MB below 192."
            ) from None
        except CancelledError:
            raise WorkerFailure("The connection to the Dask scheduler was lost.") from None


class ClusterRunner(_DaskRunner):
    """A runner on the user's own Dask cluster, whose workers may differ from this machine."""

    def __init__(self, client: Any, owned: bool) -> None:
        self.client, self._owned, self._said_waiting = client, owned, False

    @classmethod
    def joining(cls, scheduler: str) -> "ClusterRunner":
        from distributed import Client

        is_file = Path(scheduler).is_file()
        if not is_file and ":" not in scheduler:
            raise InputError(
                f"there is no scheduler file {scheduler}. Give one, or tcp://HOST:PORT."
            )
        where = {"scheduler_file" if is_file else "address": scheduler}
        try:
            return cls(Client(**where, set_as_default=False, timeout=_CONNECT_SECONDS), owned=True)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}). "
                "Start it, or leave out --scheduler to run on this machine."
            ) from None

    def _look_after_workers(self) -> None:
        idle = not self.client.nthreads()
        if idle and not self._said_waiting:
            log.info("Waiting for the cluster to get workers")
        self._said_waiting = idle

    def prepare(self, files: Sequence["FileRef"], tasks: int) -> None:
        self._look_after_workers()
        # A task, not a wait: an adaptive cluster starts workers only when there is work.
        first = self.client.submit(os.getpid, pure=False)
        _result(first, self._look_after_workers)
        first.release()
        handshake.check_workers(self.client, [ref for ref in files if not ref.in_memory])

    def close(self) -> None:
        if self._owned:
            self.client.close()


class LocalRunner(_DaskRunner):
    """A scheduler in this process, and single-threaded workers that end when it does.

    They are started as programs, not through multiprocessing, which would run the caller's
    script again in each unless it had a `__main__` guard. And as they load their libraries while
    this process loads its own, they save over a tenth of a short build against `LocalCluster`'s
    own. See docs/performance.md.
    """

    def __init__(self, workers: int | None, preload: Sequence[str] | None) -> None:
        self._wanted, self._preload, self._deaths = workers, preload or (), 0
        self._stack = ExitStack()
        self._log = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._address: str | None = None
        self._processes: list[subprocess.Popen] = []
        for _ in range(0 if preload is None else min(workers or os.cpu_count() or 1, 2)):
            self._start_worker()

    @property
    def workers(self) -> int:
        return max(len(self._processes), 1)

    def prepare(self, files: Sequence["FileRef"], tasks: int) -> None:
        tasks = max(tasks, len(files) // _FILES_A_TASK)
        if files and tasks <= _SMALL_JOB and not (self._wanted or self._processes):
            return
        most = self._wanted or min(affordable_workers(), max(tasks, 2))
        while len(self._processes) < most:
            self._start_worker()
        if self.client is None:
            while len(self._processes) > most:
                _stop(self._processes.pop())
            self._start_scheduler()

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        return (
            super().map(function, arguments) if self.client else Runner().map(function, arguments)
        )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._processes:  # They load the kernels anyway, which would cost this process 50 MB.
            self.prepare([], tasks=1)
        (result,) = self.map(function, [arguments])
        return result

    def _start_scheduler(self) -> None:
        import dask
        from distributed import Client, LocalCluster

        with dask.config.set(QUIET_DASK):
            cluster = LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            self._stack.enter_context(cluster)
            self.client = Client(cluster, set_as_default=False, direct_to_workers=True)
        self._stack.callback(self.client.close)
        self._address = cluster.scheduler_address
        for process in self._processes:
            self._send_address(process)

    def _start_worker(self) -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "atlas._engine.local_worker", *self._preload],
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for this process, which saves first.
        )
        self._processes.append(process)
        if self._address:
            self._send_address(process)

    def _send_address(self, process: subprocess.Popen) -> None:
        assert process.stdin
        with suppress(BrokenPipeError):
            process.stdin.write(f"{self._address}\n".encode())
            process.stdin.flush()

    def _look_after_workers(self) -> None:
        for process in [p for p in self._processes if p.poll() is not None]:
            self._processes.remove(process)
            _stop(process)
            self._deaths += 1
            if self._deaths > 8 + 2 * len(self._processes):
                self._log.seek(0)
                words = self._log.read()[-2000:].decode(errors="replace")
                raise WorkerFailure(
                    f"Workers keep dying. Try --workers 1. Their last words:\n{words}"
                )
            log.warning("A worker died (status %s); starting another.", process.returncode)
            self._start_worker()

    def close(self) -> None:
        for process in self._processes:
            _stop(process)
        self._stack.close()


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()


def affordable_workers() -> int:
    """How many workers the cores and memory allow, within a container's or a batch job's limits."""
    import psutil
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    memory = min(MEMORY_LIMIT, psutil.virtual_memory().available)
    return max(min(CPU_COUNT, int(memory / _BYTES_A_WORKER) - 1), 1)
