"""A rigid three-bladed rotor, cut into blade elements, and the limits of its control."""

import hashlib
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

BLADES = 3


@dataclass(frozen=True)
class Control:
    """The limits of a turbine's control: wind speeds in m/s, rotor speeds in rpm, pitch in degrees
    and power in W."""

    cut_in: float
    cut_out: float
    least_rpm: float
    rated_rpm: float
    tip_speed_ratio: float
    rated_power: float  # electrical
    least_pitch: tuple[tuple[float, ...], tuple[float, ...]]  # wind speeds, and the pitch at each


@dataclass(frozen=True, eq=False)
class Blades:
    """A rotor's blade elements, with lengths in m and angles in radians. Two rotors are equal when
    all their numbers are."""

    name: str
    # The elements' borders, from the root to the tip: along the pitch axis from the hub's centre,
    # and downwind of that axis.
    span: np.ndarray = field(repr=False)
    prebend: np.ndarray = field(repr=False)
    # By element.
    chord: np.ndarray = field(repr=False)
    twist: np.ndarray = field(repr=False)
    # Lift and drag coefficients as (element, angle of attack), on angles that rise from −π to π.
    angles: np.ndarray = field(repr=False)
    lift: np.ndarray = field(repr=False)
    drag: np.ndarray = field(repr=False)
    cone: float  # positive with the tips upwind
    tilt: float  # positive with the shaft's upwind end raised
    control: Control

    @cached_property
    def digest(self) -> str:
        values = (getattr(self, one.name) for one in fields(self)[1:])
        # In float32, so that the last bit of a machine's cosine changes nothing.
        parts = (
            repr(x).encode() if isinstance(x, Control) else np.float32(x).tobytes() for x in values
        )
        return hashlib.blake2b(b"".join(parts), digest_size=12).hexdigest()

    def __hash__(self) -> int:
        return hash((self.name, self.digest))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Blades) and (self.name, self.digest) == (other.name, other.digest)

    @cached_property
    def _borders(self) -> np.ndarray:
        """The elements' borders (m): downwind of the hub's centre along the shaft, and out from
        it."""
        cos, sin = np.cos(self.cone), np.sin(self.cone)
        return np.array([[cos, -sin], [sin, cos]]) @ [self.prebend, self.span]

    @property
    def root_radius(self) -> float:
        return float(self._borders[1, 0])

    @property
    def tip_radius(self) -> float:
        return float(self._borders[1, -1])

    @property
    def downwind(self) -> np.ndarray:
        return middles(self._borders[0])

    @property
    def radius(self) -> np.ndarray:
        return middles(self._borders[1])

    @property
    def length(self) -> np.ndarray:
        return np.hypot(*np.diff(self._borders))

    @property
    def lean(self) -> np.ndarray:
        """Each element's angle upwind of the rotor's plane, by cone and prebend."""
        return -np.arctan2(*np.diff(self._borders))

    @property
    def root_arm(self) -> np.ndarray:
        """The lever of each element's normal force about the blade's root."""
        downwind, radius = self._borders[:, 0]
        cos, sin = np.cos(self.lean), np.sin(self.lean)
        return (self.radius - radius) * cos - (self.downwind - downwind) * sin


def middles(borders: np.ndarray) -> np.ndarray:
    return (borders[1:] + borders[:-1]) / 2
