"""A build, step by step: recipe → sources → sums → layers → products."""

import datetime as dt
import logging
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from atlas._engine import run
from atlas._engine.blocks import Limits
from atlas._engine.checkpoint import Checkpoint
from atlas._engine.runners import Runner
from atlas._geo.coast import is_land
from atlas._layers import registry
from atlas._products.deferred import loading_to_write
from atlas._products.result import SYNTHETIC, Result
from atlas._products.scales import check_styles
from atlas._products.zones import NO_ZONES, Zones, read_zones
from atlas._recipe.loading import Recipe
from atlas._sources.origins import data_folder
from atlas._support.errors import InputError, listing
from atlas._support.output_folder import Output
from atlas._support.progress import bytes_in_words
from atlas._workflow.job import Job, prepare_jobs
from atlas._workflow.manifest import describe_job, versions
from atlas._workflow.results import differences, to_result

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger("atlas")


@dataclass
class Built:
    folder: Path
    results: list[Result]  # the sources, then their differences
    datasets: dict[str, "xr.Dataset"]  # by source


def zones_of(recipe: Recipe) -> Zones:
    return read_zones(recipe.keys.zones, recipe.folder) if recipe.keys.zones else NO_ZONES


def check_mappable(recipe: Recipe, jobs: dict[str, Job]) -> None:
    """Whatever would stop the products, found before hours of reading."""
    check_styles(
        recipe.keys.style, (x.name for job in jobs.values() for x in registry.all_layers(job.setup))
    )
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


def run_pipeline(
    recipe: Recipe,
    data: str | PathLike[str] | None,
    out: str | PathLike[str] | None,
    runner: Runner,
    fresh: bool,
    progress: bool,
) -> Built:
    limits, zones = Limits.from_environment(), zones_of(recipe)
    jobs = prepare_jobs(recipe, data_folder(data))
    check_mappable(recipe, jobs)
    synthetic = any(job.source.synthetic for job in jobs.values())
    if synthetic:
        log.info("This is a %s, not real weather. Name real data with --data.", SYNTHETIC)
    for job in jobs.values():
        job.warn()
        if any(ref.is_remote for ref in job.planner.files):
            log.warning(
                "%s: reading remote files; about %s to decode.",
                job.name,
                bytes_in_words(job.planner.decoded_bytes()),
            )
    folder = Path(out) if out is not None else Path("outputs", recipe.name + "-sample" * synthetic)
    inputs = [ref.url for job in jobs.values() for ref in job.planner.files if not ref.is_remote]
    with Output(folder, "build", inputs) as output:
        if dropped := [name for name in output.earlier_inputs() if name not in jobs]:
            log.warning(
                "This replaces the atlas in %s, and with it the maps of %s; --out would keep them. "
                "Their sums stay, so building them again reads no data.",
                folder,
                listing(dropped),
            )
        results, described = {}, {}
        for name, job in jobs.items():
            home = output.state / "sums" / name
            checkpoint = Checkpoint(home, job.setup, job.planner, limits, fresh)
            read = run.add_up(
                name,
                job.setup,
                job.planner,
                checkpoint,
                runner,
                limits,
                progress,
                loading_to_write(),
            )
            totals = run.finish(job.setup, job.planner, checkpoint, job.years)
            counts = _count_missing(job, totals.missing_speeds) | {"profiles_read_this_run": read}
            results[name] = to_result(recipe, job, totals.layers)
            described[name] = describe_job(job, recipe.keys.period.seconds) | counts
            if outside := zones.outside(job.source.placement.grid):
                log.warning("%s: no values for zones outside the grid: %s.", name, listing(outside))
        compared, not_compared = differences(jobs, results)
        for name, reason in not_compared.items():
            log.warning("No map of %s: %s.", name, reason)

        from atlas._workflow.products import write_products

        if progress:
            log.info("Writing the maps")
        everything = [*results.values(), *compared]
        datasets = write_products(recipe, everything, zones, output.staging, runner)
        output.publish(
            {
                "title": everything[0].attributes()["title"],
                "synthetic": synthetic,
                "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
                "recipe": recipe.resolved(),
                "versions": versions(),
                "sources": described,
                "differences": {
                    one.name: {
                        "layers": list(one.maps),
                        "left_out": one.left_out,
                        "warnings": one.warnings,
                    }
                    for one in compared
                },
                "differences_left_out": not_compared,
            }
        )
    return Built(folder, everything, {name: datasets[name] for name in jobs})


def _count_missing(job: Job, by_column: np.ndarray) -> dict[str, int]:
    column = job.source.placement.column
    used = np.unique(column[column >= 0])
    profiles, missing = len(used) * len(job.source.times), int(by_column[used].sum())
    speeds = profiles * len(job.heights_read)
    if missing == speeds:
        raise InputError(
            f"source '{job.name}': every wind speed is missing or outside 0–120 m/s. Check the "
            "files and their units."
        )
    if missing:
        job.warnings.append(
            f"{missing:,} of {speeds:,} speeds ({100 * missing / speeds:.2g} %) are missing or "
            "outside 0–120 m/s, and are not used."
        )
        log.warning("%s: %s", job.name, job.warnings[-1])
    return {"profiles": profiles, "missing_speeds": missing}
