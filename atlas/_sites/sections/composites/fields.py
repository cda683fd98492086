"""Pressure, wind and the air–sea difference, and their composites over a site's events."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from atlas._physics.composite import NO_EVENT, Composite, Weights
from atlas._sites.sections.composites.files import WeatherFiles

FEWEST_EVENTS = 5


class Quantity(NamedTuple):
    name: str
    title: str
    units: str
    of: Callable[..., np.ndarray]  # from its field's variables


class Field(NamedTuple):
    title: str
    variables: tuple[str, ...]
    quantities: tuple[Quantity, ...]  # The first is the one that is drawn in colour.


PRESSURE, WIND, AIR_SEA = "sea_level_pressure", "wind_speed_100m", "air_sea_temperature_difference"
EAST, NORTH = "eastward_wind_100m", "northward_wind_100m"
FIELDS = (
    Field(
        "sea-level pressure",
        ("msl",),
        (Quantity(PRESSURE, "Sea-level pressure", "hPa", np.asarray),),
    ),
    Field(
        "100 m wind",
        ("u100", "v100"),
        (
            Quantity(WIND, "Wind speed at 100 m", "m s-1", np.hypot),
            Quantity(EAST, "Eastward wind at 100 m", "m s-1", lambda u, v: u),
            Quantity(NORTH, "Northward wind at 100 m", "m s-1", lambda u, v: v),
        ),
    ),
    Field(
        "air–sea difference",
        ("t2m", "sst"),
        (Quantity(AIR_SEA, "Air at 2 m minus sea temperature", "K", np.subtract),),
    ),
)


class Spells(NamedTuple):
    """The times (s) at which a site's jets or shear are known, and the event's number at each."""

    times: np.ndarray
    event: np.ndarray  # NO_EVENT where it doesn't happen


def paired(site: np.ndarray, step: int, weather: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weather's times that have a site's within half the finer step, and the index of the
    nearest such one, the earlier on a tie."""
    steps = [step, np.median(np.diff(weather)) if len(weather) > 1 else 0]
    reach = min((x for x in steps if x), default=0) / 2
    later = np.searchsorted(site, weather).clip(max=len(site) - 1)
    earlier = (later - 1).clip(min=0)
    index = np.where(weather - site[earlier] <= np.abs(site[later] - weather), earlier, later)
    near = np.flatnonzero(np.abs(site[index] - weather) <= reach)
    near = near[np.unique(index[near], return_index=True)[1]]  # A site's time serves once.
    return weather[near], index[near]


def counts(spells: Spells) -> dict[str, int]:
    chosen = spells.event[spells.event != NO_EVENT]
    return {"times": len(chosen), "events": len(np.unique(chosen)), "of_times": len(spells.times)}


def composites(
    files: WeatherFiles,
    field: Field,
    kinds: Mapping[str, Spells],
    order: np.ndarray,
    advance: Callable[[int], None],
) -> dict[str, dict[str, Composite]]:
    """The composites of one field, by kind of event and by quantity. Each value is read once.

    `kinds` holds spells at the weather's times. `order` puts the cells on the map, and `advance` is
    called with each count of times that is done.
    """
    times = np.unique(np.concatenate([spells.times for spells in kinds.values()]))
    weights = {kind: Weights(*spells) for kind, spells in kinds.items()}
    count = len(field.quantities)
    sums = {kind: np.zeros((count, w.stretches + 1, order.size)) for kind, w in weights.items()}
    gaps = {kind: np.zeros((count, 2, order.size), np.int32) for kind in kinds}
    for steps, cells, variables in files.blocks(field.variables, times):
        for n, quantity in enumerate(field.quantities):
            values = quantity.of(*variables)
            missing = ~np.isfinite(values)
            values = np.where(missing, 0, values)
            for kind, spells in kinds.items():
                first, last = times[steps][[0, -1]]
                own = slice(*np.searchsorted(spells.times, [first, last + 1]))
                rows = np.searchsorted(times[steps], spells.times[own])
                sums[kind][n, :, cells] += weights[kind].at(own) @ values[rows]
                for gap, some in zip(
                    gaps[kind][n], (rows[weights[kind].chosen[own]], rows), strict=True
                ):
                    gap[cells] += missing[some].sum(axis=0)
        advance((steps.stop - steps.start) * (cells.stop == order.size))
    return {
        kind: {
            quantity.name: Composite(*(x[order] for x in w.finish(sums[kind][n], gaps[kind][n])))
            for n, quantity in enumerate(field.quantities)
        }
        for kind, w in weights.items()
    }
