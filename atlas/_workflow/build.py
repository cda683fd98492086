"""A build, step by step: recipe → sources → sums → layers → products."""

import datetime as dt
import logging
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from atlas._engine.blocks import Limits
from atlas._engine.checkpoint import Checkpoint
from atlas._engine.runners import Runner
from atlas._products.deferred import loading_to_write
from atlas._products.result import SYNTHETIC
from atlas._recipe.loading import Recipe
from atlas._sources.origins import data_folder
from atlas._support.errors import listing
from atlas._support.output_folder import Output
from atlas._workflow.manifest import describe_job, versions
from atlas._workflow.one_pass import announce, one_pass
from atlas._workflow.prepare import check_mappable, prepare_jobs, zones_of
from atlas._workflow.results import differences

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
    """Returns the atlas's folder, and each source's layers."""
    limits, zones = Limits.from_environment(), zones_of(recipe)
    jobs = prepare_jobs(recipe, data_folder(data))
    check_mappable(recipe, jobs)
    synthetic = any(job.source.synthetic for job in jobs.values())
    if synthetic:
        log.info("This is a %s, not real weather. Name real data with --data.", SYNTHETIC)
    for job in jobs.values():
        announce(job)
    folder = Path(out) if out is not None else Path("outputs", recipe.name + "-sample" * synthetic)
    inputs = [
        ref.url
        for job in jobs.values()
        for ref in job.planner.files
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
        results, described = {}, {}
        for name, job in jobs.items():
            home = output.state / "sums" / name
            checkpoint = Checkpoint(home, job.setup, job.planner, limits, fresh)
            chores = loading_to_write(recipe.keys.products)
            results[name], counts = one_pass(
                recipe, job, checkpoint, runner, limits, progress, chores
            )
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
    return folder, {name: datasets[name] for name in jobs}
