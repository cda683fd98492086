"""Sentences made from numbers. A clause that lacks one of its numbers is left out."""

import math
from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Any

from atlas._products.templates import number

FEWEST_DAYS = 300  # of data, for a record to stand for a year
IS_SYNTHETIC = "These numbers come from a synthetic sample, and say nothing about real weather."


class _Plain(Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, str):
            return value
        if spec not in ("", "+"):
            return format(value, spec).replace("-", "−")
        if abs(value) < 1:  # Two digits, and never an exponent.
            digits = 1 - math.floor(math.log10(abs(value) or 1))
            return f"{value:{spec}.{min(digits, 6)}f}".replace("-", "−") if value else "0"
        return number(round(value, 1), signed=bool(spec))


def clause(template: str, *values: Any) -> str:
    """The template with its `{}` filled in, or "" if any value is None or an empty text.

    Numbers get two or three digits, and a sign in `{:+}`, unless the template gives a format.
    """
    return "" if any(x is None or x == "" for x in values) else _Plain().format(template, *values)


def joined(clauses: Iterable[str], last: str = " and ") -> str:
    """The clauses that are not empty, as "a, b and c"."""
    *first, final = list(filter(None, clauses)) or [""]
    return last.join(filter(None, [", ".join(first), final]))


def sentence(main: str, *endings: str) -> str:
    """The main clause with its endings and a full stop, or "" if the main clause is empty."""
    return main and f"{main}{''.join(endings)}."


def counted(count: int, noun: str) -> str:
    """A count with its noun, as "1 event" or "1,200 events"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def stated(sentences: Mapping[str, str]) -> dict[str, str]:
    """The mapping without its empty sentences."""
    return {name: words for name, words in sentences.items() if words}
