"""Read a point in NetCDF or Zarr, with its quality flags: lidar buoys, NEWA and NORA3."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from atlas._physics.wind import direction_from
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.ledger import Ledger
from atlas._sources.open.by_content import kind_of, open_container
from atlas._sources.open.container import Container, Variable
from atlas._sources.open.failures import naming, reading
from atlas._sources.open.refs import FileRef
from atlas._sources.points.columns import QUALITY_WORDS, WIND_KINDS, Column
from atlas._sources.points.mapping import map_by_hand
from atlas._sources.points.preamble import Preamble
from atlas._sources.points.quality import UNKNOWN_FLAG, test_of
from atlas._sources.points.sensors import Sensor, Series
from atlas._sources.points.time_zones import offset_in_words
from atlas._sources.read.fields import NO_TIME, Field, Packing, within
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.numbered_levels import has_heights
from atlas._sources.recognise.axes import degrees_factor, values_of
from atlas._sources.recognise.formats import has_a_signature, scan_by_attributes
from atlas._sources.recognise.position import find_position
from atlas._sources.recognise.scan_result import ERA5, Context, Scan
from atlas._sources.source import SYNTHETIC_ATTRIBUTE
from atlas._support.errors import InputError

_Values = dict[tuple[str, float], np.ndarray]  # along time, by quantity and height (m)
_GOOD_MEANING = re.compile(r"(?i)(probably_|quality_)?(good|ok|valid|pass(ed)?)(_data|_value)?")


def is_point_record(ref: FileRef, spec: SourceSpec) -> bool:
    with reading(ref):
        kind = kind_of(ref)
        if kind in ("text", "grib"):
            return kind == "text"
        with closing(open_container(replace(ref, group=spec.group or ""))) as file, naming(ref):
            if has_a_signature(file):
                return False
            return bool(_point_fields(scan_by_attributes(file, Context(spec, None))))


def is_a_grid(ref: FileRef, spec: SourceSpec) -> bool:
    """Whether a file has winds over several places. One that can't be read is refused elsewhere."""
    with suppress(InputError), reading(ref):
        if kind_of(ref) != "text":
            with closing(open_container(replace(ref, group=spec.group or ""))) as file:
                winds = scan_by_attributes(file, Context(spec, None)).winds
                return any(map(_has_several_columns, winds))
    return False


def read_netcdf(file: Container, spec: SourceSpec, ledger: Ledger) -> Series:
    """A point file's series, with its flags applied and its evidence entered in the ledger."""
    context = Context(spec, None)
    scan = scan_by_attributes(file, context)
    if not (fields := _point_fields(scan)):
        raise InputError("it is gridded, and other files are point records. Make each a source.")
    times, offset = fields[0].times, spec.utc_offset or 0.0
    assert times is not None
    about = _preamble(file, fields, _position(file, fields[0], context), offset)
    series = Series(times[times != NO_TIME] - round(offset * 3600), about, offset_in_words(offset))
    series.revised = any(one.reading for one in fields)
    values = _with_true_directions(file, fields, is_placed=bool(about.position))
    for topic, words, assumed in scan.evidence:
        (ledger.assume if assumed else ledger.evidence)(topic, words)
    met = set()
    for wind in (field for field in fields if field.quantity in (*WIND_KINDS, "direction")):
        for flag in _flags_of(wind, file, context):
            met.add(flag.header)
            series.mapped |= map_by_hand([flag], spec.columns or {})
            if why := _apply(flag, wind, values, series, file):
                ledger.pass_over(file.ref, flag.header, why, matters=True)
            else:
                ledger.use(file.ref, flag.header, "quality")
    for name, (why, matters) in scan.passed_over.items():
        if name not in met and _subject(name) in scan.passed_over.keys() - {name}:
            ledger.pass_over(file.ref, name, "it judges nothing that is read")
        elif name not in met:
            ledger.pass_over(file.ref, name, why, matters)
    _add_sensors(series, values, spec)
    return series


def _has_several_columns(field: Field) -> bool:
    sizes = zip(field.axes, field.variable.shape, strict=True)
    return any(size > 1 for axis, size in sizes if axis in ("x", "y"))


def _point_fields(scan: Scan) -> list[Field]:
    """A scan's fields if its winds are at fixed heights over one place, else none."""
    fixed = [one for one in scan.fields if one.quantity in ("speed", "u", "v")]
    if scan.product == ERA5 or not fixed or has_heights(Inventory(scan.fields, (None, None))):
        return []
    on_hybrid_levels = len(scan.hybrid_terms) > len({z for one in fixed for z in one.levels})
    if any(map(_has_several_columns, fixed)) or on_hybrid_levels:
        return []
    timed = [one for one in scan.fields if one.times is fixed[0].times]
    return [one for one in timed if not one.quantity.endswith("_level")]


def _values_of(file: Container, field: Field) -> _Values:
    """A field's values at its real times, on each of its levels."""
    assert field.times is not None
    variable, real = field.variable, field.times != NO_TIME
    stored = field.packing.decode(file.whole(variable.name).astype(variable.stated_dtype))
    stored = within(stored, field.valid)
    for axis, index in field.picked:
        stored = stored.take([index], axis)
    order = [field.axes.index(axis) for axis in ("time", "level") if axis in field.axes]
    table = np.moveaxis(stored, order, range(len(order))).reshape(len(real), -1)[real]
    return {(field.quantity, height): table[:, n] for height, n in field.levels.items()}


def _with_true_directions(file: Container, fields: list[Field], is_placed: bool) -> _Values:
    """The fields' values, with speeds and directions from components, all against true north."""
    values = {key: x for field in fields for key, x in _values_of(file, field).items()}
    turn = 0.0
    for field in [one for one in fields if one.north == "grid" and one.locate][:1]:
        turns = field.locate().turn if is_placed and field.locate else np.array(np.nan)
        turn = 0.0 if turns is None else turns.item()
    for field in [one for one in fields if (one.quantity, one.north) == ("direction", "grid")]:
        for key in (("direction", height) for height in field.levels):
            values[key] = np.where(np.abs(values[key]) <= 360, (values[key] + turn) % 360, np.nan)
    for quantity, height in list(values):
        if quantity == "u" and ("v", height) in values:
            u, v = values["u", height], values["v", height]
            values.setdefault(("speed", height), np.hypot(u, v))
            values.setdefault(("direction", height), (direction_from(u, v) + turn) % 360)
    return values


def _preamble(
    file: Container, fields: list[Field], position: tuple[float, float] | None, offset: float
) -> Preamble:
    words = " ".join(str(value) for value in file.attrs.values()).lower()
    measured = any(f.quantity == "availability" for f in fields) or bool(
        re.search(r"lidar|buoy|\bmast", words)
    )
    return Preamble(
        "NetCDF lidar" if measured else "NetCDF model point",
        position=position,
        utc_offset=offset,
        stamps=None if measured else "instant",
        measured=measured,
        synthetic=SYNTHETIC_ATTRIBUTE in file.attrs,
    )


def _add_sensors(series: Series, values: _Values, spec: SourceSpec) -> None:
    """Give a series its sensors, less fill values and those of low availability or quality."""
    for (quantity, height), given in values.items():
        if quantity in ("availability", "quality"):
            continue
        name = f"{quantity} at {height:g} m" if height else quantity
        series.sensors.append(sensor := Sensor(quantity, height or None, name, given))
        sensor.remove(np.isin(sensor.values, np.array(spec.fill_values or (), "f4")), "fill value")
        if quantity != "direction" and ("availability", height) in values:
            low = values["availability", height] < spec.min_availability
            sensor.remove(low, "low availability")
        if quantity != "direction" and ("quality", height) in values:
            series.revised |= bool(sensor.remove(values["quality", height] == 0, "quality flag"))


def _position(file: Container, field: Field, context: Context) -> tuple[float, float] | None:
    """A point's longitude and latitude, or None: the median, as a buoy swings on its mooring."""
    time_dim = field.variable.dims[field.axes.index("time")] if "time" in field.axes else None
    found = find_position(file, field.variable, time_dim, context)
    if found.xy and not found.degrees and field.locate:
        lon, lat = field.locate().places()
        return float(lon[0]), float(lat[0])
    if found.degrees is None:
        return None
    lon, lat = (
        values_of(file, name) * degrees_factor(file.variable(name), context)
        for name in found.degrees
    )
    known = np.isfinite(lon) & np.isfinite(lat)
    return (float(np.median(lon[known])), float(np.median(lat[known]))) if known.any() else None


def _subject(name: str) -> str:
    return QUALITY_WORDS.sub("", name.lower()).strip("_")


def _flags_of(wind: Field, file: Container, context: Context) -> Iterator[Column]:
    """A wind's flag variables: those in the recipe, its ancillary ones, and those named for it."""
    own = wind.variable
    for name in file.names:
        flag = Column(-1, name)
        map_by_hand([flag], context.spec.columns or {})
        is_its = name in own.text("ancillary_variables").split()
        is_its |= _subject(name) in (own.name.lower(), "")
        by_hand = flag.good is not None and wind.quantity != "direction"
        if by_hand or (is_its and QUALITY_WORDS.search(name.lower())):
            yield flag


def _apply(flag: Column, wind: Field, values: _Values, series: Series, file: Container) -> str:
    """Apply a flag variable to a wind in `values`. Returns why it can't be applied, or ""."""
    variable, own = file.variable(flag.header), wind.variable
    axes = tuple(wind.axes[own.dims.index(dim)] for dim in variable.dims if dim in own.dims)
    if len(axes) < len(variable.dims) or "time" not in axes or wind.picked:
        return f"it is not shaped like '{own.name}'"
    levels = wind.levels if "level" in axes else dict.fromkeys(wind.levels, 0)
    field = replace(
        wind, variable=variable, axes=axes, levels=levels, packing=Packing(), valid=None
    )
    for (_, height), flags in _values_of(file, field).items():
        good = _good(flag, variable, flags)
        if good is None:
            return UNKNOWN_FLAG.format(flag.header)
        if wind.quantity == "direction":
            degrees = values["direction", height]
            series.revised |= bool((np.abs(degrees[~good]) <= 360).any())
            values["direction", height] = np.where(good, degrees, np.nan)
        else:
            values["quality", height] = good * values.get(("quality", height), 1)
    return ""


def _good(flag: Column, variable: Variable, values: np.ndarray) -> np.ndarray | None:
    """Which flag values are good, by the recipe, ARM's masks or CF's meanings; None if unknown."""

    def listed(attribute: str) -> list[str]:
        return " ".join(map(str, np.ravel(variable.attrs.get(attribute, [])))).split()

    if flag.good is not None:
        distinct, place = np.unique(values, return_inverse=True)
        return np.array([*map(test_of(flag), map(str, distinct))])[place]
    masks, assessments = listed("flag_masks"), listed("flag_assessments")
    if masks and len(masks) == len(assessments):
        bad = sum(int(masks[n]) for n, said in enumerate(assessments) if said.lower() == "bad")
        return np.nan_to_num(values).astype(np.int64) & bad == 0
    meanings = zip(listed("flag_values"), listed("flag_meanings"), strict=False)
    good = [
        float(value.strip(",b")) for value, meaning in meanings if _GOOD_MEANING.fullmatch(meaning)
    ]
    return np.isin(values, good) if good else None
