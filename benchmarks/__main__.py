"""Run the benchmarks of docs/performance.md, and print Markdown tables."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from atlas._support.tuning import tune_process
from benchmarks import (
    against_floor,
    cases,
    detection,
    first_build,
    fixed_cost,
    moving_heights,
    overheads,
    records,
    stages,
    weather,
)
from benchmarks.moving_records import WRF_FORMATS, write_era5_pair, write_wrf
from benchmarks.scaling import scaling

QUICK = ("hdf5", "netcdf", "detection")
PARTS = (*QUICK, "zarr", *WRF_FORMATS, "wrf-python", "true-heights", "first-build")
PARTS += ("cases", "xarray", "fixed", "client", "scaling")
_PROFILES = {"hdf5": 1e9, "netcdf": 1e8, "zarr": 4e8}  # about half a minute's build each
# These are uncompressed, and bound by the page cache. Shorter ones would drown in noise.
_WRF_PROFILES, _ERA5_PROFILES = 3.5e7, 5e7
_BLOCK_PROFILES = 5e6
Written = TypeVar("Written")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add("--real", type=Path, metavar="FOLDER", help="gridded files with 24 times of real profiles")
    add("--quick", action="store_true", help=f"shorter records, and only {', '.join(QUICK)}")
    add("--repeats", type=int, help="runs of each timing (default: 3, or 2 with --quick)")
    add("--scale", type=float, default=1, help="a factor on the records' lengths")
    add("--wrf-python", type=Path, metavar="PYTHON", help="an interpreter that has wrf-python")
    add("--release", type=Path, metavar="FOLDER", help="a checkout that first-build compares with")
    add("--folder", help="for up to 10 GB of data (default: the temporary folder)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    if "wrf-python" in arguments.parts and not arguments.wrf_python:
        parser.error("the part wrf-python needs --wrf-python, as in docs/performance.md")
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
    def written(write: Callable[..., Written], profiles: float) -> Iterator[Written]:
        with tempfile.TemporaryDirectory(prefix="llj-atlas-", dir=arguments.folder) as folder:
            record = write(Path(folder), arguments.scale * profiles, day)
            if hasattr(os, "sync"):  # Writing back would otherwise slow the first run.
                os.sync()
            yield record

    wide = partial(records.write_hdf5, shape=(250, 400), hours=336)
    for part in arguments.parts or (QUICK if arguments.quick else PARTS):
        if part in records.WRITERS:
            with written(records.WRITERS[part], share * _PROFILES[part]) as record:
                against_floor.added_cost(record, repeats)
                stages.report(record)
        elif part in WRF_FORMATS:
            profiles = _WRF_PROFILES * (share if part == "wrf-zlib" else 1)
            with written(partial(write_wrf, part), profiles) as record:
                print(f"\n{part}: {WRF_FORMATS[part][0]}")
                against_floor.added_cost(record, repeats)
                stages.report(record)
        elif part == "wrf-python":
            if not arguments.wrf_python:
                print("\nwrf-python is left out, for want of --wrf-python.")
                continue
            with written(partial(write_wrf, "wrf"), _WRF_PROFILES) as record:
                moving_heights.against_wrf_python(record, arguments.wrf_python, repeats)
        elif part == "true-heights":
            with written(write_era5_pair, _ERA5_PROFILES) as (nominal, true):
                moving_heights.true_against_nominal(nominal, true, repeats)
                stages.report(nominal)
                stages.report(true)
        elif part == "first-build":
            with written(partial(write_wrf, "wrf"), 2.6e6) as record:
                release = arguments.release and arguments.release.absolute()
                first_build.report(record, release, repeats)
        elif part == "cases":
            with written(partial(records.write_netcdf, zlib=False), _BLOCK_PROFILES) as record:
                cases.more_cases(record, "uncompressed NetCDF")
            with written(records.write_netcdf, _BLOCK_PROFILES) as record:
                cases.more_cases(record, "NetCDF with zlib")
                cases.matching(record)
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
