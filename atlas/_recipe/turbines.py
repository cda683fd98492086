"""Turbines by name from the turbine-models package, or by size with the user's power curve."""

from dataclasses import dataclass
from pathlib import Path

from atlas._recipe import schema
from atlas._recipe.power_curves import Curve, from_library, read_power_curve
from atlas._support.errors import InputError


@dataclass(frozen=True)
class Turbine:
    """Lengths in m. The curve is speeds in m/s and powers in kW."""

    name: str | None
    hub_height: float
    diameter: float
    curve: Curve | None

    def __str__(self) -> str:
        size = f"hub {self.hub_height:g} m, rotor {self.diameter:g} m"
        return f"{self.name} ({size})" if self.name else size


def resolve_turbine(given: schema.Turbine, folder: Path) -> Turbine:
    name, hub, diameter, curve = given.name, given.hub_height, given.diameter, None
    if name is not None:
        name, listed, curve = from_library(name)
        hub, diameter = hub or listed.get("hub_height"), diameter or listed.get("rotor_diameter")
    if not isinstance(hub, int | float) or not isinstance(diameter, int | float):
        raise InputError(
            f"turbine: {name} comes in no single size. "
            f"Write turbine: {{name: {name}, hub_height: …, diameter: …}}."
        )
    if diameter / 2 >= hub:
        raise InputError(
            f"turbine: a rotor of {diameter:g} m on a {hub:g} m hub would touch the surface. "
            "Check hub_height and diameter."
        )
    if given.power_curve is not None:
        curve = read_power_curve(folder / Path(given.power_curve).expanduser())
    return Turbine(name, float(hub), float(diameter), curve)
