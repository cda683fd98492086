"""The keys of a source that state what a point record leaves unsaid, such as its clock."""

import re
import zoneinfo
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from atlas._recipe.values import Amount, Number, Positive, Section, Text, as_list, choice
from atlas._support.errors import suggestion

SURFACE_KINDS = ("air_temperature", "sea_temperature", "relative_humidity", "dew_point", "pressure")
TIME_PARTS = ("year", "month", "day", "day_of_year", "hour", "minute", "second")
COLUMN_KINDS = (
    *("speed", "direction", "u", "v", "quality", "availability", "height", "time", "ignore"),
    *SURFACE_KINDS,
    *TIME_PARTS,
)


def _listed(value: Any) -> Any:
    """A value as a list. Text is split at its commas, semicolons or spaces."""
    return re.split(r"\s*[,;]\s*|\s+", value.strip()) if isinstance(value, str) else as_list(value)


def _filled_in(value: Any) -> Any:
    if isinstance(value, str) and value.strip() == "?":
        raise ValueError("replace the ? by its value")
    return value


def zone_named(name: str) -> str | None:
    """The IANA time zone that a name spells in any letter case, or None."""
    known = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    return known.get(name.strip().lower())


def _zone(name: str) -> str:
    if found := zone_named(name):
        return found
    hint = suggestion(name, sorted(zoneinfo.available_timezones()))
    raise ValueError(f"'{name}' is no zone such as Europe/Berlin. {hint}")


_Flag = Annotated[Text, BeforeValidator(_filled_in)]


class ColumnKeys(Section):
    """The keys that say what a table's column holds. Those left out come from its header."""

    kind: Annotated[str, choice(*COLUMN_KINDS)] | None = None
    height: Annotated[Amount, BeforeValidator(_filled_in)] | None = None
    units: Text | None = None
    good: Annotated[list[_Flag], BeforeValidator(as_list)] | None = None
    of: Text | None = None

    @model_validator(mode="after")
    def _good_is_for_quality(self) -> Self:
        if self.kind == "quality" and self.good is None:
            raise ValueError('say which values are good, as `good: [0, 1]` or `good: ">= 90"`')
        if self.good is not None and self.kind not in (None, "quality"):
            raise ValueError("`good` belongs to a column of the kind quality")
        return self


def _kind_alone(value: Any) -> Any:
    return {"kind": value} if isinstance(value, str) else value


class PointOptions(Section):
    """The keys that state what a point record does not, and how to filter and average it."""

    dates: Annotated[str, choice("day-first", "month-first")] | None = None
    utc_offset: Annotated[Number, Field(ge=-14, le=14)] | None = None
    stamps: Annotated[str, choice("start", "middle", "end", "instant")] | None = None
    min_availability: Annotated[Number, Field(ge=0, le=100)] = 80
    time_zone: Annotated[Text, AfterValidator(_zone)] | None = None
    heights: Annotated[list[Positive], BeforeValidator(_listed)] | None = None
    columns: dict[Text, Annotated[ColumnKeys, BeforeValidator(_kind_alone)]] | None = None
    fill_values: Annotated[list[Number], BeforeValidator(_listed)] | None = None
    stuck_hours: Amount = 1
    sheet: Text | None = None
    average_minutes: Annotated[Number, Field(gt=0, le=1440)] | None = None
    extrapolated: bool | None = None  # whether its levels were made from one or two; grids' too

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.time_zone and self.utc_offset is not None:
            raise ValueError("give either `utc_offset` or `time_zone`")
        return self
