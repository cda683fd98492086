"""The places that `--at` names: coordinates, a table of them, or the recipe's zones."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from atlas._geo.grid import place_in_words
from atlas._recipe.loading import Recipe
from atlas._sites.request import Place, parse_place
from atlas._support.errors import InputError
from atlas._support.named_columns import LATITUDE, LONGITUDE, read_columns
from atlas._workflow.prepare import zones_of

_HEADERS = {"lat": LATITUDE, "lon": LONGITUDE, "name": "name|site|place|label|id|station|zone"}
_TABLE = re.compile(r"(?i).*\.(csv|tsv|txt|xlsx)")


class Named(NamedTuple):
    name: str
    place: Place


def as_items(at: Any) -> list[Any]:
    """The argument `at` as a list, in which each item is a coordinate pair, a text or a path."""
    if at is None or isinstance(at, str | PathLike):
        return [at] * bool(at)
    items = list(at)
    return [items] if items and isinstance(items[0], Real) else items


def is_one_place(items: Sequence[Any]) -> bool:
    return len(items) < 2 and not any(map(_names_many, items))


def _names_many(item: Any) -> bool:
    if not isinstance(item, str):
        return isinstance(item, PathLike)
    return item.lower() == "zones" or bool(_TABLE.fullmatch(item))


def read_places(items: Sequence[Any], recipe: Recipe) -> list[Named]:
    places = []
    for item in items:
        if not _names_many(item):
            place = parse_place(item)
            places.append(Named(place_in_words(*place), place))
        elif str(item).lower() == "zones":
            places += _of_zones(recipe)
        else:
            places += _of_table(Path(item).expanduser())
    return places


def _of_zones(recipe: Recipe) -> list[Named]:
    """A place for each zone: its centroid, or a point inside if the centroid is outside."""
    if recipe.keys.zones is None:
        raise InputError("--at zones: the recipe has none. Add `zones: {file: leases.shp}` to it.")
    places = []
    for name, shape in zip(*zones_of(recipe), strict=True):
        if shape.is_empty:
            raise InputError(f"--at zones: '{name}' has no outline. Remove it from the file.")
        point = shape.centroid if shape.contains(shape.centroid) else shape.representative_point()
        places.append(Named(name, ((point.x + 180) % 360 - 180, point.y)))
    return places


def _of_table(path: Path) -> list[Named]:
    table = read_columns(path, "table of places", _HEADERS, lambda kinds: {"lat", "lon"} <= kinds)
    if table is None:
        raise InputError(
            f"{path}: found no places. Head its columns 'name', 'latitude' and 'longitude'."
        )
    lons = [lon - 360 * (lon > 180) for lon in table.numbers("lon", -180, 360)]
    places = list(zip(lons, table.numbers("lat", -90, 90), strict=True))
    names = table.cells.get("name", [""] * len(places))
    return [Named(n or place_in_words(*p), p) for n, p in zip(names, places, strict=True)]


def folder_names(names: Sequence[str]) -> list[str]:
    """A folder name for each place, safe on every system and in links, and distinct in any case.

    Each starts with the place's number, so that none is reserved by a system or the report.
    """
    width, folders = len(str(len(names))), []
    for n, name in enumerate(names, 1):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        words = "_".join(re.findall(r"[A-Za-z0-9]+(?:[.-][A-Za-z0-9]+)*", plain))
        folders.append(f"{n:0{width}}_{words[:60]}".rstrip("_."))
    return folders
