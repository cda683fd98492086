"""The one download loop: attend to each piece until it has given its file, or can't."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from atlas._fetch import downloads as shared
from atlas._fetch.display import Display
from atlas._fetch.downloads import Cause, Downloads, Failure, Lack, Piece
from atlas._support.progress import duration, progress

log = logging.getLogger("atlas")
Result = TypeVar("Result")
POLL_PAUSES = (1, 120)  # s, for a queue: just after a change of state, and at most
_TRIES_FOR_FIRST_ANSWER = 3  # A wrong address or no network should not take long to show.
_MOST_WARNINGS = 20  # A month that NCAR lacks is 600 files.
_LOSSES_IN_A_ROW = 3  # to outages, after which the service counts as down


def run_downloads(downloads: Downloads, label: str, shown: bool) -> list[Lack]:
    """Fetch a source's pieces, with progress if `shown`. Returns the files still lacking."""
    pieces, _ = downloads.survey()  # anew: another source may have fetched some since the plan
    downloads.start()
    size = sum(piece.cost.bytes_to_fetch for piece in pieces)
    with progress(label, size, shown and not downloads.has_queue, "bytes") as bar:
        display = Display(label, pieces, bar, lines=shown and downloads.has_queue)
        lacking = [*downloads.unplanned, *_Loop(downloads, pieces, label, display).run()]
    if not lacking:
        downloads.finish()
    return lacking


def patiently(attempt: Callable[[], Result], label: str, answers: Callable[[], int]) -> Result:
    """Make a request that is no piece, such as for a header, retrying it through outages."""
    for tries, pause in enumerate(shared.RETRY_PAUSES):
        try:
            return attempt()
        except Failure as failure:
            is_silent = not answers() and tries >= _TRIES_FOR_FIRST_ANSWER
            if failure.cause is not Cause.OUTAGE or is_silent:
                raise
            time.sleep(_announced(label, failure, pause))
    return attempt()


def _announced(label: str, failure: Failure, pause: float) -> float:
    """Log a retry, and return its pause (s), lengthened to what the server asks for."""
    pause = max(pause, failure.wait)
    log.warning("%s: %s. Trying again in %s.", label, failure, duration(pause))
    return pause


@dataclass(eq=False)
class _Task:
    piece: Piece
    failures: int = 0
    outages: int = 0  # in a row
    answers_before: int = 0  # how many the service had given at the task's last outage
    not_before: float = 0.0


class _Loop:
    def __init__(
        self, downloads: Downloads, pieces: list[Piece], label: str, display: Display
    ) -> None:
        self._downloads, self._label, self._display = downloads, label, display
        self._tasks = [_Task(piece) for piece in pieces]
        self._lacking: list[Lack] = []
        self._warnings = 0
        self._losses = 0  # to outages, since the last whole file

    def run(self) -> list[Lack]:
        while self._tasks:
            for task in self._tasks[: None if self._downloads.has_queue else 1]:
                self._attend(task)
            self._display.summarise_now_and_then()
            time.sleep(self._pause() if self._tasks else 0)
        return self._lacking

    def _pause(self) -> float:
        if self._downloads.has_queue:
            return min(max(self._display.quiet_seconds / 2, POLL_PAUSES[0]), POLL_PAUSES[1])
        return max(self._tasks[0].not_before - time.monotonic(), 0)

    def _attend(self, task: _Task) -> None:
        if task not in self._tasks or time.monotonic() < task.not_before:
            return
        try:
            if self._downloads.attend(task.piece, self._display):
                self._tasks.remove(task)
                self._display.done(task.piece)
                self._losses = 0
            task.outages = 0
        except Failure as failure:
            if failure.cause is Cause.OUTAGE:
                self._sit_out(task, failure)
            else:
                task.outages = 0
                self._handle(task, failure)

    def _handle(self, task: _Task, failure: Failure) -> None:
        cause, piece, pauses = failure.cause, task.piece, self._downloads.pauses(failure.cause)
        if cause is Cause.TOO_LARGE and (smaller := self._downloads.halves(piece)):
            at = self._tasks.index(task)
            self._tasks[at : at + 1] = halves = [_Task(half) for half in smaller]
            self._display.split(piece)
            for half in halves if self._downloads.has_queue else ():
                self._attend(half)  # They keep its place in the queue.
        elif cause is Cause.JOB and task.failures < len(pauses):
            pause = pauses[task.failures]
            task.failures, task.not_before = task.failures + 1, time.monotonic() + pause
            self._display.show(piece, f"{failure}. Trying again in {duration(pause)}")
        else:
            self._give_up(task, failure, everything=cause in (Cause.KEY, Cause.BUSY))

    def _sit_out(self, task: _Task, outage: Failure) -> None:
        downloads = self._downloads
        pauses = downloads.pauses(Cause.OUTAGE)
        if task.outages < len(pauses if downloads.answers else pauses[:_TRIES_FOR_FIRST_ANSWER]):
            pause = max(pauses[task.outages], outage.wait)
            if not (downloads.has_queue and any(one.outages for one in self._tasks)):
                _announced(self._label, outage, pause)
            task.not_before = time.monotonic() + pause
            task.outages, task.answers_before = task.outages + 1, downloads.answers
            return
        self._losses += 1
        if downloads.has_queue or not downloads.answers:
            is_down = downloads.answers == task.answers_before
        else:  # The others were not tried meanwhile, so it may be this file alone.
            is_down = self._losses >= _LOSSES_IN_A_ROW
        self._give_up(task, outage, everything=is_down)

    def _give_up(self, task: _Task, failure: Failure, everything: bool) -> None:
        is_doomed = self._downloads.dooms(failure, task.piece)
        lost = {one for one in self._tasks if everything or one is task or is_doomed(one.piece)}
        for one in (one for one in self._tasks if one in lost):
            self._lacking.append(Lack(one.piece.name, str(failure), failure.is_lasting))
            self._display.drop(one.piece)
        self._tasks = [one for one in self._tasks if one not in lost]
        self._warnings += 1
        # The list at the end may be days away.
        if self._tasks and self._warnings <= _MOST_WARNINGS:
            what = task.piece.name if len(lost) == 1 else f"{len(lost)} files"
            log.warning("%s: going on without %s: %s.", self._label, what, failure)
