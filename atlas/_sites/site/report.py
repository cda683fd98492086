"""`atlas site`: the detail behind one point record, or one cell of an atlas."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from atlas._geo.grid import place_in_words
from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups.headline import shear_basis
from atlas._layers.setup import span_in_words
from atlas._products.result import SYNTHETIC
from atlas._products.tables import write_csv
from atlas._products.templates import render
from atlas._sites.column import Column, read_column
from atlas._sites.gallery import Gallery
from atlas._sites.request import Request, kilometres_between, place_of, sensors_in_words
from atlas._sites.sections import statistics
from atlas._sites.sections.context import Section, Site
from atlas._sites.sections.jets import figures
from atlas._sites.sections.jets.wall_jet import fit_wall_jet
from atlas._sites.site.jobs import choose_source, job_at, job_to_read
from atlas._support.errors import InputError, listing
from atlas._support.output_folder import OUTPUT_VERSION, Output
from atlas._support.report import Report
from atlas._support.writing import json_ready, write_json
from atlas._workflow.job import Job, log
from atlas._workflow.manifest import describe_job, versions
from atlas._workflow.results import ERA5_JUMPS, label_of, levels_in_words, to_map


class NoProfiles(InputError):
    """Too many levels are missing at every time."""


def write_site_report(request: Request, sections: Sequence[Section]) -> Report:
    job = job_at(request, *choose_source(request))
    source, place = job.source, place_of(job.source)
    wide = read_column(job_to_read(job))
    _checked_column(job, wide)  # before a folder is made
    stem = job.name if source.is_point or not place else f"{job.name}_{place[1]:.2f}_{place[0]:.2f}"
    folder = request.out or Path("outputs", f"site_{stem}" + "-sample" * source.synthetic)
    inputs = source.point_files or job.planner.files
    with Output(folder, "site", (ref.url for ref in inputs)) as output:
        earlier = [file for files in output.earlier_inputs().values() for file in files]
        if earlier and set(earlier).isdisjoint(map(str, inputs)):
            log.warning(
                "This replaces the report on %s. Give each record its own --out to keep them all.",
                listing(earlier, most=1),
            )
        summary = fill_report(request, job, wide, sections, output.staging)
        output.publish(manifest_of(request, {job.name: job}))
    return Report(json_ready(summary), folder=folder)


def fill_report(
    request: Request,
    job: Job,
    wide: Column,
    sections: Sequence[Section],
    folder: Path,
    name: str = "",
) -> dict[str, Any]:
    """Returns the summary. `wide` is the column of `job_to_read`. One of many places has a name."""
    source, column = job.source, _checked_column(job, wide)
    job.warn()
    place = place_of(source) or request.at
    distance = None if source.is_point else kilometres_between(request.at, place)
    layers = column.layers()
    counts, on_counts = column.counts()
    maps = [to_map(job, x, layers[x.name], on_counts) for x in job.plan.layers]
    where = place_in_words(*place) if place else ""
    subject = ", ".join(filter(None, [label_of(job), where, job.period]))
    gallery = Gallery(folder, subject, source.synthetic)
    details = _details(wide, gallery)
    files = ["summary.json", *_write_tables(wide, folder)]
    shown = details["figures_definition"]
    site = Site(request, wide, shown, subject, folder, gallery, files)
    for section in sections:
        details |= section(site)
    summary = {
        "format_version": OUTPUT_VERSION,
        "subject": subject,
        "source": label_of(job),
        "synthetic": source.synthetic,
        "latitude": place and place[1],
        "longitude": place and place[0],
        "distance_km": distance,
        "time_convention": source.stamps,
        "layers": {one.name: one.values if one.split else one.values[0] for one in maps},
        "units": {one.name: one.units for one in maps},
        "groups": {one.name: one.group for one in maps},
        "notes": {one.name: one.caveat for one in maps if one.caveat},
        "profiles": counts,
        "removed": getattr(source, "removed", {}),
        "classes": {one.split.name: one.split.labels for one in maps if one.split},
        "left_out": job.plan.left_out,
        "warnings": job.warnings,
        **details,
    }
    write_json(folder / "summary.json", json_ready(summary))
    render(
        "site.html",
        folder / "index.html",
        title=f"Site report: {name or job.name}",
        synthetic=source.synthetic,
        facts=_facts(request, column, where, distance),
        warnings=job.warnings,
        gallery=gallery,
        maps=[one for one in maps if not one.split],
        summary=summary,
        on_counts=on_counts,
        removed=summary["removed"],
        files=files + ["../index.html"] * bool(name),
    )
    return summary


def manifest_of(request: Request, jobs: dict[str, Job]) -> dict[str, Any]:
    period = request.recipe.keys.period.seconds
    return {
        "synthetic": any(job.source.synthetic for job in jobs.values()),
        "recipe": request.recipe.resolved(),
        "versions": versions(),
        "sources": {name: describe_job(job, period) for name, job in jobs.items()},
    }


def _checked_column(job: Job, wide: Column) -> Column:
    column = wide.narrowed(job)
    if not q.usable(column.slab()).any():
        raise NoProfiles(
            f"{job.name} has no usable profiles: too many levels are missing at every time. Lower "
            "the recipe's jets.window, or --min-availability."
        )
    return column


def _write_tables(column: Column, folder: Path) -> list[str]:
    if needs.JETS.lack(column.job.setup):
        return []
    slab = column.slab()
    tables: dict[str, dict] = {
        "jets.csv": statistics.jet_series(slab),
        "events.csv": statistics.event_table(slab),
    }
    for name, table in tables.items():
        if column.job.source.synthetic:
            table["note"] = [SYNTHETIC] * len(next(iter(table.values())))
        write_csv(folder / name, table)
    return list(tables)


def _shown_definition(slab: q.Slab, measured: bool) -> str:
    """The first that finds jets; on measurements, not one that rests on shear alone."""
    rules = list(slab.setup.definitions)
    fit = [rule for rule in rules if not (measured and rule.fall is None)] or rules
    return next((rule for rule in fit if q.jet(slab, rule.name).any()), fit[0]).name


def _details(column: Column, gallery: Gallery) -> dict[str, Any]:
    """Draw the figures. Returns what the summary says of them."""
    slab, source = column.slab(), column.job.source
    setup = slab.setup
    details: dict[str, Any] = {"figures_definition": None, "wall_jet_fit": None}
    name = None
    if needs.JETS.lack(setup):
        gallery.left_out["Jet figures, tables and load profiles"] = needs.JETS.lack(setup)
    else:
        shown = details["figures_definition"] = _shown_definition(slab, source.measured)
        name = shown if q.jet(slab, shown).any() else None
        fit = None
        if name:
            fit = fit_wall_jet(*statistics.mean_profile(slab, q.jet(slab, name)), setup.rotor.hub)
            details["wall_jet_fit"] = fit and asdict(fit)
            if fit is None:
                gallery.left_out["The wall-jet fit"] = "its five parameters need six or more levels"
        else:
            gallery.left_out["Figures of jets, and load profiles"] = (
                f"'{shown}' finds no jet in this record"
            )
        figures.profiles(gallery, slab, shown, fit)
    if name:
        figures.core_heights(gallery, slab, name)
        figures.month_by_hour(gallery, slab, name, ERA5_JUMPS if source.format == "ERA5" else "")
        if setup.step:
            figures.durations(gallery, slab, name)
            figures.strongest_event(gallery, slab, name)
    if slab.weather.direction:
        figures.roses(gallery, slab, name)
    else:
        gallery.left_out["Roses"] = "the data have no wind direction"
    if not needs.LARGE_SHEAR.lack(setup) and q.has_shear(slab).any():
        figures.shear_distribution(gallery, slab, shear_basis(setup))
    if setup.step:
        figures.availability(gallery, slab)
    details["frequency_by_window"] = statistics.frequency_by_window(column)
    if details["frequency_by_window"]:
        figures.definitions_and_windows(gallery, details["frequency_by_window"])
    return details


def _facts(request: Request, column: Column, where: str, distance: float | None) -> dict[str, str]:
    job, source = column.job, column.job.source
    missing, speeds = int(column.weather.profiles.missing.sum()), column.weather.profiles.speed.size
    return {
        "Data": label_of(job),
        "Place": (where or "not given")
        + ("" if distance is None else f"; the cell's centre, {distance:.1f} km from the site"),
        "Period": f"{job.period}; {len(source.times):,} times, {source.step / 60:g} min apart",
        "Times": source.stamps,
        "Levels": levels_in_words(job),
        "Sensors": sensors_in_words(source),
        "Window": "" if needs.JETS.lack(job.setup) else span_in_words(job.setup.window_heights),
        "Turbine": str(request.recipe.turbine),
        "Missing": f"{missing:,} of {speeds:,} speeds.",
        "Credit": "" if source.synthetic else source.credit,
    }
