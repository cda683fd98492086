"""Do a step for every source, so that the problems of all show at once."""

import shlex
from collections.abc import Callable, Iterable
from typing import TypeVar

from atlas._support.errors import InputError

Result = TypeVar("Result")


def for_each(
    names: Iterable[str], work: Callable[[str], Result]
) -> tuple[dict[str, Result], list[str]]:
    """Do `work` for each source. Returns the results by name, and a line for each with bad
    input."""
    results, problems = {}, []
    for name in names:
        try:
            results[name] = work(name)
        except InputError as error:
            problems.append(f"source '{name}': {error}")
    return results, problems


def refuse(problems: list[str], sound: Iterable[str] = ()) -> None:
    """Raise InputError if there are problems, and say how to go on with the `sound` sources."""
    if problems:
        only = shlex.join(word for name in sound for word in ("--source", name))
        raise InputError("\n".join(problems + [f"To go on without: {only}"] * bool(only)))
