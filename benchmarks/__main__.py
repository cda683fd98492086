"""Run the benchmarks of docs/performance.md, and print Markdown tables."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from atlas._support.tuning import tune_process
from benchmarks import against_floor, detection, fixed_cost, overheads, records, stages, weather
from benchmarks.records import Record
from benchmarks.scaling import scaling

QUICK = ("hdf5", "netcdf", "detection")
PARTS = (*QUICK, "zarr", "xarray", "fixed", "client", "scaling")
_PROFILES = {"hdf5": 1e9, "netcdf": 1e8, "zarr": 4e8}  # about half a minute's build each


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add("--real", type=Path, metavar="FOLDER", help="gridded files with 24 times of real profiles")
    add("--quick", action="store_true", help=f"shorter records, and only {', '.join(QUICK)}")
    add("--repeats", type=int, help="runs of each timing (default: 3, or 2 with --quick)")
    add("--folder", help="for up to 10 GB of data (default: the temporary folder)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    return arguments


def main() -> None:
    arguments = _arguments()
    tune_process()
    day = weather.real_day(arguments.real) if arguments.real else weather.synthetic_day()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    print(day.in_words(records.NREL_HEIGHTS))
    repeats, share = (2, 0.4) if arguments.quick else (3, 1)
    repeats = arguments.repeats or repeats

    @contextmanager
    def written(write: Callable[..., Record], profiles: float) -> Iterator[Record]:
        with tempfile.TemporaryDirectory(prefix="llj-atlas-", dir=arguments.folder) as folder:
            record = write(Path(folder), profiles, day)
            if hasattr(os, "sync"):  # Writing back would otherwise slow the first run.
                os.sync()
            yield record

    wide = partial(records.write_hdf5, shape=(250, 400), hours=336)
    for part in arguments.parts or (QUICK if arguments.quick else PARTS):
        if part in records.WRITERS:
            with written(records.WRITERS[part], share * _PROFILES[part]) as record:
                against_floor.added_cost(record, repeats)
                stages.report(record)
        elif part == "xarray":
            for write in records.WRITERS.values():
                with written(write, 5e7) as record:
                    against_floor.against_xarray(record)
        elif part == "detection":
            detection.report(day, repeats)
        elif part == "fixed":
            with written(records.write_hdf5, 1e8) as record:
                fixed_cost.against_imports(record, repeats)
                fixed_cost.against_local_cluster(record, repeats)
        elif part == "client":
            with written(wide, 6.5e9) as record:
                overheads.report(record)
        else:
            with written(wide, share * 2e9) as record:
                scaling(record)


if __name__ == "__main__":
    main()
