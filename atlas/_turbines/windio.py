"""A rotor from a windIO turbine file (version 2), read as plain YAML."""

from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from atlas._physics.blades import BLADES, Blades, Control, middles
from atlas._support.errors import InputError, suggestion
from atlas._support.text import read_text

_ELEMENTS = 30
_NEEDED = object()


class RotorFile(NamedTuple):
    blades: Blades
    hub_height: float | None  # m


class _Entry:
    """A part of a windIO file, with its dotted name for messages."""

    def __init__(self, value: Any, name: str = "") -> None:
        self.value, self.name = value, name

    def wrong(self, problem: str) -> InputError:
        return InputError(f"{self.name} {problem}")

    def get(self, keys: str, default: Any = _NEEDED) -> "_Entry":
        key, _, rest = keys.partition(".")
        name = f"{self.name}.{key}".lstrip(".")
        if not isinstance(self.value, dict):
            raise self.wrong(f"should hold `key: value` pairs, with {key}.")
        if self.value.get(key) is not None:
            found = _Entry(self.value[key], name)
            return found.get(rest, default) if rest else found
        missing = _Entry(default, f"{name}.{rest}".rstrip("."))
        if default is _NEEDED:
            raise missing.wrong("is missing. Add it, as windIO 2.1 has it.")
        return missing

    def items(self) -> list["_Entry"]:
        if not isinstance(self.value, list) or not self.value:
            raise self.wrong("should be a list that is not empty.")
        return [_Entry(item, f"{self.name}[{n}]") for n, item in enumerate(self.value)]

    def number(self, least: float, most: float, units: str = "") -> float:
        try:
            if not isinstance(self.value, bool) and least <= round(float(self.value), 6) <= most:
                return float(self.value)
        except (TypeError, ValueError):
            pass
        allowed = f"from {least:g} to {most:g} {units}".strip()
        raise self.wrong(f"should be a number {allowed}, not {str(self.value)[:40]}.")

    def numbers(self, least: float, most: float, units: str = "") -> np.ndarray:
        return np.array([item.number(least, most, units) for item in self.items()])

    def curve(
        self, ends: tuple[float, float], *limits: Any, keys: tuple[str, str] = ("grid", "values")
    ) -> tuple[np.ndarray, np.ndarray]:
        """The entry's rising grid, which must reach both `ends`, and its values within `limits`."""
        grid, values = self.get(keys[0]).numbers(-360, 360), self.get(keys[1]).numbers(*limits)
        if len(grid) != len(values):
            raise self.wrong(
                f"has {len(grid)} numbers in {keys[0]} and {len(values)} in {keys[1]}."
            )
        if (np.diff(grid) < 0).any():
            raise self.get(keys[0]).wrong("should rise.")
        if grid[0] > ends[0] + 1e-3 or grid[-1] < ends[1] - 1e-3:
            raise self.get(keys[0]).wrong(f"should run from {ends[0]:g} to {ends[1]:g}.")
        return grid, values

    def along(self, places: np.ndarray, *limits: Any) -> np.ndarray:
        return np.interp(places, *self.curve((0, 1), *limits))


def read_rotor(path: Path) -> RotorFile:
    content = _load(path)
    try:
        if not isinstance(content, dict) or not isinstance(content.get("components"), dict):
            raise InputError("components is missing: this is no windIO turbine file with blades.")
        if "outer_shape_bem" in str(list(content["components"].get("blade") or ()))[:999]:
            raise InputError(
                "components.blade.outer_shape_bem is of windIO 1. Convert the file with "
                "windio_converter."
            )
        file = _Entry(content)
        hub = file.get("assembly.hub_height", 0).number(0, 1000, "m")
        return RotorFile(_blades(file, path.stem), hub or None)
    except InputError as error:
        raise InputError(f"turbine.rotor: {path}: {error}") from None


def _load(path: Path, within: tuple[Path, ...] = ()) -> Any:
    if path.resolve() in within:
        raise InputError(f"turbine.rotor: {path} includes itself. Remove that !include.")
    loader: Any = type("Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {})
    loader.add_constructor(
        "!include", lambda _, node: _load(path.parent / str(node.value), (*within, path.resolve()))
    )
    try:
        return yaml.load(read_text(path, "rotor file"), loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"turbine.rotor: {path}{where}: not valid YAML. Give a whole windIO turbine file."
        ) from None


def _blades(file: _Entry, name: str) -> Blades:
    if (count := file.get("assembly.number_of_blades", BLADES)).number(1, 99) != BLADES:
        raise count.wrong(f"is {count.value}, and loads are for rotors with three.")
    orientation = file.get("assembly.rotor_orientation", "upwind")
    side = {"upwind": 1, "downwind": -1}.get(str(orientation.value).lower())
    if side is None:
        raise orientation.wrong("should be upwind or downwind.")
    axis, shape = (file.get(f"components.blade.{key}") for key in ("reference_axis", "outer_shape"))
    # Shorter towards the tip, where the load falls off steeply.
    borders = np.sin(np.linspace(0, np.pi / 2, _ELEMENTS + 1))
    places, span = middles(borders), axis.get("z").along(borders, 0, 500, "m")
    if (np.diff(span) <= 0).any():
        raise axis.get("z.values").wrong("should rise from the root to the tip.")
    cone, tilt = (
        side * np.radians(file.get(f"components.{key}").number(0, 30, "degrees"))
        for key in ("hub.cone_angle", "drivetrain.outer_shape.uptilt")
    )
    angles, lift, drag = _polars(file, shape, places)
    return Blades(
        name,
        span=file.get("components.hub.diameter").number(0.01, 50, "m") / 2 + span,
        prebend=axis.get("x").along(borders, -span[-1] / 4, span[-1] / 4, "m"),
        chord=shape.get("chord").along(places, 0, span[-1] / 2, "m"),
        twist=np.radians(shape.get("twist").along(places, -90, 90, "degrees")),
        angles=np.radians(angles),
        lift=lift.astype(np.float32),
        drag=drag.astype(np.float32),
        cone=float(cone),
        tilt=float(tilt),
        control=_control(file),
    )


def _control(file: _Entry) -> Control:
    control = file.get("control")
    cut_in = file.get("assembly.cut_in_wind_speed", 3).number(0.5, 15, "m/s")
    rated_rpm = control.get("rated_rotor_speed").number(2, 1000, "rpm")
    table = control.get("min_pitch_table", None)
    if table.value is None:
        fine_pitch = control.get("fine_pitch").number(-20, 20, "degrees")
        speeds, pitch = np.zeros(1), np.array([fine_pitch])
    else:
        speeds, pitch = table.curve((360, 0), -20, 45, "degrees", keys=("wind_speed", "min_pitch"))
    power = control.get("rated_power", None)
    return Control(
        cut_in,
        file.get("assembly.cut_out_wind_speed", 25).number(cut_in + 1, 60, "m/s"),
        control.get("min_rotor_speed").number(0, rated_rpm, "rpm"),
        rated_rpm,
        control.get("optimal_tsr").number(2, 20),
        (power if power.value else file.get("assembly.rated_power")).number(5e4, 1e8, "W"),
        (tuple(speeds.tolist()), tuple(pitch.tolist())),
    )


def _polars(file: _Entry, shape: _Entry, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """Angles of attack (degrees), and lift and drag coefficients as (place on blade, angle)."""
    known = {str(foil.get("name").value): foil for foil in file.get("airfoils").items()}
    by_thickness = shape.get("rthick", None).value is not None
    curves = {}
    for used in shape.get("airfoils").items():
        name = used.get("name")
        if (foil := known.get(str(name.value))) is None:
            hint = suggestion(str(name.value), known)
            raise name.wrong(f"is '{name.value}', which is not among the airfoils. {hint}")
        position = foil.get("rthick") if by_thickness else used.get("spanwise_position")
        curves[position.number(0, 1)] = _weighted_polars(foil, used)
    grids = (grid for blend in curves.values() for _, pair in blend for grid, _ in pair)
    angles = reduce(np.union1d, (grid.round(2) for grid in grids))
    positions = sorted(curves)
    tables = [
        sum(weight * np.array([np.interp(angles, *c) for c in pair]) for weight, pair in curves[at])
        for at in positions
    ]
    wanted = shape.get("rthick").along(places, 0, 1.01) if by_thickness else places
    shares = np.array([np.interp(wanted, positions, one) for one in np.eye(len(positions))])
    return angles, *np.einsum("fe,fca->cea", shares, np.array(tables))


def _weighted_polars(foil: _Entry, used: _Entry) -> list[tuple[float, list]]:
    """The weight of each of an airfoil's configurations, with its lift and drag curves.

    The curves are those at the highest Reynolds number.
    """
    polars = {str(p.get("configuration", "default").value): p for p in foil.get("polars").items()}
    names = used.get("configuration", [next(iter(polars))]).items()
    weights = used.get("weight", [1]).numbers(0, 1)
    if len(weights) != len(names) or abs(weights.sum() - 1) > 1e-3:
        raise used.get("weight", None).wrong("should add up to 1, with one for each configuration.")
    blend = []
    for weight, name in zip(weights, names, strict=True):
        if str(name.value) not in polars:
            raise name.wrong(f"is '{name.value}', which is not in {foil.name}.polars.")
        sets = polars[str(name.value)].get("re_sets").items()
        chosen = max(sets, key=lambda one: one.get("re", 0).number(0, 1e10))
        lift_and_drag = [chosen.get(key).curve((-180, 180), -10, 10) for key in ("cl", "cd")]
        blend.append((weight, lift_and_drag))
    return blend
