"""A scheduler in this process, and the batch jobs whose workers join it."""

import asyncio
import logging
import re
import shlex
import shutil
import signal
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import dask
from distributed import SchedulerPlugin, Security

from atlas._engine.batch.request import SYSTEMS, Request
from atlas._engine.batch.squeue import State, states_of
from atlas._support.errors import InputError, import_extra, listing

log = logging.getLogger("atlas")
# A job's workers die one after another, and pass their blocks on to each other as they go.
_DEATHS_A_BLOCK = 20
_SECONDS_TO_RESTART = (
    60  # Where no queue can be asked, a job is over after so long without workers.
)
_SECONDS_TO_LEAVE = 10
_ROUTINE = re.compile(" - INFO - (?!Timed out)")
_KEY = "key.pem"


@dataclass(eq=False)
class Job:
    handle: Any  # dask-jobqueue's, which submits and cancels it
    workers: set[str] = field(default_factory=set)  # their addresses
    had_workers: bool = False
    changed: float = field(default_factory=time.monotonic)  # when submitted, or a worker last left
    state: State | None = None  # None until the queue has listed it

    @property
    def id(self) -> str:
        return self.handle.job_id

    @property
    def ending(self) -> str:
        """How the job ended, in words, or "" if it hasn't."""
        if self.workers:
            return ""
        if self.state:
            return self.state.ending
        is_over = self.had_workers and time.monotonic() - self.changed > _SECONDS_TO_RESTART
        return "ended" if is_over else ""


class Jobs(SchedulerPlugin):
    """The batch jobs that are waiting or running, with the scheduler that their workers join."""

    def __init__(self, request: Request) -> None:
        self._request, self._numbers = request, count()
        self._jobs: dict[str, Job] = {}  # by the name that their workers' names begin with
        self.results = 0  # how many tasks have been finished
        self.keep_logs = False
        with ExitStack() as stack:
            self._folder = _new_folder()
            stack.callback(self._tidy_up)
            self.logs = Path(request.setting("log_directory") or self._folder)
            self.cluster = stack.enter_context(self._start_scheduler())
            self.cluster.sync(self._attach)
            self._stack = stack.pop_all()

    def _start_scheduler(self) -> Any:
        request = self._request
        scheduler = dict(request.setting("scheduler_options") or {})
        scheduler.setdefault("dashboard", "dashboard_address" in scheduler)
        scheduler.setdefault("dashboard_address", "127.0.0.1:0")
        allowed = dask.config.get("distributed.scheduler.allowed-failures")
        scheduler.setdefault("allowed_failures", max(allowed, _DEATHS_A_BLOCK))
        # Whoever can reach an open scheduler can run code as its owner.
        if (security := request.options.get("security", True)) is True:
            security = _new_security(self._folder / _KEY)
        options = {"silence_logs": logging.CRITICAL, **request.options} | {
            "scheduler_options": scheduler,
            "security": security or None,
            "log_directory": str(self.logs),
        }
        try:
            return request.cluster_class(**options)
        except (ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(
                f"the {SYSTEMS[request.system]} cluster can't be set up: "
                f"{str(error).rstrip('.')}. Check its options, and jobqueue.yaml."
            ) from None

    async def _attach(self) -> None:
        self.cluster.scheduler.add_plugin(self)
        # Inherited by sbatch and scancel: cut short by Ctrl-C, they would leave a job behind.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})

    def add_worker(self, scheduler: Any, worker: str) -> None:
        if job := self._jobs.get(str(scheduler.workers[worker].name).partition("-")[0]):
            job.workers.add(worker)
            job.had_workers = True

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        for job in self.current:
            if worker in job.workers:
                job.changed = time.monotonic()
                job.workers.remove(worker)

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        self.results += (start, finish) == ("processing", "memory")

    @property
    def current(self) -> list[Job]:
        return list(self._jobs.values())

    def submit(self) -> Job:
        """Submit one job. Raises InputError with the batch system's words if it is refused."""
        # Not through `scale`, which hides refusals and can't tell which job has ended.
        spec, scheduler = self.cluster.new_spec, self.cluster.scheduler
        name, address = f"job{next(self._numbers)}", scheduler.contact_address or scheduler.address
        job = self._jobs[name] = Job(spec["cls"](address, name=name, **spec["options"]))
        (self._folder / "job.sh").write_text(job.handle.job_script())
        try:
            self.cluster.sync(_started, job.handle)
        except (RuntimeError, ValueError, OSError) as error:
            del self._jobs[name]
            said = str(error).rpartition("stderr:")[2].replace("sbatch: error: ", "")
            words = "; ".join(line.rstrip(".") for line in said.strip().splitlines())
            raise InputError(
                f"{SYSTEMS[self._request.system]} refused a job ({self._request.in_words()}): "
                f"{words}. Check --queue, --account, --cores, --memory and --walltime"
            ) from None
        return job

    def ask_the_queue(self) -> None:
        """Renew the state of each job that has no worker, where the system can be asked."""
        idle = [job for job in self.current if not job.workers]
        if self._request.system != "slurm" or not idle:
            return
        if (states := states_of([job.id for job in idle])) is not None:
            for job in idle:
                job.state = states.get(job.id, job.state and State("COMPLETED"))

    def drop(self, job: Job) -> None:
        """Forget a job that has ended. Unless the queue said so, it is cancelled to be sure."""
        if not job.state:
            self.cluster.sync(_cancel, [job.handle])
        self._jobs = {name: one for name, one in self._jobs.items() if one is not job}

    def last_words(self, job: Job) -> str:
        """The end of a job's log, without routine lines. It is empty if there is none."""
        paths = [p for p in self.logs.glob("*") if re.search(rf"(?<!\d){job.id}(?!\d)", p.name)]
        text = "\n".join(path.read_text(errors="replace") for path in sorted(paths, reverse=True))
        lines = [line for line in text.splitlines() if line.strip() and not _ROUTINE.search(line)]
        return "\n".join(f"    {line[:300]}" for line in lines[-6:])

    def shut_down(self) -> None:
        """Cancel every job, and stop the scheduler."""
        with self._stack:
            self.cluster.sync(_cancel, [job.handle for job in self.current])
            ids = [job.id for job in self.current if job.id]
            if self._request.system == "slurm" and (left := _still_queued(ids)):
                log.warning(
                    "SLURM has not confirmed the end of job %s. To be sure, run: scancel %s",
                    listing(left),
                    " ".join(left),
                )

    def _tidy_up(self) -> None:
        if not self.keep_logs:
            shutil.rmtree(self._folder, ignore_errors=True)
            return
        (self._folder / _KEY).unlink(missing_ok=True)
        log.info(
            "The jobs' script is %s, and their logs are in %s", self._folder / "job.sh", self.logs
        )


def _new_folder() -> Path:
    """A private folder in the working directory, which jobs start in and so are sure to see."""
    try:
        folder = Path(tempfile.mkdtemp(prefix="atlas-jobs-", dir=Path.cwd()))
    except OSError as error:
        raise InputError(
            f"can't make a folder for the jobs' logs in {Path.cwd()} ({error.strerror}). "
            "Run this from a folder that you and the compute nodes can write to."
        ) from None
    # dask-jobqueue puts paths into the script unquoted.
    is_plain = shlex.quote(str(folder)) == str(folder) and "%" not in str(folder)
    return folder if is_plain else Path(folder.name)


def _new_security(path: Path) -> Security:
    """TLS with a new key and certificate, which are written to `path` for the workers."""
    import_extra("cryptography", "slurm", "Encrypting a cluster's connections")
    new = Security.temporary()
    path.touch(0o600)
    path.write_text(new.tls_worker_key + new.tls_worker_cert)
    roles, parts = ("client", "scheduler", "worker"), ("key", "cert")
    files = {f"tls_{role}_{part}": str(path) for role in roles for part in parts}
    return Security(require_encryption=True, tls_ca_file=str(path), **files)


async def _started(handle: Any) -> None:
    await handle


async def _cancel(handles: list[Any]) -> None:
    async def cancel(handle: Any) -> None:
        async with handle.lock:  # It may be in the middle of being submitted.
            await handle.close()

    await asyncio.gather(*map(cancel, handles), return_exceptions=True)


def _still_queued(ids: list[str]) -> list[str]:
    """The ids of the cancelled jobs that SLURM still lists after a short wait."""
    deadline = time.monotonic() + _SECONDS_TO_LEAVE
    while ids and (states := states_of(ids)) is not None:
        ids = [one for one, state in states.items() if not state.ending]
        if time.monotonic() > deadline:
            return [one for one in ids if states[one].name != "COMPLETING"]
        time.sleep(0.5 * bool(ids))
    return ids
