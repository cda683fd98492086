"""A build against the reading floor, and against plain xarray."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from benchmarks import stages
from benchmarks.builds import WORKERS, build, in_turn
from benchmarks.processes import Run, run
from benchmarks.records import Record
from benchmarks.report import table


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


def _timings(record: Record, repeats: int, **more: Callable[[], Run]) -> dict[str, float]:
    def floor(what: str) -> Run:
        return run("benchmarks.floor", record.kind, record.folder, WORKERS, what)

    times = in_turn(
        repeats,
        **more,
        floor_all=lambda: floor("all"),
        all=lambda: build(record, all_groups=True),
        floor_headline=lambda: floor("headline"),
        headline=lambda: build(record, all_groups=False),  # last: its atlas is checked
    )
    return {name: one.seconds for name, one in times.items()}


def _row(seconds: dict[str, float], layers: str) -> tuple[str, ...]:
    floor, ours = seconds[f"floor_{layers}"], seconds[layers]
    return layers, f"{floor:.1f} s", f"{ours:.1f} s", f"{ours / floor:.2f}"


def _heads(record: Record) -> tuple[str, ...]:
    return f"{record.kind}, {record.profiles:.2g} profiles", "floor", "build", "build / floor"


def against_the_floor(record: Record, repeats: int) -> None:
    build(record, all_groups=True, hours=24)  # fills numba's cache
    s = _timings(
        record,
        repeats,
        fixed_all=lambda: build(record, all_groups=True, hours=24),
        fixed=lambda: build(record, all_groups=False, hours=24),
    )
    result = record.folder / "idiomatic.result"
    plain = run("benchmarks.idiomatic", record.kind, record.folder, WORKERS, result).seconds
    check_equal(record, xr.load_dataset(result, engine="netcdf4"))
    table(
        (*_heads(record), "a build of one day", "xarray", "xarray / build"),
        (
            *_row(s, "headline"),
            f"{s['fixed']:.1f} s",
            f"{plain:.0f} s",
            f"{plain / s['headline']:.1f}",
        ),
        (*_row(s, "all"), f"{s['fixed_all']:.1f} s", "", ""),
    )
    stages.report(record)


def longer(record: Record) -> None:
    """Fixed costs weigh less on a longer record. Plain xarray would take too long here."""
    seconds = _timings(record, 1)
    table(_heads(record), _row(seconds, "headline"), _row(seconds, "all"))
