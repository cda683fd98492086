"""Peak memory and CPU time of a site report on synthetic ten-minute records at 12 heights.

Run as `python -m benchmarks.long_record [YEARS …]`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HEIGHTS = np.array([40, 60, 80, 90, 100, 120, 140, 160, 180, 200, 240, 270])
STEPS_A_YEAR = 52_596
_KINDS = ("Wind Speed (m/s)", "Wind Direction (deg)", "Data Availability (%)")


def write_record(path: Path, steps: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        names = (f"{z}m {kind}" for kind in _KINDS for z in HEIGHTS)
        file.write(f"Synthetic sample\nTimestamp,{','.join(names)}\n")
        for start in range(0, steps, 10_000):
            n = np.arange(start, min(start + 10_000, steps))[:, None]
            jet = 5 * np.sin(n / 97).clip(min=0) ** 6 * np.exp(-(((HEIGHTS - 120) / 50) ** 2))
            speed = (8 + 4 * np.sin(n / 311)) * (HEIGHTS / 100) ** 0.1 + jet
            speed += rng.normal(0, 0.15, speed.shape)
            direction = (n / 7 + HEIGHTS / 20 + rng.normal(0, 2, speed.shape)) % 360
            availability = (140 - HEIGHTS / 8 + rng.normal(0, 15, speed.shape)).clip(0, 100)
            times = np.datetime64("2010-01-01T00:10") + n[:, 0] * np.timedelta64(10, "m")
            line = "%s" + ",%.2f" * 12 + ",%.1f" * 12 + ",%.0f" * 12 + "\n"
            table = np.hstack([speed, direction, availability]).tolist()
            file.writelines(line % (time, *row) for time, row in zip(times, table, strict=True))


def measure(folder: Path, years: float) -> tuple[float, float]:
    """Peak resident memory (MB) and CPU time (s) of the command, in a process of its own."""
    record = folder / "record.csv"
    write_record(record, round(years * STEPS_A_YEAR))
    command = [sys.executable, "-m", "atlas", "site", str(record), "--out", str(folder / "out")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), sum(used[:2])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 0.02)  # fills the kernels' cache
        _, fixed = measure(Path(folder), 0.02)
        print(f"A week takes {fixed:.1f} s of CPU.\nyears  peak MB  CPU s  s a year beyond that")
        for years in map(float, sys.argv[1:] or (2.5, 10)):
            memory, seconds = measure(Path(folder), years)
            print(f"{years:5g}  {memory:7.0f}  {seconds:5.1f}  {(seconds - fixed) / years:5.2f}")


if __name__ == "__main__":
    main()
