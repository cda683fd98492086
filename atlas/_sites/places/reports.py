"""`atlas site` at many places: a report on each from one pass, and a table that compares them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from atlas._sites.column import column_from
from atlas._sites.places.named import Named, folder_names
from atlas._sites.places.shared_reads import ScanOnce, read_together
from atlas._sites.places.table import write_comparison
from atlas._sites.request import Request
from atlas._sites.sections.context import SectionWriter
from atlas._sites.site.jobs import choose_source, job_at, job_to_read
from atlas._sites.site.report import NoProfiles, fill_report, manifest_of
from atlas._support.errors import InputError, listing
from atlas._support.output_folder import Output
from atlas._support.report import Report
from atlas._workflow.job import Job, log


def write_site_reports(
    request: Request, places: Sequence[Named], sections: Sequence[SectionWriter]
) -> Report:
    """Write a report on each place and their comparison, and return the comparison's summary.

    A place that can't have a report keeps its row in the table, with the reason.
    """
    entries: list[dict[str, Any]] = [
        {"name": name, "latitude": place[1], "longitude": place[0]} for name, place in places
    ]
    jobs = _open_all(request, places, entries)
    first = next(iter(jobs.values()))
    folder = request.out or Path(
        "outputs", f"sites_{first.name}" + "-sample" * first.source.synthetic
    )
    folders = folder_names([one.name for one in places])
    inputs = {ref.url for job in jobs.values() for ref in job.planner.files}
    with (
        Output(folder, "site", inputs) as output,
        _each_warning_once(),
    ):
        (spare := output.staging / "spools").mkdir()
        wide = {n: job_to_read(job) for n, job in jobs.items()}
        spools = read_together(first.name, [job.planner for job in wide.values()], spare)
        for count, ((n, job), spool) in enumerate(zip(jobs.items(), spools, strict=True), 1):
            log.info("Report %d of %d: %s", count, len(jobs), places[n].name)
            column = column_from(wide[n], list(spool.weather()))
            here, home = replace(request, at=places[n].place), output.staging / folders[n]
            home.mkdir()
            try:
                summary = fill_report(here, job, column, sections, home, places[n].name)
            except NoProfiles as error:
                entries[n]["left_out"] = str(error)
                home.rmdir()
            else:
                entries[n] |= {"report": folders[n], "summary": summary}
        spare.rmdir()
        warnings = _left_out(entries)
        for warning in warnings:
            log.warning("%s", warning)
        said = write_comparison(entries, first, warnings, output.staging)
        output.publish(manifest_of(request, {folders[n]: job for n, job in jobs.items()}))
    return Report(said, folder=folder)


def _open_all(request: Request, places: Sequence[Named], entries: list[dict]) -> dict[int, Job]:
    name, origin = choose_source(request)
    scanner, jobs = ScanOnce(name, [one.place for one in places]), {}
    for n, one in enumerate(places):
        try:
            jobs[n] = job_at(replace(request, at=one.place), name, origin, scanner)
        except InputError as error:
            entries[n]["left_out"] = str(error)
            continue
        if jobs[n].source.is_point:
            raise InputError(
                f"{name} is a record of one place. Give one --at or none, or use gridded data."
            )
    if not jobs:
        _left_out(entries)
    return jobs


def _left_out(entries: list[dict]) -> list[str]:
    """The warning, if any, on the places without a report. Raises if no place has one."""
    failed = [entry for entry in entries if "left_out" in entry]
    if len(failed) == len(entries):
        raise InputError(failed[0]["left_out"])
    if not failed:
        return []
    names = listing(repr(entry["name"]) for entry in failed)
    return [
        f"{len(failed)} of {len(entries)} places have no report: {names}. "
        f"For the first, {failed[0]['left_out']}"
    ]


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Log each distinct warning only once while this lasts, as most are alike at every place."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(said)
        said.add(record.getMessage())
        return len(said) > before

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
