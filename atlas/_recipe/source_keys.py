"""The keys of a source: where its data are, and what they do not state themselves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from atlas._recipe.point_keys import PointOptions
from atlas._recipe.values import OneOrMore, Positive, Section, Text, choice, is_dataset

_KEYS_OF_VERSION_1 = (
    *("dates", "utc_offset", "stamps", "min_availability", "catalog", "entry", "files", "credit"),
    *("variables", "speed", "direction", "u", "v", "height", "time", "latitude", "longitude"),
)


class Variables(Section):
    """The keys that name a gridded file's variables, and state what the file does not."""

    speed: Text | None = None
    direction: Text | None = None
    u: Text | None = None
    v: Text | None = None
    height: Text | None = None
    time: Text | None = None
    latitude: Text | None = None
    longitude: Text | None = None
    crs: Text | None = None
    heights_m: list[Positive] | dict[Text, Positive] | None = None
    units: dict[Text, Text] = {}
    north: Annotated[Literal["earth", "grid"], choice("earth", "grid")] | None = None
    select: dict[Text, Annotated[int, Field(ge=0)]] = {}


class SourceSpec(PointOptions):
    catalog: Text | None = None
    entry: Text | None = None
    files: OneOrMore[Text] | None = None
    dataset: Any = Field(None, exclude=True, repr=False)
    opendap: bool | None = None
    group: Text | None = None
    step_minutes: Positive | None = None
    every: Annotated[int, Field(ge=1)] | None = None
    variables: Variables = Variables()
    storage_options: dict[str, Any] = {}
    credit: Text | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.dataset is not None and not is_dataset(self.dataset):
            raise ValueError(
                "`dataset` takes an xarray Dataset, from Python. Name files as `files`"
            )
        origins = sum(x is not None for x in (self.files, self.catalog, self.dataset))
        if origins != 1 or (self.entry and not self.catalog):
            raise ValueError("give either `files`, or `catalog` with `entry`")
        return self

    def fingerprint(self) -> str:
        """The source's keys as JSON, by which a checkpoint knows it.

        Keys of later releases count only if they are set, so that older checkpoints carry on.
        """

        def unset(section: Section) -> dict[str, Any]:
            later = set(type(section).model_fields) - set(_KEYS_OF_VERSION_1)
            return dict.fromkeys(later - section.model_fields_set, True)

        left_out = unset(self)
        left_out |= {"storage_options": True, "variables": unset(self.variables)}
        return self.model_dump_json(exclude=left_out)


def as_source(given: Any) -> Any:
    """A source's keys as a mapping, also where only its files or its Dataset were given."""
    if isinstance(given, str | list) or is_dataset(given):
        given = {"files": given}
    if isinstance(given, dict) and is_dataset(given.get("files")):
        return {"dataset" if key == "files" else key: value for key, value in given.items()}
    return given
