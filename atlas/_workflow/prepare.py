"""From a recipe to jobs, with whatever would stop a build found before any profile is read."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from atlas._engine.runners import Runner
from atlas._geo.coast import is_land
from atlas._layers.plan import all_layers
from atlas._layers.setup import heights_in_words, settings_of, span_in_words
from atlas._products.scales import check_styles
from atlas._products.zone_files import read_zones
from atlas._products.zones import NO_ZONES, Zones
from atlas._recipe.loading import Recipe
from atlas._sources.open.refs import FileRef
from atlas._sources.scan_task import Scans, scan_files
from atlas._sources.scanner import Scanner
from atlas._sources.source import Source
from atlas._support.errors import InputError, listing
from atlas._workflow.choose_data import find_origins
from atlas._workflow.coverage import coverage_warnings
from atlas._workflow.each_source import for_each, refuse
from atlas._workflow.job import Job, job_for


def scanners_for(
    recipe: Recipe, runner: Runner, progress: bool, atlas: Path | None = None
) -> dict[str, Scanner]:
    """A scanner for each source, by name, that reuses the index of an earlier build in `atlas`."""

    def spread(refs: Sequence[FileRef], tasks: list[tuple]) -> Iterable[list[Scans]]:
        runner.prepare(refs, len(tasks))
        return runner.map(scan_files, tasks)

    return {
        name: Scanner(name, atlas and index_path(atlas, name), spread, progress, call=runner.call)
        for name in recipe.sources
    }


def index_path(atlas: Path, source: str) -> Path:
    return atlas.expanduser() / ".atlas" / "scans" / source


def survey(
    recipe: Recipe, data: Path | None, scanners: Mapping[str, Scanner]
) -> tuple[dict[str, Job], list[str]]:
    """Open every source. Returns the jobs that can run, and a line on what is wrong with each
    other."""
    origins = find_origins(recipe, data)

    def prepare(name: str) -> Job:
        source = origins[name].open(recipe.bounds, recipe.keys.period.seconds, scanners.get(name))
        return make_job(name, source, recipe)

    jobs, problems = for_each(origins, prepare)
    if len({job.source.synthetic for job in jobs.values()}) > 1:
        synthetic = [name for name, job in jobs.items() if job.source.synthetic]
        problems.append(
            f"{listing(synthetic)} is a synthetic sample and the other sources are real. "
            "They are never mixed: choose sources with --source."
        )
    return jobs, problems


def prepare_jobs(
    recipe: Recipe, data: Path | None, scanners: Mapping[str, Scanner] | None = None
) -> dict[str, Job]:
    jobs, problems = survey(recipe, data, scanners or {})
    refuse(problems, jobs if len(jobs) < len(recipe.sources) else ())
    return jobs


def make_job(name: str, source: Source, recipe: Recipe) -> Job:
    vertical, job = source.vertical, job_for(name, source, settings_of(recipe))
    if all(layer.name.startswith("sample_count") for layer in job.plan.layers):
        if source.empty_heights and len(vertical.heights) == 1:
            raise InputError(
                f"it has no profiles: only {heights_in_words(vertical.heights)} has values, and "
                f"{span_in_words(source.empty_heights)} have none, as in an outage. Use other "
                "files."
            )
        reasons = list(dict.fromkeys(job.plan.left_out.values()))
        unused = " ".join(text for text in source.ledger.warnings if text.startswith("Not used"))
        raise InputError(
            f"it supports no layer: {'; '.join(reasons[:4])}. "
            + (unused or "Get more levels or variables, or change the recipe's turbine or layers.")
        )
    job.warnings += coverage_warnings(job, recipe)
    for case, its_recipe in recipe.cases.items():
        try:
            job.cases[case] = make_job(name, source, its_recipe)
            job.cases[case].purpose = f"the case {case}"
        except InputError as error:
            job.cases_left_out[case] = str(error)
    return job


def zones_of(recipe: Recipe) -> Zones:
    return read_zones(recipe.keys.zones, recipe.folder) if recipe.keys.zones else NO_ZONES


def check_mappable(recipe: Recipe, jobs: dict[str, Job]) -> None:
    """Raise InputError for whatever would stop the products, before hours of reading."""
    setups = [one.setup for job in jobs.values() for one in (job, *job.cases.values())]
    check_styles(recipe.keys.style, (layer.name for x in setups for layer in all_layers(x)))
    for name, job in jobs.items():
        source = job.source
        if source.is_point and source.position is None:
            raise InputError(
                f"source '{name}' is a point record without a position, so it has no map. "
                "Use `atlas site` for it, or choose the others with --source."
            )
        if recipe.keys.mask == "sea" and not source.is_point:
            on_land = is_land(*source.placement.grid.centres)
            if on_land[source.placement.column >= 0].all():
                raise InputError(
                    f"source '{name}': every cell is on land. Set `mask: none`, or move the region."
                )
