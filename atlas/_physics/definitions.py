"""Jet definitions as thresholds. Light to import: recipes are checked against it."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Definition:
    """What a level must meet to be a jet's core. A threshold of None is not tested.

    Speeds are in m/s and shears in 1/s. A `rise` or `fall` of 0 means "more than 0".
    """

    name: str
    rise: float | None = None
    rise_percent: float | None = None
    fall: float | None = None
    fall_percent: float | None = None
    shear_below: float | None = None
    shear_above: float | None = None
    mean_shear: float | None = None
    min_speed: float | None = None
    fall_to: Literal["slowest", "next_minimum"] = "slowest"
    core: Literal["fastest", "lowest"] = "fastest"
    persistence_minutes: int = 0
    source: str = field(default="this recipe", compare=False, repr=False)

    def persistence_seconds(self, step: int) -> int:
        """The persistence test's reach (s), or 0 where records `step` s apart can't take it."""
        seconds = self.persistence_minutes * 60
        return seconds if step and seconds % step == 0 else 0

    def in_words(self) -> str:
        def at_least(speed: float | None, percent: float | None) -> str:
            parts = [] if speed is None else [f"≥ {speed:g} m/s" if speed else "> 0"]
            return " and ".join(parts + ([] if percent is None else [f"≥ {percent:g} %"]))

        rise = at_least(self.rise, self.rise_percent)
        fall = at_least(self.fall, self.fall_percent)
        to_minimum = " to the next minimum" if self.fall_to == "next_minimum" else ""
        rules = [
            self.min_speed is not None and f"speed > {self.min_speed:g} m/s",
            rise and f"rise {rise}",
            fall and f"fall{to_minimum} {fall}",
            self.shear_below is not None and f"shear ≥ {self.shear_below:g} /s below",
            self.shear_above is not None and f"shear ≤ {self.shear_above:g} /s above",
            self.mean_shear is not None and f"mean shear below > {self.mean_shear:g} /s",
            self.persistence_minutes and f"a jet {self.persistence_minutes} min before and after",
        ]
        return ", ".join(str(rule) for rule in rules if rule)


_HALLGREN = "Hallgren et al. 2023"
PUBLISHED = {
    definition.name: definition
    for definition in (
        Definition("shear", shear_below=0.01, shear_above=-0.01, source=_HALLGREN),
        Definition("falloff", rise=1, rise_percent=10, fall=1, fall_percent=10, source=_HALLGREN),
        Definition("sheridan", rise=2, fall=2, source="Sheridan et al. 2024"),
        Definition(
            "aird", rise=2, rise_percent=20, fall=2, fall_percent=20, source="Aird et al. 2022"
        ),
        Definition("kalverla", rise=0, fall=2, source="after Kalverla et al. 2019"),
        Definition(
            "debnath", mean_shear=0.035, fall=1.5, fall_percent=10, source="Debnath et al. 2021"
        ),
        Definition(
            "baas",
            min_speed=6,
            fall=2,
            fall_percent=25,
            fall_to="next_minimum",
            core="lowest",
            persistence_minutes=30,
            source="Baas et al. 2009",
        ),
    )
}
