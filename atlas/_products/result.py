"""Finished layers with all that a product says about them. No product knows any layer by name,
but for the four on the overview and the cycles that the page plots."""

import re
from dataclasses import dataclass, field

import numpy as np

from atlas._grid import Grid

SYNTHETIC = "synthetic sample"
OVERVIEW = "overview"  # the figure of the four headline maps
_UNIT_WORDS = {
    "1": "",
    "m s-1": "m/s",
    "W m-2": "W/m²",
    "s-1": "1/s",
    "degree": "°",
    "year-1": "per year",
    "MW h year-1": "MWh/year",
}


@dataclass(frozen=True)
class Split:
    """The classes of a `_by_…` layer."""

    name: str
    values: tuple[int, ...]
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Map:
    name: str
    values: np.ndarray  # float32 as (class, row, column), north up
    title: str
    units: str
    colours: str
    meaning: str
    formula: str
    reference: str
    group: str
    definitions: tuple[str, ...] = ()
    basis: str = ""
    caveat: str = ""
    split: Split | None = None
    is_difference: bool = False

    @property
    def unit_words(self) -> str:
        if self.is_difference and self.units == "%":
            return "% points"
        return _UNIT_WORDS.get(self.units, self.units)

    @property
    def heading(self) -> str:
        """The title, with the jet definition if there is one."""
        return f"{self.title} ({self.definitions[0]})" if len(self.definitions) == 1 else self.title

    @property
    def scale_key(self) -> tuple[str, bool]:
        """Maps with the same key share a colour scale."""
        return self.name, self.is_difference


@dataclass
class Result:
    """The maps of one source, or of the difference between two."""

    name: str
    folder: str
    label: str  # the data, in words
    atlas_title: str
    grid: Grid
    maps: dict[str, Map]
    period: str
    span: tuple[int, int]  # the first and last time, in s since 1970
    hours: float  # that the record covers
    credit: str
    synthetic: bool
    masked: bool  # whether land is left empty
    levels: str = ""
    left_out: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def attributes(self, one: Map | None = None) -> dict[str, str]:
        """What every file's metadata say: of the source, and of a layer if one is given."""
        title = self.atlas_title + (f" ({SYNTHETIC})" if self.synthetic else "")
        said = {
            "title": title,
            "source": self.label,
            "period": self.period,
            "credit": self.credit,
            "levels": self.levels,
        }
        if self.synthetic:
            said["synthetic_sample"] = f"This is a {SYNTHETIC}, not real weather."
        if one is not None:
            said |= layer_attributes(one)
        return {key: text for key, text in said.items() if text}

    def headline_maps(self) -> list[tuple[str, Map | None]]:
        """The four maps of the overview, by the first definition; None for one that is left out."""
        names = [*self.maps, *self.left_out]
        patterns = (
            "llj_frequency_",
            "llj_core_height_",
            "large_shear_frequency$",
            "power_density_bias$",
        )
        firsts = [next((n for n in names if re.match(p, n)), None) for p in patterns]
        has_group = any(one.group == "headline" for one in self.maps.values())
        return [(name, self.maps.get(name)) for name in firsts if name and has_group]


def layer_attributes(one: Map) -> dict[str, str]:
    said = {
        "long_name": one.heading,
        "units": one.units,
        "description": one.meaning,
        "formula": one.formula,
        "references": one.reference,
        "basis": one.basis,
        "comment": one.caveat,
        "group": one.group,
    }
    return {key: text for key, text in said.items() if text}
