"""Keep a few CDS jobs submitted, and take each request one step towards its file."""

import time
from collections import Counter, defaultdict
from pathlib import Path

from atlas._fetch.cds.journal import Journal
from atlas._fetch.cds.receiving import receive
from atlas._fetch.cds.requests import Request
from atlas._fetch.cds.service import LIVE, CdsClient
from atlas._fetch.downloads import Cause, Failure, Watcher

JOBS_A_DATASET = 3  # The CDS runs a user's tape jobs one at a time, and rejects a long queue.
# Pauses are in seconds.
RETRY_PAUSES = (2, 30, 300, 1800, 3600, 7200)  # before a failed job is submitted again
OUTAGE_PAUSES = (2, 10, 30, *[120] * 720)  # a day of them
BUSY_PAUSES = (2, 10, 60, *[300] * 288)
_STATE_WORDS = {"accepted": "queued", "running": "running"}


class JobQueue:
    def __init__(self, folder: Path, requests: list[Request]) -> None:
        self._folder, self._service, self.journal = folder, CdsClient(), Journal(folder)
        self.answers = 0
        self._datasets = {request.name: request.product.dataset for request in requests}
        self._rejections: Counter[str] = Counter()  # by data set, since its last file
        self._held_until: dict[str, float] = defaultdict(float)

    def attend(self, request: Request, watcher: Watcher) -> bool:
        dataset = self._datasets[request.name] = request.product.dataset
        try:
            job_id = self._job_of(request)
            return job_id is not None and self._follow(request, job_id, watcher)
        except Failure as failure:
            cause = failure.cause
            self.answers += cause is not Cause.OUTAGE
            if cause not in (Cause.OUTAGE, Cause.KEY):  # Otherwise the job lives on.
                self.journal.forget(request.name)
            if cause is Cause.TOO_LARGE and request.days == 1:
                words = f"{failure}, even for one day. Make the region or the window smaller"
                raise Failure(cause, words) from None
            if cause is Cause.DATASET:
                raise Failure(cause, f"{dataset}: {failure}") from None
            if cause is not Cause.BUSY or self._rejections[dataset] == len(BUSY_PAUSES):
                raise
        self._held_until[dataset] = time.monotonic() + BUSY_PAUSES[self._rejections[dataset]]
        self._rejections[dataset] += 1
        watcher.show(request, "waiting, as the CDS's queue is full")
        return False

    def _job_of(self, request: Request) -> str | None:
        """The id of a request's job, which is submitted now if need be; None while it must wait."""
        entry = self.journal.jobs.get(request.name)
        if entry and entry["id"]:
            return entry["id"]
        job_id = self._lost_job(request) if entry else None
        if job_id is None:
            if not self._has_room(request.product.dataset):
                return None
            self.journal.record(request.name, None)
            job_id = self._service.submit(request)
        self.journal.record(request.name, job_id)
        return job_id

    def _lost_job(self, request: Request) -> str | None:
        """The id of the job that the CDS made of a submission whose answer was lost, or None."""
        try:
            job_id = self._service.find(request)
        except Failure as failure:
            if failure.cause in (Cause.OUTAGE, Cause.KEY):
                raise
            job_id = None
        if job_id is None:
            self.journal.forget(request.name)
        return job_id

    def _has_room(self, dataset: str) -> bool:
        if time.monotonic() < self._held_until[dataset]:
            return False
        submitted = sum(self._datasets.get(name) == dataset for name in self.journal.jobs)
        return submitted < (1 if self._rejections[dataset] else JOBS_A_DATASET)

    def abandon(self, request: Request) -> None:
        """Free a request's place in the queue. Its job stays recorded for a later run."""
        self._datasets.pop(request.name, None)

    def _follow(self, request: Request, job_id: str, watcher: Watcher) -> bool:
        state = self._service.state(job_id)
        self.answers += 1
        if state in LIVE:
            since = self.journal.jobs[request.name]["submitted"]
            watcher.show(request, f"{_STATE_WORDS[state]} as job {job_id}", since)
            return False
        if state == "successful":
            watcher.show(request, "downloading")
        receive(self._service, job_id, self._folder / request.name, 24 * request.days)
        self.journal.forget(request.name)
        self._rejections[request.product.dataset] = 0
        return True
