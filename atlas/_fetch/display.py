"""The progress of a source's downloads: a bar, or lines where pieces wait in a queue for days."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence

from atlas._fetch.downloads import Piece
from atlas._support.progress import duration

_SECONDS_BETWEEN_SUMMARIES = 900


class Display:
    def __init__(
        self, label: str, pieces: Sequence[Piece], bar: Callable[[int], None], lines: bool
    ) -> None:
        """Show progress by calling `bar` with bytes done, or with `lines` by printing states."""
        self._label, self._bar, self._lines = label, bar, lines
        self._files, self._files_done = len(pieces), 0
        self._bytes, self._bytes_done = sum(piece.cost.bytes_to_fetch for piece in pieces), 0
        self._counted: Counter[Piece] = Counter()
        self._states: dict[Piece, tuple[str, float | None]] = {}  # of the pieces under way
        self._changed = self._printed = time.monotonic()

    @property
    def quiet_seconds(self) -> float:
        """The seconds since any piece's state last changed."""
        return time.monotonic() - self._changed

    def show(self, piece: Piece, state: str, since: float | None = None) -> None:
        """Print a piece's state if it is new. `since` is its submission, in s since 1970."""
        if self._states.get(piece) != (state, since):
            self._states[piece], self._changed = (state, since), time.monotonic()
            self._print(f"{piece.name}: {state}")

    def advance(self, piece: Piece, size: int) -> None:
        """Count `size` more bytes of a piece as done, up to its estimated size."""
        room = piece.cost.bytes_to_fetch - self._counted[piece], self._bytes - self._bytes_done
        if size := min(size, *room):
            self._counted[piece] += size
            self._bytes_done += size
            self._bar(size)

    def done(self, piece: Piece) -> None:
        self._files_done += 1
        self.advance(piece, piece.cost.bytes_to_fetch)
        self.show(piece, "done")
        self.drop(piece)

    def split(self, piece: Piece) -> None:
        self._files += 1
        self.show(piece, "over the cost limit, so split in two")
        self.drop(piece)

    def drop(self, piece: Piece) -> None:
        self._states.pop(piece, None)

    def summarise_now_and_then(self) -> None:
        if time.monotonic() - self._printed > _SECONDS_BETWEEN_SUMMARIES:
            for piece, (state, since) in self._states.items():
                waited = f", submitted {duration(time.time() - since)} ago" if since else ""
                self._print(f"{piece.name}: {state}{waited}")

    def _print(self, words: str) -> None:
        self._printed = time.monotonic()
        if self._lines:
            share = 100 * self._bytes_done // self._bytes
            whole = f"{self._files_done}/{self._files} files, {share}%"
            now = time.strftime("%d %b %H:%M")
            print(f"{now} {self._label} [{whole}] {words}", file=sys.stderr, flush=True)
