"""Recognise what goes with the wind: surface fields, and the makings of the levels' heights."""

import re
from typing import Literal

from atlas._physics.model_levels import GRAVITY
from atlas._recipe.source_keys import Variables
from atlas._sources.open.container import Variable
from atlas._sources.read.fields import SURFACE, Packing
from atlas._sources.recognise import units
from atlas._sources.recognise.axes import base_name, words_of
from atlas._sources.recognise.heights import ABOVE_SEA, Levels, scalar_level
from atlas._sources.recognise.north import comes_from_wrf
from atlas._sources.recognise.scan_builder import ScanBuilder

_SURFACE = {
    "air_temperature": "t2 t2m 2t var_2t tas 2m_temperature air_temperature_2m t_2m",
    "sea_temperature": "sst sstk sea_surface_temperature",
    "dew_point": "d2m 2d var_2d 2m_dewpoint_temperature td_2m",
    "mixing_ratio": "q2",
    "specific_humidity": "huss specific_humidity_2m qv2m sh2",
    "pressure": "psfc sp ps aps surface_pressure surface_air_pressure",
    "log_pressure": "lnsp",
    "surface_geopotential": "geopotential_at_surface",
    "terrain": "hgt ter terrain orog orography hsurf surface_altitude topography_c phis",
}
_AT_SURFACE = {name: quantity for quantity, names in _SURFACE.items() for name in names.split()}
# For true heights on model levels. Not `z`: at ECMWF it is the surface's, on level 1 alone.
_ON_MODEL_LEVELS = {
    **dict.fromkeys(("t", "ta", "temperature", "air_temperature", "air_temperature_ml"), "t"),
    **dict.fromkeys(("q", "hus", "specific_humidity", "specific_humidity_ml"), "q"),
    "geopotential": "geopotential",
}


def take_companion(builder: ScanBuilder, variable: Variable) -> None:
    name, named = _usual_name(builder, variable), builder.named
    if 0 in variable.shape:
        return
    heights = _as_heights(variable, named, comes_from_wrf(builder.file))
    if not (name in _AT_SURFACE or name in _ON_MODEL_LEVELS or heights):
        return
    placed = [builder.when_and_where(one.variable)[1].evidence for one in builder.scan.winds]
    if not builder.when_and_where(variable)[1].evidence and (any(placed) or not placed):
        return  # Only a point record may go without a position.
    levels = builder.levels(variable)
    if name in _AT_SURFACE and not (heights and levels):
        return _take_surface(builder, variable, _AT_SURFACE[name], levels)
    if levels is None and name in _ON_MODEL_LEVELS:
        levels = scalar_level(builder.file, variable, named)
    if levels and (quantity := _on_model_levels(builder, name, levels)):
        factor = units.ratio_factor(variable.text("units"))
    elif levels and heights and _gives_the_heights(builder, variable, levels, heights[0]):
        quantity, factor = heights
    else:
        return
    builder.scan.fields.append(
        builder.field(variable, quantity, levels, Packing.of(variable, factor))
    )


def _usual_name(builder: ScanBuilder, variable: Variable) -> str:
    """A variable's name in lower case, or the usual name of what its attributes say it is."""
    name, standard = base_name(variable.name).lower(), variable.text("standard_name")
    if standard == "surface_altitude":
        return "terrain"
    if name in _AT_SURFACE or name in _ON_MODEL_LEVELS:
        return name
    on_heights = any(one.quantity in ("speed", "u") for one in builder.scan.fields)
    if variable.name in builder.surface_pressures or (
        standard == "surface_air_pressure" and not on_heights
    ):
        return "lnsp" if re.search(r"log", words_of(variable)) else "ps"
    said = standard or variable.text("long_name").lower().replace(" ", "_")
    return said if said in ("air_temperature", "temperature", "specific_humidity") else name


def _on_model_levels(builder: ScanBuilder, name: str, levels: Levels) -> str:
    """The quantity of a variable that hybrid levels' heights are made from, or ""."""
    stem = _ON_MODEL_LEVELS.get(name, "")
    if stem == "geopotential":
        return stem if levels.kind == "ecmwf" else ""
    if stem and levels.kind == "ecmwf":
        return f"{stem}_model"
    is_hybrid = stem and levels.terms is not None
    fits = not _numbered_dims(builder) or base_name(levels.dim or "") in _numbered_dims(builder)
    return f"{stem}_level" if is_hybrid and fits else ""


def _numbered_dims(builder: ScanBuilder) -> set[str]:
    """The dimensions of the file's winds on numbered levels."""
    numbered = [one.variable for one in builder.scan.winds if one.quantity.endswith("_level")]
    return {base_name(dim) for one in numbered for dim in one.dims}


def _gives_the_heights(
    builder: ScanBuilder, variable: Variable, levels: Levels, quantity: str
) -> bool:
    """Whether a variable is the file's first `quantity`, and on its winds' levels if any."""
    fields, chosen = builder.scan.fields, builder.named.height
    if any(one.quantity == quantity for one in fields) or chosen not in (None, variable.name):
        return False
    if len(variable.dims) < 2 or not builder.when_and_where(variable)[1].evidence:
        return False
    if not builder.scan.winds:
        return levels.kind == "numbered"
    return base_name(levels.dim or "") in _numbered_dims(builder)


def _take_surface(
    builder: ScanBuilder, variable: Variable, quantity: str, levels: Levels | None
) -> None:
    times, _ = builder.when_and_where(variable)
    is_constant = quantity in ("terrain", "surface_geopotential")
    # lnsp lives on level 1 alone, beside whatever other levels the file has.
    numbers = levels.values if levels else [1]
    at_surface = len(numbers) == 1 or (quantity == "log_pressure" and 1 in numbers)
    if not at_surface or not (times or is_constant):
        return
    if any(one.quantity == quantity for one in builder.scan.fields):
        return
    packing = _to_si(variable, quantity, units.stated_units(variable, builder.named))
    field = builder.field(variable, quantity, levels, packing)
    field.levels = {SURFACE: numbers.index(1) if 1 in numbers else 0}
    if is_constant and times and len(times.seconds) == 1:
        field.times = None
    builder.scan.fields.append(field)


def _to_si(variable: Variable, quantity: str, stated: str) -> Packing:
    """The packing that gives a surface variable in SI units. °C is told later, by its size."""
    if re.fullmatch(r"(?i)(deg(rees?)?_? ?|°)?f(ahrenheit)?", stated):
        packing = Packing.of(variable, 5 / 9)
        return packing._replace(offset=packing.offset + 459.67 * 5 / 9)
    if quantity == "terrain" and units.is_geopotential(stated):
        return Packing.of(variable, 1 / GRAVITY)
    factor = units.pressure_factor(stated) or units.length_factor(stated)
    return Packing.of(variable, factor or units.ratio_factor(stated))


def _as_heights(
    variable: Variable, named: Variables, is_wrf: bool
) -> tuple[Literal["height_level", "altitude_level"], float] | None:
    """The kind of level heights that a variable holds and its factor to m; None if not heights."""
    name, words = base_name(variable.name).lower(), words_of(variable)
    stated, chosen = units.stated_units(variable, named), variable.name == named.height
    if "geopotential" in f"{name} {words}" and units.is_geopotential(stated):
        return "altitude_level", 1 / (9.81 if is_wrf else GRAVITY)
    metres = 1.0 if stated == "gpm" or (chosen and not stated) else units.length_factor(stated)
    if metres is None:
        return None
    if re.search(r"agl\b|above.?(the )?(ground|surface)", f"{name} {words}"):
        return "height_level", metres
    if ABOVE_SEA.search(f"{name} {words}".replace("_", " ")) or name in ("z_mc", "gh"):
        return "altitude_level", metres
    is_height = chosen or variable.text("standard_name") == "height"
    return ("height_level", metres) if is_height else None
