"""Take each variable that looks like wind as a field, or pass it over with the reason."""

import re

import numpy as np

from atlas._physics.packing import FASTEST_SPEED
from atlas._sources.open.container import Variable
from atlas._sources.read.fields import Field, Packing
from atlas._sources.recognise import units
from atlas._sources.recognise.axes import base_name
from atlas._sources.recognise.heights import NOT_VERTICAL, Levels
from atlas._sources.recognise.north import blows_towards, find_north, named_along_the_grid
from atlas._sources.recognise.position import no_position
from atlas._sources.recognise.quantities import Wind
from atlas._sources.recognise.scan_builder import ScanBuilder
from atlas._sources.recognise.single_heights import single_height
from atlas._sources.recognise.times import refuse_means
from atlas._support.errors import InputError

GET_ERA5 = (
    "For ERA5, download hourly u and v on model levels 124–137 (reanalysis-era5-complete), or "
    "hourly 10 and 100 m winds (reanalysis-era5-single-levels). `atlas fetch` does both."
)
ECMWF_SINGLE_LEVEL = re.compile(r"(?i)[uv]100?|(var_)?100?[uv]|100?m_[uv]_component_of_wind")
_ON_PRESSURE = "on pressure levels, of which only two or three lie under 500 m"
_SUFFIXES = {"fixed": "", "ecmwf": "_model", "numbered": "_level"}


def take_winds(builder: ScanBuilder, looks: dict[str, Wind]) -> None:
    """Add a file's winds to its scan, the surest first, so that a duplicate gives way."""
    for name, look in sorted(looks.items(), key=lambda pair: -pair[1].rank):
        if look.quantity:
            _take(builder, builder.file.variable(name), look.quantity, looks)
        elif look.matters:
            builder.scan.cannot_use(base_name(name), look.why_not)
        else:
            builder.scan.passed_over[base_name(name)] = look.why_not, False


def _take(builder: ScanBuilder, variable: Variable, quantity: str, looks: dict[str, Wind]) -> None:
    name, scan = base_name(variable.name), builder.scan
    if 0 in variable.shape:
        empty = variable.dims[variable.shape.index(0)]
        why = (
            f"it is empty along '{empty}'. If it was cut, check that the cut runs as the axis does."
        )
        return scan.cannot_use(name, why)
    times, position = builder.when_and_where(variable)
    if times is None:
        why = "it has no time series, as in a map of means. Use hourly or finer data."
        return scan.cannot_use(name, why, matters=False)
    levels = _levels(builder, variable)
    if levels.kind == "pressure":
        scan.unusable = (
            scan.unusable or f"its winds are {_ON_PRESSURE}: they can't show jets. {GET_ERA5}"
        )
        scan.passed_over[name] = f"it is {_ON_PRESSURE}.", False
        return None
    if levels.kind == "unknown":
        return scan.cannot_use(name, levels.words, matters=quantity != "availability")
    if levels.kind == "ecmwf" and quantity not in ("u", "v"):
        return scan.cannot_use(name, "on ECMWF's model levels, only u and v are read.")
    long = {base_name(d) for d, size in zip(variable.dims, variable.shape, strict=True) if size > 1}
    others = long - {times.dim, levels.dim, *NOT_VERTICAL, *builder.named.select}
    if others and not position.evidence:
        raise no_position(variable)
    refuse_means(variable, times.seconds, f"Use hourly or finer data. {GET_ERA5}")
    field = builder.field(variable, quantity + _SUFFIXES[levels.kind], levels, Packing.of(variable))
    if levels.kind == "fixed" and not field.levels:
        return scan.cannot_use(name, "it has no level above the ground. Check the heights' sign.")
    if quantity in ("u", "v", "direction"):
        field.north, north = find_north(builder.file, variable, quantity, builder.named)
        always_turned = quantity != "direction" and named_along_the_grid(variable)
        field.reading += " turned" * (field.north == "grid" and not always_turned)
    if not _is_new(builder, field, looks):
        return None
    if quantity != "availability":
        field.packing = _packing(builder, variable, quantity, levels)
    if quantity in ("speed", "u", "v") and (valid := _valid_range(variable, field.packing)):
        field.valid, field.reading = valid, f"{field.reading} in range"
    if quantity in ("u", "v", "direction"):
        scan.rests_on("north", north)
    scan.fields.append(field)
    scan.rests_on("time", times.evidence)
    scan.rests_on("position", position.evidence or "not stated")
    if levels.kind != "numbered":
        scan.rests_on("heights", levels.words, levels.assumed)
    elif not levels.terms:
        scan.no_heights = scan.no_heights or f"'{name}' has no heights: {levels.words}"
    return None


def _levels(builder: ScanBuilder, variable: Variable) -> Levels:
    along = builder.levels(variable)
    if along and along.kind != "numbered":
        # `open_profiles` gives moving heights beside their nominal ones.
        moving = any("nominal_heights" in one.attrs for one in builder.variables)
        return along._replace(kind="numbered") if moving else along
    alone = single_height(builder.file, variable, builder.named)
    # Beside a height in the variable's own words, a dimension that says nothing is no vertical.
    is_own = alone.kind in ("fixed", "pressure") and not alone.words.startswith("coordinate")
    return alone if is_own or not along else along


def _is_new(builder: ScanBuilder, field: Field, looks: dict[str, Wind]) -> bool:
    """Whether the scan lacks this field's wind so far. Refuses two equally sure profiles."""
    name, key = base_name(field.variable.name), field.quantity.partition("_")[0]
    for other in builder.scan.fields:
        same = other.quantity == field.quantity and other.times is field.times
        if same and field.levels and field.levels.keys() <= other.levels.keys():
            first = base_name(other.variable.name)
            is_rival = other.north == field.north and len(other.levels) == len(field.levels)
            as_sure = looks[field.variable.name] == looks[other.variable.name]
            if is_rival and as_sure and len(field.levels) > 1:
                raise InputError(
                    f"both '{first}' and '{name}' hold the wind on the same levels. Name one, as "
                    f"`variables: {{{key}: {first}}}`."
                )
            why = f"'{first}' has the same heights. `variables: {key}` chooses another."
            builder.scan.passed_over[name] = why, is_rival
            return False
    return True


def _packing(builder: ScanBuilder, variable: Variable, quantity: str, levels: Levels) -> Packing:
    name, stated = base_name(variable.name), units.stated_units(variable, builder.named)
    kind, usual = ("directions", "degrees") if quantity == "direction" else ("speeds", "m/s")
    if stated:
        builder.scan.rests_on("units", f"{kind} in {stated}")
    elif levels.kind == "ecmwf" or ECMWF_SINGLE_LEVEL.fullmatch(name):
        builder.scan.rests_on("units", "ECMWF's names, which are in m/s")
    else:
        name = re.sub(r"\d+", "*", name)  # One warning, and one key, for all its heights.
        words = f"`{name}` has no units, and is taken as {usual}: confirm or correct it with "
        builder.scan.rests_on(
            "units", f"{words}`variables: {{units: {{'{name}': {usual}}}}}`", True
        )
    if quantity != "direction":
        return Packing.of(variable, units.speed_factor(stated, name))
    factor = units.angle_factor(stated) if stated not in ("", "1") else 1.0
    if factor is None:
        raise InputError(
            f"'{name}' is in '{stated}', which is not a known angle. If it is degrees or radians, "
            f"say so: `variables: {{units: {{{name}: degrees}}}}`."
        )
    packing = Packing.of(variable, factor)
    if blows_towards(variable):
        return packing._replace(offset=packing.offset - 180)
    return packing


def _valid_range(variable: Variable, packing: Packing) -> tuple[float, float] | None:
    """A wind's stated valid range in m/s; None unless it is narrower than 0 to 120 m/s."""
    attrs = variable.attrs
    given = attrs.get(
        "valid_range", [attrs.get("valid_min", np.nan), attrs.get("valid_max", np.nan)]
    )
    if np.size(given) != 2 or np.asarray(given).dtype.kind not in "iuf":
        return None
    # CF states it as stored, but a range in floats on packed integers can only be unpacked.
    plain = Packing.of(variable)
    is_unpacked = variable.dtype.kind in "iu" and not any(
        isinstance(x, int | np.integer) for x in given
    )
    stored = np.array(given, float)
    if is_unpacked:
        stored = (stored - plain.offset) / plain.scale
    low, high = (stored * packing.scale + packing.offset).tolist()
    return (low, high) if low > 0 or high < FASTEST_SPEED else None
