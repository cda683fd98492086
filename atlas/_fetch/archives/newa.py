"""The New European Wind Atlas: its own service sends a NetCDF file for a box and some times."""

import math
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import reduce
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import xarray as xr

from atlas._fetch.assumptions import DAY, DEGREES, SPEED, Archive, Expected
from atlas._fetch.cuts import MOST_PARTS, CutDownloads, Stretch, Timing, needs_a_period
from atlas._fetch.downloads import Cause, Failure
from atlas._geo.grid import Bounds
from atlas._sources.open.by_content import open_container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import find_files
from atlas._sources.remote_series import Series
from atlas._support.errors import InputError, listing
from atlas._workflow.fetched import Cut, Levels, Span

_FLAT = ("time", "south_north", "west_east")
_DEEP = ("time", "height", *_FLAT[1:])
_EDGES = ("westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude")
_CELL = 3 / 111.2  # degrees of latitude

NEWA = Archive(
    title="NEWA",
    variables={
        "WS": Expected("wind", _DEEP, "m/s", SPEED),
        "WD": Expected("wind", _DEEP, "degrees", DEGREES),
        "WS10": Expected("wind", _FLAT, "m/s", SPEED),
        "WD10": Expected("wind", _FLAT, "degrees", DEGREES),
    },
    vertical="height",
    step=1800,
    longest=15 * DAY,  # Its limit is not published. Users' scripts ask for this much.
)


class NewaDownloads(CutDownloads):
    shortest_stretch = DAY // NEWA.step
    _boxes: Sequence[Bounds] = ()  # the parts of the region, once it is split

    @property
    def _bounds(self) -> Bounds:
        if self._region is None:
            raise InputError("to fetch NEWA, give the recipe a `region`.")
        return self._region

    def files(self, series: Series) -> Iterable[tuple[str, Span]]:
        """The period's months, each in the role of a file, so that a failing one costs no other."""
        start, stop = needs_a_period(self._period, "NEWA")
        first, last = (np.datetime64(s, "s").astype("datetime64[M]") for s in (start, stop - 1))
        edges = np.arange(first, last + 2).astype("datetime64[s]").astype(int).tolist()
        return [(series.url, (edges[n], edges[n + 1])) for n in range(len(edges) - 1)]

    def one_time(
        self, series: Series, names: Sequence[str], heights: Sequence[float], last: bool = False
    ) -> tuple[xr.Dataset, int]:
        """NEWA's answer for one time at the region's middle, and that time (s since 1970)."""
        west, south, east, north = self._bounds
        start, stop = needs_a_period(self._period, "NEWA")
        time = (stop - 1) // NEWA.step * NEWA.step if last else start - start % -NEWA.step
        box = _widened(((west + east) / 2, (south + north) / 2) * 2, 1.5)
        return self._ask(series.url, box, names, heights, (time, time + NEWA.step)), time

    def offer(self, series: Series) -> tuple[xr.Dataset, Timing]:
        try:
            data, _ = self.one_time(series, self._archive.asked_for, self._archive.levels)
        except Failure as failure:
            if not failure.is_lasting:
                raise
            advice = "`atlas fetch --check` tells what has changed"
            remedy = self._archive.how_to_mend if failure.cause is Cause.DATASET else advice
            raise Failure(failure.cause, f"{failure}. {remedy}") from None
        return data.isel(time=[0]), Timing(NEWA.step, None)

    def cut(self, series: Series, levels: Levels) -> Cut:
        heights = sorted({z for own in levels.values() for z in own} & set(self._archive.levels))
        held = {name: heights if set(own) <= set(heights) else own for name, own in levels.items()}
        west, south, east, north = box = _widened(self._bounds, 1)
        across = (east - west) * math.cos(math.radians((south + north) / 2)) / _CELL
        cells = math.ceil(across + 1) * math.ceil((north - south) / _CELL + 1)
        size = 4 * cells * sum(map(len, held.values()))
        return Cut(self._bounds, None, {}, held, size, {"box": box, "heights": heights})

    def split_region(self, series: Series, cut: Cut) -> bool:
        self._boxes = [part for box in self._boxes or [cut.how["box"]] for part in _quarters(box)]
        return len(self._boxes) <= MOST_PARTS

    def get(self, piece: Stretch, cut: Cut) -> tuple[xr.Dataset | None, np.ndarray]:
        names, heights, boxes = list(cut.levels), cut.how["heights"], self._boxes
        # Parts overlap by a cell, so that none is lost between them.
        boxes = [_widened(box, 1) for box in boxes] or [tuple(cut.how["box"])]
        self._parts = {key: part for key, part in self._parts.items() if key[0] == piece.span}
        for box in boxes:
            if (piece.span, box) not in self._parts:
                try:
                    part = self._ask(piece.url, box, names, heights, piece.span)
                except Failure as failure:
                    # Its words for too much are not known, and it has sent one time of the same.
                    if failure.cause is Cause.REQUEST and self.halves(piece):
                        raise Failure(Cause.TOO_LARGE, str(failure)) from None
                    raise
                self._parts[piece.span, box] = part
        parts, self._parts = [self._parts[piece.span, box] for box in boxes], {}
        data = parts[0] if len(parts) == 1 else _joined(parts)
        lost = [f"'{name}'" for name in names if name not in data]
        lost += [f"{z:g} m" for z in heights if z not in np.ravel(data.get("height", ()))]
        if lost:
            raise Failure(Cause.DATASET, f"the answer lacks {listing(lost)}")
        times = times_of(data)
        inside = (times >= piece.span[0]) & (times < piece.span[1])
        if inside.any() and times[inside].min() >= piece.span[0] + piece.step:
            raise Failure(Cause.REQUEST, "the answer starts later than was asked")
        return data.isel(time=inside) if inside.any() else None, times[inside]

    def _ask(
        self, url: str, box: Bounds, names: Sequence[str], heights: Sequence[float], span: Span
    ) -> xr.Dataset:
        first, last = (
            np.datetime64(s, "s") for s in (span[0], span[1] - 1 - (span[1] - 1) % NEWA.step)
        )
        query = dict(zip(_EDGES, box, strict=True)) | {
            "height": [f"{z:g}" for z in heights],
            "variable": names,
            "dt_start": first,
            "dt_stop": last,
        }
        body = self._guest.get(url, urlencode(query, doseq=True, safe=":"))
        with tempfile.TemporaryDirectory(prefix="llj-atlas-") as scratch:
            (path := Path(scratch, "answer")).write_bytes(body)
            try:
                (ref,) = find_files([str(path)], {})
                with reading(ref), closing(open_container(ref)):  # which tells if it was cut off
                    data = xr.load_dataset(path, engine="netcdf4", decode_cf=False)
            except InputError:
                raise Failure(Cause.OUTAGE, "what NEWA sends is not a whole NetCDF file") from None
        if "time" not in data.variables:
            raise Failure(Cause.DATASET, "NEWA's answer has no 'time'")
        return data if "time" in data.dims else data.expand_dims("time")


def times_of(data: xr.Dataset) -> np.ndarray:
    """The times of an answer from NEWA, in s since 1970."""
    return xr.decode_cf(data[["time"]]).time.values.astype("datetime64[s]").astype(np.int64)


def _widened(box: Sequence[float], cells: float) -> Bounds:
    west, south, east, north = box
    up = cells * _CELL
    across = up / math.cos(math.radians((south + north) / 2))
    west, south, east, north = (
        round(x, 5) for x in (west - across, south - up, east + across, north + up)
    )
    return west, south, east, north


def _quarters(box: Bounds) -> list[Bounds]:
    west, south, east, north = box
    lon, lat = (west + east) / 2, (south + north) / 2
    columns, rows = ((west, lon), (lon, east)), ((south, lat), (lat, north))
    return [(x[0], y[0], x[1], y[1]) for x in columns for y in rows]


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    """Answers for boxes on one lattice as one dataset, placed by x and y alone."""
    placed = [part.drop_vars(["XLAT", "XLON"], errors="ignore") for part in parts]
    data = reduce(xr.Dataset.combine_first, placed)
    for name, variable in data.variables.items():
        variable.attrs = {k: v for k, v in placed[0][name].attrs.items() if k != "coordinates"}
    return data.assign_attrs(placed[0].attrs)
