"""The quality flags of a point in NetCDF: obeyed where they explain themselves, else named."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from atlas._sources.ledger import Ledger
from atlas._sources.open.container import Container, Variable
from atlas._sources.points.columns import QUALITY_WORDS, WIND_KINDS, Column
from atlas._sources.points.mapping import map_by_hand
from atlas._sources.points.netcdf_point import read_point
from atlas._sources.points.quality import UNKNOWN_FLAG, test_of
from atlas._sources.points.series import Series
from atlas._sources.read.fields import Field, Packing
from atlas._sources.recognise import described
from atlas._sources.recognise.scan import Context

_GOOD_MEANING = re.compile(r"(?i)(probably_|quality_)?(good|ok|valid|pass(ed)?)(_data|_value)?")


def account_for(
    series: Series, file: Container, fields: list[Field], context: Context, ledger: Ledger
) -> None:
    """Apply the file's flags to its series, and enter what its scan decided in the ledger."""
    scan = described.scan(file, context)
    for topic, words, assumed in scan.evidence:
        (ledger.assume if assumed else ledger.evidence)(topic, words)
    met = set()
    for wind in (field for field in fields if field.quantity in (*WIND_KINDS, "direction")):
        for flag in _flags_of(wind, file, context):
            met.add(flag.header)
            series.mapped |= map_by_hand([flag], context.spec.columns or {})
            if why := _apply(flag, wind, series, file, context):
                ledger.pass_over(file.ref, flag.header, why, matters=True)
            else:
                ledger.use(file.ref, flag.header, "quality")
    for name, (why, matters) in scan.passed_over.items():
        if name not in met and _subject(name) in scan.passed_over.keys() - {name}:
            ledger.pass_over(file.ref, name, "it judges nothing that is read")
        elif name not in met:
            ledger.pass_over(file.ref, name, why, matters)


def _subject(name: str) -> str:
    return QUALITY_WORDS.sub("", name.lower()).strip("_")


def _flags_of(wind: Field, file: Container, context: Context) -> Iterator[Column]:
    """Those that the recipe explains, that the wind lists as ancillary, or that bear its name."""
    own = wind.variable
    for name in file.names:
        flag = Column(-1, name)
        map_by_hand([flag], context.spec.columns or {})
        is_its = name in own.text("ancillary_variables").split()
        is_its |= _subject(name) in (own.name.lower(), "")
        by_hand = flag.good is not None and wind.quantity != "direction"
        if by_hand or (is_its and QUALITY_WORDS.search(name.lower())):
            yield flag


def _apply(flag: Column, wind: Field, series: Series, file: Container, context: Context) -> str:
    """Returns why the flag can't be applied, or "". A speed's becomes ("quality", height)."""
    variable, own = file.variable(flag.header), wind.variable
    axes = tuple(wind.axes[own.dims.index(dim)] for dim in variable.dims if dim in own.dims)
    if len(axes) < len(variable.dims) or "time" not in axes or wind.picked:
        return f"it is not shaped like '{own.name}'"
    levels = wind.levels if "level" in axes else dict.fromkeys(wind.levels, 0)
    field = replace(wind, variable=variable, axes=axes, levels=levels, packing=Packing())
    for (_, height), values in read_point(file, [field], context).values.items():
        good = _good(flag, variable, values)
        if good is None:
            return UNKNOWN_FLAG.format(flag.header)
        if wind.quantity == "direction":
            degrees = series.values["direction", height]
            series.revised |= bool((np.abs(degrees[~good]) <= 360).any())
            series.values["direction", height] = np.where(good, degrees, np.nan)
        else:
            series.values["quality", height] = good * series.values.get(("quality", height), 1)
    return ""


def _good(flag: Column, variable: Variable, values: np.ndarray) -> np.ndarray | None:
    """By the recipe, by ARM's masks and assessments, or by CF's values and meanings."""

    def listed(attribute: str) -> list[str]:
        return " ".join(map(str, np.ravel(variable.attrs.get(attribute, [])))).split()

    if flag.good is not None:
        distinct, place = np.unique(values, return_inverse=True)
        return np.array([*map(test_of(flag), map(str, distinct))])[place]
    masks, assessments = listed("flag_masks"), listed("flag_assessments")
    if masks and len(masks) == len(assessments):
        bad = sum(
            int(m) for m, said in zip(masks, assessments, strict=True) if said.lower() == "bad"
        )
        return np.nan_to_num(values).astype(np.int64) & bad == 0
    meanings = zip(listed("flag_values"), listed("flag_meanings"), strict=False)
    good = [
        float(value.strip(",b")) for value, meaning in meanings if _GOOD_MEANING.fullmatch(meaning)
    ]
    return np.isin(values, good) if good else None
