"""Which service a source comes from, and the downloads that ask it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from atlas._fetch.cds.check import check_cds
from atlas._fetch.cds.era5 import CdsDownloads, era5_downloads, weather_downloads
from atlas._fetch.downloads import Downloads
from atlas._fetch.findings import SECONDS_TO_CHECK, Findings
from atlas._fetch.nrel.check import check_nrel
from atlas._fetch.nrel.subsets import nrel_downloads
from atlas._recipe.loading import Recipe
from atlas._sources.origins import Origin, find_origin
from atlas._sources.remote_series import Series, archive_entry, series_of
from atlas._support.errors import InputError, suggestion

WEATHER = "--weather"  # its name among the sources


@dataclass
class Service:
    folder: Path  # that it fills
    plan: Callable[[], Downloads]
    check: Callable[[], Findings]


def service_of(recipe: Recipe, name: str, data: Path) -> Service | None:
    """The service that a source is fetched from, or None if it has none."""
    if name == WEATHER:
        folder = data / "era5" / "weather"
        return _cds_service(folder, partial(weather_downloads, recipe, folder))
    origin = find_origin(recipe, recipe.sources[name], data)
    how = origin.metadata.get("fetch") or {}
    if series := series_of(origin, data):
        return _cutting_service(recipe, name, origin, series)
    if not how:
        return None
    folder = data / origin.metadata["folder"]
    if "cds" in how:
        on_model_levels = how["cds"] == "model_levels"
        return _cds_service(folder, partial(era5_downloads, recipe, folder, on_model_levels))
    # Whole chunks come whatever `every` is, so thinning is left to the build.
    spec = recipe.sources[name].model_copy(update={"entry": how["subset_of"], "every": None})
    remote = find_origin(recipe, spec, data)
    return Service(
        folder,
        partial(nrel_downloads, recipe, name, remote, folder),
        partial(check_nrel, recipe, remote, how.get("heights", ())),
    )


def _cds_service(folder: Path, plan: Callable[[], CdsDownloads]) -> Service:
    return Service(folder, plan, lambda: check_cds(plan()))


def _cutting_service(recipe: Recipe, name: str, origin: Origin, series: list[Series]) -> Service:
    # pydap takes a second to load, which the other services need not pay.
    from atlas._fetch.archives.check import check_newa, check_opendap
    from atlas._fetch.archives.ncar_era5 import NCAR_ERA5
    from atlas._fetch.archives.newa import NEWA, NewaDownloads
    from atlas._fetch.archives.nora3 import NORA3
    from atlas._fetch.assumptions import Archive
    from atlas._fetch.guest import Guest
    from atlas._fetch.opendap.downloads import OpendapDownloads

    archives, archive = {"nora3": NORA3, "newa": NEWA, "ncar_era5": NCAR_ERA5}, Archive()
    if entry := archive_entry(origin):
        if (key := entry.archive) not in archives:
            raise InputError(f"its catalog names the archive '{key}'. {suggestion(key, archives)}")
        archive = archives[key].with_entry(entry)
    kind = NewaDownloads if archive.key == "newa" else OpendapDownloads

    def plan() -> Downloads:
        return kind(name, origin, archive, Guest(origin.spec.storage_options)).plan(recipe, series)

    def check() -> Findings:
        guest = Guest(origin.spec.storage_options, SECONDS_TO_CHECK)
        if kind is OpendapDownloads:
            return check_opendap(recipe, origin, archive, series, guest)
        newa = NewaDownloads(name, origin, archive, guest)
        newa.aim_at(recipe)
        return check_newa(newa, archive, series[0], guest)

    return Service(series[0].folder.parent, plan, check)
