"""The headline layers of wrfout files with wrf-python and NumPy, as a practised user would.

It reads one time at once, which stays in the cache, asks for no metadata, stays in float32, and
shares the files among processes. It takes it that no value is missing, and uses no code of ours.

    python -m benchmarks.wrf_peer FOLDER WORKERS FILES RESULT.npz
"""

import multiprocessing
import sys
from collections import Counter
from pathlib import Path

import netCDF4
import numpy as np
import wrf

TIE, SHEAR = np.float32(1e-4), np.float32(0.01)
ANGLES = np.arange(1, 17) * np.pi / 17
DISC = (2 / 17 * np.sin(ANGLES) ** 2).astype("f4")
TARGETS = np.array([53, 60, 150, *(150 + 120 * np.cos(ANGLES))], "f4")  # m


def _profiles(file: netCDF4.Dataset, time: int) -> tuple[np.ndarray, np.ndarray]:
    """Speeds (m/s) and heights (m) as (level, y, x), from 10 m up."""
    u, v, z, u10, v10 = (
        np.asarray(wrf.getvar(file, name, time, meta=False))
        for name in ("ua", "va", "height_agl", "U10", "V10")
    )
    u, v = np.concatenate([u10[None], u]), np.concatenate([v10[None], v])
    return np.sqrt(u * u + v * v), np.concatenate([np.full_like(z[:1], 10), z])


def _so_far(ufunc: np.ufunc, values: np.ndarray) -> np.ndarray:
    """`ufunc.accumulate` over the first axis, for which a loop is several times as fast."""
    running = values.copy()
    for level in range(1, len(running)):
        ufunc(running[level - 1], running[level], out=running[level])
    return running


def _sums(path: Path) -> dict[str, np.ndarray]:
    wrf.omp_set_num_threads(1)
    sums: dict = Counter()
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for time in range(len(file.dimensions["Time"])):
            speed, z = _profiles(file, time)
            gain, steep = np.diff(speed, axis=0), SHEAR * np.diff(z, axis=0) - TIE
            inner = speed[1:-1]
            least = np.maximum(np.float32(1), np.float32(0.1) * inner) - TIE
            qualifies = {
                "shear": _so_far(np.logical_or, gain[:-1] >= steep[:-1])
                & _so_far(np.logical_or, -gain[:0:-1] >= steep[:0:-1])[::-1],
                "falloff": (inner - _so_far(np.minimum, speed[:-2]) >= least)
                & (inner - _so_far(np.minimum, speed[:1:-1])[::-1] >= least),
            }
            for name, levels in qualifies.items():
                jet = levels.any(axis=0)
                fast = np.where(levels[:, jet], inner[:, jet], np.float32(-1))
                core, height = (fast >= fast.max(axis=0) - TIE).argmax(axis=0), np.zeros(jet.shape)
                height[jet] = z[1:-1, jet][core, np.arange(core.size)]
                sums[name] += jet.astype(int)
                sums[f"{name} height"] += height
            at = np.asarray(wrf.interplevel(speed, z, TARGETS, meta=False))
            n, y, x = np.unravel_index(np.flatnonzero(at > 1e30), at.shape)
            # interplevel gives its fill value where a level lies right on a target.
            at[n, y, x] = speed[np.abs(z[:, y, x] - TARGETS[n]).argmin(axis=0), y, x]
            (low, high, hub), nodes = at[:3], at[3:]
            sums["large shear"] += (high - low > np.float32(0.35) + TIE).astype(int)
            sums["hub"] += hub.astype(float)
            sums["hub cube"] += (hub * hub * hub).astype(float)
            sums["disc cube"] += np.einsum("n,nyx->yx", DISC, nodes * nodes * nodes).astype(float)
            sums["times"] += np.ones(hub.shape)
    return sums


def headline(paths: list[Path], workers: int) -> dict[str, np.ndarray]:
    """The layers, with north at the top."""
    sums: dict = Counter()
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        for one in pool.imap_unordered(_sums, paths):
            sums.update(one)
    means = {name: values[::-1] / sums["times"][::-1] for name, values in sums.items()}
    layers = {
        "large_shear_frequency": 100 * means["large shear"],
        "wind_speed_hub": means["hub"],
        "power_density_hub": 0.6125 * means["hub cube"],
        "power_density_rews": 0.6125 * means["disc cube"],
        "power_density_bias": 100 * (means["hub cube"] / means["disc cube"] - 1),
        "sample_count": sums["times"][::-1],
    }
    for name in ("shear", "falloff"):
        layers[f"llj_frequency_{name}"] = 100 * means[name]
        with np.errstate(invalid="ignore"):
            layers[f"llj_core_height_{name}"] = means[f"{name} height"] / means[name]
    return layers


if __name__ == "__main__":
    _, folder, workers, files, result = sys.argv
    layers = headline(sorted(Path(folder).glob("wrfout_*"))[: int(files)], int(workers))
    np.savez(result, allow_pickle=False, **layers)
