"""The profiles, and what a rotor makes of them, as CSV and as CF NetCDF."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups import climate
from atlas._physics.directions import on_compass
from atlas._products.netcdf import write_netcdf
from atlas._products.result import SYNTHETIC
from atlas._products.tables import write_csv
from atlas._sites.sections.statistics import iso
from atlas._support.output_folder import OUTPUT_VERSION

_SPEED = {"standard_name": "wind_speed", "units": "m s-1"}
_DIRECTION = {"standard_name": "wind_from_direction", "units": "degree"}
_HEIGHT = {"standard_name": "height", "units": "m", "positive": "up"}
_IN_HEADERS = {"m s-1": "m_s", "degree": "deg", "m": "m"}
_DECIMALS = {"m s-1": 3, "degree": 2, "m": 1}


def to_series(slab: q.Slab, place: tuple[float, float] | None, about: dict[str, str]) -> xr.Dataset:
    """A site's profiles, hub values and jet flags as a CF Dataset on (time, height).

    Heights that move are a variable, and the coordinate is then the levels' nominal height.
    """
    setup, profiles = slab.setup, slab.profiles
    level, nominal = "height", np.array(setup.heights_read)
    words = ("nominal " if profiles.moving else "") + "height above the surface"
    clock = {"standard_name": "time", "axis": "T", "long_name": "time (UTC)"}
    data = xr.Dataset(
        coords={
            "time": ("time", slab.times.astype("datetime64[s]"), clock),
            level: (level, nominal, _HEIGHT | {"axis": "Z", "long_name": words}),
        },
        attrs=about | {"Conventions": "CF-1.8", "llj_atlas_format_version": OUTPUT_VERSION},
    )
    data["time"].encoding = {"units": "seconds since 1970-01-01", "dtype": "float64"}
    for name, value, side in zip(
        ("longitude", "latitude"), place or (), ("east", "north"), strict=False
    ):
        data.coords[name] = (), value, {"standard_name": name, "units": f"degrees_{side}"}

    def add(name: str, values: np.ndarray, words: str, attrs: dict[str, Any]) -> None:
        data[name] = ("time", level)[: values.ndim], values.T, attrs | {"long_name": words}

    add("wind_speed", profiles.speed, "wind speed", _SPEED)
    if slab.weather.direction:
        degrees, steps = np.empty_like(profiles.speed), np.arange(profiles.size)
        for row in range(len(degrees)):  # One at a time, as a long record's would fill the memory.
            degrees[row] = on_compass(slab.weather.direction(np.full_like(steps, row), steps))
        add("wind_direction", degrees, "direction, against true north", _DIRECTION)
    if profiles.moving:
        add("level_height", profiles.height, "height of the level in each profile", _HEIGHT)
    hub = f"at the {setup.rotor.hub:g} m hub"
    if not needs.HUB.lack(setup):
        add("hub_speed", q.hub_speed(slab), f"wind speed {hub}", {"units": "m s-1"})
    if not climate.HUB_DIRECTION.lack(setup):
        degrees = on_compass(climate.hub_direction(slab))
        add("hub_direction", degrees, f"wind direction {hub}", {"units": "degree"})
    if not needs.REWS.lack(setup):
        add("rews", np.cbrt(q.rews_cube(slab)), "rotor-equivalent wind speed", {"units": "m s-1"})
    if not climate.TIP_DIRECTIONS.lack(setup):
        add("veer", climate.veer(slab), "turning between the tips, clockwise", {"units": "degree"})
    for rule in () if needs.JETS.lack(setup) else setup.definitions:
        flags = np.where(q.usable(slab), q.jet(slab, rule.name), np.nan).astype(np.float32)
        meanings = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "no_jet jet"}
        add(f"jet_{rule.name}", flags, f"low-level jet: {rule.in_words()}", meanings)
        data[f"jet_{rule.name}"].encoding = {"dtype": "int8", "_FillValue": -1}
    return data


def write_series(data: xr.Dataset, folder: Path, synthetic: bool) -> list[str]:
    """Write the series as NetCDF, and as CSV with a row for each time. Returns the files' names."""
    write_netcdf(data, folder / "profiles.nc")
    tables: dict[str, dict[str, Any]] = {"profiles.csv": {}, "hub.csv": {}}
    for name, variable in data.data_vars.items():
        if (units := variable.attrs.get("units")) is None:
            continue
        values = variable.values.astype(np.float32, copy=False).round(_DECIMALS[units])
        if variable.ndim == 1:
            tables["hub.csv"][f"{name}_{_IN_HEADERS[units]}"] = values
            continue
        for height, column in zip(data["height"].values, values.T, strict=True):
            tables["profiles.csv"][f"{name}_{round(height, 2):g}m ({units})"] = column
    times = iso(data["time"].values)
    note = {"note": [SYNTHETIC] * len(times)} if synthetic else {}
    written = [name for name, table in tables.items() if table]
    for name in written:
        write_csv(folder / name, {"time": times, **tables[name], **note})
    return ["profiles.nc", *written]
