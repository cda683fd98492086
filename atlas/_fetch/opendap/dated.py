"""Addresses with dates in them: %Y, %m, %d, %j and %H stand for a file's first time."""

import datetime as dt
import re
from collections.abc import Iterator

from dateutil.relativedelta import relativedelta

from atlas._workflow.fetched import Span

_LAST_HOUR = "<last hour>"  # for files of several hours
_EPOCH = dt.datetime(1970, 1, 1)
_UNITS = {"%H": "hours", "%d": "days", "%j": "days", "%m": "months", "%Y": "years"}


def is_dated(url: str) -> bool:
    return "%Y" in _parts(url)[1]


def _parts(url: str) -> tuple[str, str, str]:
    """A URL's server, path and query. Only the path has date codes; a password may hold `%d`."""
    match = re.fullmatch(r"(?s)(\w+://[^/]*)([^?]*)(.*)", url)
    return (match[1], match[2], match[3]) if match else (url, "", "")


def dated_files(url: str, period: Span, hours_a_file: int = 1) -> Iterator[tuple[str, Span]]:
    """The address and the span of each file that touches a period. The finest code sets a span."""
    server, path, query = _parts(url)
    unit = next(unit for code, unit in _UNITS.items() if code in path)
    start, stop = (_EPOCH + dt.timedelta(seconds=second) for second in period)
    first = dt.datetime(
        start.year,
        1 if unit == "years" else start.month,
        1 if unit in ("years", "months") else start.day,
        start.hour // hours_a_file * hours_a_file if unit == "hours" else 0,
    )
    length = relativedelta(**{unit: hours_a_file if unit == "hours" else 1})  # type: ignore[arg-type]
    while first < stop:
        after, own = first + length, path
        for code in _UNITS:
            own = own.replace(code, first.strftime(code))
        own = own.replace(_LAST_HOUR, f"{after - dt.timedelta(hours=1):%H}")
        span = int((first - _EPOCH).total_seconds()), int((after - _EPOCH).total_seconds())
        yield server + own + query, span
        first = after
