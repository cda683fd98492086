"""The first and last day of a period, however they are spelt."""

import calendar
import datetime as dt
import re

from dateutil import parser


def parse_day(value: object, last: bool) -> dt.date:
    """The date that a value spells. A year or a month gives its first day, or its `last`."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    text = str(value).strip()
    if partial := re.fullmatch(r"(\d{4})(?:[-/.](\d{1,2}))?", text):
        year, month = int(partial[1]), int(partial[2] or (12 if last else 1))
        if 1 <= month <= 12:
            return dt.date(year, month, calendar.monthrange(year, month)[1] if last else 1)
    readings = set()
    year_first = re.match(r"\d{4}", text)
    orders = [False] if year_first else [True] if re.match(r"\d+\.\d", text) else [True, False]
    try:
        for day_first in orders:
            # Two defaults: a part that the text leaves out then shows as a difference.
            for default in (dt.datetime(2000, 1, 1), dt.datetime(2004, 3, 3)):
                readings.add(parser.parse(text, default=default, dayfirst=day_first).date())
    except (ValueError, OverflowError):
        raise ValueError(f"'{text}' is not a date. Write it as 2020-12-31") from None
    if len(readings) > 1:
        raise ValueError(f"day and month can't be told apart in '{text}'. Write it as YYYY-MM-DD")
    return readings.pop()
