"""What a recipe may hold. docs/recipes.md describes each key."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from atlas._physics.definitions import PUBLISHED, Definition
from atlas._recipe.dates import parse_day
from atlas._recipe.farm_keys import Farm
from atlas._recipe.source_keys import SourceSpec, as_source
from atlas._recipe.values import (
    Amount,
    FolderName,
    Heights,
    Number,
    OneOrMore,
    Positive,
    Section,
    Text,
    as_list,
    choice,
    one_of,
    shorthand,
)
from atlas._support.errors import listing

RECIPE_VERSION = 1
# A recipe without `layers` means these for good, so that its checkpoints outlast upgrades.
DEFAULT_GROUPS = ("headline", "jets", "cycles", "rotor", "stability")
# Groups are known by their modules' names alone, as the modules take seconds to load.
_MODULES = sorted((Path(__file__).parents[1] / "_layers" / "groups").glob("[!_]*.py"))
GROUPS = tuple(dict.fromkeys([*DEFAULT_GROUPS, *(path.stem for path in _MODULES)]))
DEFAULT_PRODUCTS = ("zarr", "geotiff", "figures", "page")
PRODUCTS = (*DEFAULT_PRODUCTS, "netcdf")
# What `levels` may name: heights in m, but for ERA5, whose model levels go by number.
ARCHIVE_LEVELS = {
    "era5": range(137, 122, -1),
    "now23": (10, *range(20, 301, 20), 400, 500),
    "nora3": (10, 20, 50, 100, 250, 500, 750),
    "newa": (50, 75, 100, 150, 200, 250, 500),
}
# What a build writes beside the sources' folders.
_RESERVED = ("differences", "page", "stac", "index.html", "manifest.json")


class Region(Section):
    """The edges of a recipe's region, in degrees east and north."""

    west: Annotated[Number, Field(ge=-180, le=360)]
    south: Annotated[Number, Field(ge=-90, le=90)]
    east: Annotated[Number, Field(ge=-180, le=360)]
    north: Annotated[Number, Field(ge=-90, le=90)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.south > self.north:
            raise ValueError("south lies north of north. Swap them")
        if self.west > self.east and not self.west > 180 >= self.east:
            raise ValueError(
                "west lies east of east. Western longitudes are negative; across 180°, count on, "
                "as in 170 to 190"
            )
        return self

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The region's west, south, east and north, with west in −180…180 and east not under it."""
        shift = 360 if self.west >= 180 else 0
        east = self.east - (shift if self.east >= self.west else 0)
        return self.west - shift, self.south, east, self.north


class Period(Section):
    start: Annotated[dt.date | None, BeforeValidator(lambda v: parse_day(v, last=False))] = None
    end: Annotated[dt.date | None, BeforeValidator(lambda v: parse_day(v, last=True))] = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("start lies after end. Swap them")
        return self

    @property
    def seconds(self) -> tuple[int | None, int | None]:
        """The period's first second, and the first after it, since 1970; None for an open end."""

        def midnight(day: dt.date | None, later: int) -> int | None:
            return None if day is None else ((day - dt.date(1970, 1, 1)).days + later) * 86400

        return midnight(self.start, 0), midnight(self.end, 1)


class OwnDefinition(Section):
    name: Text
    rise: Amount | None = None
    rise_percent: Positive | None = None
    fall: Amount | None = None
    fall_percent: Positive | None = None
    shear_below: Positive | None = None
    shear_above: Annotated[Number, Field(lt=0)] | None = None
    mean_shear: Positive | None = None
    min_speed: Positive | None = None
    fall_to: Annotated[Literal["slowest", "next_minimum"], choice("slowest", "next_minimum")] = (
        "slowest"
    )
    core: Annotated[Literal["fastest", "lowest"], choice("fastest", "lowest")] = "fastest"
    persistence_minutes: Annotated[int, Field(ge=0, le=360)] = 0

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", self.name):
            raise ValueError("a definition's name takes small letters, digits and _")
        if self.name in PUBLISHED:
            raise ValueError(f"'{self.name}' is a published definition. Give yours another name")
        if re.search(r"(^|_)(ci95|median|std|by_\w+)$", self.name):
            raise ValueError(f"'{self.name}' ends like a layer's suffix. Choose another name")
        if self.fall is None and self.fall_percent is None and self.shear_above is None:
            raise ValueError("a jet slows above its core: give fall, fall_percent or shear_above")
        return self


def _definition(value: Any) -> Any:
    if isinstance(value, dict):
        return Definition(**OwnDefinition.model_validate(value).model_dump())
    return value if isinstance(value, Definition) else PUBLISHED[one_of(PUBLISHED)(value)]


_AnyDefinition = Annotated[Any, BeforeValidator(_definition)]


class Jets(Section):
    definitions: OneOrMore[_AnyDefinition] = [PUBLISHED["shear"], PUBLISHED["falloff"]]
    window: Heights = (10, 500)

    @field_validator("definitions")
    @classmethod
    def _distinct(cls, definitions: list[Definition]) -> list[Definition]:
        if len({definition.name for definition in definitions}) < len(definitions):
            raise ValueError("a definition is listed twice")
        return definitions


class Shear(Section):
    heights: Heights = (53, 60)
    threshold: Positive = 0.05


class TurbineKeys(Section):
    name: Text | None = None
    hub_height: Positive | None = None
    diameter: Positive | None = None
    power_curve: Text | None = None
    thrust_curve: Text | None = None
    rotor: Text | None = None


class Turbine(TurbineKeys):
    @model_validator(mode="after")
    def _sized(self) -> Self:
        if not (self.name or self.rotor or (self.hub_height and self.diameter)):
            raise ValueError(
                "give a turbine's name, or its hub_height and diameter in m, or a rotor file"
            )
        return self


class RotorOptions(Section):
    negative_shear_threshold: Annotated[Number, Field(lt=0)] = -0.01
    reference_height: Positive = 26.7
    design_exponent: Annotated[Number, Field(ge=0, le=1)] = 0.14


class Sensors(Section):
    """The heights (m above the sea) of a record's air sensors. Models give their air at 2 m."""

    temperature: Annotated[Number, Field(ge=0.5, le=50)] = 2
    humidity: Annotated[Number, Field(ge=0.5, le=50)] | None = None


class Zones(Section):
    file: Text
    name: Text | None = None
    layer: Text | None = None


class Style(Section):
    colours: Text | None = None
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be under max")
        return self


def _levels(given: Any) -> str | list[float]:
    """A recipe's `levels` as an archive's name, or as rising heights in m; [] for `own`."""
    if isinstance(given, str) and given.strip()[:1].isalpha():
        name = one_of([*ARCHIVE_LEVELS, "own"])(given)
        return [] if name == "own" else name
    try:
        heights = TypeAdapter(list[Positive]).validate_python(as_list(given))
    except ValidationError:
        raise ValueError(
            f"give heights in m above 0, as [10, 50, 100], or one of {listing(ARCHIVE_LEVELS)}"
        ) from None
    if len(set(heights)) < len(heights):
        raise ValueError("a height is listed twice")
    return sorted(heights)


Levels = Annotated[str | list[float], BeforeValidator(_levels)]
Rews = Annotated[Literal["integral", "segments"], choice("integral", "segments")]
Groups = OneOrMore[Annotated[str, choice(*GROUPS)]]


class Case(Section):
    """The recipe's keys that one of its `cases` overrides."""

    turbine: Annotated[TurbineKeys, shorthand("name")] | None = None
    jets: Jets | None = None
    shear: Shear | None = None
    rews: Rews | None = None
    rotor: RotorOptions | None = None
    levels: Levels | None = None
    layers: Groups | None = None


class RecipeFile(Section):
    version: Annotated[int, Field(ge=1)] = RECIPE_VERSION
    name: FolderName | None = None
    title: Text | None = None
    region: Region | None = None
    period: Period = Period()
    sources: Annotated[
        dict[FolderName, Annotated[SourceSpec, BeforeValidator(as_source)]], Field(min_length=1)
    ]
    jets: Jets = Jets()
    shear: Shear = Shear()
    turbine: Annotated[Turbine, shorthand("name")] = Turbine(name="IEA_Reference_15MW_240")
    rotor: RotorOptions = RotorOptions()
    sensors: Sensors = Sensors()
    rews: Rews = "integral"
    levels: Levels = []
    layers: Groups = list(DEFAULT_GROUPS)
    cases: dict[FolderName, Case] = {}
    match: bool = True
    products: OneOrMore[Annotated[str, choice(*PRODUCTS)]] = list(DEFAULT_PRODUCTS)
    mask: Annotated[Literal["none", "sea"], choice("none", "sea")] = "none"
    zones: Annotated[Zones, shorthand("file")] | None = None
    farm: Annotated[Farm, shorthand("layout")] | None = None
    style: dict[str, Annotated[Style, shorthand("colours")]] = {}

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version > RECIPE_VERSION:
            raise ValueError("this recipe is for a newer llj-atlas. Upgrade it")
        return version

    @field_validator("sources", "cases")
    @classmethod
    def _own_folders(cls, by_name: dict[str, Any]) -> dict[str, Any]:
        lower = [name.lower() for name in by_name]
        for name in lower:
            if name in _RESERVED or lower.count(name) > 1:
                raise ValueError(f"the name '{name}' is taken in the output folder. Choose another")
        return by_name

    def with_case(self, case: Case) -> "RecipeFile":
        """The recipe's keys with a case's overrides.

        Nested keys merge, but a turbine that the case names takes nothing from the recipe's.
        """
        changes = given_keys(case)
        for key, value in changes.items():
            if isinstance(value, Section):
                changes[key] = getattr(self, key).model_copy(update=given_keys(value))
        if turbine := case.turbine:
            is_sized = turbine.rotor or (turbine.hub_height and turbine.diameter)
            if turbine.name or (is_sized and "turbine" not in self.model_fields_set):
                changes["turbine"] = Turbine(**given_keys(turbine))
        return self.model_copy(update=changes | {"cases": {}})


def given_keys(section: Section) -> dict[str, Any]:
    """The keys of a section that the user gave, with their values."""
    return {key: value for key, value in section if key in section.model_fields_set}
