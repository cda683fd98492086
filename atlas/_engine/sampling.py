"""A few profiles from across a record, to judge before the long run."""

from contextlib import closing

import numpy as np

from atlas._engine.blocks import SMALLEST_BLOCK
from atlas._engine.runners import Runner
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.read.loading import Read
from atlas._sources.read.planner import ReadPlanner, Tile

_COLUMNS, _SPOTS, _STEPS_A_SPOT = 1024, 3, 8


def sample_speeds(planner: ReadPlanner, runner: Runner) -> np.ndarray:
    """Speeds (m/s) as (level, time, column), from a patch in the middle of the grid."""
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
