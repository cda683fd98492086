"""Decode the numbers or text in which a file stores dates to seconds since 1970."""

import math
import re
import warnings

import numpy as np

from atlas._sources.open.container import Container, Variable
from atlas._sources.read.fields import NO_TIME
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.units import stated_units
from atlas._support.errors import InputError
from atlas._support.limits import TIMES, check_limit

ABSOLUTE = "day as %Y%m%d.%f"  # as CDO and ICON write it
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def date_dims(coordinate: Variable) -> tuple[str, ...]:
    """A time coordinate's dimensions, less those of its letters. xarray may add several."""
    if coordinate.dtype != "S1":
        return coordinate.dims
    longer = [n for n, size in enumerate(coordinate.shape) if size > 1]
    return coordinate.dims[: longer[-1] if longer else 0]


def read_times(file: Container, coordinate: Variable, context: Context) -> np.ndarray:
    """A variable's dates as flat seconds since 1970. Files with equal ones get the same array."""
    check_limit(math.prod(coordinate.shape[:1]), TIMES, "times", "Split it into several files.")
    stored, units = file.whole(coordinate.name), stated_units(coordinate, context.named)
    if stored.dtype == "S1":
        letters = math.prod(stored.shape[len(date_dims(coordinate)) :])
        stored = np.ascontiguousarray(stored).reshape(-1).view(f"S{letters}")
    stored, calendar = stored.reshape(-1), coordinate.text("calendar").lower() or "standard"
    if stored.dtype.kind == "O" and hasattr(stored[0], "calendar"):  # xarray's cftime dates
        stored, calendar = np.array([one.isoformat() for one in stored]), stored[0].calendar
    if calendar not in (*REAL_CALENDARS, "noleap", "365_day"):
        raise InputError(
            f"its calendar is '{calendar}', whose dates are not ours. Convert it, as xarray's "
            "convert_calendar does."
        )
    limits = [str(file.attrs.get(f"valid_time_{end}", "")) for end in ("start", "stop")]
    limits[1] = str(file.attrs.get("valid_time_stop_era5t", limits[1]))

    def decode() -> np.ndarray:
        try:
            return _within(_decode(coordinate.name, stored, units, calendar), *limits)
        except InputError:
            raise
        except (ValueError, OverflowError):
            if units == ABSOLUTE:
                raise InputError(
                    f"'{coordinate.name}' holds no dates in '{units}', which needs 64-bit values. "
                    "Convert the original again, with `cdo -r`."
                ) from None
            raise InputError(
                f"'{coordinate.name}' holds no dates: it starts with {stored[:1].tolist()}"
                f"{f' in {units!r}' if units else ''}. Use files that keep their dates, or state "
                "the units, as "
                f"`variables: {{units: {{{coordinate.name}: hours since 2020-01-01}}}}`."
            ) from None

    text = stored.astype(str) if stored.dtype.kind in "OT" else stored
    return context.once(decode, text, f"{text.dtype} {units} {calendar} {limits}")


def _decode(name: str, stored: np.ndarray, units: str, calendar: str) -> np.ndarray:
    if stored.dtype.kind in "SUOT":
        return parse_stamps(stored)
    if stored.dtype.kind == "M":  # NaT becomes NO_TIME.
        return np.where(np.isnat(stored), NO_TIME, _rounded(stored, 1))
    is_yyyymmdd = ((stored > 18_000_000) & (stored < 30_000_000)).all()
    if " since " not in units.lower():
        # CDO's absolute axis, or the dates of the CDS's monthly means.
        if (
            stored.dtype == np.float32
            or not is_yyyymmdd
            or (units != ABSOLUTE and (stored % 100 != 1).any())
        ):
            raise ValueError
        days = parse_stamps(stored.astype(np.int64).astype(str))
        return days + (stored % 1 * 86400).round().astype(np.int64)
    if re.match(r"(?i)(month|year)s? ", units):
        raise InputError(
            f"'{name}' counts months or years, which can't show jets. Use hourly data."
        )
    from xarray.coding.times import decode_cf_datetime

    valid = np.abs(stored.astype(float)) < 9e18
    seconds = np.full(stored.shape, NO_TIME)
    if valid.any():
        numbers = stored[valid].astype(float) if stored.dtype.kind == "f" else stored[valid]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tidy = re.sub("(?i)^.* since", lambda m: m[0].lower(), units)
            dates = decode_cf_datetime(numbers, tidy, calendar)
        if dates.dtype.kind == "O":
            dates = np.array([one.isoformat() for one in dates], "datetime64[ms]")
        seconds[valid] = _rounded(dates, 60 if stored.dtype == np.float32 else 1)
    return seconds


def _rounded(dates: np.ndarray, grain: int) -> np.ndarray:
    """Dates as seconds since 1970, rounded to a multiple of `grain` seconds."""
    milliseconds = dates.astype("datetime64[ms]").astype(np.int64)
    return (milliseconds + 500 * grain) // (1000 * grain) * grain


def parse_stamps(stamps: np.ndarray) -> np.ndarray:
    """ISO 8601 stamps as seconds since 1970. They are UTC unless they say otherwise."""
    if stamps.dtype == "S19" and stamps.size < 100:  # WRF's few, without the cost of pandas
        plain = [one.decode().replace("_", "T") for one in stamps]
        if all(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", one) for one in plain):
            return np.array(plain, "datetime64[s]").astype(np.int64)
    import pandas as pd

    text = pd.Series(stamps.astype(str)).str.strip().str.replace("_", "T")
    text = text.str.replace(r"^(\d{8})(\d{6})$", r"\1T\2", regex=True)
    dates = pd.to_datetime(text, utc=True, format="ISO8601").dt.tz_localize(None)
    return dates.to_numpy().astype("datetime64[s]").astype(np.int64)


def _within(times: np.ndarray, start: str, stop: str) -> np.ndarray:
    """`times` (s), NO_TIME outside the days `start` to `stop`: ARCO's axis outruns its data."""
    if not (start and stop):
        return times
    first, last = (np.datetime64(day[:10], "s").astype(np.int64) for day in (start, stop))
    return np.where((times >= first) & (times < last + 86400), times, NO_TIME)
