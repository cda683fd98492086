"""Coordinates and times of NetCDF-like files."""

import re
import warnings

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import NO_TIME, Packing
from atlas._sources.recognise.scan import Context
from atlas._support.errors import InputError

LATITUDE_NAMES = ("latitude", "lat", "XLAT", "XLAT_M", "nav_lat", "LAT", "Latitude")
LONGITUDE_NAMES = ("longitude", "lon", "XLON", "XLONG", "XLONG_M", "nav_lon", "LON", "Longitude")
_TIME_NAMES = ("time", "valid_time", "date", "t", "datetime", "timestamp")
_MONTH = 27 * 86400


def base_name(name: str) -> str:
    """Without the mark that keeps apart GRIB parameters of one name."""
    return name.partition("#")[0]


def values_of(file: Container, name: str) -> np.ndarray:
    """A small variable in float64."""
    stored = file.whole(name)
    if stored.dtype == np.float32 and stored.ndim <= 1 and stored.size < 10_000:
        return stored.astype(str).astype(float)  # 258.18, not 258.17999267578125
    variable = file.variable(name)
    if variable.dims == (name,):  # a coordinate has no gaps, whatever Zarr calls its fill value
        return Packing(*Packing.of(variable)[:2]).decode(stored)
    return Packing.of(variable).decode(stored)


def time_dimension(file: Container, variable: Variable, named: str | None = None) -> str | None:
    if named:
        return next(iter(file.variable(named).dims), None)
    for dim in variable.dims:
        counts_time = dim in file.names and " since " in file.variable(dim).text("units")
        if counts_time or base_name(dim).lower() in _TIME_NAMES:
            return dim
    return None


def read_times(
    file: Container, dim: str | None, context: Context, named: str | None = None
) -> np.ndarray | None:
    """Seconds since 1970 (UTC) along a dimension, or of a lone time; None without either."""
    dims = (dim,) if dim else ()
    # A forecast's `time` is when it started.
    for name in (named, "valid_time", dim, "time"):
        if name and name in file.names and file.variable(name).dims == dims:
            variable, stored = file.variable(name), file.whole(name).reshape(-1)
            limits = [str(file.attrs.get(f"valid_time_{end}", "")) for end in ("start", "stop")]
            return context.once(
                lambda: _within(_decode_times(variable, stored), *limits),  # noqa: B023
                stored.astype(str) if stored.dtype.kind in "OT" else stored,
                f"{variable.text('units')} {variable.text('calendar')} {limits}",
            )
    if dim:
        raise InputError(f"its dimension '{dim}' has no times. Name them under `variables: time`.")
    return None


def _decode_times(variable: Variable, stored: np.ndarray) -> np.ndarray:
    if stored.dtype.kind in "SUOT":
        return parse_stamps(stored)
    if stored.dtype.kind == "M":
        return stored.astype("datetime64[s]").astype(np.int64)
    units, calendar = variable.text("units"), variable.text("calendar").lower() or "standard"
    if " since " not in units.lower():
        if ((stored > 18000000) & (stored < 30000000)).all():  # monthly means of the CDS
            return parse_stamps(
                np.array(
                    [f"{d // 10000}-{d // 100 % 100:02}-{d % 100:02}" for d in stored.astype(int)]
                )
            )
        raise InputError(
            f"'{variable.name}' has no units such as 'hours since 1900-01-01'. Add them."
        )
    if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        raise InputError(f"its calendar is '{calendar}'. Convert it to the standard one.")
    from xarray.coding.times import decode_cf_datetime

    valid = np.abs(stored.astype(float)) < 9e18
    seconds = np.full(stored.shape, NO_TIME)
    if valid.any():
        numbers = stored[valid].astype(float) if stored.dtype.kind == "f" else stored[valid]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates = decode_cf_datetime(
                numbers, re.sub("(?i)^.* since", lambda m: m[0].lower(), units), calendar
            )
        milliseconds = np.asarray(dates, "datetime64[ms]").astype(np.int64)
        grain = 60 if stored.dtype == np.float32 else 1  # float32 can't hold the second
        seconds[valid] = (milliseconds + 500 * grain) // (1000 * grain) * grain
    return seconds


def parse_stamps(stamps: np.ndarray) -> np.ndarray:
    """Seconds since 1970 from ISO 8601 text, UTC unless it says otherwise."""
    import pandas as pd

    text = pd.Series(stamps.astype(str)).str.replace("_", "T")
    text = text.str.replace(r"^(\d{8})(\d{6})$", r"\1T\2", regex=True)
    dates = pd.to_datetime(text, utc=True, format="ISO8601").dt.tz_localize(None)
    return dates.to_numpy().astype("datetime64[s]").astype(np.int64)


def _within(times: np.ndarray, start: str, stop: str) -> np.ndarray:
    """ARCO's time axis runs far past its data, which end with the day `valid_time_stop`."""
    if not (start and stop):
        return times
    first, last = (np.datetime64(day[:10], "s").astype(np.int64) for day in (start, stop))
    return np.where((times >= first) & (times < last + 86400), times, NO_TIME)


def usual_step(times: np.ndarray) -> int:
    """The commonest spacing in s; 0 for a single time."""
    steps, counts = np.unique(np.diff(np.unique(times[times != NO_TIME])), return_counts=True)
    return int(steps[counts.argmax()]) if steps.size else 0


def refuse_means(variable: Variable, times: np.ndarray, remedy: str) -> None:
    """Jets come and go within hours: means over days or months have none left in them."""
    step, days = (
        usual_step(times),
        times[times != NO_TIME].astype("datetime64[s]").astype("datetime64[D]"),
    )
    months = days.astype("datetime64[M]")
    only_firsts = (days == months).all() and len(np.unique(months)) >= 3
    if (
        step >= _MONTH
        or only_firsts
        or variable.text("GRIB_stepType").startswith(("avgu", "avgi", "avgad"))
    ):
        raise InputError(f"it holds monthly means, which can't show jets or shear. {remedy}")
    if step >= 86400 and "mean" in variable.text("cell_methods"):
        raise InputError(f"it holds daily means, which can't show jets or shear. {remedy}")


def assign_axes(variable: Variable, roles: dict[str | None, str]) -> tuple[str, ...]:
    """The role of each dimension. Only one of length 1 may have none."""
    for dim, size in zip(variable.dims, variable.shape, strict=True):
        if dim not in roles and size != 1:
            raise InputError(
                f"'{variable.name}' has a dimension '{base_name(dim)}' of length {size} that is "
                "not time, height or position. Select one value of it, or name it under "
                "`variables`."
            )
    return tuple(roles.get(dim, "") for dim in variable.dims)
