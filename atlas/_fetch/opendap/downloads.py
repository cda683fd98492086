"""Ask an OPeNDAP server for cuts of its files."""

import logging
import math
from collections.abc import Iterable, Mapping
from itertools import chain, product

import numpy as np
import xarray as xr

from atlas._fetch.assumptions import Archive
from atlas._fetch.cuts import MOST_PARTS, CutDownloads, Stretch, Timing, needs_a_period
from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.guest import Guest
from atlas._fetch.opendap.client import DapFile
from atlas._fetch.opendap.cutting import STAGGERED, Layout, Runs, runs_on
from atlas._fetch.opendap.dated import dated_files, is_dated
from atlas._sources.open.container import Container
from atlas._sources.open.dataset import DatasetContainer, refer_to
from atlas._sources.origins import Origin
from atlas._sources.read.fields import NO_TIME
from atlas._sources.read.inventory import stamp
from atlas._sources.read.time_axis import usual_step
from atlas._sources.recognise.formats import scan_container
from atlas._sources.recognise.scan_result import Context
from atlas._sources.remote_series import Series
from atlas._sources.source import EVERY_ATTRIBUTE
from atlas._support.errors import InputError
from atlas._workflow.fetched import Cut, Levels, Span

log = logging.getLogger("atlas")
_FILES_TRIED = 4  # of a dated series, for one that is there


class OpendapDownloads(CutDownloads):
    def __init__(self, name: str, origin: Origin, archive: Archive, guest: Guest) -> None:
        super().__init__(name, origin, archive, guest)
        self.requests_a_file = 0 if archive.has_one_header else 3
        self._grids: dict[tuple, np.ndarray] = {}
        self._context: Context | None = None
        self._layouts: dict[Series, Layout] = {}  # of the file that was last opened
        self._runs: dict[Series, Runs] = {}

    def files(self, series: Series) -> Iterable[tuple[str, Span]]:
        if is_dated(series.url):
            period = needs_a_period(self._period, self._archive.title or "files named by date")
            return dated_files(series.url, period, self._archive.hours_a_file)
        return [(series.url, self._timings[series].span or (0, 0))]

    def _layout(self, series: Series, url: str) -> Layout:
        if series not in self._layouts or self._layouts[series].file.url != url:
            self._context = self._context or Context(self._spec, self._region)
            self._layouts[series] = Layout(DapFile(self._guest, url, self._grids), self._context)
        return self._layouts[series]

    def _any_layout(self, series: Series) -> Layout:
        """The layout of some file of a series in the period, passing over missing files."""
        if series in self._layouts:
            return self._layouts[series]
        urls = [url for url, _ in self.files(series)] if is_dated(series.url) else [series.url]
        failures = []
        for n in np.unique(np.linspace(0, len(urls) - 1, _FILES_TRIED).round().astype(int)):
            try:
                return self._layout(series, urls[n])
            except Failure as failure:
                if failure.cause is not Cause.DATASET:
                    raise
                failures.append(failure)
        raise Failure(Cause.DATASET, f"{failures[0]}. {self._archive.how_to_mend}")

    def offer(self, series: Series) -> tuple[xr.Dataset, Timing]:
        layout = self._any_layout(series)
        for name, (why, matters) in layout.scan.passed_over.items():
            if matters:
                log.warning("%s: '%s' is not fetched: %s", self._name, name, why)
        times, runs = layout.times, layout.few_cells()
        if dim := layout.dim("time"):
            assert layout.leader.times is not None
            first = int(np.argmax(layout.leader.times != NO_TIME))
            runs[dim] = [range(first, first + 1)]
        names = layout.with_evidence(one.variable.name for one in layout.fields)
        offer = self._select(layout.file, names, runs)
        step = usual_step(times)
        if is_dated(series.url):
            _, (start, stop) = next(iter(self.files(series)))
            return offer, Timing(step or stop - start, None)
        span = (int(times.min()), int(times.max()) + (step or 1)) if times.size else (0, 0)
        return offer, Timing(step or 1, span)

    def cut(self, series: Series, levels: Levels) -> Cut:
        layout, every = self._any_layout(series), self._spec.every or 1
        if lost := set(levels) - {one.variable.name for one in layout.fields}:
            raise InputError(
                f"{layout.file.ref} no longer has '{min(lost)}'. If the server has changed, move "
                f"{series.folder} away and fetch again."
            )
        runs = layout.cells(every) | layout.levels(levels)
        names, time = layout.with_evidence(levels), layout.dim("time")
        values = 0
        for one in (x for x in map(layout.file.variable, names) if time in x.dims or not time):
            lengths = (
                sum(map(len, runs_on(runs, dim, size)))
                for dim, size in zip(one.dims, one.shape, strict=True)
                if dim != time
            )
            values += math.prod(lengths) * min(max(one.dtype.itemsize, 4), 20)  # DAP2 pads to 4
        is_thinned = every > 1 and layout.can_be_thinned
        used = {dim for name in names for dim in layout.file.variable(name).dims} - {time}
        how = {
            "names": names,
            "runs": {dim: [[x.start, x.stop, x.step] for x in own] for dim, own in runs.items()},
            "thinned_by": every if is_thinned else 1,
            "sizes": {dim: layout.sizes[dim] for dim in sorted(used)},
            # By these, a later file is known to have the same cells and levels at those indices.
            "axes": {
                dim: _sampled(layout.file.whole(dim)[list(chain(*own))])
                for dim, own in runs.items()
                if (dim, (range(layout.sizes[dim]),)) in layout.file.kept
            },
        }
        serves = None if layout.placement.is_list else [every] if is_thinned else [1, every]
        held = layout.levels_in(runs, names)
        return Cut(self._region, serves, self._spec.variables.select, held, values, how)

    def requests(self, cut: Cut) -> int:
        return math.prod(map(len, cut.how["runs"].values()))

    def _runs_of(self, series: Series, cut: Cut) -> Runs:
        stored = {dim: [range(*x) for x in own] for dim, own in cut.how["runs"].items()}
        return self._runs.setdefault(series, stored)

    def split_region(self, series: Series, cut: Cut) -> bool:
        runs = self._runs_of(series, cut)
        whole = [dim for dim in runs if dim + STAGGERED not in cut.how["sizes"]]
        dim = max(whole, key=lambda dim: max(map(len, runs[dim])), default="")
        if not dim or max(map(len, runs[dim])) < 2:
            return False
        halves = (half for x in runs[dim] for half in (x[: len(x) // 2], x[len(x) // 2 :]))
        runs[dim] = [half for half in halves if half]
        return math.prod(map(len, runs.values())) <= MOST_PARTS

    def get(self, piece: Stretch, cut: Cut) -> tuple[xr.Dataset | None, np.ndarray]:
        try:
            return self._get(piece, cut)
        except InputError as error:  # A later file may be unlike the first.
            raise Failure(Cause.DATASET, str(error).rstrip(".")) from None

    def _get(self, piece: Stretch, cut: Cut) -> tuple[xr.Dataset | None, np.ndarray]:
        (start, stop), (first, last) = piece.span, piece.file_span
        layout = self._layouts.get(piece.series)
        if layout and self._archive.has_one_header and not _is_packed(layout):
            file, times = layout.file.at(piece.url), np.arange(first, last, piece.step)
        else:
            layout = self._layout(piece.series, piece.url)
            file, own = layout.file, layout.leader.times
            times = np.zeros(1, np.int64) if own is None else own
            _check_alike(layout, cut)
        # Times beyond the span that a file's name gives go with its first and last piece.
        is_before = (times < start) & ((start > first) | (times == NO_TIME))
        rows = np.flatnonzero(~is_before & ((times < stop) | (stop == last)))
        if not rows.size:
            return None, times[rows]
        if times[rows].max() < first - piece.step or times[rows].min() > last:
            words = f"{file.ref} starts at {stamp(times[rows[0]])}, which its name does not say"
            raise Failure(Cause.DATASET, words)
        runs = dict(self._runs_of(piece.series, cut))
        if dim := layout.dim("time"):
            runs[dim] = [range(rows[0], rows[-1] + 1)]
        data = self._select(file, cut.how["names"], runs)
        for dim, values in cut.how["axes"].items():
            if not np.allclose(_sampled(data[dim].values), values, rtol=1e-6):
                raise Failure(Cause.DATASET, f"{file.ref} has other values of '{dim}' than before")
        if file is not layout.file and not np.array_equal(self._times_in(data), times[rows]):
            raise Failure(Cause.DATASET, f"{file.ref} holds other times than its name says")
        if cut.how["thinned_by"] > 1:
            done = int(file.attrs.get(EVERY_ATTRIBUTE, 1))
            data.attrs[EVERY_ATTRIBUTE] = done * cut.how["thinned_by"]
        return data, times[rows]

    def _times_in(self, data: xr.Dataset) -> np.ndarray:
        file: Container = DatasetContainer(refer_to(data, "the answer", stamp="new"))
        fields = scan_container(file, Context(self._spec, None)).fields
        return next((one.times for one in fields if one.times is not None), np.empty(0))

    def _select(self, file: DapFile, names: list[str], runs: Runs) -> xr.Dataset:
        """Some variables of a file as one Dataset, from a request for each combination of runs."""
        variables = [file.variable(name) for name in names]
        parts = np.empty([len(own) for own in runs.values()], object)
        self._parts = {key: part for key, part in self._parts.items() if key[0] == file.url}
        for place in product(*map(range, parts.shape)):
            chosen: Mapping = {dim: [runs[dim][n]] for dim, n in zip(runs, place, strict=True)}
            if (key := (file.url, repr(chosen))) not in self._parts:
                wanted = {
                    one.name: tuple(
                        runs_on(chosen, dim, size)[0]
                        for dim, size in zip(one.dims, one.shape, strict=True)
                    )
                    for one in variables
                }
                values = file.select(wanted)
                arrays = {x.name: (x.dims, values[x.name], dict(x.attrs)) for x in variables}
                self._parts[key] = xr.Dataset(arrays, attrs=dict(file.attrs))
            parts[place] = self._parts[key]
        self._parts = {}
        return _joined(parts, list(runs))


def _joined(parts: np.ndarray, dims: list[str]) -> xr.Dataset:
    """Concatenate an array of Datasets into one. The array's axes are the dimensions `dims`."""
    if not dims:
        return parts.item()
    rows = [_joined(parts[n, ...], dims[1:]) for n in range(len(parts))]
    if len(rows) == 1:
        return rows[0]
    return xr.concat(rows, dims[0], "minimal", "minimal", compat="override", join="exact")


def _sampled(axis: np.ndarray) -> list[float]:
    """A coordinate's values as a list, thinned to 100–200 of them if it is longer."""
    return axis[:: max(len(axis) // 100, 1)].astype(float).tolist()


def _is_packed(layout: Layout) -> bool:
    """Whether a file's fields have a scale factor, which may differ from file to file."""
    return any("scale_factor" in one.variable.attrs for one in layout.fields)


def _check_alike(layout: Layout, cut: Cut) -> None:
    file = layout.file
    for name in cut.levels:
        if name not in file.names:
            raise Failure(Cause.DATASET, f"{file.ref} lacks '{name}', which other files have")
    for dim, size in cut.how["sizes"].items():
        if layout.sizes.get(dim, size) != size:
            words = f"{file.ref} has {layout.sizes[dim]} of '{dim}', where other files have {size}"
            raise Failure(Cause.DATASET, words)
