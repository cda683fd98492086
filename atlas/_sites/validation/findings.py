"""What a validation report says in words, made from its scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from atlas._sites.sentences import (
    FEWEST_DAYS,
    IS_SYNTHETIC,
    clause,
    counted,
    joined,
    sentence,
    stated,
)

Scores = Mapping[str, Mapping[str, Mapping[str, Any]]]  # by source and definition
_FEW_JETS = 30


def questions(definitions: Sequence[str]) -> dict[str, str]:
    """The report's questions in the page's order, by section: one for each jet definition."""
    return {
        "speed": "How close is the wind speed?",
        **{f"jets-{name}": f"Are the '{name}' jets found?" for name in definitions},
        "power": "How close are shear and power?",
        "surface": "How close are the temperatures?",
        "clock": "Do the clocks agree?",
        "data": "What was compared?",
    }


@dataclass
class Findings:
    """The sentences on a validation. Each has a clause for every source that has its numbers."""

    plain: Scores
    matched: Scores
    definition: str  # the one that the opening speaks of
    wrong_clocks: list[str]  # the sources whose clocks are clearly off
    unaveraged: bool  # whether the observations are shorter means than some source's step
    days: float  # the longest of the sources' common times, added up

    def opening(self) -> dict[str, str]:
        """The report's first sentences, by topic: at most six, of which the last is a caveat."""
        name = self.definition
        found = {
            "speed": self._speed(),
            "misses": clause(
                "Judged against all the '{}' jets seen (what the model misses), {}.",
                name,
                self._each(_hits),
            ),
            "matched": clause(
                "Judged at the same heights (what it could have seen), {}.",
                self._each(_hits, self.matched),
            ),
            "cores": clause("Where both have a jet, {}.", self._each(_core_errors)),
            "power": self._power(),
            "surface": self._surface(),
            "clock": self._clock(),
        }
        return dict(list(stated(found).items())[:5]) | {"caveat": self._caveat()}

    def answers(self) -> dict[str, str]:
        """The answer to each of the `questions` that has one, keyed alike."""
        jets = {
            f"jets-{name}": sentence(clause("Jets blow {}", self._each(_frequencies, name=name)))
            for name in next(iter(self.plain.values()))
        }
        times = self._each(
            lambda source, own: (
                f"{counted(own['common_times'], 'time')} with {source}"
                + clause(", {:.1f} km away", own["distance_km"])
            )
        )
        return stated(
            {
                "speed": self._speed(),
                **jets,
                "power": self._power(),
                "surface": self._surface(),
                "clock": self._clock(),
                "data": f"The observations share {times}.",
            }
        )

    def _each(self, say: Callable[..., str], scores: Scores | None = None, name: str = "") -> str:
        """What `say` makes of each source's name and scores, joined by semicolons."""
        by_source = (scores or self.plain).items()
        clauses = (say(source, own[name or self.definition]) for source, own in by_source)
        return "; ".join(filter(None, clauses))

    def _speed(self) -> str:
        def errors(source: str, own: Mapping[str, Any]) -> str:
            parts = [
                clause("a bias of {:+.2f} m/s", own["speed_bias"]),
                clause("an RMSE of {:.2f} m/s", own["speed_rmse"]),
                clause("a correlation of {:.2f}", own.get("wind_correlation")),
            ]
            return clause("{} has {}", source, joined(parts))

        return clause("Against the observed speed, {}.", self._each(errors))

    def _power(self) -> str:
        def sides(source: str, own: Mapping[str, Any]) -> str:
            parts = [
                clause(words, own[f"{key}_model"], own[f"{key}_observed"])
                for key, words in (
                    ("power_density_hub", "{} W/m² at the hub ({} observed)"),
                    ("large_shear_frequency", "large shear {} % of the time ({} % observed)"),
                )
            ]
            return clause("{} has {}", source, joined(parts))

        return clause("At the common times, {}.", self._each(sides))

    def _surface(self) -> str:
        def biases(source: str, own: Mapping[str, Any]) -> str:
            parts = (
                clause("{:+.2f} K in the {}", own.get(f"{part}_temperature_bias"), part)
                for part in ("air", "sea")
            )
            return clause("{} is off by {}", source, joined(parts))

        return clause("In temperature, {}.", self._each(biases))

    def _clock(self) -> str:
        def lag(source: str, own: Mapping[str, Any]) -> str:
            verdict = "a clock error" if source in self.wrong_clocks else "no clear clock error"
            return clause("{:+} h for {}: {}", own.get("best_lag_hours"), source, verdict)

        return clause("The speeds correlate best at a lag of {}.", self._each(lag))

    def _caveat(self) -> str:
        """The gravest of the caveats that apply to the scores, as a sentence."""
        each = [by_rule[self.definition] for by_rule in self.plain.values()]
        seen = [own["hits"] + own["misses"] for own in each if "hits" in own]
        if each[0].get("synthetic_sample"):
            return IS_SYNTHETIC
        if self.wrong_clocks:
            return (
                f"The clock of {joined(self.wrong_clocks)} disagrees with the observations', which "
                "spoils the scores: see the warnings for the remedy."
            )
        if not seen:
            return "Too few heights are shared to seek jets in, so this says nothing about them."
        if max(seen) < _FEW_JETS:
            return (
                f"The observations have a '{self.definition}' jet at {counted(max(seen), 'time')}, "
                "too few to judge a model's jets by."
            )
        if self.unaveraged:
            return (
                "The observations are short means, whose noise a model lacks and which can "
                "multiply the jets seen: try --average-minutes."
            )
        if self.days < FEWEST_DAYS:
            return clause(
                "The scores rest on {} days at one place, and other seasons may differ.", self.days
            )
        return "The scores are from one place, and a model may do better or worse elsewhere."


def _hits(source: str, own: Mapping[str, Any]) -> str:
    if "hits" not in own or not own["common_times"]:
        return ""
    seen, alarms = own["hits"] + own["misses"], counted(own["false_alarms"], "false alarm")
    if not seen:
        return f"{source} has none to find, and {alarms}"
    return clause(
        "{} has a jet at {} of their {} times ({} %), with {}",
        source,
        own["hits"],
        seen,
        own["hit_rate"],
        alarms,
    )


def _core_errors(source: str, own: Mapping[str, Any]) -> str:
    errors = own.get("core_height_bias"), own.get("core_speed_bias")
    return clause("the core in {} is off by {:+} m and {:+} m/s on average", source, *errors)


def _frequencies(source: str, own: Mapping[str, Any]) -> str:
    shares = own.get("frequency_model"), source, own.get("frequency_observed")
    both = clause("{} % of the time in {} and {} % in the observations", *shares)
    return both and both + clause(", with a hit rate of {} %", own["hit_rate"])
