"""Scan NREL's HDF5 layout: NOW-23, CA20, CA20-Ext and the WIND Toolkit."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from atlas._sources.ledger import Topic
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import site_list
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import SURFACE, Field, Packing
from atlas._sources.recognise.date_decoding import read_times
from atlas._sources.recognise.scan_result import NREL, Context, Scan
from atlas._sources.recognise.times import refuse_means
from atlas._sources.recognise.units import speed_factor, stated_units
from atlas._support.errors import InputError

_AT_HEIGHT = re.compile(r"wind(speed|direction)_(\d+(?:\.\d+)?)m")
_SURFACE = {
    "temperature_2m": "air_temperature",
    "surface_sea_temperature": "sea_temperature",
    "skin_temperature": "sea_temperature",
    "relativehumidity_2m": "relative_humidity",
    "pressure_0m": "pressure",
}
_EVIDENCE: dict[Topic, str] = {
    "heights": "NREL's names, as `windspeed_100m`",
    "position": "NREL's table of sites",
    "time": "NREL's `time_index`, in UTC",
    "units": "NREL's `units`, after dividing by its `scale_factor`",
    "north": "NREL's directions are against true north",
}


def recognises(file: Container) -> bool:
    has_meta = "meta" in file.names and file.variable("meta").dtype.names is not None
    return has_meta or ("coordinates" in file.names and "time_index" in file.names)


def scan(file: Container, context: Context) -> Scan:
    if "time_index" not in file.names:
        raise InputError(
            "it has no time series (no time_index), as in a file of means. "
            "Use the hourly or 5-minute files."
        )
    times = read_times(file, file.variable("time_index"), context)
    sites = file.variable("meta" if "meta" in file.names else "coordinates").shape[0]
    locate, result = cache(lambda: _placement(file, context)), Scan(NREL)
    for name in file.names:
        match = _AT_HEIGHT.fullmatch(name)
        if not match and name not in _SURFACE:
            if "wind" in name.lower():
                result.passed_over[name] = _why_not(name)
            continue
        if name == "skin_temperature" and "surface_sea_temperature" in file.names:
            continue
        quantity, height = (match[1], float(match[2])) if match else (_SURFACE[name], SURFACE)
        variable = replace(file.variable(name), attrs=dict(file.variable(name).attrs))
        if variable.shape != (len(times), sites):
            raise InputError(
                f"'{name}' has the shape {variable.shape}, but there are {len(times)} times and "
                f"{sites} sites. Use files laid out as (time, site)."
            )
        if quantity == "speed" and not result.winds:
            refuse_means(variable, times, "Use the hourly or 5-minute files.")
        units = stated_units(variable, context.named)
        packing = _packing(variable, speed_factor(units, name) if quantity == "speed" else 1.0)
        one = Field(
            file.ref, variable, quantity, ("time", "x"), {height: 0}, times, packing, locate
        )
        one.reading = units if units != variable.text("units") else ""
        result.fields.append(one)
    for topic, words in _EVIDENCE.items():
        result.rests_on(topic, words)
    return result


def _why_not(name: str) -> tuple[str, bool]:
    if re.search("vertical|max|min|std|gust|shear|veer", name.lower()):
        return "it is not the mean horizontal wind.", False
    return "its name is not of NREL's form, as windspeed_100m. Rename it.", True


def _packing(variable: Variable, factor: float) -> Packing:
    """An NREL variable's packing: against CF, it divides by scale_factor if it has no offset."""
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
