"""Work out what each source of a recipe lacks, and get it."""

import logging
import shlex
from pathlib import Path
from typing import Any

from atlas._fetch import cds, nrel
from atlas._fetch.download import Download
from atlas._recipe.loading import Recipe
from atlas._sources.open.refs import find_files
from atlas._sources.origins import Origin, find_origin
from atlas._support.errors import InputError
from atlas._support.progress import bytes_in_words
from atlas._support.report import Report, raise_if_problems
from atlas._workflow.each_source import for_each
from atlas._workflow.prepare import make_job

log = logging.getLogger("atlas")


def fetch_sources(recipe: Recipe, data: Path, dry_run: bool) -> Report:
    plans, problems = for_each(recipe.sources, lambda name: _plan(recipe, name, data))
    sources = {name: _needs(*plan) for name, plan in plans.items()}
    for name, needs in sources.items():
        if needs["files_to_fetch"] and not dry_run:
            log.info("%s: %s", name, needs["note"])
    interrupted: list[str] = []
    for name, (_, downloads) in plans.items():
        try:
            for download in [] if dry_run else downloads or []:
                if not download.path.exists():
                    log.info("%s: fetching %s", name, download.path.name)
                    download.run()
        except (InputError, ConnectionError) as error:
            (problems if isinstance(error, InputError) else interrupted).append(
                f"source '{name}': {error}"
            )
            sources[name]["ready"] = False
    if interrupted and not problems:
        raise ConnectionError("\n".join(interrupted))
    ready = [name for name, needs in sources.items() if needs["ready"]]
    only = [word for name in ready for word in ("--source", name)]
    command = ["atlas", "build", recipe.reference, "--data", str(data)]
    command += only if len(ready) < len(recipe.keys.sources) else []
    report = Report(sources=sources, next=shlex.join(command) if ready else None)
    nothing = "" if ready else "no source can be fetched, or is there."
    return raise_if_problems(report, "\n".join(problems + interrupted) or nothing)


def _needs(origin: Origin, downloads: list[Download] | None) -> dict[str, Any]:
    lacking = [download for download in downloads or [] if not download.path.exists()]
    size, there = sum(download.size for download in lacking), len(downloads or []) - len(lacking)
    ready = downloads is not None or _is_there(origin)
    if downloads is not None:
        note = (
            f"{len(lacking)} file(s) to fetch, about {bytes_in_words(size)}; {there} already there"
        )
    elif ready:
        note = "nothing to fetch; it is read where it is"
    else:
        advice = origin.metadata.get("obtain", "Put the files there yourself.")
        note = f"can't be fetched, and is not in {origin.patterns[0]}. {advice}"
    counts = {"files_to_fetch": len(lacking), "bytes_to_fetch": size, "files_there": there}
    return counts | {"ready": ready, "note": note}


def _is_there(origin: Origin) -> bool:
    if not origin.patterns or any("://" in pattern for pattern in origin.patterns):
        return True
    try:
        return bool(find_files(origin.patterns, origin.spec.storage_options))
    except InputError:
        return False


def _plan(recipe: Recipe, name: str, data: Path) -> tuple[Origin, list[Download] | None]:
    spec = recipe.sources[name]
    origin = find_origin(recipe, spec, data)
    how = origin.metadata.get("fetch")
    if how is None:
        return origin, None
    folder = data / origin.metadata["folder"]
    if "cds" in how:
        return origin, cds.downloads(recipe, folder, on_model_levels=how["cds"] == "model_levels")
    remote = find_origin(recipe, spec.model_copy(update={"entry": how["subset_of"]}), data)
    region, period = recipe.keys.region, recipe.keys.period.seconds
    job = make_job(name, remote.open(region.bounds if region else None, period), recipe)
    job.warn()
    return origin, nrel.downloads(job, folder, period)
