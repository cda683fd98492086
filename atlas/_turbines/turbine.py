"""Turbines by name, by size, or from a windIO file, with their power curves and blades."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from atlas._support.bundle import package_folder
from atlas._support.errors import InputError
from atlas._turbines.power_curves import Curve, from_library, read_power_curve
from atlas._turbines.thrust_curves import read_thrust_curve

if TYPE_CHECKING:
    from atlas._physics.blades import Blades

_IEA_22 = "IEA_Reference_22MW_280"  # turbine-models lacks it
_IN_WINDIO = {"IEA_Reference_15MW_240": "IEA-15-240-RWT", _IEA_22: "IEA-22-280-RWT"}
_SIZE_TOLERANCE = 0.03  # Nominal diameters are rounded, and may leave out the cone.


@dataclass(frozen=True)
class Turbine:
    """A turbine, with its size in m and its power curve as speeds (m/s) and powers (kW)."""

    name: str | None
    hub_height: float
    diameter: float
    curve: Curve | None
    own_blades: "Blades | None" = None
    thrust_tables: tuple[Path, ...] = ()  # where its thrust curve may be, the likeliest first

    def __str__(self) -> str:
        size = f"hub {self.hub_height:g} m, rotor {self.diameter:g} m"
        return f"{self.name} ({size})" if self.name else size

    @property
    def blades(self) -> "Blades | None":
        """The blades from the recipe's rotor file, or the IEA's for its turbines; else None."""
        if self.own_blades or self.name not in _IN_WINDIO:
            return self.own_blades
        blades = _reference_blades(_IN_WINDIO[self.name])
        return blades if _fits(blades, self.diameter) else None

    def thrust_curve(self) -> Curve:
        """Read the turbine's thrust curve, as speeds (m/s) and thrust coefficients."""
        assert self.curve
        for table in self.thrust_tables:
            if curve := read_thrust_curve(table, self.curve):
                return curve
        raise InputError(
            f"the turbine {self} has no thrust curve, which wakes need. Give turbine.thrust_curve: "
            "a table with the columns 'wind speed (m/s)' and 'Ct'."
        )


def resolve_turbine(
    folder: Path,
    name: str | None = None,
    hub_height: float | None = None,
    diameter: float | None = None,
    power_curve: str | None = None,
    thrust_curve: str | None = None,
    rotor: str | None = None,
) -> Turbine:
    """The turbine that a recipe's `turbine` keys describe. Their paths start at `folder`."""
    hub, curve, blades, tables = hub_height, None, None, []
    if name is not None:
        name, listed, curve = _listed(name)
        tables = [listed["table"]] if curve else []
        hub, diameter = hub or listed.get("hub_height"), diameter or listed.get("rotor_diameter")
    if rotor is not None:
        from atlas._turbines.windio import read_rotor

        blades, own_hub = read_rotor(folder / Path(rotor).expanduser())
        hub = hub if isinstance(hub, int | float) else own_hub
        swept = round(2 * blades.tip_radius, 1)
        diameter = diameter if isinstance(diameter, int | float) else swept
        if hub is None:
            raise InputError(f"turbine: {rotor} has no assembly.hub_height. Give hub_height.")
        if not _fits(blades, diameter):
            raise InputError(
                f"turbine: the blades of {rotor} sweep {swept:g} m, and the turbine's "
                f"diameter is {diameter:g} m. Set diameter to match, or give the right rotor."
            )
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
    if power_curve is not None:
        tables.insert(0, folder / Path(power_curve).expanduser())
        curve = read_power_curve(tables[0])
    if thrust_curve is not None:
        tables = [folder / Path(thrust_curve).expanduser()]
    return Turbine(name, float(hub), float(diameter), curve, blades, tuple(tables))


def _listed(name: str) -> tuple[str, dict, Curve | None]:
    spellings = r"iea(reference)?22(mw)?(28[04])?(rwt)?"
    if re.fullmatch(spellings, re.sub(r"[-_ ]", "", name.lower())):
        return _IEA_22, {"hub_height": 170, "rotor_diameter": 284}, None
    return from_library(name)


def _fits(blades: "Blades", diameter: float) -> bool:
    return abs(2 * blades.tip_radius / diameter - 1) <= _SIZE_TOLERANCE


def reference_file(stem: str) -> Path:
    return package_folder("windIO") / "examples" / "turbine" / f"{stem}.yaml"


@cache
def _reference_blades(stem: str) -> "Blades":
    from atlas._turbines.windio import read_rotor

    return read_rotor(reference_file(stem)).blades
