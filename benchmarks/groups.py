"""What a further group of layers adds to the five default ones, on real profiles.

    python -m benchmarks.groups WIND.csv [SURFACE.csv] [--baseline CHECKOUT]

A point record's whole profiles are laid out as a grid, once as speed and direction and once as
components. Each figure is one worker's CPU time for a block, reading from the page cache included.
With a baseline, its code is timed on the default groups too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from atlas._recipe.schema import DEFAULT_GROUPS, GROUPS
from atlas._sites.column import read_column
from atlas._sites.request import make_request, open_at
from atlas._workflow.prepare import make_job
from benchmarks.report import table

# It runs in either checkout, by way of two functions that both have under these names.
_TIMER = """
import sys, time
from pathlib import Path
from atlas._engine.task import sum_block
from benchmarks.overheads import first_block
blocks = [first_block(Path(recipe), 10**7)[1]() for recipe in sys.argv[1:]]
best = [float("inf")] * len(blocks)
for _ in range(6):
    for n, block in enumerate(blocks):
        start = time.process_time_ns()
        sums = sum_block(*block)
        steps = (sums[0] if isinstance(sums, list) else sums).steps
        best[n] = min(best[n], (time.process_time_ns() - start) / (steps * block[-2]))
print(*best)
"""


def as_grid(files: list[str], hours: int, components: bool, side: int = 32) -> xr.Dataset:
    """Each cell runs through the record from its own start, ten records on from its neighbour."""
    request = make_request(None, files, None, None, None, {})
    assert request.record
    job = make_job("record", open_at(request.record, None, (None, None)), request.recipe)
    weather = read_column(job).weather
    speed, degrees = weather.profiles.speed, weather.all_directions()
    whole = np.flatnonzero(np.isfinite(speed + degrees).all(axis=0))
    starts = 10 * np.arange(side * side).reshape(side, side)
    index = whole[(starts + np.arange(hours)[:, None, None]) % len(whole)]
    fields = {"wind_speed": speed, "wind_from_direction": degrees}
    if components:
        angle = np.radians(degrees)
        fields = {"eastward_wind": -speed * np.sin(angle), "northward_wind": -speed * np.cos(angle)}
    data = xr.Dataset(
        coords={
            "time": np.datetime64("2000-01-01T00", "ns") + np.arange(hours).astype("m8[h]"),
            "z": ("z", list(job.setup.heights), {"units": "m"}),
            "lat": 50 - 0.25 * np.arange(side),
            "lon": -40 + 0.25 * np.arange(side),
        }
    )
    for name, values in fields.items():
        attrs = {"standard_name": name, "units": "degree" if "from" in name else "m s-1"}
        data[name] = ("time", "z", "lat", "lon"), values[:, index].swapaxes(0, 1), attrs
    if surface := weather.surface:
        plane = ("time", "lat", "lon")
        for name, units, values in (
            ("t2m", "K", surface.air),
            ("sst", "K", surface.sea),
            ("huss", "1", surface.humidity),
            ("sp", "Pa", surface.pressure),
        ):
            if np.ndim(values):
                data[name] = plane, values[index], {"units": units}
    return data


def _nanoseconds(checkout: Path, recipes: list[Path]) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    words = [sys.executable, "-c", _TIMER, *map(str, recipes)]
    return list(map(float, subprocess.check_output(words, cwd=checkout, env=environment).split()))


def report(files: list[str], hours: int, baseline: Path | None) -> None:
    further = [group for group in GROUPS if group not in DEFAULT_GROUPS]
    rows = [("ns a profile", "baseline" if baseline else "", "default groups", *further)]
    for words, components in (("speed and direction", False), ("components", True)):
        with tempfile.TemporaryDirectory() as folder:
            as_grid(files, hours, components).to_netcdf(Path(folder, "wind.nc"))
            recipes = [Path(folder, f"{n}.yaml") for n in range(1 + len(further))]
            for path, more in zip(recipes, [[], *([group] for group in further)], strict=True):
                keys = {"sources": {"it": "wind.nc"}, "layers": [*DEFAULT_GROUPS, *more]}
                path.write_text(json.dumps(keys))
            default, *others = _nanoseconds(Path(__file__).parents[1], recipes)
            old = _nanoseconds(baseline.absolute(), recipes[:1])[0] if baseline else default
        added = (f"{x - default:+.0f} ({(x - default) / old:.2f} times)" for x in others)
        rows.append((words, f"{old:.0f}" if baseline else "", f"{default:.0f}", *added))
    table(*rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--hours", type=int, default=1920)
    parser.add_argument("--baseline", type=Path)
    given = parser.parse_args()
    report(given.files, given.hours, given.baseline)
