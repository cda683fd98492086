"""Join the scans of gridded files into one source, cut to a region and a period."""

import fnmatch
from collections.abc import Sequence
from dataclasses import replace

from atlas._geo.grid import Bounds
from atlas._recipe.source_keys import SourceSpec
from atlas._sources import ledger_entries, seams
from atlas._sources.ledger import Ledger
from atlas._sources.one_clock import check_one_step, period_to_scan, set_clock
from atlas._sources.one_grid import on_one_grid
from atlas._sources.one_vertical import choose_vertical
from atlas._sources.open.refs import FileRef
from atlas._sources.patches import Pieces, cut_into_patches
from atlas._sources.place.thinning import thinning_note
from atlas._sources.read.fields import WINDS, Field
from atlas._sources.read.inventory import Inventory, in_period
from atlas._sources.recognise.scan_result import CREDITS, ERA5, OTHER
from atlas._sources.scan_task import Scans
from atlas._sources.scanner import Scanner
from atlas._sources.source import Period, Source, outside_period
from atlas._support.errors import InputError, listing, suggestion


def open_gridded(
    refs: Sequence[FileRef],
    spec: SourceSpec,
    region: Bounds | None,
    period: Period,
    scanner: Scanner,
) -> Source:
    scans, ledger = scanner.scan(refs, spec, region, period_to_scan(period, spec)), Ledger()
    with_wind = {ref: scan for ref, scan in scans.items() if scan.reach}
    if not with_wind:
        raise InputError(_no_wind(scans, spec))
    product, synthetic = _product(with_wind), _is_synthetic(with_wind)
    ledger_entries.enter_scans(scans, ledger)
    fields = _in_period(scans, spec, period, ledger)
    fields, cells = on_one_grid(fields, region, spec.every, ledger)
    inventory = Inventory(fields, period)
    vertical = choose_vertical(inventory, scans)
    is_numbered = vertical.quantities[0].endswith("_level")
    product = "model levels" if is_numbered else product
    credit = next(iter(with_wind.values())).credit or CREDITS.get(product, "")
    placement = cells.map if isinstance(cells, Pieces) else cells
    source = Source(product, credit, inventory, vertical, placement, synthetic, ledger=ledger)
    if is_numbered:
        ledger.evidence("heights", vertical.decoder(slice(0, 1), "none").height_basis)
    if spec.stamps not in (None, "instant"):
        source.stamps = "Times are UTC. They are averages, stamped at their interval's end."
    check_one_step(source.times, ledger)
    if isinstance(cells, Pieces):
        seams.refuse_a_moving_nest(inventory)
        cells = seams.with_blank_margins(cells, inventory, vertical.quantities)
        source.placement = cut_into_patches(cells, inventory, vertical.quantities)
        source.warnings += seams.warnings_on(source, cells, region)
        ledger.evidence("position", f"{len(cells.held):,} pieces are joined on one lattice")
    if placement.every > 1:
        note = f"{placement.note} {thinning_note(placement.every)}".strip()
        source.placement = replace(source.placement, note=note)
    ledger_entries.enter_fields(source, scans, period)
    ledger_entries.enter_keys(spec, source)
    source.warnings += filter(None, [source.placement.note])
    if seams.has_gaps(source):  # The warning says where, and this goes on every map.
        note = f"{source.placement.note} {seams.UNEQUAL_RECORDS}".strip()
        source.placement = replace(source.placement, note=note)
    return source


def _in_period(scans: Scans, spec: SourceSpec, period: Period, ledger: Ledger) -> list[Field]:
    fields = [one for scan in scans.values() for one in scan.fields]
    if any(one.quantity in WINDS for one in fields):
        final_until = min(filter(None, (scan.final_until for scan in scans.values())), default=None)
        set_clock(fields, spec, period, final_until, ledger)
    axes = {id(one.times): one.times for one in fields}
    inside = {key for key, t in axes.items() if t is None or in_period(t, period).any()}
    for one in fields:
        if id(one.times) not in inside:
            ledger.pass_over(one.file, "", "it lies outside the period.")
    fields = [one for one in fields if id(one.times) in inside]
    if not any(one.quantity in WINDS for one in fields):
        raise outside_period([time for scan in scans.values() for time in scan.reach], period)
    return fields


def _product(scans: Scans) -> str:
    """The one product that all scans are of. Files of single heights may mix in ERA5's names."""
    first_of = {scan.product: ref for ref, scan in reversed(scans.items())}
    on_levels = any(one.quantity == "u_model" for scan in scans.values() for one in scan.fields)
    if len(first_of) == 1:
        return next(iter(first_of))
    if first_of.keys() == {ERA5, OTHER}:
        others = (one for scan in scans.values() if scan.product == OTHER for one in scan.winds)
        if not on_levels:
            return OTHER
        if all(one.quantity.endswith("_level") for one in others):  # levels far above the jets
            return ERA5
    kinds = " and ".join(f"{ref} is {product}" for product, ref in reversed(first_of.items()))
    raise InputError(f"{kinds}. Make each a source of its own.")


def _is_synthetic(scans: Scans) -> bool:
    one_of = {scan.synthetic: ref for ref, scan in scans.items()}
    if len(one_of) > 1:
        raise InputError(
            f"{one_of[True]} is a synthetic sample and {one_of[False]} is real. They are never "
            "mixed: remove one kind."
        )
    return True in one_of


def _no_wind(scans: Scans, spec: SourceSpec) -> str:
    names = list(dict.fromkeys(name for scan in scans.values() for name in scan.names))
    for key in ("speed", "u", "v"):
        if (name := getattr(spec.variables, key)) and not fnmatch.filter(names, name):
            return f"no file has '{name}' (variables.{key}). {suggestion(name, names)}"
    # Not the files that only show pressure levels, if others might be made usable.
    for ref, scan in sorted(scans.items(), key=lambda pair: not pair[1].could_be_used):
        if scan.unusable:
            return f"{ref}: {scan.unusable}"
    if not names:
        return "the files hold nothing to read."
    return (
        f"no wind in {listing(scans, most=2)}, which hold(s) {listing(names, most=12)}. Download "
        "u and v, or name the wind under `variables: {speed: …}` or `{u: …, v: …}`."
    )
