"""Time whole processes, and watch their memory."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Run(NamedTuple):
    seconds: float
    peak_bytes: int  # of the largest single process


def run(*arguments: object, python: object = sys.executable) -> Run:
    """Run `python -m …` to its end."""
    with tempfile.TemporaryFile() as output:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [str(python), "-m", *map(str, arguments)], stdout=output, stderr=output
        )
        while True:
            try:
                status = process.wait(0.1)
                break
            except subprocess.TimeoutExpired:
                with suppress(psutil.Error, OSError):
                    parent = psutil.Process(process.pid)
                    peak = max(peak, *map(_high_water, [parent, *parent.children(recursive=True)]))
        if status:
            output.seek(0)
            raise RuntimeError(f"{arguments} failed:\n{output.read().decode()[-3000:]}")
    return Run(time.perf_counter() - started, peak)


def _high_water(process: psutil.Process) -> int:
    if sys.platform != "linux":
        return process.memory_info().rss
    with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
        return next((int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM")), 0)
