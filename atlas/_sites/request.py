"""What `site` and `validate` are asked to look at."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from atlas._geo.grid import EARTH
from atlas._physics.definitions import PUBLISHED
from atlas._recipe.loading import Recipe, load_recipe
from atlas._recipe.point_keys import PointOptions
from atlas._recipe.schema import GROUPS
from atlas._recipe.source_keys import SourceSpec
from atlas._recipe.values import UnknownKey
from atlas._sources.origins import Origin, anchored, data_folder
from atlas._sources.points.record import PointSource
from atlas._sources.scanner import Scanner
from atlas._sources.source import Period, Source
from atlas._support.errors import InputError, suggestion
from atlas._support.redaction import public_url
from atlas._support.text import read_text

Place = tuple[float, float]  # longitude, latitude
_RECORD_KEYS = {*PointOptions.model_fields, "step_minutes"}
_DEGREES = r"\s*([-+−]?\d+(?:\.\d+)?)\s*°?\s*([{}]?)\s*"


@dataclass
class Request:
    recipe: Recipe
    record: Origin | None  # the files named on the command line
    record_name: str
    at: Place | None
    data: Path | None
    out: Path | None
    options: dict[str, Any]

    @property
    def at_one_place(self) -> Recipe:
        """The recipe without its cases and its region, which one cell is not meant to cover."""
        keys = self.recipe.keys.model_copy(update={"region": None})
        return replace(self.recipe, keys=keys, cases={})


def make_request(
    recipe: Recipe | None,
    given: str | PathLike[str] | Sequence[str | PathLike[str]] | None,
    at: tuple[float, float] | str | None,
    data: str | PathLike[str] | None,
    out: str | PathLike[str] | None,
    options: dict[str, Any],
) -> Request:
    files = [str(given)] if isinstance(given, str | PathLike) else list(map(str, given or ()))
    for key in options.keys() - _RECORD_KEYS:
        raise InputError(f"'{key}' is not known. {suggestion(key, sorted(_RECORD_KEYS))}")
    options = _checked({key: value for key, value in options.items() if value is not None})
    name = (
        re.sub(r"[*?\[\]]", "", Path(public_url(files[0])).name.partition(".")[0]) or "record"
        if files
        else ""
    )
    if files == ["sample"] and not Path("sample").is_file():
        from atlas._sample.store import sample_buoy

        scene = recipe or load_recipe("us_east")
        files, name = [str(sample_buoy(scene))], "buoy"
    if recipe is None and not files:
        raise InputError("name a record's files, or a recipe with --recipe and a place with --at.")
    if recipe is None:
        recipe = load_recipe(
            {
                "sources": {"record": files},
                "jets": {"definitions": list(PUBLISHED)},
                "layers": GROUPS,
            }
        )
    record = None
    if files:
        record = Origin(
            [anchored(pattern, Path.cwd()) for pattern in files],
            SourceSpec(files=files, **options),
            {"obtain": "Check the path."},
        )
    return Request(
        recipe,
        record,
        name,
        parse_place(at) if at else None,
        data_folder(data),
        Path(out) if out else None,
        options,
    )


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    """A record's options, validated and converted as a source's keys.

    `columns` may also be YAML, or the path of a YAML file.
    """
    if isinstance(options.get("columns"), str | PathLike):
        options["columns"] = _read_columns(str(options["columns"]))
    try:
        checked = SourceSpec(files=["any"], **options)
    except ValidationError as error:
        problem = error.errors()[0]
        key, *inner = [part for part in problem["loc"] if isinstance(part, str)] or ["time_zone"]
        cause = problem.get("ctx", {}).get("error")
        words = str(cause or problem["msg"].removeprefix("Input "))
        if isinstance(cause, UnknownKey):
            words = " ".join(f"'{name}' is no key. {hint}" for name, hint in cause.hints.items())
        where = "".join(f" '{part}':" for part in inner)
        end = "" if words.endswith(("?", ".")) else "."
        raise InputError(f"--{key.replace('_', '-')}{where} {words}{end}") from None
    return {key: getattr(checked, key) for key in options}


def _read_columns(given: str) -> Any:
    is_file = os.path.isfile(given) or ":" not in given  # noqa: PTH113  (YAML may be too long a name)
    text = read_text(Path(given), "mapping of columns") if is_file else given
    text = re.sub(r"(?m)^error: ", "", text)  # as copied from a refusal on the terminal
    try:
        mapping = yaml.load(text, yaml.BaseLoader)  # All stays text, as in a recipe.
    except yaml.YAMLError as error:
        raise InputError(
            f"--columns is not YAML ({' '.join(str(error).split())[:160]}). Write it as "
            """'"Cup 1": {kind: speed, height: 80}', with quotes around names and around ">= 90"."""
        ) from None
    return (
        mapping["columns"] if isinstance(mapping, dict) and set(mapping) == {"columns"} else mapping
    )


def parse_place(given: str | Sequence[float]) -> Place:
    text = given if isinstance(given, str) else ",".join(f"{x:f}" for x in given)
    match = re.fullmatch(f"{_DEGREES.format('NS')}[,; ]{_DEGREES.format('EW')}", text.upper())
    if match:
        lat, lon = (
            float(match[n].replace("−", "-")) * (-1 if match[n + 1] in ("S", "W") else 1)
            for n in (1, 3)
        )
        if abs(lat) <= 90 and -180 <= lon <= 360:
            return lon - 360 if lon > 180 else lon, lat
    raise InputError(f"--at '{text}' is not a place. Give latitude, then longitude, as 40.5,-72.3.")


def open_at(
    origin: Origin, place: Place | None, period: Period, scanner: Scanner | None = None
) -> Source:
    """Open a point record, or the one cell of gridded files that holds the place."""
    source = origin.open((*place, *place) if place else None, period, scanner)
    if source.placement.column.size > 1:
        raise InputError(
            "it is gridded, and there is no place to look at. Give one with --at LAT,LON."
        )
    return source


def place_of(source: Source) -> Place | None:
    if source.is_point:
        return source.position
    lon, lat = source.placement.grid.centres
    return float(lon[0, 0]), float(lat[0, 0])


def sensors_in_words(source: Source) -> str:
    """Sentences on which of a point record's sensors were merged; "" for gridded data."""
    return " ".join(source.merged) if isinstance(source, PointSource) else ""


def kilometres_between(one: Place | None, other: Place | None) -> float | None:
    return EARTH.inv(*one, *other)[2] / 1000 if one and other else None
