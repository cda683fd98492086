"""`atlas fetch`."""

import logging
import shlex
from pathlib import Path

from atlas._fetch import cds, nrel
from atlas._fetch.download import Download
from atlas._recipe.loading import Recipe
from atlas._sources.open.refs import find_files
from atlas._sources.origins import Origin, find_origin
from atlas._support.errors import InputError
from atlas._support.progress import bytes_in_words
from atlas._workflow.job import for_each, make_job

log = logging.getLogger("atlas")


def fetch(recipe: Recipe, data: Path, dry_run: bool = False) -> int:
    """Returns the exit status: 2 if nothing can be built afterwards, or a service refused."""
    plans, problems = for_each(recipe.sources, lambda name: _plan(recipe, name, data))
    ready, unobtainable = [], []
    for name, (origin, downloads) in plans.items():
        if downloads is not None:
            lacking = [download for download in downloads if not download.path.exists()]
            size = bytes_in_words(sum(download.size for download in lacking))
            print(
                f"{name}: {len(lacking)} file(s) to fetch, about {size}; "
                f"{len(downloads) - len(lacking)} already there",
                flush=True,
            )
        elif _is_there(origin):
            print(f"{name}: nothing to fetch; it is read where it is", flush=True)
        else:
            unobtainable.append(name)
            advice = origin.metadata.get("obtain", "Put the files there yourself.")
            print(
                f"{name}: can't be fetched, and is not in {origin.patterns[0]}. {advice}",
                flush=True,
            )
    status = 2 if problems else 0
    for name, (_, downloads) in plans.items():
        try:
            for download in [] if dry_run else downloads or []:
                if not download.path.exists():
                    log.info("%s: fetching %s", name, download.path.name)
                    download.run()
        except (InputError, ConnectionError) as error:
            problems.append(f"source '{name}': {error}")
            status = status or (2 if isinstance(error, InputError) else 1)
        else:
            ready += [] if name in unobtainable else [name]
    for problem in problems:
        log.error("%s", problem)
    if not ready:
        return status or 2
    only = (
        []
        if len(ready) == len(recipe.keys.sources)
        else [x for n in ready for x in ("--source", n)]
    )
    command = shlex.join(["atlas", "build", recipe.reference, "--data", str(data), *only])
    print(f"{'After fetching' if dry_run else 'Next'}: {command}")
    return status


def _is_there(origin: Origin) -> bool:
    if any("://" in pattern for pattern in origin.patterns):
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
