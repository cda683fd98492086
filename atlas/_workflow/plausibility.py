"""A last check on the readers: sample a record's winds, and warn if no wind at sea is like that."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from atlas._engine.blocks import SMALLEST_BLOCK
from atlas._engine.runners import Runner
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from atlas._sources.read.planner import ReadPlanner, Tile

_FEWEST_PROFILES = 8
_MEAN_SPEEDS = 1.0, 35.0  # m/s, at the fastest level
_STEEPEST = 0.75  # power-law exponent of the mean profile. Over sea it is seldom above 0.3.
_JUMP, _JUMP_SPEED = 0.3, 1.5  # a share of what the neighbours suggest, and m/s
_HIGHEST = 1000  # m: further up, winds are no business of the sea's
_COLUMNS, _SPOTS, _STEPS_A_SPOT = 1024, 3, 8


def implausible(speed: np.ndarray, heights: Sequence[float]) -> list[str]:
    """Warnings for sampled speeds (m/s) as (level, time, column) at nominal heights (m)."""
    kept = (np.isfinite(speed).mean(axis=(1, 2)) > 0.1) & (np.array(heights) <= _HIGHEST)
    speed, z = speed[kept], np.array(heights)[kept]
    whole = speed[:, np.isfinite(speed).all(axis=0)].astype(float)
    if not len(z) or whole.shape[1] < _FEWEST_PROFILES:
        return []
    found = [*_of_the_mean(whole.mean(axis=1), z), *_of_single_levels(whole, z)]
    return [f"In a sample of {whole.shape[1]:,} profiles, {words}" for words in found]


def _of_the_mean(mean: np.ndarray, z: np.ndarray) -> Iterator[str]:
    if not _MEAN_SPEEDS[0] <= mean.max() <= _MEAN_SPEEDS[1]:
        yield (
            f"the mean speed at {z[mean.argmax()]:.0f} m is {mean.max():.3g} m/s, far from any sea "
            "wind's. Check the units and the packing."
        )
    if len(z) < 2 or not mean.all():
        return
    ends = f"from {mean[0]:.1f} m/s at {z[0]:.0f} m to {mean[-1]:.1f} m/s at {z[-1]:.0f} m"
    if (np.diff(mean) < 0.01 * mean[1:]).all() and mean[-1] < 0.9 * mean[0]:
        yield (
            f"the mean speed falls with height throughout, {ends}. The levels may be upside down: "
            "check their heights."
        )
    elif np.log(mean[-1] / mean[0]) > _STEEPEST * np.log(z[-1] / z[0]) and np.ptp(mean) > 3:
        yield (
            f"the mean speed rises {ends}: far more shear than a sea wind has. Check the heights "
            "and their units."
        )


def _of_single_levels(speed: np.ndarray, z: np.ndarray) -> Iterator[str]:
    for level in np.flatnonzero(np.ptp(speed, axis=1) == 0)[:1]:
        yield (
            f"the speed at {z[level]:.0f} m is constant, at {speed[level, 0]:.4g} m/s. It may be a "
            "fill value that the file does not declare."
        )
    mean, log_z = speed.mean(axis=1), np.log(z)
    if len(z) < 3 or not mean.all():
        return
    # Each level against the power law through its two nearest neighbours.
    near = np.clip(np.arange(len(z)), 1, len(z) - 2)
    a, b = near - 1, near + 1
    a[0], b[-1] = 1, len(z) - 2
    exponent = np.log(mean[b] / mean[a]) / (log_z[b] - log_z[a])
    exponent[[0, -1]] = exponent[[0, -1]].clip(-0.1, 0.5)  # Beyond the ends it could run wild.
    expected = mean[a] * np.exp(exponent * (log_z - log_z[a]))
    off = np.abs(mean - expected) - np.maximum(_JUMP * expected, _JUMP_SPEED)
    off[[0, -1]] -= _JUMP * expected[[0, -1]]
    if off.max() > 0:
        level = int(off.argmax())
        yield (
            f"the mean speed jumps to {mean[level]:.1f} m/s at {z[level]:.0f} m, where its "
            f"neighbours suggest {expected[level]:.1f}. Check that level's height and units."
        )


def sample_speeds(planner: ReadPlanner, runner: Runner) -> np.ndarray:
    """A sample of speeds (m/s) as (level, time, column), from the middle of the grid."""
    rows, columns = planner.placement.shape
    high = min(rows, int(_COLUMNS**0.5))
    wide = min(columns, _COLUMNS // high)
    top, left = (rows - high) // 2, (columns - wide) // 2
    tile, count = Tile(top, top + high, left, left + wide), len(planner.times)
    if count <= _SPOTS * max(_STEPS_A_SPOT, planner.deepest_chunk):  # Decode no chunk twice.
        spots = [(0, min(count, _SPOTS * _STEPS_A_SPOT))]
    else:
        starts = np.linspace(0, count - _STEPS_A_SPOT, _SPOTS).astype(int).tolist()
        spots = [(start, start + _STEPS_A_SPOT) for start in starts]
    runner.prepare(planner.files, tasks=rows * columns * count // SMALLEST_BLOCK + 1)  # for the run
    with closing(runner.map(_speeds, ((planner.read(tile, *one),) for one in spots))) as parts:
        return np.concatenate(list(parts), axis=1)


def _speeds(read: Read) -> np.ndarray:
    with closing(OpenFiles()) as files:
        speed = read.weather(read.load(files), 0, len(read.times)).profiles.speed
    return speed.reshape(len(speed), len(read.times), -1)
