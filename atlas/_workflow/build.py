"""A build, step by step: recipe → sources → sums → layers → products."""

import datetime as dt
import logging
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from atlas._engine.blocks import Limits
from atlas._engine.checkpoint import Checkpoint, Checkpoints
from atlas._engine.runners import Runner
from atlas._products.deferred import loading_to_write
from atlas._products.differences import mean_differences
from atlas._products.result import SYNTHETIC, Result
from atlas._recipe.loading import Recipe
from atlas._sources.open.container import UNPROVEN
from atlas._sources.origins import data_folder
from atlas._support.errors import listing
from atlas._support.output_folder import Output
from atlas._support.writing import replacing
from atlas._workflow.job import Job
from atlas._workflow.manifest import describe_cases, describe_job, versions, with_short_lists
from atlas._workflow.map_source import announce, judge_a_sample, lacks_sums, map_source, warn
from atlas._workflow.prepare import check_mappable, index_path, prepare_jobs, scanners_for, zones_of
from atlas._workflow.results import as_case
from atlas._workflow.source_pairs import SourcePair, source_pairs
from atlas._workflow.unchanged import DIGEST, products_digest, stage_earlier_products

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger("atlas")


def build_atlas(
    recipe: Recipe,
    data: str | PathLike[str] | None,
    out: str | PathLike[str] | None,
    runner: Runner,
    fresh: bool,
    progress: bool,
) -> tuple[Path, dict[str, "xr.Dataset"]]:
    """Build a recipe's atlas. Returns its folder, and the layers of each source and case."""
    limits, zones = Limits.from_environment(), zones_of(recipe)
    folder = Path(out) if out is not None else Path("outputs", recipe.name)
    scanners = scanners_for(recipe, runner, progress, None if fresh else folder)
    for scanner in scanners.values():
        scanner.keeps_index = True
    jobs = prepare_jobs(recipe, data_folder(data), scanners)
    check_mappable(recipe, jobs)
    pairs = source_pairs(jobs, recipe.keys.match)
    synthetic = any(job.source.synthetic for job in jobs.values())
    if synthetic:
        log.info("This is a %s, not real weather. Name real data with --data.", SYNTHETIC)
    for job in jobs.values():
        announce(job)
    if synthetic and out is None:
        folder = folder.with_name(f"{recipe.name}-sample")
    inputs = [
        ref.url
        for job in jobs.values()
        for case in (job, *job.cases.values())
        for ref in case.planner.files
        if not (ref.is_remote or ref.in_memory)
    ]
    with Output(folder, "build", inputs) as output:
        if dropped := [name for name in output.earlier_inputs() if name not in jobs]:
            log.warning(
                "This replaces the atlas in %s, and with it the maps of %s; --out would keep them. "
                "Their sums stay, so building them again reads no data.",
                folder,
                listing(dropped),
            )
        for name, scanner in scanners.items():
            scanner.save_index(index_path(folder, name))
        results, described = dict[Job, Result](), {}
        for name, job in jobs.items():
            sides = [side for pair in pairs for side in pair.sides if side.name == name]
            cases = list(dict.fromkeys([job, *job.cases.values(), *sides]))
            checkpoints, stores = _checkpoints(cases, output.state / "sums" / name, limits, fresh)
            warn(job, _sample_warnings(job, stores, output.state / "samples" / name, runner))
            chores = loading_to_write(recipe.keys.products)
            made, counts = map_source(recipe, cases, stores, runner, limits, progress, chores)
            checkpoints.trim()
            results |= made
            described[name] = describe_job(job, recipe.keys.period.seconds, recipe.bounds) | counts
            described[name] |= describe_cases(job, recipe)
            if outside := zones.outside(job.source.placement.grid):
                log.warning("%s: no values for zones outside the grid: %s.", name, listing(outside))
        of_sources = []
        for job in jobs.values():
            of_sources.append(results[job])
            of_sources += [as_case(results[one], case, recipe) for case, one in job.cases.items()]
        compared, not_compared = _differences(pairs, results)

        everything = [*of_sources, *(one for _, one in compared)]
        digest = products_digest(recipe, everything, zones)
        if not fresh and stage_earlier_products(output, digest):
            from atlas._products.dataset import to_dataset

            log.info("The maps are up to date")
            datasets = {one.folder: to_dataset(one) for one in of_sources}
        else:
            from atlas._workflow.products import write_products

            if progress:
                log.info("Writing the maps")
            datasets = write_products(recipe, everything, zones, output.staging, runner)
        output.publish(
            {
                "title": everything[0].attributes()["title"],
                "synthetic": synthetic,
                "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
                "recipe": recipe.resolved(),
                "versions": versions(),
                DIGEST: digest,
                "sources": {
                    name: with_short_lists(one, output.staging / name / "files.csv")
                    for name, one in described.items()
                },
                "differences": {
                    one.name: {
                        "layers": list(one.maps),
                        "left_out": one.left_out,
                        "warnings": one.warnings,
                        **pair.described(),
                        "means": mean_differences(one),
                    }
                    for pair, one in compared
                },
                "differences_left_out": not_compared,
            }
        )
    return folder, {one.name: datasets[one.folder] for one in of_sources}


def _differences(
    pairs: list[SourcePair], results: dict[Job, Result]
) -> tuple[list[tuple[SourcePair, Result]], dict[str, str]]:
    """Map each pair's difference. Returns the pairs that have maps, with those, and why each other
    pair has none."""
    made, left_out = [], {}
    for pair in pairs:
        if result := pair.result(results):
            made.append((pair, result))
            for warning in result.warnings if not pair.sides else ():
                log.warning("%s: %s", pair.name, warning)
        else:
            left_out[pair.name] = "the two have no comparable layer on common cells"
            log.warning("No map of %s: %s.", pair.name, left_out[pair.name])
    return made, left_out


def _checkpoints(
    cases: list[Job], home: Path, limits: Limits, fresh: bool
) -> tuple[Checkpoints, list[list[Checkpoint]]]:
    """Open a source's checkpoints. Returns them all, and for each patch of the grid those of the
    `cases`, of which the source's own is the first."""
    job = cases[0]
    datasets = [ref for ref in job.planner.files if ref.in_memory]
    had_sums = bool(datasets) and not fresh and any(home.glob("*/*.npz"))
    unproven = any(UNPROVEN in ref.stamp for ref in datasets)
    checkpoints = Checkpoints(home, limits, fresh or unproven)
    others = [one.pairing.other if one.pairing else "" for one in cases]
    stores = [
        checkpoints.open(list(zip((one.case for one in cases), planners, others, strict=True)))
        for planners in zip(*(one.planner.patches for one in cases), strict=True)
    ]
    count = len(job.source.times)
    if had_sums and stores[0][0].missing(0, 0, count) == [(0, count)]:
        why = "the Dataset or the settings differ from those of the earlier sums"
        if unproven:
            why = "a lazy Dataset can't be shown to hold the same values as last time"
        log.warning("%s: starting again, as %s.", job.name, why)
    return checkpoints, stores


def _sample_warnings(
    job: Job, stores: list[list[Checkpoint]], kept: Path, runner: Runner
) -> list[str]:
    """The warnings from a sample of a source's winds. They are saved in the file `kept`, so that a
    build with nothing left to read can repeat them."""
    known = job.planner.patches[0].fingerprint(0, 1)
    if not any(lacks_sums(each[0], job) for each in stores):
        lines = kept.read_text("utf-8").splitlines() if kept.is_file() else []
        return lines[1:] if lines[:1] == [known] else []
    warnings = judge_a_sample(job, runner)
    kept.parent.mkdir(exist_ok=True)
    with replacing(kept) as temporary:
        temporary.write_text("\n".join([known, *warnings]), "utf-8")
    return warnings
