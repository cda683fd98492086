"""A build against the reading floor, and against plain xarray."""

from functools import partial
from itertools import product

import numpy as np
import xarray as xr

from benchmarks.builds import WORKERS, build, in_turn
from benchmarks.processes import Run, run
from benchmarks.records import LAYERS, Record
from benchmarks.report import table


def check_equal(record: Record, theirs: xr.Dataset) -> None:
    """Fail unless the last build's layers are a peer's."""
    ours = xr.open_zarr(record.folder / "out" / "it" / "atlas.zarr")
    # The two round in another order, so a profile right on a threshold may go either way.
    for name, layer in ours.data_vars.items():
        if name != "spatial_ref":
            slack = 0.5 if "core_height" in str(name) else 0.3 if "frequency" in str(name) else 1e-3
            np.testing.assert_allclose(
                layer.values.ravel(), theirs[name].values.ravel(), 1e-5, slack, err_msg=str(name)
            )
            np.testing.assert_allclose(layer.mean(), theirs[name].mean(), 1e-4, err_msg=str(name))


def two_lengths(record: Record) -> tuple[int, int]:
    """Hours: about the record's first quarter, and all of it."""
    return record.a_file * max(record.hours // record.a_file // 4, 1), record.hours


def fixed_and_added(record: Record, runs: dict[int, Run]) -> tuple[float, float]:
    """The fixed cost (s) and the time that a profile adds (ns), from runs by their hours."""
    profiles = [hours * record.columns for hours in runs]
    slope, fixed = np.polyfit(profiles, [one.seconds for one in runs.values()], 1)
    return fixed, 1e9 * slope


def added_cost(record: Record, repeats: int) -> None:
    """Each program runs on the record and on its first quarter.

    The line through the two times gives the fixed cost, and the time that one more profile adds.
    """
    readers = {"hdf5": ["floor", "h5py"], "wrf": ["netCDF4"]}.get(record.kind, ["floor"])
    lengths = two_lengths(record)

    def one(layers: str, program: str, hours: int) -> Run:
        if program == "build":
            return build(record, layers, hours, products=["zarr"])
        share = hours / record.hours
        return run("benchmarks.floor", program, record.kind, record.folder, WORKERS, layers, share)

    one("five groups", "build", lengths[0])  # fills numba's cache
    cases = product(LAYERS, ["build", *readers], lengths)
    times = in_turn(repeats, {case: partial(one, *case) for case in cases})

    def line(layers: str, program: str) -> tuple[float, float]:
        return fixed_and_added(record, {hours: times[layers, program, hours] for hours in lengths})

    heads = [f"{record.kind}, {record.profiles:.2g} profiles", "fixed", "added a profile"]
    rows = [(*heads, *(words for name in readers for words in (name, f"build / {name}")))]
    for layers in LAYERS:
        (fixed, added), theirs = line(layers, "build"), [line(layers, x)[1] for x in readers]
        against = (words for ns in theirs for words in (f"{ns:.1f} ns", f"{added / ns:.2f}"))
        rows.append((layers, f"{fixed:.1f} s", f"{added:.1f} ns", *against))
    table(*rows)


def against_xarray(record: Record) -> None:
    """Whole runs, ours with every product. Their layers must agree."""
    result = record.folder / "idiomatic.result"
    build(record, "headline")  # fills numba's cache
    ours = build(record, "headline").seconds
    theirs = run("benchmarks.idiomatic", record.kind, record.folder, WORKERS, result).seconds
    check_equal(record, xr.load_dataset(result, engine="netcdf4"))
    table(
        (f"{record.kind}, {record.profiles:.2g} profiles", "build", "xarray", "xarray / build"),
        ("headline", f"{ours:.1f} s", f"{theirs:.0f} s", f"{theirs / ours:.1f}"),
    )
