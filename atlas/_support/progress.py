"""A progress bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 10


def count_in_words(count: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{count / size:.3g} {word}"
    return f"{count:,.0f}"


def bytes_in_words(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


@contextmanager
def progress(
    label: str, total: int, shown: bool, unit: str = "profiles"
) -> Iterator[Callable[[int], None]]:
    """Show progress if `shown`. Yields a function to call with each number of units done."""
    started, done, last_line = time.monotonic(), 0, 2.0 - _SECONDS_BETWEEN_LINES

    def amount(count: float) -> str:
        return bytes_in_words(count) if unit == "bytes" else f"{count_in_words(count)} {unit}"

    def status(more: int) -> str:
        nonlocal done
        done += more
        rate = done / max(time.monotonic() - started, 1e-6)
        return f"{amount(rate)}/s, {duration((total - done) / rate)} left" if rate else "starting"

    def print_line(more: int) -> None:
        nonlocal last_line
        words, now = status(more), time.monotonic() - started
        if done == total or now - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = now
            share = f"{done * 100 // total:3d}% of {amount(total)}"
            print(f"{label}: {share}, {words}", file=sys.stderr, flush=True)

    if not shown or not total:
        yield lambda more: None
    elif not sys.stderr.isatty():
        yield print_line
    else:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        name, rate = (
            TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[rate]")
        )
        with Progress(
            name, BarColumn(24), TaskProgressColumn(), rate, console=Console(stderr=True)
        ) as bar:
            task = bar.add_task(label, total=total, rate="starting")
            yield lambda more: bar.update(task, advance=more, rate=status(more))
