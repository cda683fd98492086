"""Builds on heights that move: against wrf-python, and ERA5's true heights against nominal ones."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.against_floor import check_equal, fixed_and_added, two_lengths
from benchmarks.builds import WORKERS, build, in_turn
from benchmarks.processes import Run, run
from benchmarks.records import LAYERS, Record
from benchmarks.report import table

_PEER_FILES = 2, 8  # It is too slow for the whole record.


def true_against_nominal(nominal: Record, true: Record, repeats: int) -> None:
    records, lengths = {"nominal": nominal, "true": true}, two_lengths(true)

    def one(layers: str, heights: str, hours: int) -> Run:
        return build(records[heights], layers, hours, products=["zarr"])

    for heights in records:
        one("five groups", heights, lengths[0])  # fills numba's cache
    cases = product(LAYERS, records, lengths)
    times = in_turn(repeats, {case: partial(one, *case) for case in cases})
    rows = [(f"ERA5, {true.profiles:.2g} profiles, added", *records, "true / nominal")]
    for layers in LAYERS:
        plain, moving = (
            fixed_and_added(true, {hours: times[layers, heights, hours] for hours in lengths})[1]
            for heights in records
        )
        rows.append((layers, f"{plain:.1f} ns", f"{moving:.1f} ns", f"{moving / plain:.2f}"))
    table(*rows)


def against_wrf_python(record: Record, python: Path, repeats: int) -> None:
    """`python` is an interpreter that has wrf-python. The two must give the same layers."""
    result = record.folder / "peer.npz"

    def ours(hours: int) -> Run:
        return build(record, "headline", hours, products=["zarr"])

    def theirs(hours: int) -> Run:
        files = hours // record.a_file
        return run("benchmarks.wrf_peer", record.folder, WORKERS, files, result, python=python)

    shorter = [min(files * record.a_file, record.hours) for files in _PEER_FILES]
    ours(shorter[1])  # also fills numba's cache
    theirs(shorter[1])
    with np.load(result) as layers:
        check_equal(record, xr.Dataset({x: (("y", "x"), layers[x]) for x in layers}))
    print(f"\nwrf-python gives the same layers on {shorter[1] * record.columns:.2g} profiles.")
    lengths = {ours: two_lengths(record), theirs: shorter}
    times = in_turn(repeats, {(x, n): partial(x, n) for x in lengths for n in lengths[x]})
    fast, slow = (fixed_and_added(record, {n: times[x, n] for n in lengths[x]})[1] for x in lengths)
    table(
        ("added a profile", "build", "wrf-python", "wrf-python / build"),
        ("headline", f"{fast:.1f} ns", f"{slow:.0f} ns", f"{slow / fast:.1f}"),
    )
