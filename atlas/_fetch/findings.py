"""What `fetch --check` finds: a line for each thing that is assumed of a service."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from atlas._support.errors import listing

SECONDS_TO_CHECK = 45  # for one service
CHANGE_PERIOD = "Change the recipe's period"


class Finding(NamedTuple):
    topic: str  # address, names, dimensions, units, heights, period, key or licence
    ok: bool
    words: str  # what was found; if it is not as assumed, with the remedy
    may_pass: bool = False


Findings = Iterator[Finding]


def judged(topic: str, faults: Sequence[str], remedy: str, otherwise: str) -> Finding:
    return Finding(topic, not faults, f"{'; '.join(faults)}. {remedy}" if faults else otherwise)


def heights_found(
    found: Sequence[float], assumed: Sequence[float], unit: str, remedy: str
) -> Finding:
    """The finding on whether a service's levels, in any order, are those of its catalog."""

    def in_words(levels: Sequence[float]) -> str:
        words = [f"{level:g}" for level in sorted(levels)]
        short = f"{len(words)} levels, {words[0]} to {words[-1]}" if len(words) > 20 else ""
        return (short or listing(words, most=20)) + unit if words else "none"

    fault = f"it has {in_words(found)}, and not {in_words(assumed)}"
    is_changed = bool(assumed) and sorted(found) != sorted(assumed)
    return judged("heights", [fault] * is_changed, remedy, in_words(found))
