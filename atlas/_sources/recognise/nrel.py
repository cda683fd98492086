"""NREL's HDF5 layout: NOW-23, CA20, CA20-Ext and the WIND Toolkit."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import site_list
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import SURFACE, Field, Packing, Vertical
from atlas._sources.read.fixed_heights import FixedHeights
from atlas._sources.read.inventory import Inventory
from atlas._sources.recognise import axes
from atlas._sources.recognise.scan import Context, Scan
from atlas._sources.recognise.units import speed_factor
from atlas._support.errors import InputError

NAME = "NREL HDF5"
CREDIT = "Wind data in the format of the US National Renewable Energy Laboratory"
WIND = ("speed",)

_AT_HEIGHT = re.compile(r"wind(speed|direction)_(\d+(?:\.\d+)?)m")
_SURFACE = {
    "temperature_2m": "air_temperature",
    "surface_sea_temperature": "sea_temperature",
    "skin_temperature": "sea_temperature",
    "relativehumidity_2m": "relative_humidity",
    "pressure_0m": "pressure",
}


def recognises(file: Container, context: Context) -> bool:
    return "meta" in file.names or ("coordinates" in file.names and "time_index" in file.names)


def scan(file: Container, context: Context) -> Scan:
    if "time_index" not in file.names:
        raise InputError(
            "it has no time series (no time_index), as in a file of means. "
            "Use the hourly or 5-minute files."
        )
    stamps = file.whole("time_index")
    times = context.once(lambda: axes.parse_stamps(stamps), stamps.astype("S"))
    sites = file.variable("meta" if "meta" in file.names else "coordinates").shape[0]
    locate = cache(lambda: _placement(file, context))
    fields: list[Field] = []
    for name in file.names:
        match = _AT_HEIGHT.fullmatch(name)
        if not match and name not in _SURFACE:
            continue
        if name == "skin_temperature" and "surface_sea_temperature" in file.names:
            continue
        quantity, height = (match[1], float(match[2])) if match else (_SURFACE[name], SURFACE)
        variable = file.variable(name)
        if variable.shape != (len(times), sites):
            raise InputError(
                f"'{name}' has the shape {variable.shape}, but there are {len(times)} times and "
                f"{sites} sites. Use files laid out as (time, site)."
            )
        if quantity == "speed" and not fields:
            axes.refuse_means(variable, times, "Use the hourly or 5-minute files.")
        factor = speed_factor(variable.text("units"), name) if quantity == "speed" else 1.0
        packing = _packing(variable, factor)
        variable = replace(variable, attrs=dict(variable.attrs))
        fields.append(
            Field(file.ref, variable, quantity, ("time", "x"), {height: 0}, times, packing, locate)
        )
    return Scan(fields)


def _packing(variable: Variable, factor: float) -> Packing:
    """NREL divides by scale_factor, against CF, unless there is an offset too."""
    attrs = variable.attrs
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    unwritten = 65535 if variable.dtype == np.uint16 else np.nan
    fill = float(attrs.get("fill_value", unwritten))
    return Packing((scale if offset else 1 / scale) * factor, offset * factor, fill)


def _placement(file: Container, context: Context) -> Placement:
    meta: Any = file.whole("meta") if "meta" in file.names else np.empty(0)
    columns = {name.lower(): name for name in meta.dtype.names or ()}
    if "latitude" in columns and "longitude" in columns:
        lat, lon = (meta[columns[name]].astype(float) for name in ("latitude", "longitude"))
    elif "coordinates" in file.names:
        lat, lon = file.whole("coordinates").astype(float).T
    else:
        raise InputError("its meta table has no latitude and longitude. Keep those columns.")

    def make() -> Placement:
        placement = site_list(lon, lat)
        flag = meta[columns["offshore"]] if "offshore" in columns else None
        if flag is None or flag.dtype.kind not in "iubf":
            return placement
        return replace(placement, sea=(flag != 0)[None])

    return context.once(make, lon, lat)


def vertical(inventory: Inventory) -> Vertical:
    return FixedHeights(inventory)
