"""A source as a lazy xarray Dataset, for users' own analysis."""

import logging
import uuid
from contextlib import closing
from functools import partial
from itertools import pairwise

import dask.array
import numpy as np
import xarray as xr

from atlas._engine.blocks import Limits, group
from atlas._physics.offer import AIR, HUMIDITY, PRESSURE, SEA, Reading
from atlas._physics.weather import Weather
from atlas._products.dataset import on_grid
from atlas._sources.open.by_content import OpenFiles
from atlas._sources.place.placement import Placement
from atlas._sources.read.loading import Read
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.source import EVERY_ATTRIBUTE, SYNTHETIC_ATTRIBUTE, Source

log = logging.getLogger("atlas")
_ON_LEVELS = {
    "wind_speed": {"units": "m s-1", "standard_name": "wind_speed"},
    "wind_direction": {"units": "degree", "standard_name": "wind_from_direction"},
    "height": {"units": "m", "standard_name": "height", "long_name": "height above the surface"},
}
_AT_SURFACE = {
    "air_temperature_2m": {"units": "K", "standard_name": "air_temperature"},
    "sea_surface_temperature": {"units": "K", "standard_name": "sea_surface_temperature"},
    "specific_humidity_2m": {"units": "kg kg-1", "standard_name": "specific_humidity"},
    "surface_air_pressure": {"units": "Pa", "standard_name": "surface_air_pressure"},
}


def lazy_profiles(source: Source) -> xr.Dataset:
    offer, heights = source.offer, list(source.vertical.heights)
    surface = offer.surface if {AIR, SEA} <= offer.surface else frozenset[str]()
    surface = surface if HUMIDITY in surface else surface - {PRESSURE}
    planner = source.planner(Reading(range(len(heights)), "all", surface))
    decoder = planner.decoder
    for warning in filter(None, [*source.warnings, *source.ledger.warnings, decoder.warning]):
        log.warning("%s", warning)
    has_direction = (all if offer.moving else any)(offer.norths) and decoder.north != "unstated"
    on_levels = {"wind_speed": True, "wind_direction": has_direction, "height": decoder.moving}
    levels = [name for name, given in on_levels.items() if given]
    # In the order of `surface`: the temperatures, then humidity and pressure if there are any.
    at_surface = list(_AT_SURFACE)[: len(surface)]

    dataset, plane = on_grid(source.placement.grid)
    dataset = dataset.assign_coords(
        time=source.times.astype("datetime64[s]"),
        level=("level", heights, {"units": "m", "long_name": "nominal height"}),
    )
    dataset["height"] = "level", heights, _ON_LEVELS["height"]
    for name, values in _arrays(planner, len(heights), levels + at_surface).items():
        dims = ("time", "level", *plane) if name in levels else ("time", *plane)
        dataset[name] = dims, values, (_ON_LEVELS | _AT_SURFACE)[name]
    dataset["height"].attrs["comment"] = decoder.height_basis
    if decoder.moving:
        dataset["height"].attrs["nominal_heights"] = "level"
    dataset.attrs = {"source": source.format, "credit": "" if source.synthetic else source.credit}
    dataset.attrs["llj_atlas_credit"] = dataset.attrs["credit"]
    if source.placement.every > 1:
        dataset.attrs[EVERY_ATTRIBUTE] = source.placement.every
    if source.synthetic:
        dataset.attrs[SYNTHETIC_ATTRIBUTE] = "This is a synthetic sample, not real weather."
    if source.is_point and source.position is None:
        dataset = dataset.drop_vars(plane)
    return dataset


def _arrays(planner: ReadPlanner, levels: int, names: list[str]) -> dict[str, dask.array.Array]:
    """The named variables as Dask arrays, chunked in time along the files' own chunks. One read
    serves all variables of a chunk."""
    placement, limits, count = planner.placement, Limits(), len(planner.times)
    a_step = planner.bytes_a_profile * max(placement.column.size, placement.size)
    good, most = (max(size // a_step, 1) for size in (limits.good_read_bytes, limits.read_bytes))
    starts = planner.patches[0].schedule(0, count).chunk_starts(0, count)
    edges = list(pairwise(group(np.append(starts, count), good, most)))
    key = f"profiles-{uuid.uuid4().hex}"
    shared = dask.delayed(placement, name=f"{key}-placement", traverse=False)
    reads = [
        dask.delayed(partial(_on_map, _reads(planner, *one), names), name=f"{key}-{n}")(shared)
        for n, one in enumerate(edges)
    ]
    arrays = {}
    for name in names:
        shape = (levels, *placement.grid.shape)[name not in _ON_LEVELS :]
        arrays[name] = dask.array.concatenate(
            [
                dask.array.from_delayed(read[name], (stop - start, *shape), np.float32)
                for read, (start, stop) in zip(reads, edges, strict=True)
            ]
        )
    return arrays


def _reads(planner: ReadPlanner, start: int, stop: int) -> list[Read]:
    """The reads of some steps, one for the whole of each patch of the grid."""
    return [
        patch.read(Tile(0, patch.placement.shape[0], 0, patch.placement.shape[1]), start, stop)
        for patch in planner.patches
    ]


def _on_map(reads: list[Read], names: list[str], placement: Placement) -> dict[str, np.ndarray]:
    times = len(reads[0].times)
    with closing(OpenFiles()) as files:
        weathers = [read.weather(read.load(files), 0, times) for read in reads]
    mapped = {}
    for name in names:
        each = [_values(weather, name) for weather in weathers]
        values = np.concatenate([x.reshape(*x.shape[:-1], times, -1) for x in each], axis=-1)
        on_map = placement.on_map(values.reshape(-1, placement.size))
        on_map = on_map.reshape(*values.shape[:-1], *placement.grid.shape)
        mapped[name] = np.moveaxis(on_map, -3, 0).astype(np.float32, copy=False)
    return mapped


def _values(weather: Weather, name: str) -> np.ndarray:
    """One named variable of the weather, as (level, profile) or, at the surface, (profile)."""
    speed, surface = weather.profiles.speed, weather.surface
    if name == "wind_speed":
        return speed
    if name == "height":
        return np.broadcast_to(weather.profiles.height, speed.shape)
    if name == "wind_direction":
        assert weather.direction
        index = np.arange(speed.shape[1])
        degrees = [weather.direction(np.full_like(index, n), index) for n in range(len(speed))]
        return np.where(np.isnan(speed), np.float32(np.nan), np.stack(degrees) % 360)
    assert surface
    given = surface.air, surface.sea, surface.humidity, surface.pressure
    return np.asarray(given[list(_AT_SURFACE).index(name)])
