"""The power that wakes take, by foxes: state by state, or from a table that serves any record."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import BarycentricInterpolator, PchipInterpolator

from atlas._physics.rotor import AIR_DENSITY, Rotor
from atlas._support.errors import import_extra
from atlas._turbines.power_curves import Curve

# Names in foxes' model book. It applies them in order, so the turbulence that a wake adds must
# come before the deficit that feels it: the other way round, deep rows make almost nothing.
MODELS = {
    "Niayifar": ["CrespoHernandez_max_ka03837_kb0003678", "Niayifar"],
    "TurbOPark": ["TurbOPark"],
}
# Far wakes are a degree or two wide. With 120 directions, a square farm's loss was 0.8 points off.
_DIRECTIONS = 300
_SPEED_STEP = 0.05  # m/s, at which the table is looked up
_STATES_AT_ONCE = 120_000  # times turbines, for memory


class States(NamedTuple):
    """Winds that are the same all over the farm: m/s, and degrees that they blow from."""

    speed: np.ndarray
    direction: np.ndarray


@dataclass
class Wakes:
    """One farm's wakes. `xy` is m east and north; the curves give kW and thrust coefficient."""

    xy: np.ndarray
    rotor: Rotor
    power_curve: Curve
    thrust_curve: Curve
    _tables: dict[tuple[str, float], np.ndarray] = field(default_factory=dict)

    def power(self, speed: np.ndarray) -> np.ndarray:
        return np.interp(speed, *self.power_curve, left=0, right=0)

    def speeds(self, model: str, states: States, turbulence: np.ndarray | float) -> np.ndarray:
        """The waked wind speed (m/s) as (state, turbine), at a turbulence intensity in percent."""
        foxes = import_extra("foxes", "farm", "A farm's yield")
        speeds = np.union1d(self.power_curve[0], self.thrust_curve[0])
        thrust = np.interp(speeds, *self.thrust_curve, left=0, right=0)
        book = foxes.models.ModelBook()
        book.turbine_types["ours"] = foxes.models.turbine_types.PCtFile(
            pd.DataFrame({"ws": speeds, "P": self.power(speeds), "ct": thrust}),
            D=self.rotor.diameter,
            H=self.rotor.hub,
        )
        farm = foxes.WindFarm()
        for place in self.xy:
            farm.add_turbine(foxes.Turbine(place, turbine_models=["ours"]), verbosity=0)
        winds = {"WS": states.speed, "WD": states.direction, "TI": turbulence / 100}
        table = foxes.input.states.StatesTable(
            pd.DataFrame(winds, dtype=float), [*winds, "RHO"], fixed_vars={"RHO": AIR_DENSITY}
        )
        run = foxes.algorithms.Downwind(farm, table, MODELS[model], mbook=book, verbosity=0)
        chunk = _STATES_AT_ONCE // len(self.xy)
        with foxes.Engine.new("numpy", chunk_size_states=chunk, verbosity=0):
            return run.calc_farm()["REWS"].to_numpy()

    def lost(self, model: str, states: States, turbulence: np.ndarray | float) -> np.ndarray:
        """The power (kW) that wakes take, as (state, turbine), at a turbulence in percent."""
        lost = np.zeros((len(states.speed), len(self.xy)))
        turning = self.power(states.speed) > 0
        if turning.any() and len(self.xy) > 1:
            chosen = States(*(x[turning].astype(float) for x in states))
            waked = self.speeds(model, chosen, np.broadcast_to(turbulence, turning.shape)[turning])
            lost[turning] = self.power(chosen.speed)[:, None] - self.power(waked)
        return lost

    @cached_property
    def _fine_speeds(self) -> np.ndarray:
        """The speeds (m/s) at which losses are looked up, from the first with power to the last."""
        speeds = np.arange(0, self.power_curve[0][-1], _SPEED_STEP)
        first, last = np.flatnonzero(self.power(speeds) > 0)[[0, -1]]
        return speeds[first : last + 1]

    @cached_property
    def _table_speeds(self) -> np.ndarray:
        """The speeds (m/s) that foxes runs at: dense past rated power, where thrust falls fast."""
        fine = self._fine_speeds
        power = self.power(fine)
        first, rated = fine[0], fine[np.argmax(power >= 0.98 * power.max())]
        rising = first + (rated - first) * np.array([0, 0.33, 0.95])
        falling = rated * np.array([1.06, 1.16, 1.28, 1.45])
        return np.unique(np.append(rising, [*falling, fine[-1]]).clip(max=fine[-1]))

    @property
    def table_size(self) -> int:
        return len(self._table_speeds) * _DIRECTIONS

    def _shares(self, model: str, turbulence: float) -> np.ndarray:
        """Each turbine's speed over the free one, as (direction, speed, turbine)."""
        if (model, turbulence) not in self._tables:
            directions = np.linspace(0, 360, _DIRECTIONS, endpoint=False)
            speed, direction = np.meshgrid(self._table_speeds, directions)
            waked = self.speeds(model, States(speed.ravel(), direction.ravel()), turbulence)
            self._tables[model, turbulence] = waked.reshape(*speed.shape, -1) / speed[..., None]
        return self._tables[model, turbulence]

    def lost_table(self, model: str, turbulence: float, tabulated: list[float]) -> np.ndarray:
        """The power (kW) that wakes take, as (direction, speed, turbine), to sum by `weights`.

        foxes runs only at the `tabulated` turbulences, and only once. Speeds are interpolated, as
        they are smoother than powers.
        """
        tables = [self._shares(model, percent) for percent in tabulated]
        shares = BarycentricInterpolator(np.log(tabulated), tables)(np.log(turbulence))
        free = self._fine_speeds[:, None]
        waked = free * PchipInterpolator(self._table_speeds, shares, axis=1)(self._fine_speeds)
        return self.power(free) - self.power(waked)

    def weights(self, states: States) -> np.ndarray:
        """How many states fall to each direction and speed of `lost_table`. A state is shared
        between the directions on either side of it."""
        turning, fine = self.power(states.speed) > 0, self._fine_speeds
        column = np.rint((states.speed[turning] - fine[0]) / _SPEED_STEP).clip(0, len(fine) - 1)
        row, share = np.divmod(states.direction[turning] * (_DIRECTIONS / 360), 1)
        weights = np.zeros((_DIRECTIONS, len(fine)))
        for side, part in ((row, 1 - share), (row + 1, share)):
            np.add.at(weights, (side.astype(int) % len(weights), column.astype(int)), part)
        return weights


def turbulences_to_tabulate(wanted: set[float]) -> list[float]:
    """The turbulence intensities (%) to run foxes at: the wanted ones if they are few, else as many
    as interpolation over their range needs."""
    low, high = min(wanted), max(wanted)
    count = 4 if high < 10 * low else 5
    return sorted(wanted) if len(wanted) <= count else np.geomspace(low, high, count).tolist()
