"""A line for each change in a job's state. Lines, not a bar, as a log of days is read later."""

import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

from atlas._fetch.cds.requests import Request
from atlas._support.progress import duration

_SECONDS_BETWEEN_SUMMARIES = 900


class Display:
    def __init__(self, label: str, requests: Sequence[Request], shown: bool) -> None:
        self._label, self._shown = label, shown
        self._files, self._files_done = len(requests), 0
        self._bytes, self._bytes_done = sum(request.size for request in requests), 0
        self._states: dict[str, str] = {}  # of the files under way
        self._changed = self._printed = time.monotonic()

    @property
    def quiet_seconds(self) -> float:
        """Since any state changed."""
        return time.monotonic() - self._changed

    def show(self, name: str, state: str) -> None:
        if self._states.get(name) != state:
            self._states[name], self._changed = state, time.monotonic()
            self._print(f"{name}: {state}")

    def drop(self, name: str) -> None:
        self._states.pop(name, None)

    def done(self, request: Request) -> None:
        self._files_done, self._bytes_done = self._files_done + 1, self._bytes_done + request.size
        self.show(request.file_name, "done")
        self.drop(request.file_name)

    def split(self, request: Request) -> None:
        self._files += 1
        self.show(request.file_name, "over the cost limit, so split in two")
        self.drop(request.file_name)

    def summarise_now_and_then(self, jobs: Mapping[str, Any]) -> None:
        """`jobs` are the journal's."""
        if time.monotonic() - self._printed > _SECONDS_BETWEEN_SUMMARIES:
            for name, state in self._states.items():
                if name in jobs:
                    state += f", submitted {duration(time.time() - jobs[name]['submitted'])} ago"
                self._print(f"{name}: {state}")

    def _print(self, words: str) -> None:
        self._printed = time.monotonic()
        whole = f"{self._files_done}/{self._files} files, {100 * self._bytes_done // self._bytes}%"
        if self._shown:
            now = time.strftime("%d %b %H:%M")
            print(f"{now} {self._label} [{whole}] {words}", file=sys.stderr, flush=True)
