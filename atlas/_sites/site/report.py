"""`atlas site`: the detail behind one point record, or one cell of an atlas."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from atlas._geo.grid import place_in_words
from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.setup import span_in_words
from atlas._recipe.loading import Recipe
from atlas._sites.column import Column, read_column
from atlas._sites.page import Page
from atlas._sites.request import Request, kilometres_between, place_of, sensors_in_words
from atlas._sites.sections.context import SectionWriter, Site
from atlas._sites.sections.exports.section import exports
from atlas._sites.sections.jets.section import jets_and_shear
from atlas._sites.sections.loads.mean_jets import turbsim_files
from atlas._sites.sections.loads.section import cyclic_loads
from atlas._sites.sections.stability import surface_stability
from atlas._sites.site.findings import QUESTIONS, Findings
from atlas._sites.site.jobs import choose_source, job_at, job_to_read
from atlas._support.errors import InputError, listing
from atlas._support.output_folder import OUTPUT_VERSION, Output
from atlas._support.report import Report
from atlas._support.writing import json_ready, write_json
from atlas._workflow.job import Job, log
from atlas._workflow.manifest import describe_job, versions
from atlas._workflow.results import label_of, levels_in_words, to_map


class NoProfiles(InputError):
    """A place has no usable profile: too many levels are missing at every time."""


def sections_for(recipe: Recipe, weather: Any) -> list[SectionWriter]:
    """The writers of a report's sections. A farm, and the files of `--weather`, are checked now,
    before any wind is read."""
    sections: list[SectionWriter] = [
        jets_and_shear,
        surface_stability,
        turbsim_files,
        cyclic_loads,
        exports,
    ]
    if recipe.keys.farm:
        from atlas._sites.sections.farm.plan import plan_farm
        from atlas._sites.sections.farm.section import farm_yield

        sections.append(partial(farm_yield, plan_farm(recipe)))
    if weather is not None:
        from atlas._sites.sections.composites.section import composite_section

        sections.append(composite_section(weather))
    return sections


def write_site_report(request: Request, sections: Sequence[SectionWriter]) -> Report:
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
    return Report(summary, folder=folder)


def fill_report(
    request: Request,
    job: Job,
    wide: Column,
    sections: Sequence[SectionWriter],
    folder: Path,
    name: str = "",
) -> dict[str, Any]:
    """Write one place's report into `folder`, and return the content of its summary.json.

    `wide` is the column of `job_to_read`. `name` is the place's, if it is one of many.
    """
    source, column = job.source, _checked_column(job, wide)
    job.warn()
    place = place_of(source) or request.at
    distance = None if source.is_point else kilometres_between(request.at, place)
    layers = column.layers()
    counts, on_counts = column.counts()
    maps = [to_map(job, x, layers[x.name], on_counts) for x in job.plan.layers]
    where = place_in_words(*place) if place else ""
    subject = ", ".join(filter(None, [label_of(job), where, job.period]))
    page = Page(folder, subject, source.synthetic, QUESTIONS)
    site = Site(request, wide, wide.shown_definition(), page)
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
    }
    for section in sections:
        summary |= section(site)
    summary = json_ready(summary)
    words = Findings(summary)
    summary |= {"findings": words.opening(), "answers": words.answers()}
    write_json(folder / "summary.json", summary)
    page.files += ["summary.json"] + ["manifest.json"] * (not name)
    page.write(
        "site.html",
        summary["answers"],
        title=f"Site report: {name or job.name}",
        findings=summary["findings"],
        facts=_facts(request, column, where, distance),
        warnings=job.warnings,
        maps=[one for one in maps if not one.split],
        summary=summary,
        on_counts=on_counts,
        removed=summary["removed"],
        one_of_many=bool(name),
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
