"""A windIO energy resource: a time series by height, without gaps in any profile."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
import yaml

from atlas._layers import slab as q
from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.directions import directions_at, on_compass
from atlas._physics.interpolation import speeds_at
from atlas._products.netcdf import write_netcdf

_NOTE = """\
# Times are UTC, heights m, speeds m/s, and directions degrees from true north.
# The data have no turbulence: set turbulence_intensity in your wake model, or it takes its default.
"""


class Resource(NamedTuple):
    heights: np.ndarray  # m
    speed: np.ndarray  # as (height, time)
    direction: np.ndarray
    whole: np.ndarray  # which times have both at every height


def to_resource(slab: q.Slab) -> Resource:
    """A site's speeds and directions on fixed heights, with missing levels bridged.

    Beyond the rotor, a height with gaps of its own is left out, so that it costs no times.
    """
    profiles, rotor, turned = slab.profiles, slab.setup.rotor, q.directions(slab)
    heights = np.nanmean(profiles.height, axis=1, dtype=float).round(3)
    if profiles.moving:  # Whole metres, and ends that every profile reaches.
        ends = np.ceil(np.nanmax(profiles.height[0])), np.floor(np.nanmin(profiles.height[-1]))
        heights = np.unique(heights.round().clip(*ends))
    speed, direction = speeds_at(profiles, heights), directions_at(profiles, turned, heights)
    known = np.isfinite(speed + direction)
    given = np.flatnonzero(known.any(axis=1))
    if not given.size:
        return Resource(heights, speed, direction, known[0])
    lowest = max(given[heights[given] <= rotor.bottom + HEIGHT_TIE], default=given[0])
    highest = min(given[heights[given] >= rotor.top - HEIGHT_TIE], default=given[-1])
    whole = known[lowest] & known[highest]
    kept = known[:, whole].all(axis=1)
    return Resource(heights[kept], speed[kept], on_compass(direction[kept]), whole)


def write_resource(
    path: Path, title: str, resource: Resource, times: np.ndarray, chosen: np.ndarray
) -> None:
    """Write the chosen times (s since 1970) as windIO YAML and the NetCDF that it includes."""
    # As bytes and without an index, a long record's stamps take a tenth of the memory.
    stamps = np.char.add(times[chosen].astype("datetime64[s]").astype("S19"), b"Z")
    axes = {
        "time": ("time", stamps, {"_Encoding": "utf-8"}),
        "height": ("height", resource.heights),
    }
    winds = {"wind_speed": resource.speed, "wind_direction": resource.direction}
    data = xr.Dataset(
        {name: (("time", "height"), values[:, chosen].T) for name, values in winds.items()},
        xr.Coordinates(axes, indexes={}),
        {"title": title},
    )
    if len(resource.heights) == 1:  # Wake models can't interpolate within one height.
        data = data.squeeze("height").rename(height="reference_height")
    for name in winds:
        data[name].encoding["_FillValue"] = None  # There are no gaps, and filling makes a copy.
    numbers = path.with_suffix(".nc")
    write_netcdf(data, numbers)
    name = yaml.safe_dump({"name": title}, default_style=None, width=1000)
    path.write_text(f"{_NOTE}{name}wind_resource: !include {numbers.name}\n", "utf-8")
