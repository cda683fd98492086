"""A layer: one entry that carries its sums, name, units, words and colours to every product."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from atlas._layers.classes import Classes
from atlas._layers.needs import Need
from atlas._layers.sums import Term, count, total

Colours = Literal["frequency", "height", "speed", "amount", "signed", "direction"]


class Statistic(NamedTuple):
    """What to add up, and a function from those sums, each as (class, column), to the layer."""

    terms: tuple[Term, ...]
    finish: Callable[..., np.ndarray]


def ratio(above: Term, below: Term, scale: float = 1.0) -> Statistic:
    return Statistic((above, below), lambda a, b: scale * a / b)


def percent(part: Term, whole: Term) -> Statistic:
    return ratio(part, whole, 100.0)


def mean(
    of: Callable[..., Any], *arguments: str, by: Classes | None = None, scale: float = 1.0
) -> Statistic:
    return ratio(total(of, *arguments, by=by), count(of, *arguments, by=by), scale)


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    units: str  # as UDUNITS reads them
    colours: Colours
    statistic: Statistic
    meaning: str  # in plain words
    formula: str
    source: str = "llj-atlas"
    definitions: tuple[str, ...] = ()
    basis: str = ""  # the levels and settings that it rests on, for this source
    caveat: str = ""
    warning: str = ""  # what the build must say of it on the terminal too
    needs: tuple[Need, ...] = ()  # It is left out, for the first that its source does not meet.
    by: Classes | None = None
    group: str = ""
