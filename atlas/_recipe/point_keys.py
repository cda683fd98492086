"""The keys of a source that say what a point record does not."""

from typing import Annotated, Literal

from pydantic import Field

from atlas._recipe.values import Number, Section, choice


class PointOptions(Section):
    """What a point record doesn't say itself."""

    dates: (
        Annotated[Literal["day-first", "month-first"], choice("day-first", "month-first")] | None
    ) = None
    utc_offset: Annotated[Number, Field(ge=-14, le=14)] | None = None
    stamps: (
        Annotated[
            Literal["start", "middle", "end", "instant"],
            choice("start", "middle", "end", "instant"),
        ]
        | None
    ) = None
    min_availability: Annotated[Number, Field(ge=0, le=100)] = 80
