"""What is assumed of an archive. Its module gives the layout, and its catalog what may change."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from atlas._sources.remote_series import ArchiveEntry, address_variable
from atlas._sources.source import Period
from atlas._support.errors import InputError

DAY = 86400
SPEED, DEGREES = r"m ?/ ?s|m s\W*-1", r"deg.*"


class Expected(NamedTuple):
    """The series, dimensions and units that one of an archive's variables is assumed to have."""

    series: str  # as the catalog names it under `files`
    dims: tuple[str, ...]
    units: str  # as they are usually written
    spellings: str  # a regular expression for all that mean the same


@dataclass(frozen=True)
class Archive:
    """What is assumed of an archive. The defaults assume nothing, and fit any OPeNDAP server."""

    title: str = ""
    variables: Mapping[str, Expected] = field(default_factory=dict)
    vertical: str = ""  # the coordinate
    step: int = 0  # s
    longest: int = 31 * DAY  # s, in one request
    hours_a_file: int = 1  # where the files' names have an hour
    has_one_header: bool = False  # whether a series' files are so alike that one header will do
    # From the catalog:
    key: str = ""
    levels: tuple[float, ...] = ()
    years: tuple[int | None, int | None] = (None, None)
    asked_for: tuple[str, ...] = ()  # the variables' names, where they must be given

    def with_entry(self, entry: ArchiveEntry) -> "Archive":
        return replace(
            self,
            key=entry.archive,
            levels=(*(entry.heights or range(1, entry.model_levels + 1)),),
            years=(entry.first_year, entry.last_year),
            asked_for=tuple(entry.variables or self.variables),
        )

    @property
    def how_to_mend(self) -> str:
        if not self.key:
            return "Check the address, and the recipe's period"
        return (
            f"If the archive has moved, set {address_variable(self.key)}, or mend `address` and "
            "`files` in a copy of its catalog (`atlas init`)"
        )

    @property
    def years_in_words(self) -> str:
        first, last = self.years
        until = f"to {last}" if last else "on"
        return f"{self.title} runs from {first} {until}. Change the recipe's period"

    def within_its_years(self, period: Period) -> Period:
        (start, stop), (first, last) = period, self.years
        if start is not None and first:
            start = max(start, _new_year(first))
        if stop is not None and last:
            stop = min(stop, _new_year(last + 1))
        if start is not None and stop is not None and start >= stop and first:
            raise InputError(f"the period is outside the data: {self.years_in_words}.")
        return start, stop


def _new_year(year: int) -> int:
    return (dt.date(year, 1, 1) - dt.date(1970, 1, 1)).days * DAY
