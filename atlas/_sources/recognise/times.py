"""The one place that decides a variable's times."""

import re
from typing import NamedTuple

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import NO_TIME
from atlas._sources.read.time_axis import usual_step
from atlas._sources.recognise.axes import base_name, values_of
from atlas._sources.recognise.date_decoding import ABSOLUTE, REAL_CALENDARS, date_dims, read_times
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.units import duration_factor, stated_units
from atlas._support.errors import InputError

_NAMES = ("time", "valid_time", "times", "xtime", "date", "t", "datetime", "timestamp")
_MONTH = 27 * 86400


class Times(NamedTuple):
    dim: str | None  # None for a lone time
    seconds: np.ndarray  # since 1970, on the file's own clock
    evidence: str


def find_times(file: Container, variable: Variable, context: Context) -> Times | None:
    """A variable's times, from the likeliest of its coordinates; None if it has no time."""
    named = context.named.time
    # A forecast's `time` is when it started, so `valid_time` comes first.
    usual = ["valid_time", *variable.dims, "Times", "XTIME", "xtime", "time", "Time"]
    names = [named] if named else usual
    found = [
        one
        for name in [*names, *variable.text("coordinates").split()]
        if name in file.names and set(date_dims(one := file.variable(name))) <= set(variable.dims)
    ]
    dated = [one for one in found if one.name == named or _holds_dates(one, context)]
    dated = dated or [one for one in found if _is_named_time(one)]
    if dated:
        best = next((one for one in dated if date_dims(one)), dated[0])
        return _times_of(file, best, variable, context)
    for dim in variable.dims:
        if dim.lower() in _NAMES:
            raise InputError(
                f"its dimension '{dim}' has no times. Name the variable that holds them under "
                "`variables: time`."
            )
    return None


def _is_named_time(one: Variable) -> bool:
    is_t = one.name.lower() == "t" and one.dims != (one.name,)  # a temperature
    return base_name(one.name).lower() in _NAMES and not is_t


def _holds_dates(one: Variable, context: Context) -> bool:
    units = stated_units(one, context.named)
    if one.dtype.kind == "M" or " since " in units.lower() or units == ABSOLUTE:
        return True
    return one.dtype.kind in "SUOT" and _is_named_time(one)


def _times_of(file: Container, coordinate: Variable, variable: Variable, context: Context) -> Times:
    _check_zone(file, coordinate, context)
    seconds, dims = read_times(file, coordinate, context), date_dims(coordinate)
    evidence = f"`{base_name(coordinate.name)}`, {_kind_in_words(coordinate, context)}"
    if lead := _lead_time(file, coordinate, variable):
        seconds = np.add.outer(seconds.reshape(coordinate.shape), _lead_seconds(file, lead))
        if lead.dims == dims and dims:
            seconds = seconds.diagonal()
        dims, evidence = tuple(dict.fromkeys(dims + lead.dims)), f"{evidence}, plus `{lead.name}`"
    if "Z_ZL" in file.names and file.variable("Z_ZL").dims[:-1] == dims != ():
        # WRF writes its first frame before it has filled its own height levels.
        seconds = np.where(file.whole("Z_ZL").any(axis=1), seconds, NO_TIME)
    if len(dims) < 2 and not lead:
        return Times(next(iter(dims), None), seconds, evidence)
    seconds = seconds.reshape([variable.shape[variable.dims.index(dim)] for dim in dims])
    select = context.named.select
    long = [d for d, size in zip(dims, seconds.shape, strict=True) if size > 1 and d not in select]
    if len(long) > 1:
        raise InputError(
            f"its times run along both '{long[0]}' and '{long[1]}', as in forecasts from several "
            f"starts. Take one lead time, as with `variables: {{select: {{{long[1]}: 0}}}}`."
        )
    index = tuple(slice(None) if d in long else select.get(d, 0) for d in dims)
    return Times(next(iter(long), None), np.reshape(seconds[index], -1), evidence)


def _kind_in_words(coordinate: Variable, context: Context) -> str:
    units = stated_units(coordinate, context.named)
    words = re.sub(r"(?i) since .*", " since a date", units) if units else "dates"
    calendar = coordinate.text("calendar").lower() or "standard"
    return words if calendar in REAL_CALENDARS else f"{words}, calendar {calendar}"


def _lead_time(file: Container, coordinate: Variable, variable: Variable) -> Variable | None:
    """The variable of lead times to add to a forecast's start; None for any other time."""
    leads = (
        one
        for one in map(file.variable, file.names)
        if (one.text("standard_name") == "forecast_period" or one.name == "step")
        and set(one.dims) <= set(variable.dims)
    )
    is_start = coordinate.text("standard_name") == "forecast_reference_time"
    return next(leads, None) if is_start else None


def _lead_seconds(file: Container, lead: Variable) -> np.ndarray:
    if lead.dtype.kind == "m":
        return file.whole(lead.name).astype("timedelta64[s]").astype(np.int64)
    factor = duration_factor(lead.text("units"))
    if factor is None:
        raise InputError(f"'{lead.name}' has no units such as hours. Add them, or a valid_time.")
    return (values_of(file, lead.name) * factor).round().astype(np.int64)


def _check_zone(file: Container, coordinate: Variable, context: Context) -> None:
    for attrs in (coordinate.attrs, file.attrs):
        for key in ("time_zone", "timezone", "time_standard"):
            zone = str(attrs.get(key, "UTC"))
            is_utc = re.search(r"(?i)^z?[+0:.]*$|(utc|gmt)(?!\s*[-+−]\s*0*[1-9])", zone)
            if not is_utc and context.spec.utc_offset is None:
                raise InputError(
                    f"its {key} is '{zone}'. Say how many hours its clock is ahead of UTC with the "
                    "source's `utc_offset`."
                )


def refuse_means(variable: Variable, times: np.ndarray, remedy: str) -> None:
    """Refuse daily or monthly means, which hide jets: those come and go within hours."""
    step = usual_step(times)
    days = times[times != NO_TIME].astype("datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    only_firsts = (days == months).all() and len(np.unique(months)) >= 3
    by_grib = variable.text("GRIB_stepType").startswith(("avgu", "avgi", "avgad"))
    if step >= _MONTH or only_firsts or by_grib:
        raise InputError(f"it holds monthly means, which can't show jets or shear. {remedy}")
    if step >= 86400 and "mean" in variable.text("cell_methods"):
        raise InputError(f"it holds daily means, which can't show jets or shear. {remedy}")
