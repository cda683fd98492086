"""The memory and time of `climatology` on a lazy Dataset, as the record grows."""

import sys
import tempfile
from pathlib import Path

from benchmarks import records, weather
from benchmarks.processes import run
from benchmarks.report import table

_MONTH = 64 * 64 * 720  # profiles


def _climatology(folder: str, months: str, way: str) -> None:
    import xarray as xr

    import atlas

    store = Path(folder, records.PATTERNS["zarr"])
    data = xr.open_zarr(store, consolidated=False).isel(valid_time=slice(720 * int(months)))
    period = {"end": str(data.valid_time.values[-1])[:10]}
    atlas.climatology(store if way == "files" else data, period=period, progress=False)


def report() -> None:
    with tempfile.TemporaryDirectory(prefix="llj-atlas-benchmark-") as folder:
        records.write_zarr(Path(folder), 20 * _MONTH, weather.synthetic_day())
        asked = [(1, "Dataset"), (2, "Dataset"), (20, "Dataset"), (20, "files")]
        runs = {one: run("benchmarks.lazy_dataset", folder, *one) for one in asked}
    del runs[1, "Dataset"]  # It filled the caches.
    table(
        ("source", "months", "time", "peak memory"),
        *(
            (way, months, f"{one.seconds:.1f} s", f"{one.peak_bytes / 1e6:.0f} MB")
            for (months, way), one in runs.items()
        ),
    )


if __name__ == "__main__":
    _climatology(*sys.argv[1:]) if sys.argv[1:] else report()
