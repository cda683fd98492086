"""Finished layers, with all that a product says about them.

No product knows a layer by name, but for the overview's four and the cycles that the page plots.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from atlas._geo.grid import Grid
from atlas._support.unit_words import unit_in_words

SYNTHETIC = "synthetic sample"
MATCHED = "_matched"  # the suffix of a difference on shared heights and times
ON_SAMPLING = "Mean of the cells:"  # begins the sentence on what matching changes
OVERVIEW = "overview"  # the figure of the four headline maps
_OVERVIEW_PANELS = (
    ("llj_frequency_", "Jet frequency", ""),
    ("llj_core_height_", "Mean jet core height", "wind_speed_hub"),
    ("large_shear_frequency$", "Large-shear frequency", ""),
    ("power_density_bias$", "Hub-height power-density bias", "power_density_hub"),
)


@dataclass(frozen=True)
class Split:
    """The classes, such as months or sectors, by which a `_by_…` layer is split."""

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
    is_matched: bool = False  # a difference on shared heights and times

    @property
    def plain_name(self) -> str:
        """The layer's name without the suffix of a matched difference."""
        return self.name.removesuffix(MATCHED) if self.is_matched else self.name

    @property
    def unit_words(self) -> str:
        if self.is_difference and self.units == "%":
            return "% points"
        return unit_in_words(self.units)

    @property
    def heading(self) -> str:
        """The layer's title, with its jet definition if it has just one."""
        return f"{self.title} ({self.definitions[0]})" if len(self.definitions) == 1 else self.title

    @property
    def short_heading(self) -> str:
        """The layer's heading, in which "Matched difference in x" becomes "X, matched"."""
        what = self.heading.partition("Matched difference in ")[2]
        return f"{what[0].upper()}{what[1:]}, matched" if self.is_matched else self.heading

    @property
    def scale_key(self) -> tuple[str, bool]:
        """The key under which maps share a colour scale: the name, and whether a difference."""
        return self.plain_name, self.is_difference


@dataclass
class Result:
    """The maps of one source or case, or of the difference between two."""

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
    products: tuple[str, ...]  # those that the recipe asks for
    levels: str = ""
    left_out: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    case: tuple[str, str] | None = None  # its name, and the keys that it changes
    matched: str = ""  # of a difference: a sentence on what was matched
    every: int = 1  # It has one in so many of the model's cells each way.

    def attributes(self, one: Map | None = None) -> dict[str, str]:
        """The metadata that every file carries: of the source, and of layer `one` if given."""
        title = self.atlas_title + (f" ({SYNTHETIC})" if self.synthetic else "")
        said = {
            "title": title,
            "source": self.label,
            "period": self.period,
            "credit": self.credit,
            "levels": self.levels,
            "case": ": ".join(self.case or ()),
            "matched": self.matched,
        }
        if self.every > 1:
            said["thinned"] = f"1 in {self.every} cells each way"
        if self.synthetic:
            said["synthetic_sample"] = f"This is a {SYNTHETIC}, not real weather."
        if one is not None:
            said |= layer_attributes(one)
        return {key: text for key, text in said.items() if text}

    @property
    def is_difference(self) -> bool:
        return any(one.is_difference for one in self.maps.values())

    @property
    def has_overview(self) -> bool:
        return "figures" in self.products and bool(self.headline_maps())

    def files(self, with_zones: bool) -> set[str]:
        """The names of the files in the result's folder, apart from those of single layers."""
        made = {
            "atlas.zarr": "zarr" in self.products,
            "atlas.nc": "netcdf" in self.products,
            f"{OVERVIEW}.png": self.has_overview,
            "zones.csv": with_zones,
        }
        return {name for name, is_made in made.items() if is_made}

    def headline_maps(self) -> list[tuple[str, str]]:
        """The names and titles of the overview's four maps, by the first definition.

        One that is left out gives way to its stand-in, or else keeps its place to say why. A
        matched difference goes before the plain one.
        """
        if not any(one.group == "headline" for one in self.maps.values()):
            return []
        chosen = []
        for pattern, title, stand_in in _OVERVIEW_PANELS:
            name = next((n for n in [*self.maps, *self.left_out] if re.match(pattern, n)), "")
            if name not in self.maps and stand_in in self.maps:
                name = stand_in
            if name + MATCHED in self.maps and self.matched:
                name += MATCHED
            if name:
                chosen.append((name, self.maps[name].short_heading if name in self.maps else title))
        return chosen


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
