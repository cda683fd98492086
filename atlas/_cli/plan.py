"""`atlas plan`: what a build would read and make."""

from pathlib import Path

import numpy as np

from atlas._cli.terminal import print_field, print_left_out
from atlas._layers import registry
from atlas._layers.setup import span_in_words
from atlas._recipe.loading import Recipe
from atlas._support.errors import InputError, listing
from atlas._support.progress import bytes_in_words, count_in_words
from atlas._workflow.build import check_mappable, zones_of
from atlas._workflow.job import Job, gaps_in_words, refuse, survey
from atlas._workflow.results import label_of, levels_in_words


def print_plan(recipe: Recipe, data: Path | None) -> None:
    """Raises, after printing the rest, if any input is missing or unfit."""
    jobs, problems = survey(recipe, data)
    print(f"{recipe.title}; turbine: {recipe.turbine}")
    for job in jobs.values():
        _print_job(recipe, job)
    try:
        zones_of(recipe)
    except InputError as error:
        problems.append(str(error))
    if not problems:
        check_mappable(recipe, jobs)
    refuse(problems)


def _print_job(recipe: Recipe, job: Job) -> None:
    source, setup, files = job.source, job.setup, job.source.point_files or job.planner.files
    print(f"\n{label_of(job)}")
    sizes = sum(ref.size for ref in {ref.url: ref for ref in files}.values())
    print_field(
        "files", f"{len(files)}{f', {bytes_in_words(sizes)}' if sizes else ''}: {listing(files, 2)}"
    )
    print_field("grid", str(source.placement.grid))
    print_field("levels", levels_in_words(job))
    if not setup.no_jets:
        print_field(
            "window", f"{span_in_words(setup.window_heights)}, {len(setup.window_heights)} levels"
        )
    print_field(
        "period",
        f"{job.period}; {len(source.times):,} times"
        + f", {source.step / 60:g} min apart" * bool(source.step),
    )
    print_field("gaps", gaps_in_words(source.gaps(recipe.keys.period.seconds)) or "none")
    profiles = count_in_words(len(source.times) * int(np.prod(source.placement.shape)))
    print_field(
        "to read",
        f"{profiles} profiles; {bytes_in_words(job.planner.decoded_bytes())} once decompressed",
    )
    made = registry.made_layers(setup)
    for group in setup.groups:
        if names := [layer.name for layer in made if layer.group == group]:
            print_field(group, ", ".join(names))
    print_left_out(registry.left_out(setup), most=200)
    for warning in job.warnings:
        print_field("warning", warning)
