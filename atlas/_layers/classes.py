"""Ways to sort times, or profiles, into classes."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from atlas._physics import uncertainty


@dataclass(frozen=True, eq=False)
class Classes:
    """A way to sort times, such as by month, or profiles, such as by wind sector, into classes.

    `index` maps s since 1970 to a position in `values`, or, without values, to the value. With
    `of_profiles` it takes a slab instead, and gives each profile's position as uint8. One beyond
    `values` means that the profile has no class.
    """

    name: str
    index: Callable[[Any], np.ndarray]
    values: tuple[int, ...] = ()
    label: Callable[[int], str] = str
    of_profiles: bool = False

    @property
    def size(self) -> int:
        return len(self.values)


def _months(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


SEASONS = ("DJF", "MAM", "JJA", "SON")
MONTH = Classes(
    "month", lambda t: _months(t) % 12, tuple(range(1, 13)), calendar.month_abbr.__getitem__
)
SEASON = Classes(
    "season", lambda t: (_months(t) + 1) % 12 // 3, (1, 2, 3, 4), lambda n: SEASONS[n - 1]
)
HOUR = Classes("hour", lambda t: t // 3600 % 24, tuple(range(24)), "{:02d} UTC".format)
YEAR = Classes("year", lambda t: _months(t) // 12 + 1970)
BATCH = Classes("batch", uncertainty.batch_group, tuple(range(uncertainty.GROUPS)))
CYCLES = {classes.name: classes for classes in (MONTH, SEASON, HOUR, YEAR)}
