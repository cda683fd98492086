"""Enter in a source's ledger what became of every file, wind variable and key."""

import fnmatch
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from atlas._recipe.point_keys import PointOptions
from atlas._recipe.source_keys import SourceSpec, Variables
from atlas._sources.ledger import Ledger
from atlas._sources.open.container import Variable
from atlas._sources.read.fields import WINDS, Field
from atlas._sources.read.inventory import in_period
from atlas._sources.read.numbered_levels import has_heights
from atlas._sources.recognise.axes import base_name
from atlas._sources.recognise.scan_result import NREL, WRF
from atlas._sources.scan_task import Scans
from atlas._sources.source import Period, Source

_OF_GRIDS = {*SourceSpec.model_fields} - {*PointOptions.model_fields}
_OF_GRIDS |= {"utc_offset", "stamps", "extrapolated"}
_LOOK_LIKE_WIND = WINDS | {"direction", "direction_level", "availability", "availability_level"}


def enter_scans(scans: Scans, ledger: Ledger) -> None:
    """Copy into the ledger each scan's evidence, and the files and variables it passed over."""
    for ref, scan in scans.items():
        if scan.reach and not scan.fields:
            ledger.pass_over(ref, "", "it lies outside the period.")
            continue
        for topic, words, assumed in scan.evidence:
            (ledger.assume if assumed else ledger.evidence)(topic, words)
        for name, (why, matters) in scan.passed_over.items():
            ledger.pass_over(ref, name, why, matters)
        if not scan.winds and not scan.could_be_used:
            if scan.unusable:
                ledger.pass_over(ref, "", scan.unusable, matters=True)
            elif not scan.fields:
                ledger.pass_over(ref, "", "it holds no wind, and nothing that goes with one.")


def enter_keys(spec: SourceSpec, source: Source) -> None:
    """Enter in the ledger the source's recipe keys that have no effect on its files."""
    for key in sorted(spec.model_fields_set - _OF_GRIDS):
        source.ledger.pass_over("", key, "this key is for point records.", matters=True)
    named = spec.variables.model_dump(exclude_defaults=True)
    if source.format in (WRF, NREL):
        has_members = any(one.picked for one in source.inventory.every_field)
        obeyed = {"units"} if source.format == NREL else {"select"} if has_members else set()
        for key in named.keys() - obeyed:
            why = f"{source.format} files are read by their own names."
            source.ledger.pass_over("", f"variables.{key}", why, matters=True)
        return
    variables = [one.variable for one in source.inventory.every_field]
    met = {base_name(name) for one in set(map(_names_in, variables)) for name in one}
    for key, why in _unmet(spec.variables, met):
        source.ledger.pass_over("", f"variables.{key}", why, matters=True)


def _names_in(variable: Variable) -> tuple[str, ...]:
    return variable.name, *variable.dims


def _unmet(named: Variables, met: set[str]) -> Iterator[tuple[str, str]]:
    wanted = [(key, getattr(named, key)) for key in ("speed", "direction", "u", "v")]
    wanted += [("select", name) for name in named.select]
    wanted += [("heights_m", name) for name in named.heights_m or () if isinstance(name, str)]
    for key, name in wanted:
        if name and name not in met and not fnmatch.filter(met, name):
            yield key, f"no wind that is read has or is '{name}'."


def enter_fields(source: Source, scans: Scans, period: Period) -> None:
    """Enter in the ledger which fields are read, and why any other wind is not."""
    inventory, ledger, vertical = source.inventory, source.ledger, source.vertical
    wanted = vertical.decoder(slice(0, len(vertical.heights)), "all").wanted
    used = {
        (one.file, one.variable.name)
        for part in [patch.inventory for patch in inventory.patches] or [inventory]
        for quantity, levels in wanted.items()
        for one in part.owners_of(quantity, levels)
    }
    for one in inventory.every_field:
        name = base_name(one.variable.name)
        is_used = (one.file, one.variable.name) in used
        if is_used or (one.quantity not in _LOOK_LIKE_WIND and one.quantity not in wanted):
            ledger.use(one.file, name, one.quantity.replace("_", " "))
        elif one.quantity in _LOOK_LIKE_WIND and one.levels:
            ledger.pass_over(one.file, name, *_why_not(one, source, wanted, scans, period))


def _has_a_twin(field: Field, source: Source) -> bool:
    """Whether another field has this one's quantity on its very cells, at some of its times."""
    return any(
        other.placement is field.placement
        and other is not field
        and (field.times is None or np.isin(field.times, np.asarray(other.times)).any())
        for other in source.inventory.fields(field.quantity, next(iter(field.levels)))
    )


def _why_not(
    field: Field,
    source: Source,
    wanted: Mapping[str, Sequence[float]],
    scans: Scans,
    period: Period,
) -> tuple[str, bool]:
    if field.quantity.startswith("availability"):
        return "availability is applied to point records only.", True
    if not field.levels.keys().isdisjoint(wanted.get(field.quantity, ())):
        if source.inventory.patches and not _has_a_twin(field, source):
            return "other pieces have its cells.", False  # They were compared with it.
        return (
            "other files have the same times. If it is another run, make it a source of its own.",
            True,
        )
    assert field.times is not None
    if not np.isin(field.times[in_period(field.times, period)], source.times).all():
        return (
            "the other winds are of another kind, and lack its times. Make it a source of its own.",
            True,
        )
    on_fixed = source.vertical.quantities[0] in ("speed", "u")
    if field.quantity.endswith("_level") and on_fixed:
        lacking = next((scan.no_heights for scan in scans.values() if scan.no_heights), "")
        is_lacking = lacking and not has_heights(source.inventory)
        return lacking if is_lacking else "the fixed heights are more.", True
    if on_fixed and not field.levels.keys() <= set(source.vertical.heights):
        return "no partner has the same height, such as a speed or the other component.", True
    return "other variables give the profile.", False
