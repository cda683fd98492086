"""Scan WRF's own output (wrfout), in its native projection."""

from contextlib import suppress
from functools import cache

import numpy as np

from atlas._sources.ledger import Topic
from atlas._sources.open.container import Container, Variable
from atlas._sources.place.lattices import curvilinear
from atlas._sources.place.placement import Placement
from atlas._sources.read.fields import Field, Packing
from atlas._sources.recognise.axes import assign_axes, degrees_of
from atlas._sources.recognise.date_decoding import parse_stamps, read_times
from atlas._sources.recognise.scan_result import WRF, Context, Scan
from atlas._sources.recognise.times import find_times
from atlas._sources.recognise.units import speed_factor
from atlas._sources.recognise.views import Member
from atlas._sources.recognise.wrf_grid import with_wrfs_own_fields, wrf_number, wrf_projections
from atlas._support.errors import InputError

_NEEDED = ("U", "V", "PH", "PHB", "HGT")
_QUANTITIES = {
    **{name: name for name in (*_NEEDED, "U10", "V10")},
    "T2": "air_temperature",
    "SST": "sea_temperature",
    "Q2": "mixing_ratio",
    "PSFC": "pressure",
}
_OTHER_WINDS = ("W", "UST", "WSPD10MAX", "U_ZL", "U_PL", "V_ZL", "V_PL", "S_ZL", "S_PL")
_EVIDENCE: dict[Topic, str] = {
    "heights": "WRF's geopotential, `PH` and `PHB`, less `HGT`",
    "position": "WRF's `XLONG` and `XLAT`",
    "units": "WRF's `units`, or its own m/s",
    "north": "WRF's components lie along its grid, and are turned to true north",
}
_ROLES = {"bottom_top": "level", "south_north": "y", "west_east": "x"}


def recognises(file: Container) -> bool:
    """Whether a file is WRF's own, by its staggered grid: NEWA has WRF's attributes too."""
    name = file.first_of("U", "V")
    if name is None:
        return "XLAT_M" in file.names
    return any(dim.endswith("_stag") for dim in file.variable(name).dims)


def scan(file: Container, context: Context) -> Scan:
    if not file.first_of("U", "V"):
        return Scan(WRF, unusable="it is a WRF grid without winds. Use the run's wrfout files.")
    if lacking := [name for name in _NEEDED if name not in file.names]:
        raise InputError(
            f"it lacks {', '.join(lacking)}. WRF profiles need {', '.join(_NEEDED)}: "
            "use wrfout files that keep them. If xwrf made it, destagger it."
        )
    time, select = _time_dim(file, context), context.named.select
    wind = file.variable("U")
    _, picked = assign_axes(wind, _roles(wind, time), select)
    member = Member(file, {wind.dims[n]: index for n, index in picked})
    result = Scan(WRF)
    times, fields = _times(member, context, result), result.fields
    locate = cache(lambda: _placement(member, context))
    for name, quantity in _QUANTITIES.items():
        if name not in file.names:
            continue
        variable = file.variable(name)
        roles = _roles(variable, time)
        dims, own = assign_axes(variable, roles, select)
        count = variable.shape[dims.index("level")] if "level" in dims else 1
        stagger = [roles[d] for d in variable.dims if d.endswith("_stag") and roles[d] != "level"]
        factor = speed_factor(variable.text("units"), name) if name[0] in "UV" else 1.0
        constant = "time" not in dims and len(times) > 1
        fields.append(
            Field(
                file.ref,
                variable,
                quantity,
                dims,
                {float(level): level for level in range(count)},
                None if constant else times,
                Packing.of(variable, factor),
                locate,
                "".join(stagger),
                "grid",
                own,
                reading=f"member {own}" if own else "",
            )
        )
    _check_staggering(fields)
    for topic, words in _EVIDENCE.items():
        result.rests_on(topic, words)
    for name in _OTHER_WINDS:
        if name in file.names:
            result.passed_over[name] = "the profiles come from U and V.", False
    return result


def _time_dim(file: Container, context: Context) -> str | None:
    """The time dimension of U: one that is neither the grid's nor selected, best if so named."""
    known = {*_ROLES, *context.named.select}
    others = [dim for dim in file.variable("U").dims if dim.removesuffix("_stag") not in known]
    return max(others, key=lambda dim: "time" in dim.lower(), default=None)


def _roles(variable: Variable, time: str | None) -> dict[str | None, str]:
    grid = {dim: _ROLES.get(dim.removesuffix("_stag"), "") for dim in variable.dims}
    return {time: "time"} | {dim: role for dim, role in grid.items() if role}


def _check_staggering(fields: list[Field]) -> None:
    """Refuse a crop of the staggered dimensions that would shift the winds off their cells."""
    sizes = {f.quantity: dict(zip(f.axes, f.variable.shape, strict=True)) for f in fields}
    if not {"x", "y", "level"} <= set(sizes["PH"]):
        raise InputError(
            "it has lost a dimension of WRF's grid. Crop it by ranges, which keep them."
        )
    for field in fields:
        axis = field.stagger
        if axis and sizes[field.quantity][axis] != sizes["PH"][axis] + 1:
            raise InputError(
                f"'{field.quantity}' must have one more point in {axis} than the mass grid. "
                "Crop the staggered dimensions over the same range, plus one."
            )


def _times(file: Container, context: Context, result: Scan) -> np.ndarray:
    """A wrfout's times (s since 1970): from `Times` unless CDO zeroed it, `XTIME` or an axis."""
    stamps, minutes = (file.variable(n) if n in file.names else None for n in ("Times", "XTIME"))
    if stamps and (stamps.dtype.kind not in "iuf" or file.whole("Times").any()):
        result.rests_on("time", "WRF's `Times`")
        return read_times(file, stamps, context)
    if minutes and (minutes.dtype.kind == "M" or " since " in minutes.text("units")):
        result.rests_on("time", "WRF's `XTIME`")
        return read_times(file, minutes, context)
    if minutes and (start := file.attrs.get("SIMULATION_START_DATE")):
        result.rests_on("time", "WRF's `XTIME`, from SIMULATION_START_DATE")
        passed = file.whole("XTIME").reshape(-1).round().astype(np.int64)
        return parse_stamps(np.array([start]))[0] + 60 * passed
    with suppress(InputError):
        if found := find_times(file, file.variable("U"), context):
            result.rests_on("time", found.evidence)
            return found.seconds
    raise InputError(
        "it has no dates: neither Times, nor XTIME with its start. CDO, for one, loses them. "
        "Use the wrfout files themselves, or cut them with ncks and keep Times."
    )


def _placement(file: Container, context: Context) -> Placement:
    names = [file.first_of(name, f"{name}_M") for name in ("XLONG", "XLAT")]
    if not (names[0] and names[1]):
        raise InputError("it lacks XLAT and XLONG, so it can't be placed on a map. Keep them.")
    dims = {"y": "south_north", "x": "west_east"}
    lon, lat = (degrees_of(file, str(name), dims, context) for name in names)

    def make() -> Placement:
        spacing = wrf_number(file.attrs, "DX")
        placement = curvilinear(lon, lat, wrf_projections(file.attrs, lon), spacing)
        return with_wrfs_own_fields(placement, file, dims)

    return context.once(make, lon, lat)
