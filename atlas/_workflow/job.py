"""A job: one source, with the settings, levels and reads that a recipe asks of it."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from atlas._layers.setup import Setup
from atlas._physics import model_levels
from atlas._physics.obukhov import Sensors
from atlas._physics.power_curve import PowerCurve
from atlas._physics.rotor import Rotor
from atlas._recipe.loading import Recipe
from atlas._recipe.schema import GROUPS
from atlas._sources.read.fields import Decoder
from atlas._sources.read.inventory import stamp
from atlas._sources.read.planner import ReadPlanner
from atlas._sources.read.surface import for_obukhov, surface_quantities
from atlas._sources.source import Source

log = logging.getLogger("atlas")
SHEAR_ON_MEASUREMENTS = (
    "The definition '{}' was made for smooth model output. On measurements, noise between close "
    "levels makes it fire far too often: prefer 'falloff' or 'sheridan'."
)


@dataclass
class Job:
    name: str
    source: Source
    setup: Setup
    planner: ReadPlanner
    warnings: list[str] = field(default_factory=list)
    stability_caveat: str = ""

    @property
    def years(self) -> list[int]:
        years = self.source.times.astype("datetime64[s]").astype("datetime64[Y]").astype(int)
        return (np.unique(years) + 1970).tolist()

    @property
    def hours(self) -> float:
        return len(self.source.times) * self.source.step / 3600

    @property
    def period(self) -> str:
        first, last = (stamp(time)[:10] for time in self.source.times[[0, -1]])
        return first if first == last else f"{first} to {last}"

    @property
    def heights_read(self) -> tuple[float, ...]:
        return self.setup.heights[slice(*self.setup.read)]

    def warn(self) -> None:
        for warning in self.warnings:
            log.warning("%s: %s", self.name, warning)


def make_setup(recipe: Recipe, heights: tuple[float, ...], step: int, moving: bool) -> Setup:
    keys, turbine = recipe.keys, recipe.turbine
    return Setup(
        groups=tuple(group for group in GROUPS if group in keys.layers),
        definitions=tuple(keys.jets.definitions),
        window=(float(keys.jets.window[0]), float(keys.jets.window[1])),
        shear_heights=(float(keys.shear.heights[0]), float(keys.shear.heights[1])),
        shear_threshold=keys.shear.threshold,
        rotor=Rotor(turbine.hub_height, turbine.diameter),
        curve=PowerCurve(*turbine.curve) if turbine.curve else None,
        rews=keys.rews,
        negative_shear_threshold=keys.rotor.negative_shear_threshold,
        reference_height=keys.rotor.reference_height,
        heights=heights,
        step=step,
        moving_heights=moving,
        blades=turbine.blades if "loads" in keys.layers else None,
        design_exponent=keys.rotor.design_exponent,
        sensors=Sensors(
            keys.sensors.temperature, keys.sensors.humidity or keys.sensors.temperature
        ),
    )


def model_levels_for(recipe: Recipe) -> list[int]:
    """ERA5's levels from the highest that the window and rotor need down to 137."""
    numbers = range(model_levels.LOWEST_LEVEL, model_levels.HIGHEST_LEVEL - 1, -1)
    heights = tuple(model_levels.standard_height(number) for number in numbers)
    setup = make_setup(recipe, heights, 3600, moving=True).with_levels_to_read()
    return sorted(numbers[: setup.read[1]])


def _not_spanned(decoder: Decoder, setup: Setup, low: float, high: float, what: str) -> str:
    """Why the directions don't span these heights (m), or "" if they do."""
    if "speed" not in decoder.wanted or decoder.north == "unstated":
        return decoder.no_direction or setup.not_bracketed(low, high, what)
    given = sorted([*decoder.wanted.get("direction", ()), *decoder.wanted.get("u", ())])
    if not given:
        return f"{what} needs wind directions, and the data have none"
    vanes = replace(setup, heights=tuple(given))
    return vanes.not_bracketed(low, high, what).replace("levels", "wind directions")


def _with_directions(decoder: Decoder, setup: Setup) -> tuple[Setup, bool]:
    """The setup knowing what a decoder of all directions supports, and whether a layer uses it."""
    rotor, reasons = setup.rotor, {}
    if "loads" in setup.groups:
        reasons["no_veer"] = _not_spanned(decoder, setup, *rotor.reach, "the rotor's load")
    if "climate" in setup.groups:
        level = setup.level_nearest_a_hub_beyond
        at = rotor.hub if level is None else setup.heights[level]
        rose = setup.no_hub or _not_spanned(decoder, setup, at, at, "the wind rose")
        reasons["no_hub_direction"] = rose
        reasons["no_tip_directions"] = _not_spanned(decoder, setup, rotor.bottom, rotor.top, "veer")
    return replace(setup, **reasons), not all(reasons.values())  # type: ignore[arg-type]


def _sensors(source: Source, asked: Sensors) -> Sensors:
    """The recipe's heights if it changes them, else those that a measured record states."""
    if not source.measured:
        return Sensors()
    air, humidity = (
        next((one.variable.attrs.get("height") for one in source.inventory.all_of(*names)), None)
        for names in (["air_temperature"], ["relative_humidity", "dew_point"])
    )
    return Sensors(air, humidity or air) if air and asked == Sensors() else asked


def job_for(name: str, source: Source, setup: Setup) -> Job:
    """Settle the variables to read for a setup whose levels are chosen."""
    at_cores = "jets" in setup.groups and not setup.no_jets
    decoder = source.decoder(slice(*setup.read), "cores" if at_cores else "none")
    if {"climate", "loads"} & set(setup.groups):
        with_all = source.decoder(slice(*setup.read), "all")
        setup, is_used = _with_directions(with_all, setup)
        decoder = with_all if is_used else decoder
    surface, no_surface, caveat = surface_quantities(source.inventory)
    caveat, assumed = caveat if "stability" in setup.groups else "", ""
    if "obukhov" in setup.groups and surface and setup.surface_winds:
        surface, assumed = for_obukhov(source.inventory, surface)
    elif "stability" not in setup.groups:
        surface = []
    no_direction = decoder.no_direction if "jets" in setup.groups else ""
    setup = replace(
        setup,
        moving_heights=decoder.moving,
        no_direction=no_direction,
        no_surface=no_surface,
        assumed=assumed,
        sensors=_sensors(source, setup.sensors),
    )
    warnings = [
        *source.warnings,
        *source.ledger.warnings,
        *filter(None, [decoder.warning, caveat, assumed]),
    ]
    if source.measured and not setup.no_jets:
        noisy = [rule for rule in setup.definitions if rule.shear_above and not rule.fall]
        warnings += [SHEAR_ON_MEASUREMENTS.format(rule.name) for rule in noisy]
    planner = ReadPlanner(source.inventory, source.placement, decoder, surface)
    return Job(name, source, setup, planner, warnings, caveat)
