"""The kinds of argument that the public functions share."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from atlas._recipe.loading import Recipe, load_recipe
from atlas._recipe.source_keys import SourceSpec
from atlas._recipe.values import is_dataset
from atlas._support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

PathName: TypeAlias = str | PathLike[str]
RecipeLike: TypeAlias = PathName | Mapping[str, Any]
Files: TypeAlias = PathName | Sequence[PathName]
SourceLike: TypeAlias = "Files | xr.Dataset | xr.DataArray | Mapping[str, Any]"
ONLY_SOURCE = "data"


def recipe_of_one(source: SourceLike, keys: Mapping[str, Any]) -> Recipe:
    """A recipe for one source, from that source's keys and the recipe's, mixed."""
    for key in {"sources", "products", "zones", "style", "cases", "match"} & set(keys):
        raise InputError(f"`{key}` would have no effect here. Use atlas.build for it.")
    spec: dict[Any, Any] = {"files": source}
    if isinstance(source, Mapping) and not is_dataset(source):
        spec = {**source}
    spec |= {key: value for key, value in keys.items() if key in SourceSpec.model_fields}
    rest = {key: value for key, value in keys.items() if key not in SourceSpec.model_fields}
    return load_recipe({"sources": {ONLY_SOURCE: spec}, **rest})
