"""The site report's section of composites."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from atlas._geo.grid import Grid, near_longitude
from atlas._layers import needs
from atlas._layers import slab as q
from atlas._physics import events
from atlas._physics.composite import NO_EVENT, Composite
from atlas._products.dataset import to_dataset
from atlas._products.geotiff import write_geotiff
from atlas._products.result import Map, Result
from atlas._sites.request import place_of
from atlas._sites.sections.composites.fields import (
    FEWEST_EVENTS,
    FIELDS,
    Spells,
    composites,
    counts,
    paired,
)
from atlas._sites.sections.composites.files import WeatherFiles, scan_weather
from atlas._sites.sections.composites.maps import LEVEL, Painter, as_maps
from atlas._sites.sections.context import SectionWriter, Site
from atlas._sources.origins import anchored
from atlas._support.errors import InputError
from atlas._support.progress import progress
from atlas._workflow.job import log

_KINDS = {"jets": "during jets", "large_shear": "during large shear"}
_LONGEST_STEP = 12 * 3600
_CREDIT = "Contains modified Copernicus Climate Change Service information"


def composite_section(given: str | PathLike[str] | Sequence[str | PathLike[str]]) -> SectionWriter:
    """The writer of the composites' section, from `--weather` files that are checked at once."""
    patterns = [str(given)] if isinstance(given, str | PathLike) else list(map(str, given))
    if patterns == ["sample"] and not Path("sample").exists():
        return lambda site: _section(site, scan_weather([str(_sample_for(site))]))
    try:
        files = scan_weather([anchored(pattern, Path.cwd()) for pattern in patterns])
    except InputError as error:
        raise InputError(f"--weather: {error}") from None
    return lambda site: _section(site, files)


def _sample_for(site: Site) -> Path:
    from atlas._sample.store import sample_weather

    source = site.column.job.source
    if not source.synthetic or (place := place_of(source)) is None:
        raise InputError(
            "--weather sample is synthetic, and says nothing about a real record. Try "
            "`atlas site sample --weather sample`, or get ERA5 with `atlas fetch RECIPE --weather`."
        )
    return sample_weather(place, source.times)


def _section(site: Site, files: WeatherFiles) -> dict[str, Any]:
    place = site.place
    grid, order = files.layout(place[0] if place else None)
    left_out: dict[str, str] = {}
    at_site = dict(_site_spells(site, left_out))
    of_the_site = set(left_out)
    found: dict[str, dict[str, Composite]] = {kind: {} for kind in at_site}
    said: dict[str, dict[str, Any]] = {kind: {} for kind in at_site}
    for field in FIELDS if at_site else ():
        if lacking := [name for name in field.variables if name not in files.variables]:
            left_out[f"Composites of {field.title}"] = f"the files have no {' or '.join(lacking)}"
            continue
        times, kinds = files.times(field.variables), {}
        for kind, spells in at_site.items():
            common, index = paired(spells.times, site.column.job.source.step, times)
            here = Spells(common, spells.event[index])
            if reason := _too_few(here, spells, times):
                left_out[f"The composite of {field.title} {_KINDS[kind]}"] = reason
            else:
                kinds[kind] = here
            said[kind][field.quantities[0].name] = counts(here)
        if kinds:
            total = len(np.unique(np.concatenate([spells.times for spells in kinds.values()])))
            with progress(field.title, total, total * order.size > 10**8, "times") as advance:
                for kind, made in composites(files, field, kinds, order, advance).items():
                    found[kind] |= made
    if at_site and not any(one["of_times"] for kind in said.values() for one in kind.values()):
        reasons = dict.fromkeys(why for what, why in left_out.items() if what not in of_the_site)
        raise InputError(f"--weather: {'; '.join(reasons)}. Give other files.")
    notes = list(_notes(files, grid, place, found))
    painter = Painter(site.page["weather"], grid, place, files.synthetic)
    for kind in said:
        if found[kind]:
            _publish(site, painter, kind, found[kind], said[kind])
    site.page["weather"].left_out |= left_out
    for reason in dict.fromkeys(left_out.values()):
        log.warning("Some composites are left out, because %s.", reason)
    for note in notes:
        log.warning("%s", note)
    inputs = sorted({str(part.file) for parts in files.variables.values() for part in parts})
    about = {"synthetic": files.synthetic, "files": inputs, "notes": notes, "left_out": left_out}
    return {"composites": {"kinds": said, **about}}


def _site_spells(site: Site, left_out: dict[str, str]) -> Iterator[tuple[str, Spells]]:
    slab, name = site.column.slab(), site.definition
    for kind, reason in (
        ("jets", needs.JETS.lack(slab.setup)),
        ("large_shear", needs.LARGE_SHEAR.lack(slab.setup)),
    ):
        if not reason:
            is_jet = kind == "jets" and name is not None
            known = q.usable(slab) if is_jet else q.has_shear(slab)
            flags = q.jet(slab, name or "") if is_jet else q.large_shear(slab)
            reason = "" if known.any() else "no profile of the site has the levels for it"
        if reason:
            left_out[f"Composites {_KINDS[kind]}"] = reason
            continue
        first, last = events.split(slab.times[flags], slab.setup.step)
        event = np.full(len(flags), NO_EVENT)
        event[flags] = np.repeat(np.arange(len(first)), last - first + 1)
        yield kind, Spells(slab.times[known], event[known])


def _too_few(common: Spells, site: Spells, weather: np.ndarray) -> str:
    if len(weather) > 1 and (step := np.median(np.diff(weather))) > _LONGEST_STEP:
        raise InputError(
            f"--weather: the times are {step / 3600:.0f} hours apart, as in daily or monthly "
            "means. Give hourly fields, or at least two a day."
        )
    if not len(common.times):
        return (
            f"the weather ({_span(weather)}) and the site's profiles ({_span(site.times)}) have no "
            "time in common"
        )
    if (count := counts(common)["events"]) < FEWEST_EVENTS:
        return (
            f"the times in common with the weather hold {count} event(s), and a composite needs "
            f"{FEWEST_EVENTS} or more. A longer record has more"
        )
    return ""


def _span(times: np.ndarray) -> str:
    days = (
        [str(day) for day in times[[0, -1]].astype("M8[s]").astype("M8[D]")] if len(times) else []
    )
    return " to ".join(days) or "whose variables share no time"


def _notes(
    files: WeatherFiles,
    grid: Grid,
    place: tuple[float, float] | None,
    found: dict[str, dict[str, Composite]],
) -> Iterator[str]:
    if files.thinning > 1:
        yield f"The weather's grid is large, so the composites take a cell every {grid.dx:g}°."
    west, south, east, north = grid.extent
    lon = near_longitude(np.array(place[0]), (west + east) / 2) if place else west
    if place and not (west <= lon <= east and south <= place[1] <= north):
        yield "The site lies outside the weather's area."
    made = [one for kind in found.values() for one in kind.values()]
    if any((np.isfinite(one.mean) & np.isnan(one.anomaly)).any() for one in made):
        yield (
            "Some cells of the composites have a mean and no anomaly: the weather has gaps there, "
            "or the events fill all times of their months and hours."
        )
    if any((np.isfinite(one.anomaly) & np.isnan(one.p_value)).any() for one in made):
        yield "The composites' record is too short to test significance: that takes six days."


def _publish(
    site: Site, painter: Painter, kind: str, found: dict[str, Composite], said: dict[str, Any]
) -> None:
    job, stem, maps = site.column.job, f"composite_{kind}", dict[str, Map]()
    when = _KINDS[kind] + f" ({site.definition})" * (kind == "jets")
    for field in FIELDS:
        if (name := field.quantities[0].name) in found:
            words = "{times:,} times in {events:,} events".format(**said[name])
            painter.draw(stem, field, found, when, words)
            maps |= {one.name: one for one in as_maps(field, found, when, words)}
            tested = found[name].p_value[np.isfinite(found[name].p_value)]
            share = 100 * np.mean(tested < LEVEL) if tested.size else np.nan
            said[name]["significant_percent"] = share
    result = Result(
        name=stem,
        folder=stem,
        label=site.page.subject,
        atlas_title=f"The weather {when}",
        grid=painter.grid,
        maps=maps,
        period=job.period,
        span=(int(job.source.times[0]), int(job.source.times[-1])),
        hours=job.hours,
        credit="" if painter.synthetic else _CREDIT,
        synthetic=painter.synthetic or job.source.synthetic,
        masked=False,
        products=(),
    )
    dataset = to_dataset(result)
    for field in FIELDS:
        for name in maps:
            if name.startswith(tuple(quantity.name for quantity in field.quantities)):
                numbers = said[field.quantities[0].name]
                dataset[name].attrs |= {key: np.int32(numbers[key]) for key in ("times", "events")}
    dataset.to_netcdf(
        site.page.folder / f"{stem}.nc", encoding={x: {"_FillValue": None} for x in dataset.dims}
    )
    (site.page.folder / stem).mkdir()
    for name, one in maps.items():
        write_geotiff(result, one, site.page.folder / stem / f"{name}.tif")
    site.page.files.append(f"{stem}.nc")
