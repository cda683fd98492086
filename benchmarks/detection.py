"""`atlas.detect_jets` against a plain sum of its input, and against the same rule in NumPy."""

import timeit
from functools import partial

import numpy as np
import xarray as xr

import atlas
from benchmarks.records import NREL_HEIGHTS
from benchmarks.report import table
from benchmarks.weather import HOURS, Day

TIE = np.float32(1e-4)
_SIDE, _DAYS = 41, 100


def numpy_falloff(speed: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Core heights from (level, profile) speeds that may have gaps."""
    inner = speed[1:-1]
    least = np.maximum(np.float32(1), np.float32(0.1) * inner) - TIE
    rise = inner - np.fmin.accumulate(speed[:-2])
    fall = inner - np.fmin.accumulate(speed[:1:-1])[::-1]
    candidates = np.where((rise >= least) & (fall >= least), inner, np.float32(-1))
    fastest = candidates.max(axis=0)
    usable = np.isfinite(speed).mean(axis=0) >= 0.75
    return np.where(
        usable & (fastest > 0), height[1:-1][(candidates >= fastest - TIE).argmax(axis=0)], np.nan
    )


def report(day: Day, repeats: int) -> None:
    heights = np.array(NREL_HEIGHTS, np.float32)
    one_day = np.hypot(*day.at(heights, _SIDE**2)).astype(np.float32)
    speed = xr.DataArray(
        np.tile(one_day, (_DAYS, 1, 1)).reshape(HOURS * _DAYS, -1, _SIDE, _SIDE),
        dims=("time", "level", "y", "x"),
    )
    profiles = speed.size // len(heights)
    rows = [(f"{profiles:.1g} profiles, ns each", "sum", "`shear`", "`falloff`", "ratios")]
    for dims in (("level", "time", "y", "x"), speed.dims, ("time", "y", "x", "level")):
        laid_out = xr.DataArray(np.ascontiguousarray(speed.transpose(*dims)), dims=dims)
        runs = [partial(laid_out.values.sum, axis=0)]
        runs += [partial(atlas.detect_jets, laid_out, heights, x) for x in ("shear", "falloff")]
        rounds = [[timeit.timeit(run, number=1) for run in runs] for _ in range(5 * repeats + 1)]
        plain, *ours = np.median(rounds[1:], axis=0) * 1e9 / profiles
        ratios = ", ".join(f"{ns / plain:.1f}" for ns in ours)
        rows.append((", ".join(map(str, dims)), *(f"{ns:.1f}" for ns in (plain, *ours)), ratios))
    table(*rows)

    by_level = one_day.swapaxes(0, 1).reshape(len(heights), -1)
    found = atlas.detect_jets(speed[:HOURS], heights, "falloff").core_height.values.ravel()
    np.testing.assert_array_equal(found, numpy_falloff(by_level, heights))
    seconds = min(timeit.repeat(partial(numpy_falloff, by_level, heights), number=1, repeat=15))
    print(f"\n`falloff` in vectorised NumPy takes {seconds * 1e9 / found.size:.0f} ns a profile.")
