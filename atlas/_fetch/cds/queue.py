"""Keep a few CDS jobs submitted until every request has given its file, or can't."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from atlas._fetch.cds.display import Display
from atlas._fetch.cds.journal import Journal
from atlas._fetch.cds.receiving import receive
from atlas._fetch.cds.requests import Request
from atlas._fetch.cds.service import LIVE, Cause, Failure, Service
from atlas._fetch.downloads import Lack
from atlas._support.progress import duration

log = logging.getLogger("atlas")
JOBS_A_DATASET = 3  # The CDS runs a user's tape jobs one at a time, and rejects a long queue.
# Pauses are in seconds.
POLL_PAUSES = (1, 120)  # just after a change of state, and at most
RETRY_PAUSES = (2, 30, 300, 1800, 3600, 7200)  # before a failed job is submitted again
OUTAGE_PAUSES = (2, 10, 30, *[120] * 720)  # a day of them
BUSY_PAUSES = (2, 10, 60, *[300] * 288)
_TRIES_FOR_FIRST_ANSWER = 3  # A wrong address or no network should not take a day to show.
_STATE_WORDS = {"accepted": "queued", "running": "running"}


@dataclass(eq=False)
class _Task:
    request: Request
    failures: int = 0
    outages: int = 0  # in a row
    answers_before: int = 0  # how many the queue had had at the task's last outage
    not_before: float = 0.0

    @property
    def name(self) -> str:
        return self.request.file_name


class JobQueue:
    def __init__(self, folder: Path, requests: Sequence[Request], label: str, shown: bool) -> None:
        self._folder, self._label = folder, label
        self._service, self._journal = Service(), Journal(folder)
        self._tasks = [_Task(request) for request in requests]
        self._lacking: list[Lack] = []
        self._display, self._answers = Display(label, requests, shown), 0
        self._rejections: Counter[str] = Counter()  # by data set, since its last file
        self._held_until: dict[str, float] = defaultdict(float)

    def run(self) -> list[Lack]:
        while self._tasks:
            for task in list(self._tasks):
                self._attend(task)
            self._display.summarise_now_and_then(self._journal.jobs)
            quiet = self._display.quiet_seconds
            time.sleep(min(max(quiet / 2, POLL_PAUSES[0]), POLL_PAUSES[1]) * bool(self._tasks))
        return self._lacking

    def _attend(self, task: _Task) -> None:
        """Take a task one step on."""
        if task not in self._tasks or time.monotonic() < task.not_before:
            return
        try:
            if job_id := self._job_of(task):
                self._follow(task, job_id)
            task.outages = 0
        except Failure as failure:
            if failure.cause is Cause.OUTAGE:
                self._sit_out(task, failure)
            else:
                self._answers, task.outages = self._answers + 1, 0
                self._handle(task, failure)

    def _job_of(self, task: _Task) -> str | None:
        """The recorded job, or a new one if it is the task's turn."""
        entry = self._journal.jobs.get(task.name)
        if entry and entry["id"]:
            return entry["id"]
        job_id = self._lost_job(task) if entry else None
        if job_id is None:
            if not self._has_turn(task):
                return None
            self._journal.record(task.name, None)
            job_id = self._service.submit(task.request)
        self._journal.record(task.name, job_id)
        return job_id

    def _lost_job(self, task: _Task) -> str | None:
        """A submission was cut off or killed before its answer came, and may have been taken."""
        try:
            job_id = self._service.find(task.request)
        except Failure as failure:
            if failure.cause in (Cause.OUTAGE, Cause.KEY):
                raise
            job_id = None
        if job_id is None:
            self._journal.forget(task.name)
        return job_id

    def _has_turn(self, task: _Task) -> bool:
        dataset = task.request.product.dataset
        if time.monotonic() < self._held_until[dataset]:
            return False
        submitted = sum(one.name in self._journal.jobs for one in self._on(dataset))
        return submitted < (1 if self._rejections[dataset] else JOBS_A_DATASET)

    def _on(self, dataset: str) -> list[_Task]:
        return [task for task in self._tasks if task.request.product.dataset == dataset]

    def _follow(self, task: _Task, job_id: str) -> None:
        state = self._service.state(job_id)
        self._answers += 1
        if state in LIVE:
            self._display.show(task.name, f"{_STATE_WORDS[state]} as job {job_id}")
            return
        if state == "successful":
            self._display.show(task.name, "downloading")
        receive(self._service, job_id, self._folder / task.name, 24 * task.request.days)
        self._journal.forget(task.name)
        self._tasks.remove(task)
        self._rejections[task.request.product.dataset] = 0
        self._display.done(task.request)

    def _handle(self, task: _Task, failure: Failure) -> None:
        cause, product = failure.cause, task.request.product
        if cause is Cause.KEY:  # The jobs stay recorded, for when the key is mended.
            self._give_up(self._tasks, str(failure), lasting=True)
            return
        self._journal.forget(task.name)
        if cause is Cause.TOO_LARGE and task.request.days > 1:
            at = self._tasks.index(task)
            self._tasks[at : at + 1] = halves = [_Task(half) for half in task.request.halves()]
            self._display.split(task.request)
            for half in halves:
                self._attend(half)
        elif cause is Cause.TOO_LARGE:
            alike = [one for one in self._tasks if one.request.product == product]
            reason = f"{failure}, even for one day. Make the region or the window smaller"
            self._give_up(self._unsubmitted(alike), reason, lasting=True)
        elif cause is Cause.DATASET:
            reason = f"{product.dataset}: {failure}"
            self._give_up(self._unsubmitted(self._on(product.dataset)), reason, lasting=True)
        elif cause is Cause.BUSY and self._rejections[product.dataset] < len(BUSY_PAUSES):
            pause = BUSY_PAUSES[self._rejections[product.dataset]]
            self._rejections[product.dataset] += 1
            self._held_until[product.dataset] = time.monotonic() + pause
            self._display.show(task.name, "waiting, as the CDS's queue is full")
        elif cause is Cause.JOB and task.failures < len(RETRY_PAUSES):
            pause = RETRY_PAUSES[task.failures]
            task.failures, task.not_before = task.failures + 1, time.monotonic() + pause
            self._display.show(task.name, f"{failure}. Trying again in {duration(pause)}")
        else:
            self._give_up([task], str(failure), lasting=cause is Cause.REQUEST)

    def _unsubmitted(self, tasks: list[_Task]) -> list[_Task]:
        return [task for task in tasks if task.name not in self._journal.jobs]

    def _sit_out(self, task: _Task, outage: Failure) -> None:
        if not any(one.outages for one in self._tasks):
            log.warning("%s: %s. Trying again; submitted jobs go on.", self._label, outage)
        if task.outages < (len(OUTAGE_PAUSES) if self._answers else _TRIES_FOR_FIRST_ANSWER):
            task.not_before = time.monotonic() + OUTAGE_PAUSES[task.outages]
            task.outages, task.answers_before = task.outages + 1, self._answers
        else:
            all_silent = self._answers == task.answers_before
            self._give_up(self._tasks if all_silent else [task], str(outage), lasting=False)

    def _give_up(self, tasks: list[_Task], reason: str, lasting: bool) -> None:
        self._lacking += [Lack(task.name, reason, lasting) for task in tasks]
        self._tasks, count = [task for task in self._tasks if task not in tasks], len(tasks)
        for task in tasks:
            self._display.drop(task.name)
        if self._tasks:  # The list at the end may be days away.
            what = tasks[0].name if count == 1 else f"{count} files"
            log.warning("%s: going on without %s: %s.", self._label, what, reason)
