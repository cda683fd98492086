"""A source as a lazy xarray Dataset, for users' own analysis."""

from contextlib import closing
from itertools import pairwise
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from atlas._engine.blocks import Limits, group
from atlas._products.dataset import on_grid
from atlas._recipe.loading import load_recipe
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.origins import find_origin
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._workflow.job import log


def open_profiles(spec: dict[str, Any], region: Any, period: Any) -> xr.Dataset:
    recipe = load_recipe({"sources": {"files": spec}, "region": region, "period": period})
    bounds = recipe.keys.region.bounds if recipe.keys.region else None
    source = find_origin(recipe, recipe.sources["files"], None).open(
        bounds, recipe.keys.period.seconds
    )
    decoder = source.decoder(slice(0, len(source.vertical.heights)), "none")
    for warning in filter(None, [*source.warnings, decoder.warning]):
        log.warning("%s", warning)
    planner, heights = (
        ReadPlanner(source.inventory, source.placement, decoder),
        source.vertical.heights,
    )
    a_step, limits = planner.bytes_a_profile * source.placement.column.size, Limits()
    edges = np.append(planner.chunk_starts(0, len(planner.times)), len(planner.times))
    edges_kept = group(
        edges, max(2 * limits.good_read_bytes // a_step, 1), max(limits.read_bytes // a_step, 1)
    )
    shape = (1 + decoder.moving, len(planner.times), len(heights), *source.placement.grid.shape)
    chunks = (shape[0], tuple(b - a for a, b in pairwise(edges_kept)), *shape[2:])
    both = dask.array.from_array(
        _Profiles(planner, shape),
        chunks,
        name=f"profiles-{id(planner)}-{planner.fingerprint(0, shape[1])}",
        meta=np.empty((0,) * 5, np.float32),
        fancy=False,
    )

    dataset, plane = on_grid(source.placement.grid)
    dims = ("time", "level", *plane)
    metres = {
        "units": "m",
        "long_name": "height above the surface",
        "comment": decoder.height_basis,
    }
    dataset = dataset.assign_coords(
        time=source.times.astype("datetime64[s]"),
        level=("level", list(heights), {"units": "m", "long_name": "nominal height"}),
    )
    dataset["wind_speed"] = dims, both[0], {"units": "m s-1", "standard_name": "wind_speed"}
    dataset["height"] = (
        (dims, both[1], metres) if decoder.moving else ("level", list(heights), metres)
    )
    dataset.attrs = {"source": source.format, "credit": source.credit}
    if source.synthetic:
        dataset.attrs |= {
            "credit": "",
            "synthetic_sample": "This is a synthetic sample, not real weather.",
        }
    return dataset


class _Profiles:
    """Speeds, and heights if they move, as a lazy array (which, time, level, y, x)."""

    dtype, ndim = np.dtype(np.float32), 5

    def __init__(self, planner: ReadPlanner, shape: tuple[int, ...]) -> None:
        self._planner, self.shape = planner, shape

    def __getitem__(self, index: tuple) -> np.ndarray:
        steps = np.arange(self.shape[1])[index[1]]
        if not np.size(steps):
            return np.empty((self.shape[0], 0, *self.shape[2:]), np.float32)[
                index[0], :, *index[2:]
            ]
        start, stop, placement = int(np.min(steps)), int(np.max(steps)) + 1, self._planner.placement
        read = self._planner.read(Tile(0, placement.shape[0], 0, placement.shape[1]), start, stop)
        with closing(OpenFiles()) as files:
            profiles = read.weather(read.load(files), 0, stop - start).profiles
        wanted = np.stack(
            [profiles.speed, np.broadcast_to(profiles.height, profiles.speed.shape)][
                : self.shape[0]
            ]
        )
        values = placement.on_map(wanted.reshape(-1, int(np.prod(placement.shape))))
        values = values.reshape(
            self.shape[0], self.shape[2], stop - start, *self.shape[3:]
        ).swapaxes(1, 2)
        return values.take(steps - start, axis=1)[
            index[0], *[slice(None)] * np.ndim(steps), *index[2:]
        ]
