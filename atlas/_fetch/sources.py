"""Work out what each source of a recipe lacks, and get it."""

import logging
import shlex
import shutil
from collections import defaultdict
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from atlas._fetch.downloads import Downloads, Failure, Lack, total
from atlas._fetch.loop import run_downloads
from atlas._fetch.services import WEATHER, service_of
from atlas._recipe.loading import Recipe
from atlas._sources.open.refs import find_files
from atlas._sources.origins import Origin, data_folder, find_origin
from atlas._support.errors import InputError, listing
from atlas._support.progress import bytes_in_words
from atlas._support.report import Report, raise_if_problems
from atlas._support.writing import writing_to
from atlas._workflow.each_source import for_each

log = logging.getLogger("atlas")
_REASONS_NAMED, _FILES_NAMED = 8, 12  # the files for each reason; the report has them all


class _Plan(NamedTuple):
    folder: Path
    downloads: Downloads | None  # None where the source can't be fetched
    needs: dict[str, Any]  # for the report


class Unfinished(ConnectionError):
    """The error when files are lacking for reasons that may pass. `result` is the report."""

    result: Report


def folder_to_fill(data: str | PathLike[str] | None) -> Path:
    if (folder := data_folder(data)) is None:
        raise InputError("say where to put the files, with --data DIR.")
    return folder


def fetch_sources(
    recipe: Recipe, data: Path, dry_run: bool, shown: bool, weather: bool = False
) -> Report:
    names, passing = [*recipe.sources, *[WEATHER] * weather], list[str]()
    plans, problems = for_each(names, lambda name: _plan(recipe, name, data, passing))
    sources = {name: plan.needs for name, plan in plans.items()}
    to_do = {
        name: plan
        for name, plan in plans.items()
        if plan.downloads and (plan.needs["files_to_fetch"] or plan.downloads.has_work)
    }
    report = Report(sources=sources, bytes_free=shutil.disk_usage(_existing(data)).free, next=None)
    if shortage := _shortage(to_do.values()):
        if not dry_run:
            for name in to_do:
                sources[name]["ready"] = False
            return conclude(report, [*problems, shortage], passing)
        log.warning("%s", shortage)
    if dry_run:
        for name, plan in to_do.items():
            for words in _in_words(name, plan.downloads.unplanned if plan.downloads else ()):
                log.warning("%s", words)
    else:
        for problem in problems + passing if to_do else ():  # The end may be days away.
            log.warning("going on without %s", problem)
        for name, needs in sources.items() if to_do else ():
            if name in to_do or not needs["ready"]:
                level = logging.INFO if needs["ready"] else logging.WARNING
                log.log(level, "%s: %s", name, needs["note"])
        # A queue takes days, so it comes last.
        for name in sorted(to_do, key=lambda name: getattr(to_do[name].downloads, "has_queue", 0)):
            try:
                lacking = _run(to_do[name], name, shown)
            except InputError as error:
                lacking = [Lack("its files", str(error).rstrip("."), lasting=True)]
            sources[name] |= _outcome(lacking)
            problems += _in_words(name, (lack for lack in lacking if lack.lasting))
            passing += _in_words(name, (lack for lack in lacking if not lack.lasting))
    if ready := [name for name in sources if sources[name]["ready"] and name != WEATHER]:
        only = [word for name in ready for word in ("--source", name)]
        command = ["atlas", "build", recipe.reference, "--data", str(data)]
        report["next"] = shlex.join(command + only * (len(ready) < len(recipe.keys.sources)))
    if not (ready or weather or problems or passing):
        problems.append("no source can be fetched, or is there.")
    return conclude(report, problems, passing)


def conclude(report: Report, lasting: list[str], passing: list[str]) -> Report:
    """Return the report, or raise its problems: as `Unfinished` if all of them may pass."""
    if passing and not lasting:
        unfinished = Unfinished("\n".join(passing))
        unfinished.result = report
        raise unfinished
    return raise_if_problems(report, "\n".join(lasting + passing))


def _plan(recipe: Recipe, name: str, data: Path, passing: list[str]) -> _Plan:
    """What one source lacks, and at what cost. A silent service is added to `passing`."""
    if not (service := service_of(recipe, name, data)):
        origin = find_origin(recipe, recipe.sources[name], data)
        if _is_there(origin):
            return _Plan(data, None, _needs("nothing to fetch; it is read where it is"))
        advice = origin.metadata.get("obtain", "Put the files there yourself.")
        note = f"can't be fetched, and is not in {origin.patterns[0]}. {advice}"
        return _Plan(data, None, _needs(note, ready=False))
    try:
        downloads = service.plan()
    except Failure as failure:
        if failure.is_lasting:
            raise InputError(f"{failure}.") from None
        passing.append(f"source '{name}': {failure}.")
        needs = _needs("its service does not answer", ready=False)
        return _Plan(data, None, needs | {"lacking": {"its files": str(failure)}})
    pieces, there = downloads.survey()
    cost = total([piece.cost for piece in pieces])
    cost = cost._replace(requests=cost.requests + downloads.requests_to_plan * bool(pieces))
    note = (
        f"{len(pieces)} file(s) to fetch, about {bytes_in_words(cost.bytes_to_fetch)} in "
        f"{cost.requests:,} request(s), which take {bytes_in_words(cost.bytes_on_disk)} of disk; "
        f"{there} already there"
    )
    needs = _needs(note, files_to_fetch=len(pieces), files_there=there, **cost._asdict())
    return _Plan(service.folder, downloads, needs)


def _needs(note: str, **known: Any) -> dict[str, Any]:
    counts = "files_to_fetch", "bytes_to_fetch", "bytes_on_disk", "files_there", "requests"
    return dict.fromkeys(counts, 0) | {"ready": True, "note": note, "lacking": {}} | known


def _is_there(origin: Origin) -> bool:
    if not origin.patterns or any("://" in pattern for pattern in origin.patterns):
        return True
    try:
        return bool(find_files(origin.patterns, origin.spec.storage_options))
    except InputError:
        return False


def _existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if path.exists())


def _shortage(plans: Iterable[_Plan]) -> str:
    """A message on the first disk that lacks room for the downloads, or "" if all have room."""
    by_disk = defaultdict(list)
    for plan in plans:
        by_disk[_existing(plan.folder).stat().st_dev].append(plan)
    for on_disk in by_disk.values():
        needed = sum(plan.needs["bytes_on_disk"] for plan in on_disk)
        folder = _existing(on_disk[0].folder)
        if needed > (free := shutil.disk_usage(folder).free):
            return (
                f"the files need about {bytes_in_words(needed)} of disk, and "
                f"{folder} has {bytes_in_words(free)} free. Make room, "
                "choose another --data, or narrow the recipe's region or period."
            )
    return ""


def _run(plan: _Plan, name: str, shown: bool) -> list[Lack]:
    assert plan.downloads
    lock = FileLock(plan.folder / ".fetch.lock")
    try:
        with writing_to(plan.folder, "--data"):
            plan.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another fetch is filling {plan.folder}. Wait for it.") from None
    try:
        for unfinished in plan.folder.rglob(".*.part"):  # left by a kill
            unfinished.unlink()
        return run_downloads(plan.downloads, name, shown)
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
    lines = [
        f"source '{source}' lacks {listing(sorted(names), _FILES_NAMED)}: {reason}."
        for reason, names in by_reason.items()
    ]
    others = sorted(name for names in list(by_reason.values())[_REASONS_NAMED:] for name in names)
    more = [f"source '{source}' also lacks {listing(others, _FILES_NAMED)}."] if others else []
    return lines[:_REASONS_NAMED] + more
