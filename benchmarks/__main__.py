"""Run every benchmark, and print Markdown tables."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from atlas._support.tuning import tune_process
from benchmarks import kernel, records
from benchmarks.against_floor import against_the_floor, longer
from benchmarks.records import Record
from benchmarks.scaling import scaling

PARTS = ("kernel", *records.WRITERS, "scaling")


@contextmanager
def written(write: Callable[..., Record], profiles: float, home: str | None) -> Iterator[Record]:
    with tempfile.TemporaryDirectory(prefix="llj-atlas-benchmark-", dir=home) as folder:
        record = write(Path(folder), profiles)
        if hasattr(os, "sync"):  # Writing back would otherwise slow the first run.
            os.sync()
        yield record


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)"
    )
    parser.add_argument("--profiles", type=float, default=1e8, help="in each format (default: 1e8)")
    parser.add_argument(
        "--repeats", type=int, default=3, help="runs of each short timing (default: 3)"
    )
    parser.add_argument(
        "--folder",
        help="for the data: about 160 bytes for each of --profiles (default: the temporary folder)",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    print(
        f"Synthetic data. {os.cpu_count()} cores, {platform.machine()}, Python "
        f"{platform.python_version()}."
    )
    tune_process()
    profiles = arguments.profiles
    for part in arguments.parts or PARTS:
        if part == "kernel":
            kernel.report()
        elif part == "scaling":
            write = partial(records.write_hdf5, shape=(250, 400), hours=336)
            with written(write, 20 * profiles, arguments.folder) as record:
                scaling(record)
        else:
            write = records.WRITERS[part]
            with written(write, profiles, arguments.folder) as record:
                against_the_floor(record, arguments.repeats)
            # NetCDF's copies are real files, and must fit in the page cache.
            with written(
                write, (3 if part == "netcdf" else 10) * profiles, arguments.folder
            ) as record:
                longer(record)


if __name__ == "__main__":
    main()
