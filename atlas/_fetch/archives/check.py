"""Compare the smallest answers of an OPeNDAP server, or of NEWA, with what is assumed."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from atlas._fetch.archives.newa import NewaDownloads, times_of
from atlas._fetch.assumptions import Archive
from atlas._fetch.cuts import needs_a_period
from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.findings import CHANGE_PERIOD, Finding, Findings, heights_found, judged
from atlas._fetch.guest import Guest
from atlas._fetch.opendap.client import DapFile
from atlas._fetch.opendap.cutting import Layout
from atlas._fetch.opendap.dated import dated_files, is_dated
from atlas._recipe.loading import Recipe
from atlas._sources.open.container import Container
from atlas._sources.open.dataset import DatasetContainer, refer_to
from atlas._sources.origins import Origin
from atlas._sources.read.inventory import stamp
from atlas._sources.read.time_axis import usual_step
from atlas._sources.recognise.axes import values_of
from atlas._sources.recognise.scan_result import Context
from atlas._sources.recognise.times import find_times
from atlas._sources.remote_series import Series
from atlas._sources.source import Period
from atlas._support.errors import InputError, listing
from atlas._support.redaction import public_url

_MOST_FILES = 8  # of those that a recipe names, spread from the first to the last
_TRY_A_DAY = "Fetch and build one day first: the reader goes by what the files say"
_MEND = "Mend `{}` in a copy of the catalog (`atlas init`)"


def check_opendap(
    recipe: Recipe, origin: Origin, archive: Archive, every_series: Sequence[Series], guest: Guest
) -> Findings:
    _, period = origin.narrowed(recipe.bounds, recipe.keys.period.seconds)
    context, covered = Context(origin.spec, None), archive.within_its_years(period)
    picks = np.unique(np.linspace(0, len(every_series) - 1, _MOST_FILES).round().astype(int))
    files: dict[str, Container] = {}
    faults = [archive.years_in_words.partition(".")[0]] * (covered != period)
    reach: list[int] = []
    for series in (every_series[n] for n in picks):
        urls = [series.url]
        if is_dated(series.url):
            span = needs_a_period(covered, archive.title or "files named by date")
            every_url = [url for url, _ in dated_files(series.url, span, archive.hours_a_file)]
            # The other variables' last files come with the first's.
            urls = list(dict.fromkeys([every_url[0], every_url[-1 if not files else 0]]))
        opened, missing = _open_each(guest, urls)
        if not opened:
            yield Finding("address", False, f"{missing[0]}. {archive.how_to_mend}")
            return
        faults += missing
        files[series.name if archive.key else repr(series)] = opened[0]
        for file in opened:
            times = _times(file, context)
            reach += [int(times.min()), int(times.max()) + usual_step(times)] if times.size else []
            if archive.step and (step := usual_step(times)) != archive.step:
                faults.append(f"its step is {step / 60:g} min, and not {archive.step / 60:g}")
    yield _address(guest, every_series[0], archive)
    yield from _as_assumed(files, archive) if archive.key else _as_recognised(files, context)
    yield _period(period, reach, list(dict.fromkeys(faults)))


def _open_each(guest: Guest, urls: Sequence[str]) -> tuple[list[DapFile], list[str]]:
    """Open some URLs. Returns the files that opened, and a message for each that did not."""
    opened, missing = [], []
    for url in urls:
        try:
            opened.append(DapFile(guest, url, {}))
        except Failure as failure:
            if not failure.is_lasting:
                raise
            missing.append(str(failure))
    return opened, missing


def _times(file: Container, context: Context) -> np.ndarray:
    deepest = max(map(file.variable, file.names), key=lambda one: len(one.dims))
    times = find_times(file, deepest, context)
    return np.empty(0, np.int64) if times is None else times.seconds


def _address(guest: Guest, series: Series, archive: Archive) -> Finding:
    if guest.moved_to:
        return Finding("address", False, f"it has moved to {guest.moved_to}. {archive.how_to_mend}")
    return Finding("address", True, f"{public_url(series.url).rstrip('?')} answers")


def _period(period: Period, reach: Sequence[int], faults: list[str]) -> Finding:
    start, stop = period
    if not reach:
        return Finding("period", False, "it has no times. Name them under `variables: time`")
    runs = f"the files seen run from {stamp(min(reach))} until {stamp(max(reach))}"
    is_short = (start is not None and min(reach) > start + 6 * 3600) or (stop and max(reach) < stop)
    return judged("period", faults or [runs] * bool(is_short), CHANGE_PERIOD, runs)


def _as_assumed(files: Mapping[str, Container], archive: Archive) -> Findings:
    names, dims, units, found = [], [], [], {}
    for name, expected in archive.variables.items():
        if (file := files.get(expected.series)) is None:
            continue
        if name not in file.names:
            others = [one for one in file.names if len(file.variable(one).dims) > 2]
            others = [one for one in others if one not in archive.variables]
            names.append(f"'{name}' is gone" + f", and there is {listing(others)}" * bool(others))
            continue
        found[name] = variable = file.variable(name)
        if variable.dims != expected.dims:
            dims.append(
                f"'{name}' is ({', '.join(variable.dims)}), not ({', '.join(expected.dims)})"
            )
        if not re.fullmatch(expected.spellings, stated := variable.text("units")):
            units.append(f"'{name}' is in '{stated}', not {expected.units}")
    remedy = "Give the new name under the source's `variables`, as {speed: …} or {u: …, v: …}"
    yield judged("names", names, remedy, listing(found, most=8))
    shapes = dict.fromkeys(f"({', '.join(one.dims)})" for one in found.values())
    yield judged("dimensions", dims, _TRY_A_DAY, ", ".join(shapes))
    all_units = dict.fromkeys(one.text("units") for one in found.values())
    yield judged("units", units, _TRY_A_DAY, ", ".join(all_units))
    file = next(iter(files.values()))
    levels = values_of(file, archive.vertical) if archive.vertical in file.names else np.empty(0)
    remedy = f"Jet counts depend on the levels. {_TRY_A_DAY}"
    unit = " m" if archive.vertical == "height" else ""
    yield heights_found(list(levels.flat), archive.levels, unit, remedy)


def _as_recognised(files: Mapping[str, Container], context: Context) -> Findings:
    """The findings on any OPeNDAP server's files: the wind that the reader recognises in them."""
    try:
        scans = [Layout(file, context).scan for file in files.values() if isinstance(file, DapFile)]
    except InputError as error:
        yield Finding("names", False, str(error).rstrip("."))
        return
    winds = {one.variable.name: one for scan in scans for one in scan.winds}
    remedy = "Add the files that hold it, or name it under `variables`"
    yield judged("names", ["no file has wind"] * (not winds), remedy, listing(winds, most=8))
    if winds:
        shapes = dict.fromkeys(f"({', '.join(one.variable.dims)})" for one in winds.values())
        yield Finding("dimensions", True, ", ".join(shapes))
        for topic in ("units", "heights"):
            said = {(x[1], x[2]): None for scan in scans for x in scan.evidence if x[0] == topic}
            is_stated = not any(is_assumed for _, is_assumed in said)
            yield Finding(topic, is_stated, "; ".join(words for words, _ in said) or "numbered")


def check_newa(newa: NewaDownloads, archive: Archive, series: Series, guest: Guest) -> Findings:
    names, heights = archive.asked_for, archive.levels
    try:
        data, first = newa.one_time(series, names, heights)
    except Failure as failure:
        if failure.cause is Cause.DATASET:
            yield Finding("address", False, f"{failure}. {archive.how_to_mend}")
        elif failure.cause is Cause.REQUEST:
            yield _address(guest, series, archive)
            yield _what_newa_refuses(newa, archive, series, failure)
        else:
            raise
        return
    yield _address(guest, series, archive)
    file = DatasetContainer(refer_to(data, "the answer", stamp="new"))
    yield from _as_assumed({series.name: file}, archive)
    faults = [archive.years_in_words.partition(".")[0]] * bool(newa.is_cut_short)
    try:
        end, last = newa.one_time(series, names[:1], heights[:1], last=True)
    except Failure as failure:
        if not failure.is_lasting:
            raise
        yield Finding("period", False, f"at its end, {failure}. {CHANGE_PERIOD}")
        return
    for answer, time in ((data, first), (end, last)):
        faults += [f"it has no {stamp(time)}"] * (time not in times_of(answer))
    yield judged("period", faults, CHANGE_PERIOD, f"it has {stamp(first)} and {stamp(last)}")


def _what_newa_refuses(
    newa: NewaDownloads, archive: Archive, series: Series, refusal: Failure
) -> Finding:
    """The finding on which variable or height NEWA refuses, learnt by asking for each alone."""

    def is_refused(name: str, height: float) -> bool:
        try:
            newa.one_time(series, [name], [height])
        except Failure as failure:
            if failure.cause is not Cause.REQUEST:
                raise
            return True
        return False

    names, heights = archive.asked_for, archive.levels
    for name in names[:2]:  # The speed or the direction, with a height that is still there.
        lost = [z for z in heights if is_refused(name, z)]
        if len(lost) == len(heights):
            continue
        if lost:
            words = f"it refuses {listing(f'{z:g}' for z in lost)} m: {refusal}"
            return Finding("heights", False, f"{words}. {_MEND.format('heights')}")
        gone = [repr(one) for one in names if is_refused(one, heights[0])]
        words = f"it refuses {listing(gone) or 'them together'}: {refusal}"
        return Finding("names", False, f"{words}. {_MEND.format('variables')}")
    remedy = "Check that the region and the period lie within NEWA's, and the catalog's `variables`"
    return Finding("names", False, f"{refusal}. {remedy}")
