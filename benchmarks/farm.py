"""A farm's yield: its time against the record's length, and the table against single states.

    python -m benchmarks.farm WIND.csv [--side 10] [--years 20] [--check]

The record's whole profiles are repeated as hours, each repeat turned by a few degrees. The times
are of a whole `atlas.site`, with its figures and exports. `--check` compares the two methods on the
record itself instead, which takes minutes.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import numpy as np

import atlas
from benchmarks.groups import as_grid
from benchmarks.report import table


def _site(files: list[str], side: int, out: Path, **farm: object) -> dict:
    keys = {"rows": side, "columns": side, "spacing": [7, 5], "turbulence": 6} | farm
    recipe = {"sources": {"it": files}, "jets": {"definitions": "falloff"}, "farm": keys}
    return atlas.site(recipe=recipe, out=out)["farm"]


def against_length(files: list[str], side: int, years: int, folder: Path) -> None:
    paths = {}
    for name, hours in (("warm", 48), ("1", 8766), (str(years), 8766 * years)):
        data = as_grid(files, hours, components=False, side=1)
        turn = 7 * (np.arange(hours) // 720)[:, None, None, None]
        data["wind_from_direction"].values = (data["wind_from_direction"].values + turn) % 360
        data.to_netcdf(paths.setdefault(name, folder / f"{name}.nc"))
    _site([str(paths.pop("warm"))], 2, folder / "warm")
    rows, seconds = [("years", "s", "against one year", "wake loss (%)")], []
    for name, path in paths.items():
        start = time.perf_counter()
        loss = _site([str(path)], side, folder / name)["yield"]["all"]["wake_loss_percent"]
        seconds.append(time.perf_counter() - start)
        rows.append((name, f"{seconds[-1]:.1f}", f"{seconds[-1] / seconds[0]:.2f}", f"{loss:.2f}"))
    table(*rows)


def against_states(files: list[str], side: int, folder: Path) -> None:
    one, other = (_site(files, side, folder / x, method=x)["yield"] for x in ("states", "auto"))
    rows = [("", "profiles", "loss by states (%)", "by table", "worst of six scenarios (points)")]
    for name in filter(lambda name: one[name]["wake_loss_percent"] is not None, one):
        exact, tabled = (
            np.array([list(x.values()) for x in both[name]["wake_loss_by_scenario"].values()])
            for both in (one, other)
        )
        figures = exact[0, 1], tabled[0, 1], np.abs(exact - tabled).max()
        rows.append((name, one[name]["profiles"], *(f"{x:.2f}" for x in figures)))
    table(*rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--side", type=int, default=10, help="rows, and columns")
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--check", action="store_true")
    given = parser.parse_args()
    logging.getLogger("atlas").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as spare:
        if given.check:
            against_states(given.files, given.side, Path(spare))
        else:
            against_length(given.files, given.side, given.years, Path(spare))
