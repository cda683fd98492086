"""What a build would read and make."""

from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from atlas._engine.choose_runner import start_runner
from atlas._layers import needs
from atlas._recipe.loading import Recipe
from atlas._sources.origins import data_folder
from atlas._support.errors import InputError
from atlas._support.report import Report, raise_if_problems
from atlas._support.writing import json_ready
from atlas._workflow.job import Job
from atlas._workflow.manifest import describe_cases, describe_job
from atlas._workflow.prepare import check_mappable, scanners_for, survey, zones_of
from atlas._workflow.results import label_of
from atlas._workflow.source_pairs import source_pairs


def plan_build(recipe: Recipe, data: str | PathLike[str] | None) -> Report:
    with closing(start_runner(None, None)) as runner:
        scanners = scanners_for(recipe, runner, True, Path("outputs", recipe.name))
        jobs, problems = survey(recipe, data_folder(data), scanners)
    try:
        zones_of(recipe)
        if not problems:
            check_mappable(recipe, jobs)
    except InputError as error:
        problems.append(str(error))
    sources = {name: json_ready(_describe(recipe, job)) for name, job in jobs.items()}
    pairs = {pair.name: pair.described() for pair in source_pairs(jobs, recipe.keys.match)}
    report = Report(
        title=recipe.title,
        turbine=str(recipe.turbine),
        sources=sources,
        differences=json_ready(pairs),
    )
    return raise_if_problems(report, "\n".join(problems))


def _describe(recipe: Recipe, job: Job) -> dict[str, Any]:
    source, groups = job.source, dict[str, list[str]]()
    for layer in job.plan.layers:
        groups.setdefault(layer.group, []).append(layer.name)
    described = describe_job(job, recipe.keys.period.seconds, recipe.bounds)
    described |= describe_cases(job, recipe)
    described["period"]["description"] = job.period
    if needs.JETS.lack(job.setup):
        described["levels"]["window_m"] = []
    files = source.point_files or job.planner.files
    return (
        {"label": label_of(job)}
        | described
        | {
            "groups": groups,
            "profiles": len(source.times) * int(np.prod(source.placement.shape)),
            "stored_bytes": sum({ref.url: ref.size for ref in files}.values()),
            "decoded_bytes": job.planner.decoded_bytes(),
        }
    )
