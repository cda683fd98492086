"""Our errors, and helpers that word them."""

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType

from atlas._support.redaction import clean


class InputError(ValueError):
    """The error for an unusable recipe, file or option. Its message names cause and remedy."""

    def __init__(self, *words: object) -> None:
        super().__init__(*(clean(one) if isinstance(one, str) else one for one in words))


class WorkerFailure(RuntimeError):
    """The error when workers keep dying, or the scheduler is gone."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A "Did you mean …?" for a word that is near one of the choices, or else a list of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    parts = re.findall(r"[a-z]+|\d+[a-z]*", word.lower()) if len(word) > 2 else []
    near = (
        difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.8)
        or [key for key in by_lower_case if parts and all(part in key for part in parts)]
        or difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    )
    if near:
        return f"Did you mean {listing((repr(by_lower_case[key]) for key in near), most=8)}?"
    return f"Choose from: {listing(by_lower_case.values(), most=16)}."


def listing(items: Iterable[object], most: int = 4) -> str:
    """The first `most` items joined by commas, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module}. "
            f'Install it from the llj-atlas folder with: pip install ".[{extra}]"'
        ) from None
