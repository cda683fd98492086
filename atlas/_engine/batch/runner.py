"""A runner that keeps batch jobs in the queue for as long as there is work."""

import logging
import re
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NoReturn

from distributed import Client

from atlas._engine.batch.jobs import Job, Jobs
from atlas._engine.batch.request import SYSTEMS, Request
from atlas._engine.dask_runners import ClusterRunner
from atlas._engine.runners import Runner
from atlas._support.errors import InputError, WorkerFailure, listing
from atlas._support.progress import duration

if TYPE_CHECKING:
    from atlas._sources.open.refs import FileRef

log = logging.getLogger("atlas")
_MOST_SECONDS_BETWEEN_LOOKS = 30  # The queue's controller serves the whole site.
_SECONDS_BETWEEN_REMINDERS = 600
_SECONDS_BETWEEN_LINES = 10
_SECONDS_AFTER_REFUSAL = 60
_ROUNDS_IN_VAIN = 3


class BatchRunner(ClusterRunner):
    """A runner that submits batch jobs once there is data to read, and replaces those that end."""

    def __init__(self, request: Request) -> None:
        super().__init__(client=None, owned=True)
        self._request, self._system = request, SYSTEMS[request.system]
        self._stack = ExitStack()
        self._jobs: Jobs
        self._any_joined = False
        self._ended_in_vain, self._results = 0, 0  # jobs that ended since the last result
        self._looked = self._said_when = self._last_had_workers = 0.0
        self._said, self._refusals, self._next_try = "", 0, 0.0

    @property
    def workers(self) -> int:
        return super().workers if self.client else 1

    def prepare(self, files: Sequence["FileRef"], tasks: int) -> None:
        if files and not self.client:
            self._start()
        if self.client:
            super().prepare(files, tasks)

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple]) -> Generator[Any]:
        return (super().map if self.client else Runner().map)(function, arguments)

    def close(self) -> None:
        self._stack.close()

    def _start(self) -> None:
        request = self._request
        if request.system != "slurm":
            log.warning("--cluster has been tried on SLURM only, not on %s.", self._system)
        self._jobs = Jobs(request)
        self._stack.callback(self._jobs.shut_down)
        self.client = Client(self._jobs.cluster, set_as_default=False)
        self._stack.callback(self.client.close)
        self._top_up()
        ids = listing((job.id for job in self._jobs.current), most=8)
        log.info("%s: submitted job %s (each: %s)", self._system, ids, request.in_words())
        self._last_had_workers = time.monotonic()

    def _top_up(self) -> None:
        """Submit the jobs that are lacking. After a refusal, wait ever longer to try again."""
        if time.monotonic() < self._next_try:
            return
        try:
            while len(self._jobs.current) < self._request.jobs:
                self._jobs.submit()
                self._refusals = 0
        except InputError as error:
            self._refusals, held = self._refusals + 1, len(self._jobs.current)
            self._next_try = time.monotonic() + _SECONDS_AFTER_REFUSAL * min(self._refusals, 10)
            if not held and (not self._any_joined or self._refusals > _ROUNDS_IN_VAIN):
                self._jobs.keep_logs = True
                raise InputError(f"{error}.") from None
            if self._refusals == 1:
                log.warning("%s. Carrying on with %d of them, and trying again later.", error, held)

    def _look_after_workers(self) -> None:
        jobs, now = self._jobs.current, time.monotonic()
        self._any_joined |= any(job.had_workers for job in jobs)
        # Often after a change, and then ever more rarely.
        calm = now - max((job.changed for job in jobs), default=now)
        if now - self._looked >= min(calm / 4, _MOST_SECONDS_BETWEEN_LOOKS):
            self._looked = now
            self._jobs.ask_the_queue()
            self._refuse_hopeless_jobs()
            for job in jobs:
                if ending := job.ending:
                    self._note_the_end(job, ending)
        if self._any_joined:  # Until then, more jobs would fare no better than the first.
            self._top_up()
        if any(job.workers or (job.had_workers and job.ending) for job in jobs):
            self._last_had_workers = now
        elif now - self._last_had_workers > 60 * self._request.wait_minutes:
            self._give_up(
                f"no worker came in {self._request.wait_minutes:g} min: {self._status()}. "
                "Allow more --wait-minutes, or ask for fewer --cores or another --queue."
            )
        self._report(now)

    def _refuse_hopeless_jobs(self) -> None:
        states = [job.state for job in self._jobs.current if job.state and job.state.remedy]
        if states and len(states) == len(self._jobs.current):
            raise InputError(
                f"{self._system} will never start these jobs ({self._request.in_words()}). "
                f"Its reason is {states[0].reason}. {states[0].remedy}"
            )

    def _note_the_end(self, job: Job, ending: str) -> None:
        self._jobs.drop(job)
        self._any_joined |= job.had_workers
        if self._results != self._jobs.results:
            self._ended_in_vain, self._results = 0, self._jobs.results
        self._ended_in_vain += 1
        if not self._any_joined:
            if not self._jobs.current:
                self._give_up(self._why_none_joined(job, ending))
            if self._ended_in_vain == 1:
                log.warning("%s job %s %s before any worker joined.", self._system, job.id, ending)
        elif self._ended_in_vain > _ROUNDS_IN_VAIN * self._request.jobs:
            self._give_up(
                f"{self._ended_in_vain} jobs in a row ended before a block was finished. "
                f"Job {job.id} {ending}.{self._quoted_log(job)}\n"
                "  Ask for a longer --walltime or more --memory."
            )
        else:
            log.info("%s job %s %s; submitting another", self._system, job.id, ending)
            self._next_try = 0

    def _why_none_joined(self, job: Job, ending: str) -> str:
        quoted = self._quoted_log(job)
        if "cancelled" in ending:
            remedy = "If you didn't cancel it, ask the cluster's support."
        elif "wall time" in ending:
            remedy = "Ask for a longer --walltime."
        elif not quoted:
            remedy = "No log of it is here. Run this from a folder that compute nodes can write to."
        elif re.search("(?i)timed out|TimeoutError|not a valid network interface", quoted):
            remedy = (
                f"Its workers could not reach {self._jobs.cluster.scheduler_address}. Name a "
                "network that this machine shares with the compute nodes, as --interface ib0."
            )
        else:
            remedy = (
                "The compute nodes must see this Python and this folder. `job-script-prologue` in "
                "jobqueue.yaml can load what they lack."
            )
        return f"no worker ever joined. {self._system} job {job.id} {ending}.{quoted}\n  {remedy}"

    def _quoted_log(self, job: Job) -> str:
        words = self._jobs.last_words(job)
        return f" Its log ends:\n{words}" if words else ""

    def _give_up(self, why: str) -> NoReturn:
        self._jobs.keep_logs = True
        raise WorkerFailure(why)

    def _status(self) -> str:
        """How many jobs are in which state, as "1 job waiting (Priority: …); 3 jobs working"."""

        def doing(job: Job) -> str:
            if job.workers:
                return "working"
            if job.state and not job.state.waits:
                return "ending" if job.had_workers else "started, with no worker yet"
            why = job.state and job.state.why_it_waits
            return f"waiting ({why})" if why else "waiting"

        counts = Counter(map(doing, self._jobs.current))
        parts = (f"{n} job{'s' * (n > 1)} {what}" for what, n in sorted(counts.items()))
        return "; ".join(parts) or "no job is accepted"

    def _report(self, now: float) -> None:
        status, jobs = self._status(), self._jobs.current
        idle = now - self._last_had_workers
        is_due = idle > 0 and now - self._said_when > _SECONDS_BETWEEN_REMINDERS
        is_new = status != self._said and now - self._said_when > _SECONDS_BETWEEN_LINES
        if is_new or is_due:
            self._said, self._said_when = status, now
            starts = [j.state.start for j in jobs if j.state and j.state.waits and j.state.start]
            expected = f"; the next may start at {min(starts)}" if starts else ""
            waited = f"; no worker for {duration(idle)}" if idle >= 60 else ""
            log.info("%s: %s%s%s", self._system, status, expected, waited)
