"""Read and check a recipe before any data is touched."""

import dataclasses
import logging
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from atlas._physics.definitions import PUBLISHED, Definition
from atlas._recipe.schema import Jets, RecipeFile, given_keys
from atlas._recipe.source_keys import SourceSpec
from atlas._recipe.values import Section, UnknownKey, is_dataset
from atlas._support.bundle import shipped
from atlas._support.errors import InputError, suggestion
from atlas._support.redaction import public_url
from atlas._support.text import is_guessed
from atlas._support.yaml_limits import read_yaml_text
from atlas._turbines.turbine import Turbine, resolve_turbine


@dataclasses.dataclass(frozen=True)
class Recipe:
    keys: RecipeFile
    name: str
    reference: str  # how the user named it, for commands that we print
    folder: Path  # where its relative paths start
    sources: dict[str, SourceSpec]  # those chosen with --source
    turbine: Turbine
    cases: dict[str, "Recipe"] = dataclasses.field(default_factory=dict)  # as each case has it

    @property
    def title(self) -> str:
        return self.keys.title or self.name

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """The region's west, south, east and north in degrees, if there is one."""
        return self.keys.region.bounds if self.keys.region else None

    def changes_in_words(self, case: str) -> str:
        """The keys that a case overrides, as one line of text in the recipe's own spelling."""
        keys = _as_written(self.keys.cases[case])
        text = yaml.safe_dump(
            keys, default_flow_style=True, sort_keys=False, allow_unicode=True, width=1e9
        )
        return re.sub(r"(?<=\d)\.0\b", "", text.strip()[1:-1]).replace("[]", "own") or "nothing"

    def resolved(self) -> dict[str, Any]:
        """The recipe's keys as JSON-ready data, with defaults filled in and without credentials."""
        keys = self.keys.model_dump(mode="json", exclude={"sources", "jets", "cases"})
        sources = {
            name: spec.model_dump(mode="json", exclude_defaults=True, exclude={"storage_options"})
            for name, spec in self.sources.items()
        }
        for spec in sources.values():
            if "files" in spec:
                spec["files"] = [public_url(url) for url in spec["files"]]
        size = {"hub_height": self.turbine.hub_height, "diameter": self.turbine.diameter}
        return keys | {
            "name": self.name,
            "title": self.title,
            "sources": sources,
            "jets": _as_written(dict(self.keys.jets)),
            "turbine": keys["turbine"] | size,
            "cases": {name: _as_written(case) for name, case in self.keys.cases.items()},
        }


def _as_written(value: Any) -> Any:
    """Checked values as plain data, as a recipe would spell them, without keys left unset."""
    if isinstance(value, Definition):
        own = {key: x for key, x in dataclasses.asdict(value).items() if key != "source"}
        return value.name if value.name in PUBLISHED else own
    if isinstance(value, Section | dict):
        keys = given_keys(value) if isinstance(value, Section) else value
        return {key: _as_written(item) for key, item in keys.items()}
    return list(map(_as_written, value)) if isinstance(value, list | tuple) else value


def load_recipe(
    recipe: str | PathLike[str] | Mapping[str, Any], only: Sequence[str] | str | None = None
) -> Recipe:
    """A recipe from a path, a shipped name or a mapping, keeping `only` those sources."""
    lines: dict[tuple[str, ...], int]
    if isinstance(recipe, Mapping):
        content, lines, folder = _plain(recipe), {}, Path.cwd()
        label, stem = "recipe", "atlas"
    else:
        path = _locate(Path(recipe))
        content, lines = _parse(path)
        label, stem, folder = str(recipe), path.stem, path.absolute().parent
    try:
        keys = RecipeFile.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(_explain(error, label, lines))) from None
    only = [only] if isinstance(only, str) else only
    for name in only or ():
        if name not in keys.sources:
            raise InputError(f"{label} has no source '{name}'. {suggestion(name, keys.sources)}")
    sources = {name: spec for name, spec in keys.sources.items() if not only or name in only}
    name = keys.name or stem.strip(". ") or "atlas"

    def with_turbine(keys: RecipeFile, place: str = "") -> Recipe:
        try:
            turbine = resolve_turbine(folder, **dict(keys.turbine))
        except InputError as error:
            raise InputError(f"{label}: {place}{error}") from None
        return Recipe(keys, name, label, folder, sources, turbine)

    own = with_turbine(keys)
    for case, changes in keys.cases.items():
        own.cases[case] = with_turbine(keys.with_case(changes), f"cases.{case}: ")
    return own


def check_definition(given: str | Mapping[str, Any]) -> Definition:
    """The jet definition with a published name, or a checked one from a user's thresholds."""
    content = {"name": "own", **given} if isinstance(given, Mapping) else given
    try:
        return Jets.model_validate({"definitions": [content]}).definitions[0]
    except ValidationError as error:
        words = "\n".join(_explain(error, "definition", {}))
        raise InputError(re.sub(r"definitions\.0(: |\.)", "", words)) from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping) and not is_dataset(value):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PathLike) else value


def _locate(path: Path) -> Path:
    if path.expanduser().is_file():
        return path.expanduser()
    recipes = shipped("recipes")
    # `recipes/us_east.yaml` works outside a checkout too, as the README spells it that way.
    for name, found in recipes.items():
        if path.as_posix() in (name, f"{name}.yaml", f"recipes/{name}.yaml"):
            return found
    raise InputError(
        f"There is no recipe file {path}, and no shipped recipe of that name. "
        + suggestion(path.stem, recipes)
    )


class _Loader(yaml.SafeLoader):
    """A YAML loader that leaves dates, `no` and `010` as text, for the schema to interpret."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


for _tag, _pattern in (("bool", r"(?i:true|false)"), ("int", r"-?(0|[1-9]\d*)")):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^{_pattern}$"), None)


def _parse(path: Path) -> tuple[Any, dict[tuple[str, ...], int]]:
    """A recipe file's content, and the line number of each key, by its path of keys."""
    text = read_yaml_text(path, "recipe").replace("\xa0", " ")
    if is_guessed(path.read_bytes()):
        logging.getLogger("atlas").warning(
            "%s is not UTF-8, and is read as Windows-1252. If letters come out wrong, save it as "
            "UTF-8.",
            path,
        )
    text = re.sub(r"(?m)(?<=[:,])\t+|\t+(?=#|$)", " ", text)
    text = re.sub(r"(?m)^\t+", lambda tabs: "    " * len(tabs[0]), text)
    try:
        root = yaml.compose(text, _Loader)
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        unusual = "it holds what is neither text nor a usual number"
        problem = getattr(error, "problem", None) or unusual
        raise InputError(
            f"{path}{where}: not valid YAML: {problem}. "
            "Check the indentation, and put text with : * # or \\ in 'single quotes'."
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} is not a recipe: it needs at least `sources:`. See `atlas init`.")
    return content, dict(_key_lines(root, (), path))


def _key_lines(
    node: yaml.Node | None, place: tuple[str, ...], path: Path
) -> Iterator[tuple[tuple[str, ...], int]]:
    if len(place) > 8 or not isinstance(node, yaml.MappingNode):
        return
    seen = set()
    for key, value in node.value:
        name, line = str(key.value), key.start_mark.line + 1
        if name in seen:
            raise InputError(f"{path}, line {line}: '{name}' is given twice. Keep one.")
        seen.add(name)
        yield (*place, name.lower()), line
        yield from _key_lines(value, (*place, name.lower()), path)


def _explain(
    error: ValidationError, label: str, lines: dict[tuple[str, ...], int]
) -> Iterator[str]:
    def at(place: tuple[str, ...], message: str) -> str:
        lower = tuple(part.lower() for part in place)
        line = next((lines[lower[:n]] for n in range(len(lower), 0, -1) if lower[:n] in lines), 0)
        where = f"{label}, line {line}" if line else label
        end = "" if message.endswith(("?", ".")) else "."
        return f"{where}: {'.'.join(place)}: {message}{end}"

    for problem in error.errors():
        place = tuple(str(part) for part in problem["loc"] if part != "[key]")
        cause = problem.get("ctx", {}).get("error")
        found = reprlib.repr(problem["input"])
        if isinstance(cause, UnknownKey):
            for key, hint in cause.hints.items():
                yield at((*place, key), f"unknown key. {hint}")
        elif cause is not None:
            yield at(place, str(cause))
        elif "storage_options" in place:  # Its values may be secret.
            yield at(place, "should hold `key: value` pairs")
        elif problem["type"] == "missing":
            yield at(place, "is required")
        elif problem["type"] in ("model_type", "dict_type"):
            yield at(place, f"should hold `key: value` pairs, not {found}")
        else:
            message = problem["msg"].removeprefix("Input ").replace("tuple", "list")
            yield at(place, f"{message.replace('Tuple', 'the list')} (found {found})")
