"""Run every benchmark, and print Markdown tables."""

import argparse
import os
import platform
import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import kernel, overheads, records
from benchmarks.processes import Run, run
from benchmarks.records import Record, write_recipe

PARTS = ("kernel", *records.WRITERS, "scaling")
WORKERS = 2


def table(*rows: tuple) -> None:
    lines = [rows[0], ("---",) * len(rows[0]), *rows[1:]]
    print("\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), flush=True)


@contextmanager
def scratch(home: str | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="llj-atlas-benchmark-", dir=home) as folder:
        yield Path(folder)


def build(
    record: Record, all_groups: bool, workers: int = WORKERS, hours: int | None = None
) -> Run:
    shutil.rmtree(record.folder / "out", ignore_errors=True)
    recipe = write_recipe(record, all_groups, hours)
    return run("atlas", "build", recipe, "--out", record.folder / "out", "--workers", workers)


def in_turn(repeats: int, **runs: Callable[[], Run]) -> dict[str, Run]:
    """Median times. The runs take turns, so that a slow spell of the machine hits all alike."""
    rounds = [{name: one() for name, one in runs.items()} for _ in range(repeats)]
    return {
        name: Run(
            statistics.median(r[name].seconds for r in rounds),
            max(r[name].peak_bytes for r in rounds),
        )
        for name in runs
    }


def check_equal(record: Record, theirs: xr.Dataset) -> None:
    ours = xr.open_zarr(record.folder / "out" / "it" / "atlas.zarr")
    # The two round in another order, so a profile right on a threshold may go either way.
    for name, layer in ours.data_vars.items():
        if name != "spatial_ref":
            slack = 0.5 if "core_height" in str(name) else 0.3 if "frequency" in str(name) else 1e-3
            np.testing.assert_allclose(
                layer.values.ravel(), theirs[name].values.ravel(), 1e-5, slack, err_msg=str(name)
            )
            np.testing.assert_allclose(layer.mean(), theirs[name].mean(), 1e-4, err_msg=str(name))


def against_the_floor(record: Record, repeats: int) -> None:
    def floor(what: str) -> Run:
        return run("benchmarks.floor", record.kind, record.folder, WORKERS, what)

    floor("all")  # fills the page cache
    build(record, all_groups=True, hours=24)  # fills numba's cache
    times = in_turn(
        repeats,
        floor_all=lambda: floor("all"),
        all=lambda: build(record, all_groups=True),
        all_fixed=lambda: build(record, all_groups=True, hours=24),
        fixed=lambda: build(record, all_groups=False, hours=24),
        floor=lambda: floor("headline"),
        headline=lambda: build(record, all_groups=False),
    )
    result = record.folder / "idiomatic.result"
    plain = run("benchmarks.idiomatic", record.kind, record.folder, WORKERS, result).seconds
    check_equal(record, xr.load_dataset(result, engine="netcdf4"))
    s = {name: one.seconds for name, one in times.items()}
    table(
        (
            f"{record.kind}, {record.profiles:.2g} profiles",
            "floor",
            "build",
            "build / floor",
            "of that, fixed",
            "without it / floor",
            "xarray",
            "xarray / build",
        ),
        *(
            (
                name,
                f"{low:.1f} s",
                f"{ours:.1f} s",
                f"{ours / low:.2f}",
                f"{fixed:.1f} s",
                f"{(ours - fixed) / low:.2f}",
                *rest,
            )
            for name, low, ours, fixed, rest in (
                (
                    "headline",
                    s["floor"],
                    s["headline"],
                    s["fixed"],
                    (f"{plain:.0f} s", f"{plain / s['headline']:.1f}"),
                ),
                ("all groups", s["floor_all"], s["all"], s["all_fixed"], ("", "")),
            )
        ),
    )


def longer(record: Record, repeats: int) -> None:
    """Fixed costs weigh less on a longer record. Plain xarray would take too long here."""
    arguments = ("benchmarks.floor", record.kind, record.folder, WORKERS, "headline")
    times = in_turn(repeats, floor=lambda: run(*arguments), build=lambda: build(record, False))
    low, ours = (one.seconds for one in times.values())
    table(
        (f"{record.kind}, {record.profiles:.2g} profiles", "floor", "build", "build / floor"),
        ("headline", f"{low:.1f} s", f"{ours:.1f} s", f"{ours / low:.2f}"),
    )


def scaling(record: Record, repeats: int) -> None:
    tenth = record.hours // 10
    times = in_turn(
        repeats,
        short=lambda: build(record, True, hours=tenth),
        long=lambda: build(record, True),
        alone=lambda: build(record, True, workers=1),
    )
    short, long, alone = times.values()
    table(
        (f"{record.columns:,} sites, all groups", "time", "largest process"),
        *(
            (words, f"{one.seconds:.0f} s", f"{one.peak_bytes / 1e9:.2f} GB")
            for words, one in (
                (f"{tenth:,} hours, 2 workers", short),
                (f"{record.hours:,} hours, 2 workers", long),
                (f"{record.hours:,} hours, 1 worker", alone),
            )
        ),
        (
            "ten times the record",
            f"× {long.seconds / short.seconds:.1f}",
            f"× {long.peak_bytes / short.peak_bytes:.2f}",
        ),
        ("two workers against one", f"{alone.seconds / long.seconds:.2f} times as fast", ""),
    )
    rows = [
        ("a block", "profiles", "sums", "work", "planning", "Dask", "merging", "work / the three")
    ]
    for words, all_groups in (("headline", False), ("all groups", True)):
        c = overheads.measure(write_recipe(record, all_groups))
        costs = [f"{1000 * c[part]:.1f} ms" for part in ("plan", "dask", "merge")]
        most = c["work"] / (c["plan"] + c["dask"] + c["merge"])
        rows.append(
            (
                words,
                f"{c['profiles']:.2g}",
                f"{c['bytes'] / 1e6:.1f} MB",
                f"{c['work']:.2f} s",
                *costs,
                f"{most:.0f}",
            )
        )  # type: ignore[arg-type]
    table(*rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)"
    )
    parser.add_argument("--profiles", type=float, default=1e8, help="in each format (default: 1e8)")
    parser.add_argument("--repeats", type=int, default=1, help="take medians of this many runs")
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
    for part in arguments.parts or PARTS:
        if part == "kernel":
            rates = kernel.compare()
            table(
                ("falloff, one core", "kernel", "NumPy", "ratio"),
                (
                    "million profiles/s",
                    *(f"{rate / 1e6:.1f}" for rate in rates.values()),
                    f"{rates['kernel'] / rates['numpy']:.0f}",
                ),
            )
            continue
        if part == "scaling":
            with scratch(arguments.folder) as folder:
                record = records.write_hdf5(folder, 6.7 * arguments.profiles, (250, 400), hours=336)
                scaling(record, arguments.repeats)
            continue
        for measure, size in ((against_the_floor, 1), (longer, 3 if part == "netcdf" else 10)):
            with scratch(arguments.folder) as folder:
                record = records.WRITERS[part](folder, size * arguments.profiles)
                if hasattr(os, "sync"):  # Writing back would otherwise slow the first run.
                    os.sync()
                measure(record, arguments.repeats)


if __name__ == "__main__":
    main()
