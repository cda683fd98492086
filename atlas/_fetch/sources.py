"""Work out what each source of a recipe lacks, and get it."""

import logging
import shlex
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from atlas._fetch.cds.era5 import CdsDownloads, era5_downloads
from atlas._fetch.cds.weather import weather_downloads
from atlas._fetch.downloads import Downloads, Lack
from atlas._fetch.nrel.subsets import nrel_downloads
from atlas._recipe.loading import Recipe
from atlas._sources.open.refs import find_files
from atlas._sources.origins import Origin, find_origin
from atlas._support.errors import InputError, listing
from atlas._support.progress import bytes_in_words
from atlas._support.report import Report, raise_if_problems
from atlas._workflow.each_source import for_each

log = logging.getLogger("atlas")
_FILES_NAMED = 12  # for each reason; the report has them all
_WEATHER = "--weather"  # its name among the sources


class _Plan(NamedTuple):
    origin: Origin | None  # None for the weather, which is no source
    folder: Path
    downloads: Downloads | None  # None where the source can't be fetched


class Unfinished(ConnectionError):
    """Files are lacking for reasons that may pass. `result` is the report."""

    result: Report


def fetch_sources(
    recipe: Recipe, data: Path, dry_run: bool, shown: bool, weather: bool = False
) -> Report:
    plans, problems = for_each(recipe.sources, lambda name: _plan(recipe, name, data))
    if weather:
        folder = data / "era5" / "weather"
        plans[_WEATHER] = _Plan(None, folder, weather_downloads(recipe, folder))
    sources = {name: _needs(plan) for name, plan in plans.items()}
    to_do = {name: plan for name, plan in plans.items() if sources[name]["files_to_fetch"]}
    report = Report(sources=sources, bytes_free=_free_bytes(data), next=None)
    if shortage := _shortage(to_do.values()):
        if not dry_run:
            for name in to_do:
                sources[name]["ready"] = False
            return raise_if_problems(report, "\n".join([*problems, shortage]))
        log.warning("%s", shortage)
    passing: list[str] = []
    if not dry_run:
        for problem in problems if to_do else ():  # The end may be days away.
            log.warning("going on without %s", problem)
        for name in to_do:
            log.info("%s: %s", name, sources[name]["note"])
        # The CDS takes days, so it comes last.
        for name in sorted(to_do, key=lambda name: isinstance(to_do[name].downloads, CdsDownloads)):
            try:
                lacking = _run(to_do[name], name, shown)
            except InputError as error:
                lacking = [Lack("its files", str(error).rstrip("."), lasting=True)]
            sources[name] |= _outcome(lacking)
            problems += _in_words(name, (lack for lack in lacking if lack.lasting))
            passing += _in_words(name, (lack for lack in lacking if not lack.lasting))
    if ready := [name for name in sources if sources[name]["ready"] and name != _WEATHER]:
        only = [word for name in ready for word in ("--source", name)]
        command = ["atlas", "build", recipe.reference, "--data", str(data)]
        report["next"] = shlex.join(command + only * (len(ready) < len(recipe.keys.sources)))
    if passing and not problems:
        unfinished = Unfinished("\n".join(passing))
        unfinished.result = report
        raise unfinished
    nothing = "" if ready or weather else "no source can be fetched, or is there."
    return raise_if_problems(report, "\n".join(problems + passing) or nothing)


def _plan(recipe: Recipe, name: str, data: Path) -> _Plan:
    spec = recipe.sources[name]
    origin = find_origin(recipe, spec, data)
    how = origin.metadata.get("fetch")
    if how is None:
        return _Plan(origin, data, None)
    folder = data / origin.metadata["folder"]
    if "cds" in how:
        return _Plan(origin, folder, era5_downloads(recipe, folder, how["cds"] == "model_levels"))
    remote = find_origin(recipe, spec.model_copy(update={"entry": how["subset_of"]}), data)
    return _Plan(origin, folder, nrel_downloads(recipe, name, remote, folder))


def _needs(plan: _Plan) -> dict[str, Any]:
    origin, _, downloads = plan
    keys = "files_to_fetch", "bytes_to_fetch", "bytes_on_disk", "files_there"
    counts = {key: getattr(downloads, key, 0) for key in keys}
    ready = origin is None or downloads is not None or _is_there(origin)
    if downloads is not None:
        note = (
            f"{downloads.files_to_fetch} file(s) to fetch, about "
            f"{bytes_in_words(downloads.bytes_to_fetch)}, which take "
            f"{bytes_in_words(downloads.bytes_on_disk)} of disk; "
            f"{downloads.files_there} already there"
        )
    elif origin is None or ready:
        note = "nothing to fetch; it is read where it is"
    else:
        advice = origin.metadata.get("obtain", "Put the files there yourself.")
        note = f"can't be fetched, and is not in {origin.patterns[0]}. {advice}"
    return counts | {"ready": ready, "note": note, "lacking": {}}


def _is_there(origin: Origin) -> bool:
    if not origin.patterns or any("://" in pattern for pattern in origin.patterns):
        return True
    try:
        return bool(find_files(origin.patterns, origin.spec.storage_options))
    except InputError:
        return False


def _existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if path.exists())


def _free_bytes(folder: Path) -> int:
    return shutil.disk_usage(_existing(folder)).free


def _shortage(plans: Iterable[_Plan]) -> str:
    """Words on the first disk that lacks room, or "". A source's folder may link to another."""
    by_disk = defaultdict(list)
    for plan in plans:
        by_disk[_existing(plan.folder).stat().st_dev].append(plan)
    for on_disk in by_disk.values():
        needed = sum(plan.downloads.bytes_on_disk for plan in on_disk if plan.downloads)
        if needed > (free := _free_bytes(on_disk[0].folder)):
            return (
                f"the files need about {bytes_in_words(needed)} of disk, and "
                f"{_existing(on_disk[0].folder)} has {bytes_in_words(free)} free. Make room, "
                "choose another --data, or narrow the recipe's region or period."
            )
    return ""


def _run(plan: _Plan, name: str, shown: bool) -> list[Lack]:
    assert plan.downloads
    lock = FileLock(plan.folder / ".fetch.lock")
    try:
        plan.folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another fetch is filling {plan.folder}. Wait for it.") from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"can't write to {plan.folder}: {error.strerror}. Choose another --data."
        ) from None
    try:
        for unfinished in plan.folder.glob("*/.*.part"):  # left by a kill
            unfinished.unlink()
        return plan.downloads.run(name, shown)
    finally:
        lock.release()


def _outcome(lacking: list[Lack]) -> dict[str, Any]:
    return {
        "ready": not lacking,
        "note": "incomplete; what was fetched is kept" if lacking else "all its files are there",
        "lacking": {lack.name: lack.reason for lack in lacking},
    }


def _in_words(source: str, lacking: Iterable[Lack]) -> list[str]:
    by_reason = defaultdict(list)
    for lack in lacking:
        by_reason[lack.reason].append(lack.name)
    return [
        f"source '{source}' lacks {listing(sorted(names), _FILES_NAMED)}: {reason}."
        for reason, names in by_reason.items()
    ]
