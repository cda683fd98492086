"""A source: the same lazy record on a grid, whatever its files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from atlas._physics.obukhov import Sensors
from atlas._physics.offer import Offer, Reading
from atlas._sources.ledger import Ledger
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import Decoder, North, Vertical
from atlas._sources.read.inventory import Inventory, stamp
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.read.surface import surface_quantities
from atlas._sources.read.time_axis import usual_step
from atlas._support.errors import InputError

Period = tuple[int | None, int | None]  # the first second in it and the first after, since 1970
_HAS_A_NORTH = re.compile("(?i)([uv]|direction)(_model|_level|10)?")
SYNTHETIC_ATTRIBUTE = "synthetic_sample"
EVERY_ATTRIBUTE = "llj_atlas_every"  # N, in a file that holds only every Nth cell each way


@dataclass
class Source:
    format: str
    credit: str
    inventory: Inventory
    vertical: Vertical
    placement: Placement
    synthetic: bool = False
    is_point: bool = False
    measured: bool = False
    position: tuple[float, float] | None = None  # a point's longitude and latitude, if it says
    stamps: str = "Times are UTC. They are instantaneous model values, and keep their time."
    licence: str = ""  # if its catalog states one
    archive_heights: tuple[float, ...] = ()  # m: all that `fetch` could get, if it may get fewer
    warnings: list[str] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)
    point_files: list[FileRef] = field(default_factory=list)
    empty_heights: tuple[float, ...] = ()  # a point record's levels without any value
    extrapolated: str = ""  # as an Offer's

    def __post_init__(self) -> None:
        self.inventory.set_record(self.vertical.quantities)
        self.times = self.inventory.times
        self.step = usual_step(self.times)

    @cached_property
    def offer(self) -> Offer:
        return Offer(
            self.vertical.heights,
            self.step,
            self.vertical.moving,
            tuple(map(self._north_on, range(len(self.vertical.heights)))),
            frozenset(surface_quantities(self.inventory)),
            self.is_point,
            self.measured,
            self._sensors() if self.measured else None,
            self.extrapolated,
        )

    def planner(self, reading: Reading) -> ReadPlanner:
        """The planner of a reading. Refuses files that lack part of the wind on its levels."""
        decoder = self.vertical.decoder(reading.level_slice, reading.directions)
        for quantity, wanted in decoder.wanted.items():
            self.inventory.require(quantity, wanted, self.vertical.quantities)
        decoder.north = self._north(decoder)
        quantities = surface_quantities(self.inventory)
        surface = [quantity for name, quantity in quantities.items() if name in reading.surface]
        return ReadPlanner(self.inventory, self.placement, decoder, surface)

    def _sensors(self) -> Sensors | None:
        air, humidity = (
            next((one.variable.attrs.get("height") for one in self.inventory.all_of(*names)), None)
            for names in (["air_temperature"], ["relative_humidity", "dew_point"])
        )
        return Sensors(air, humidity or air) if air else None

    def _north_on(self, level: int) -> North | None:
        has_speeds = any(name.startswith("speed") for name in self.vertical.quantities)
        if self.placement.turn is None and not has_speeds:
            return "earth"
        decoder = self.vertical.decoder(slice(level, level + 1), "all")
        return self._north(decoder) if any(map(_HAS_A_NORTH.fullmatch, decoder.wanted)) else None

    def _north(self, decoder: Decoder) -> North:
        fields = {
            one
            for quantity in filter(_HAS_A_NORTH.fullmatch, decoder.wanted)
            for level in decoder.wanted[quantity]
            for one in self.inventory.fields(quantity, level)
        }
        norths, turn = {one.north for one in fields}, self.placement.turn
        if turn is None or norths <= {"earth"}:
            return "earth"
        if np.isnan(turn).all():  # points that show no grid
            return "unstated" if "grid" in norths else "earth"
        if norths == {"grid"}:
            return "grid"
        return "earth" if np.abs(turn).max() < 0.1 else "unstated"

    def gaps(self, period: Period) -> list[tuple[int, int]]:
        """The first and last missing time (s) of each gap in a period, at its ends too."""
        step, times = self.step or 3600, self.times
        inner = np.flatnonzero(np.diff(times) > 1.5 * step)
        gaps = [(int(times[n]) + step, int(times[n + 1]) - step) for n in inner]
        start, stop = period
        if start is not None and times[0] - start > (step if self.measured else step - 1):
            gaps.insert(0, (start, int(times[0]) - step))
        if stop is not None and stop - times[-1] > step:
            gaps.append((int(times[-1]) + step, stop - min(step, stop - int(times[-1]) - step)))
        return gaps


class OutsidePeriod(InputError):
    reach: str  # when the data run, in words


def outside_period(reach: Sequence[int], period: Period) -> InputError:
    if not len(reach):
        return InputError("the files hold no times.")
    start, stop = period
    asked = (
        f"{'…' if start is None else stamp(start)[:10]} to "
        f"{'…' if stop is None else stamp(stop - 1)[:10]}"
    )
    runs = f"from {stamp(min(reach))} to {stamp(max(reach))}"
    error = OutsidePeriod(
        f"the period {asked} is outside the data, which run {runs}. "
        "Change the recipe's period, or get data for it."
    )
    error.reach = runs
    return error
