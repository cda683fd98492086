"""The recipe's `farm`: where its turbines stand, and the turbulence that it is to be given."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from atlas._recipe.values import Number, Positive, Section, Text, choice, tidy_key
from atlas._support.errors import suggestion

POSITIONS = ("no_jet", "below", "in", "above")  # of a jet's core, against the rotor
MOST_TURBINES = 1000
_PERCENT = 0.3, 40


def _percent(value: Any) -> float:
    try:
        percent = float(str(value).replace(",", ".").removesuffix("%"))
    except ValueError:
        raise ValueError(
            "should be a number in percent, or one for each of no_jet, below, in and above"
        ) from None
    if not _PERCENT[0] <= percent <= _PERCENT[1]:
        raise ValueError(
            f"{value} is not from {_PERCENT[0]} to {_PERCENT[1]}. It is in percent: write 6 for 6 %"
        )
    return percent


def _by_position(value: Any) -> dict[str, float]:
    if not isinstance(value, dict):
        return dict.fromkeys(POSITIONS, _percent(value))
    given = {tidy_key(key): percent for key, percent in value.items()}
    for key in given.keys() - POSITIONS:
        raise ValueError(f"'{key}' is no position of a jet. {suggestion(key, POSITIONS)}")
    if missing := [key for key in POSITIONS if key not in given]:
        raise ValueError(f"give a value for {' and '.join(missing)} too, or one for all times")
    return {key: _percent(given[key]) for key in POSITIONS}


def _both_ways(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


Count = Annotated[int, Field(ge=1)]


class Farm(Section):
    layout: Text | None = None
    crs: Text | None = None
    rows: Count | None = None
    columns: Count | None = None
    spacing: Annotated[tuple[Positive, Positive], BeforeValidator(_both_ways)] | None = None
    facing: Annotated[Number, Field(ge=0, le=360)] | None = None
    turbulence: Annotated[dict[str, float], BeforeValidator(_by_position)] = {}
    method: Annotated[str, choice("auto", "states", "table")] = "auto"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        grid = self.rows, self.columns, self.spacing
        if self.layout and any(grid):
            raise ValueError("give a layout file, or rows, columns and spacing, but not both")
        if not self.layout and not all(grid):
            raise ValueError("give a layout file, or rows, columns and spacing (in diameters)")
        if self.crs and not self.layout:
            raise ValueError("crs is for a layout file. Remove it")
        if self.spacing and max(self.spacing) > 100:
            raise ValueError("spacing is in rotor diameters, as [7, 5], not in metres")
        if (self.rows or 1) * (self.columns or 1) > MOST_TURBINES:
            raise ValueError(f"a farm may have up to {MOST_TURBINES:,} turbines")
        if not self.turbulence:
            raise ValueError(
                "wakes depend on turbulence, which the data don't hold. State it in percent, as "
                "`turbulence: 6`"
            )
        return self
