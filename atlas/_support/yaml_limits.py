"""Refuse a recipe or catalog that would take all time or memory to load."""

from contextlib import suppress
from pathlib import Path

import yaml

from atlas._support import limits
from atlas._support.errors import InputError
from atlas._support.text import read_text


def read_yaml_text(path: Path, what: str) -> str:
    """The text of a "recipe" or "catalog" whose size, nesting and aliases are within the limits."""
    if path.is_file() and path.stat().st_size > limits.YAML_BYTES:
        raise InputError(
            f"{path} is larger than {limits.YAML_BYTES // 2**20} MB, the limit for a {what}. "
            "Check that it is one, and name many files by a pattern."
        )
    text = read_text(path, what)
    # Tabs and hard spaces are forgiven later, and must not end this check early.
    with suppress(yaml.YAMLError):  # Loading it will say what is wrong, and where.
        if problem := _past_a_limit(text.expandtabs(4).replace("\xa0", " ")):
            raise InputError(f"{path}, {problem}")
    return text


def _past_a_limit(text: str) -> str:
    """The words on where YAML text passes a limit of depth or size, or "".

    The parser's events are followed, which needs no recursion and writes out no alias.
    """
    values, sizes, opened = 0, dict[str | None, int](), list[tuple[str | None, int]]()
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            endless = any(event.anchor == anchor for anchor, _ in opened)
            values += limits.YAML_VALUES if endless else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // 1000
            values += sizes[event.anchor]
        line = f"line {event.start_mark.line + 1}"  # type: ignore[union-attr]
        if len(opened) > limits.YAML_DEPTH:
            return (
                f"{line}: it is nested deeper than the limit of {limits.YAML_DEPTH} levels. "
                "Check the brackets and the indentation."
            )
        if values > limits.YAML_VALUES:
            return (
                f"{line}: with its aliases written out it passes the limit of "
                f"{limits.YAML_VALUES:,} values. Use fewer aliases, and patterns for many files."
            )
    return ""
