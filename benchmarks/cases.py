"""What more cases, and matching, add to a build."""

import shutil
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

from atlas._physics.model_levels import standard_height
from benchmarks.against_floor import fixed_and_added, two_lengths
from benchmarks.builds import build, in_turn
from benchmarks.processes import Run
from benchmarks.records import LAYERS, Record
from benchmarks.report import table

CASES = {
    "big": {"turbine": "IEA_Reference_22MW_280"},
    "low": {"jets": {"window": [10, 200]}},
    "coarse": {"levels": "nora3"},
}


def _added(record: Record, variants: dict[str, dict], layers: str, repeats: int) -> list[float]:
    """For each variant of the recipe, the ns that one more profile adds: the slope between a build
    of the record and one of its first quarter."""
    lengths = two_lengths(record)

    def one(name: str, hours: int) -> Run:
        return build(record, layers, hours, products=["zarr"], **variants[name])

    one(list(variants)[-1], lengths[0])  # fills numba's cache
    times = in_turn(repeats, {(x, n): partial(one, x, n) for x in variants for n in lengths})
    return [fixed_and_added(record, {n: times[x, n] for n in lengths})[1] for x in variants]


def more_cases(record: Record, words: str, repeats: int) -> None:
    rows = [(f"{words}, {record.profiles:.2g} profiles", "one case", "four", "three more / one")]
    for layers in LAYERS:
        one, four = _added(record, {"one": {}, "four": {"cases": CASES}}, layers, repeats)
        rows.append((layers, f"{one:.0f} ns", f"{four:.0f} ns", f"{four / one - 1:.2f}"))
    table(*rows)


def matching(record: Record, repeats: int) -> None:
    """The second source is the same files, read as if their levels lay a fifth higher."""
    heights = [1.2 * z for z in _heights_in_copies(record.folder)]
    sources = {"it": "*.nc", "other": {"files": "other/*.nc", "variables": {"heights_m": heights}}}
    variants = {str(match): {"sources": sources, "match": match} for match in (False, True)}
    rows = [("two sources, a profile of each", "plain", "matched too", "added / plain")]
    for layers in LAYERS:
        plain, both = _added(record, variants, layers, repeats)
        rows.append((layers, f"{plain:.0f} ns", f"{both:.0f} ns", f"{both / plain - 1:.2f}"))
    table(*rows)


def _heights_in_copies(folder: Path) -> list[float]:
    """Copy ERA5 files into `other`, and return their levels' heights (m) in the files' order."""
    (folder / "other").mkdir()
    for path in folder.glob("*.nc"):
        shutil.copy(path, folder / "other")
    with netCDF4.Dataset(path) as file:
        return [standard_height(int(level)) for level in np.asarray(file["model_level"][:])]
