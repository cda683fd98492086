"""Downloads from services that can cut chosen cells, levels and times out of their files."""

import itertools
import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from atlas._fetch.assumptions import DAY, Archive
from atlas._fetch.downloads import Cause, Cost, Downloads, Failure, Lack, Watcher
from atlas._fetch.guest import Guest, TimedOut
from atlas._fetch.loop import Result, patiently
from atlas._recipe.loading import Recipe
from atlas._sources.one_clock import period_to_scan
from atlas._sources.origins import Origin
from atlas._sources.read.inventory import stamp
from atlas._sources.remote_series import Series
from atlas._sources.source import Period, outside_period
from atlas._support.errors import InputError
from atlas._support.redaction import clean, public_url
from atlas._support.writing import replacing
from atlas._workflow import fetched
from atlas._workflow.fetched import OFFER, TIMING, Cut, Levels, Span

REQUEST_BYTES = 48 * 2**20  # a tenth of THREDDS's usual limit, so that a retry loses little
MOST_PARTS = 64  # of a region, where even the shortest stretch of it is too large
_FILE_OVERHEAD = 30_000  # bytes
_LONGEST_DELAY = 400 * DAY  # with which an archive that still grows is taken to publish


class Timing(NamedTuple):
    step: int  # s
    span: Span | None  # of a single named file; (0, 0) if it has no times


@dataclass(frozen=True)
class Stretch:
    """A span of times of one remote file, which is fetched into one local file."""

    series: Series
    url: str
    file_span: Span
    span: Span
    step: int
    bytes_a_time: int
    requests: int

    @property
    def name(self) -> str:
        return f"{self.series.name}/{fetched.piece_name(self.span)}"

    @property
    def times(self) -> int:
        return max(-((self.span[0] - self.span[1]) // self.step), 1)

    @property
    def cost(self) -> Cost:
        size = self.times * self.bytes_a_time
        return Cost(size, size + _FILE_OVERHEAD, self.requests)


class CutDownloads(Downloads[Stretch]):
    """The downloads from a service that cuts its files. A complete folder needs no request."""

    shortest_stretch = 1  # times. If so few are too large, the region is split.
    requests_a_file = 0  # for its header

    def __init__(self, name: str, origin: Origin, archive: Archive, guest: Guest) -> None:
        self._name, self._origin, self._archive, self._guest = name, origin, archive, guest
        self._spec = origin.spec
        self._timings: dict[Series, Timing] = {}
        self._cuts: dict[Series, tuple[Path, Cut]] = {}
        self._new_offers: dict[Series, bytes] = {}  # stored once the folder is locked
        self._too_many: dict[Series, int] = {}  # the fewest times that the server has refused
        self._timed_out: set[Stretch] = set()
        self._parts: dict[tuple, xr.Dataset] = {}  # of the piece under way, for its retries
        self.unplanned: list[Lack] = []

    @abstractmethod
    def offer(self, series: Series) -> tuple[xr.Dataset, Timing]:
        """A series' offer (one time, a few cells, all usable variables) and its timing."""

    @abstractmethod
    def cut(self, series: Series, levels: Levels) -> Cut: ...

    @abstractmethod
    def files(self, series: Series) -> Iterable[tuple[str, Span]]:
        """The remote files that touch the period, each with its span."""

    @abstractmethod
    def get(self, piece: Stretch, cut: Cut) -> tuple[xr.Dataset | None, np.ndarray]:
        """A stretch's values as they are stored, or None if it has none, and their times (s)."""

    @abstractmethod
    def split_region(self, series: Series, cut: Cut) -> bool:
        """Split the region into more requests from now on. Returns False if that can't be."""

    def requests(self, cut: Cut) -> int:
        """The number of requests that one stretch of a cut takes."""
        return 1

    def aim_at(self, recipe: Recipe) -> None:
        self._region, period = self._origin.narrowed(recipe.bounds, recipe.keys.period.seconds)
        is_shifted = self._spec.utc_offset or self._spec.stamps
        self._period = self._archive.within_its_years(
            period_to_scan(period, self._spec) if is_shifted else period
        )
        self.is_cut_short = self._archive.within_its_years(period) != period

    def plan(self, recipe: Recipe, every_series: Sequence[Series]) -> "CutDownloads":
        self.aim_at(recipe)
        if self.is_cut_short:
            self.unplanned.append(Lack("part of the period", self._archive.years_in_words, True))
        with tempfile.TemporaryDirectory(prefix="llj-atlas-") as scratch:
            offers = self._offers(every_series, Path(scratch))
            needs = fetched.needs_of(recipe, self._name, self._spec, offers)
        for series, levels in needs.items():
            if any(self._spans(series)):
                self._cuts[series] = self._cut_for(series, levels)
        if not any(self._timings[series].span != (0, 0) for series in self._cuts):
            spans = [(t.span[0], t.span[1] - t.step) for t in self._timings.values() if t.span]
            raise outside_period([*itertools.chain(*spans)], self._period)
        self.requests_to_plan = self.answers = self._guest.answers
        return self

    def _offers(self, every_series: Sequence[Series], scratch: Path) -> dict[Series, Path]:
        offers = {}
        for series in every_series:
            if (series.folder / TIMING).exists() and (series.folder / OFFER).exists():
                stored = fetched.load_record(series.folder / TIMING)
                span = stored["span"] and tuple(stored["span"])
                self._timings[series] = Timing(stored["step"], span)
                offers[series] = series.folder / OFFER
        stale = self._may_have_grown()
        for number, series in enumerate(every_series):
            if series in offers and series not in stale:
                continue
            try:
                offer, self._timings[series] = self._patiently(self.offer, series)
            except Failure as failure:
                is_one_of_many = not self._archive.title and len(every_series) > 1
                if failure.cause is not Cause.DATASET or not is_one_of_many:
                    raise
                self.unplanned.append(Lack(repr(series), str(failure), lasting=True))
                continue
            offers[series] = scratch / f"{number}.nc"
            self._write(offer, offers[series], series.url)
            self._new_offers[series] = offers[series].read_bytes()
        if not offers:
            raise Failure(Cause.DATASET, self.unplanned[-1].reason)
        return offers

    def _may_have_grown(self) -> list[Series]:
        """The series whose remote file may have gained times of the period since last seen."""
        ends = {series: one.span[1] for series, one in self._timings.items() if one.span}
        last, stop = max(ends.values(), default=0), self._period[1]
        return [
            series
            for series in ends
            if ends[series] == last < (stop or 0)
            if (series.folder / TIMING).stat().st_mtime - last < _LONGEST_DELAY
        ]

    def _patiently(self, method: Callable[..., Result], *arguments: object) -> Result:
        return patiently(lambda: method(*arguments), self._name, lambda: self._guest.answers)

    def _cut_for(self, series: Series, levels: Levels) -> tuple[Path, Cut]:
        """The folder and cut to fill: a stored one that is complete or for this region, or new."""
        serving = [
            (folder, cut)
            for folder, cut in fetched.cuts_of(series).items()
            if not cut.lacks(self._region, self._spec, levels)
        ]
        serving.sort(key=lambda pair: -fetched.seconds_held(pair[0], self._period))
        for folder, cut in serving:
            is_the_region = (cut.region and tuple(cut.region)) == self._region
            if is_the_region or not any(self._lacking(series, folder, cut)):
                return folder, cut
        cut = self._patiently(self.cut, series, levels)
        return series.folder / cut.name, cut

    def _spans(self, series: Series) -> Iterator[tuple[str, Span, Span]]:
        """Yield each remote file's URL, its span of time, and the part of that in the period."""
        (start, stop), step = self._period, self._timings[series].step
        for url, (first, last) in self.files(series):
            if first == last:
                yield url, (first, last), (first, last)
                continue
            begin = first if start is None else max(first, start - (start - first) % -step)
            if begin < (end := last if stop is None else min(last, stop)):
                yield url, (first, last), (begin, end)

    def _lacking(self, series: Series, folder: Path, cut: Cut) -> Iterator[Stretch]:
        held = _joined(sorted(fetched.pieces_in(folder, self._period).values()))
        step = self._timings[series].step
        seconds = min(max(REQUEST_BYTES // cut.bytes_a_time, 1) * step, self._archive.longest)
        seconds = max(seconds // DAY * DAY if seconds > DAY else seconds, step)
        for url, file_span, span in self._spans(series):
            stretches = [
                (at, min(at + seconds, stop))
                for start, stop in _without(span, held)
                for at in range(start, stop, seconds)
            ]
            for n, one in enumerate(stretches or [span] * (span == (0, 0) and not held)):
                requests = self.requests(cut) + self.requests_a_file * (n == 0)
                yield Stretch(series, url, file_span, one, step, cut.bytes_a_time, requests)

    def survey(self) -> tuple[list[Stretch], int]:
        pieces = [
            x for series, (at, cut) in self._cuts.items() for x in self._lacking(series, at, cut)
        ]
        there = sum(len(fetched.pieces_in(at, self._period)) for at, _ in self._cuts.values())
        # In order of time, so that an interrupted fetch leaves whole days to build from.
        return sorted(pieces, key=lambda piece: piece.file_span[0]), there

    @property
    def has_work(self) -> bool:
        return bool(self._new_offers or self.unplanned)

    def start(self) -> None:
        for series, content in self._new_offers.items():
            series.folder.mkdir(parents=True, exist_ok=True)
            with replacing(series.folder / OFFER) as temporary:
                temporary.write_bytes(content)
            fetched.save_record(series.folder / TIMING, self._timings[series]._asdict())
        for folder, cut in self._cuts.values():
            cut.save(folder)

    def attend(self, piece: Stretch, watcher: Watcher) -> bool:
        series, (folder, cut) = piece.series, self._cuts[piece.series]
        can_halve = bool(self.halves(piece))
        if can_halve and piece.times >= self._too_many.get(series, np.inf):
            raise Failure(Cause.TOO_LARGE, "as large as a request that was refused")
        try:
            data, times = self.get(piece, cut)
        except Failure as failure:
            is_slow = isinstance(failure, TimedOut) and piece.times * piece.step > DAY
            if failure.cause is not Cause.TOO_LARGE and not (is_slow and piece in self._timed_out):
                self._timed_out |= {piece} if is_slow else set()
                raise
            self._too_many[series] = min(piece.times, self._too_many.get(series, piece.times))
            if not can_halve and self.split_region(series, cut):
                return False
            words = f"{failure}, even in small parts. Make the region smaller, or set `every`"
            raise Failure(Cause.TOO_LARGE, words) from None
        finally:
            self.answers = self._guest.answers
        self._store(piece, folder, data, times)
        return True

    def _store(
        self, piece: Stretch, folder: Path, data: xr.Dataset | None, times: np.ndarray
    ) -> None:
        """Write a stretch's file, named for the times that came. Raises if they end early."""
        start, stop = piece.span
        is_known = self._timings[piece.series].span is not None  # so a gap in it is for good
        reached = int(times.max(initial=start - piece.step)) + piece.step
        end = stop if is_known else min(stop, reached)
        if data is not None:
            span = piece.span if is_known else (start, max(end, start + 1))
            with replacing(folder / fetched.piece_name(span)) as temporary:
                self._write(data, temporary, piece.url)
        elif is_known:
            (folder / f".{fetched.piece_name(piece.span)}").with_suffix(".empty").touch()
        if end < stop:
            raise Failure(
                Cause.REQUEST,
                f"the server has no times from {stamp(end)} to {stamp(stop - piece.step)}. End the "
                "period earlier, or fetch again later",
            )

    def _write(self, data: xr.Dataset, path: Path, url: str) -> None:
        attrs = {k: clean(v) if isinstance(v, str) else v for k, v in data.attrs.items()}
        attrs["subset_of"] = public_url(url).rstrip("?")
        if credit := self._origin.credit_line(self._origin.metadata.get("credit", "")):
            attrs["llj_atlas_credit"] = credit
        encoding: dict = {}
        for name, one in data.variables.items():
            own = encoding[name] = {} if "_FillValue" in one.attrs else {"_FillValue": None}
            if one.ndim > 1 and one.dtype.kind in "iuf":
                own.update(zlib=True, complevel=1, shuffle=True)
        data = data.drop_encoding().assign_attrs(attrs)
        try:
            data.to_netcdf(path, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"can't write in {path.parent} ({error}). Check the disk") from None

    def halves(self, piece: Stretch) -> Sequence[Stretch]:
        if piece.times <= self.shortest_stretch:
            return ()
        (start, stop), middle = piece.span, piece.span[0] + piece.times // 2 * piece.step
        return replace(piece, span=(start, middle)), replace(piece, span=(middle, stop))

    def dooms(self, failure: Failure, piece: Stretch) -> Callable[[Stretch], bool]:
        if failure.cause is Cause.TOO_LARGE:
            return lambda other: other.series == piece.series
        if failure.cause is Cause.REQUEST:
            return lambda other: False
        return lambda other: (other.url, other.file_span) == (piece.url, piece.file_span)


def _joined(spans: Iterable[Span]) -> list[Span]:
    """Merge the sorted spans of time that touch or overlap."""
    joined: list[Span] = []
    for start, stop in spans:
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined


def _without(span: Span, held: Iterable[Span]) -> Iterator[Span]:
    """The parts of a span that lie outside all of the sorted spans in `held`."""
    start, stop = span
    for first, last in held:
        if start < min(first, stop):
            yield start, min(first, stop)
        start = max(start, last)
    if start < stop:
        yield start, stop


def needs_a_period(period: Period, what: str) -> Span:
    start, stop = period
    if start is None or stop is None:
        raise InputError(f"to fetch {what}, give the recipe a `period` with start and end.")
    return start, stop
