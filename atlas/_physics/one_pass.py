"""All that layers need from every level of some profiles, in one pass over the stored numbers.

A piece is unpacked into the cache and handed to the same kernels that take whole profiles,
so the results are the same to the last bit. No array of all the speeds or heights is made.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from atlas._physics.definitions import Definition
from atlas._physics.interpolation import Interpolation
from atlas._physics.jets import Candidates
from atlas._physics.profiles import Profiles
from atlas._physics.rotor import NODE_WEIGHTS, Rotor, blank_short
from atlas._physics.shear_exponent import fit_exponents
from atlas._physics.strips import aligned

# Takes in a piece of the profiles, after the index of its first.
Step = Callable[[int, Profiles], None]


class Question(Hashable, Protocol):
    """Something to find for each profile. Equal questions are answered once."""

    def room(self, whole: Profiles) -> Any:
        """An empty answer for all the profiles."""

    def step(self, answer: Any) -> Step:
        """The function that fills in the answer."""


class Findings:
    """The answers to questions on some profiles."""

    def __init__(self, profiles: Profiles) -> None:
        self._profiles, self._answers = profiles, dict[Question, Any]()

    def __getitem__(self, question: Question) -> Any:
        self.ask([question])
        return self._answers[question]

    def ask(self, questions: Iterable[Question]) -> None:
        """Answer, in one pass over the profiles, those of the questions that are new."""
        new = {
            q: q.room(self._profiles) for q in dict.fromkeys(questions) if q not in self._answers
        }
        steps = [question.step(answer) for question, answer in new.items()]
        for start, piece in self._profiles.pieces() if new else ():
            for step in steps:
                step(start, piece)
        self._answers |= new


@dataclass(frozen=True)
class JetCandidates:
    """The question of which profiles may have a jet by any of the rules, within a run of levels."""

    window: range
    rules: tuple[Definition, ...]

    def room(self, whole: Profiles) -> Candidates:
        return Candidates(whole, slice(self.window.start, self.window.stop), self.rules)

    def step(self, answer: Candidates) -> Step:
        return answer.add


@dataclass(frozen=True)
class Speeds:
    """The question of the speeds (m/s) at heights (m), as (height, profile). NaN where the present
    levels don't bracket one."""

    heights: tuple[float, ...]

    def room(self, whole: Profiles) -> np.ndarray:
        return aligned(len(self.heights), whole.size)

    def step(self, answer: np.ndarray) -> Step:
        return partial(Interpolation(self.heights).fill, answer)


@dataclass(frozen=True)
class MeanCube:
    """The question of the mean of U³ (m³/s³) over a rotor's disc. NaN where the levels don't
    reach."""

    rotor: Rotor

    def room(self, whole: Profiles) -> np.ndarray:
        return aligned(whole.size)

    def step(self, answer: np.ndarray) -> Step:
        at_nodes = Interpolation(self.rotor.nodes, True)

        def fill(start: int, piece: Profiles) -> None:
            at_nodes.fill(answer[None], start, piece, NODE_WEIGHTS)
            blank_short(answer[start : start + piece.size], piece, self.rotor)

        return fill


@dataclass(frozen=True)
class ShearExponent:
    """The question of the slope of ln U on ln z over the levels in a rotor."""

    rotor: Rotor

    def room(self, whole: Profiles) -> np.ndarray:
        return aligned(whole.size)

    def step(self, answer: np.ndarray) -> Step:
        return partial(fit_exponents, self.rotor, answer)
