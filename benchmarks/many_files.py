"""What one more one-frame wrfout file costs a build, against a plain netCDF4 loop."""

import json
import shutil
import sys
import tempfile
import time
from itertools import pairwise
from multiprocessing import Pool
from pathlib import Path

import netCDF4
import numpy as np
from pyproj import Proj

from benchmarks.builds import WORKERS
from benchmarks.processes import run
from benchmarks.report import table

_SIDE, _LEVELS = 10, 12
_WINDS = ("U", "V", "PH", "PHB", "HGT", "U10", "V10")
_OTHERS = ("T2", "Q2", "PSFC", "RAINC", "RAINNC", "SWDOWN", "HFX", "LH", "PBLH", "TSK", "UST")


def _write_first(path: Path) -> None:
    """Synthetic, with about as many variables and attributes as a trimmed wrfout has."""
    rng, axis = np.random.default_rng(0), 2000.0 * np.arange(_SIDE)
    lambert = Proj("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-70 +R=6370000")
    lon, lat = lambert(*np.meshgrid(axis, axis), inverse=True)
    plane = ("Time", "south_north", "west_east")
    edges = ("Time", "bottom_top_stag", *plane[1:])
    fields = {
        "U": (("Time", "bottom_top", "south_north", "west_east_stag"), None),
        "V": (("Time", "bottom_top", "south_north_stag", "west_east"), None),
        "PH": (edges, 0),
        "PHB": (edges, 9.81 * 50 * np.arange(_LEVELS + 1)[:, None, None]),
        **{"HGT": (plane, 0), "XLONG": (plane, lon), "XLAT": (plane, lat)},
        **dict.fromkeys(("U10", "V10", *_OTHERS), (plane, None)),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({f"OPTION_{n}": n for n in range(70)} | {"synthetic_sample": "synthetic"})
        file.setncatts({"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -70.0})
        for dim, size in {"bottom_top": _LEVELS, "south_north": _SIDE, "west_east": _SIDE}.items():
            file.createDimension(dim, size)
            file.createDimension(f"{dim}_stag", size + 1)
        file.createDimension("Time", None)
        file.createDimension("DateStrLen", 19)
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))[0] = list("2000-01-01_00:00:00")
        for name, (dims, values) in fields.items():
            made = file.createVariable(name, "f4", dims)
            made.setncatts({"FieldType": 104, "MemoryOrder": "XYZ", "description": name})
            made.setncatts(
                {"units": "m s-1" * (name[0] in "UV"), "stagger": "", "coordinates": "X"}
            )
            made[0] = rng.normal(7, 1, made.shape[1:]) if values is None else values


def write_frames(folder: Path, start: int, stop: int) -> list[Path]:
    _write_first(folder / "first")
    content, paths = (folder / "first").read_bytes(), []
    for n in range(start, stop):
        stamp = str(np.datetime64("2000-01-01", "s") + np.timedelta64(n, "h")).replace("T", "_")
        paths.append(folder / f"wrfout_d01_{stamp.replace(':', '')}")
        paths[-1].write_bytes(content.replace(b"2000-01-01_00:00:00", stamp.encode()))
    return paths


def _read_plainly(path: Path) -> None:
    with netCDF4.Dataset(path) as file:
        for name in ("Times", *_WINDS):
            file[name][:]


def _plain_loop(paths: list[Path], processes: int) -> float:
    with Pool(processes) as pool:
        started = time.perf_counter()
        pool.map(_read_plainly, paths, chunksize=50)
        return time.perf_counter() - started


def _build_twice(folder: Path) -> np.ndarray:
    shutil.rmtree(folder / "out", ignore_errors=True)
    words = ("atlas", "build", folder / "r.yaml", "--out", folder / "out", "--workers", WORKERS)
    return np.array([run(*words).seconds for _ in range(2)])


def report(counts: tuple[int, ...] = (200, 1200, 10_000)) -> None:
    """The first count gives the fixed cost, which is taken off the others."""
    rows = [
        (
            "files",
            "build",
            "rebuild",
            "netCDF4 loop",
            f"the loop on {WORKERS} cores",
            "build / that",
        )
    ]
    with tempfile.TemporaryDirectory(prefix="llj-atlas-benchmark-") as name:
        folder, recipe = Path(name), {"sources": {"it": "wrfout_*"}, "products": ["zarr"]}
        (folder / "r.yaml").write_text(json.dumps(recipe))
        write_frames(folder, 0, counts[0])
        _build_twice(folder)  # fills the caches
        fixed = _build_twice(folder)
        for before, count in pairwise(counts):
            some = write_frames(folder, before, count)[:1000]
            added = 1000 * (_build_twice(folder) - fixed) / (count - counts[0])
            alone, both = (1000 * _plain_loop(some, n) / len(some) for n in (1, WORKERS))
            costs = (f"{ms:.2f} ms" for ms in (*added, alone, both))
            rows.append((f"{count:,}", *costs, f"{added[0] / both:.2f}"))
    print(f"\nAdded time a file, beyond {counts[0]} files, which take {fixed[0]:.1f} s.")
    table(*rows)


if __name__ == "__main__":
    report(*[tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else ())
