"""The `falloff` kernel against the same rule in vectorised NumPy, on one core."""

import timeit

import numpy as np

from atlas._physics.definitions import PUBLISHED
from atlas._physics.jets import find_cores
from atlas._physics.model_levels import standard_height
from atlas._physics.profiles import Profiles
from atlas._sample.weather import CLIMATES, Weather
from benchmarks.records import LEVELS, START
from benchmarks.report import table

TIE = np.float32(1e-4)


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


def compare(noise: float) -> dict[str, float]:
    """Profiles a second, each the best of 25 runs in turn, on batches of 48,640.

    `noise` (m/s) is added to every level. With enough, the kernel can pass over no profile.
    """
    height = np.array([standard_height(level) for level in LEVELS[::-1]], np.float32)
    lon, lat = (x.ravel() for x in np.meshgrid(np.linspace(-75, -68, 16), np.linspace(36, 42, 16)))
    weather = Weather(CLIMATES[0], (lon, lat), START + 3600 * np.arange(190), skill=1.0)
    speed = np.ascontiguousarray(weather.speed(height[:, None]).swapaxes(0, 1)).reshape(
        len(height), -1
    )
    speed = np.abs(speed + np.random.default_rng(0).normal(0, noise, speed.shape)).astype("f4")

    def ours() -> np.ndarray:
        return find_cores(
            Profiles(speed, height[:, None]), slice(None), PUBLISHED["falloff"]
        ).height

    np.testing.assert_array_equal(ours(), numpy_falloff(speed, height))
    runs = {"kernel": ours, "numpy": lambda: numpy_falloff(speed, height)}
    rounds = [[timeit.timeit(run, number=4) / 4 for run in runs.values()] for _ in range(25)]
    return dict(zip(runs, speed.shape[1] / np.min(rounds, axis=0), strict=True))


def report() -> None:
    rows = [("falloff, million profiles/s on one core", "kernel", "NumPy", "ratio")]
    for words, noise in (("smooth profiles", 0), ("with noise of 1 m/s", 1)):
        ours, theirs = compare(noise).values()
        rows.append((words, f"{ours / 1e6:.1f}", f"{theirs / 1e6:.1f}", f"{ours / theirs:.0f}"))
    table(*rows)
