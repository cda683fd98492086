"""One file's worth of a point record."""

from dataclasses import dataclass, field

import numpy as np

from atlas._sources.points.preamble import Preamble


@dataclass
class Series:
    """Times are s since 1970 in UTC. Values are by quantity and height (m), each along time."""

    times: np.ndarray
    values: dict[tuple[str, float], np.ndarray]
    about: Preamble
    zone: str  # in words: how the times were brought to UTC
    warnings: list[str] = field(default_factory=list)
