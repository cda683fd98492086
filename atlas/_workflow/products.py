"""Write the products that a recipe asks for into a folder.

Each writer is imported when it is needed, as their libraries take seconds to load.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import xarray as xr

from atlas._engine.runners import Runner
from atlas._products.dataset import to_dataset, write_zarr
from atlas._products.deferred import draw_figures
from atlas._products.netcdf import write_netcdf
from atlas._products.result import OVERVIEW, Result
from atlas._products.scales import Scale, make_scales
from atlas._products.zones import Zones, write_zone_table
from atlas._recipe.loading import Recipe


def write_products(
    recipe: Recipe, results: Sequence[Result], zones: Zones, folder: Path, runner: Runner
) -> dict[str, xr.Dataset]:
    """Write every product of the results into a folder. Returns their Datasets, by subfolder."""
    products = recipe.keys.products
    maps = [one for result in results for one in result.maps.values()]
    scales = make_scales(maps, recipe.keys.style) if set(products) - {"zarr", "netcdf"} else {}
    batches, drawn = [], Runner().map(draw_figures, ())
    if "figures" in products:
        runner.prepare([], tasks=len(maps) // 8)
        batches = [one for result in results for one in _figure_batches(result, runner.workers)]
        batches.sort(key=lambda batch: -len(batch[1]))
        # Workers draw while this process writes the rest.
        drawn = runner.map(draw_figures, (_arguments(*batch, scales, zones) for batch in batches))
    with closing(drawn):
        datasets = {
            result.folder: _write_data(result, scales, zones, folder / result.folder)
            for result in results
        }
        if "page" in products:
            from atlas._products.page import write_page

            write_page(results, scales, zones, folder)
        if "geotiff" in products:
            from atlas._products.stac import write_stac

            write_stac(recipe.name, results, bool(zones.names), folder)
        for (result, _), figures in zip(batches, drawn, strict=True):
            home = folder / result.folder
            (home / "maps").mkdir(exist_ok=True)
            for name, png in figures.items():
                (home / ("" if name == OVERVIEW else "maps") / f"{name}.png").write_bytes(png)
    return datasets


def _write_data(
    result: Result, scales: Mapping[tuple[str, bool], Scale], zones: Zones, home: Path
) -> xr.Dataset:
    home.mkdir(parents=True)
    dataset = to_dataset(result)
    if "zarr" in result.products:
        write_zarr(dataset, result.grid, home / "atlas.zarr")
    if "netcdf" in result.products:
        write_netcdf(dataset, home / "atlas.nc")
    if "geotiff" in result.products:
        from atlas._products.geotiff import write_geotiff, write_qml

        (home / "geotiff").mkdir()
        for name, one in result.maps.items():
            write_geotiff(result, one, home / "geotiff" / f"{name}.tif")
            write_qml(result, one, scales[one.scale_key], home / "geotiff" / f"{name}.qml")
    if zones.names:
        write_zone_table(result, zones, home / "zones.csv")
    return dataset


def _figure_batches(result: Result, workers: int) -> list[tuple[Result, list[str]]]:
    """Split a result's figures into tasks. Those of one layout stay together, as they share
    axes."""
    single = [name for name, one in result.maps.items() if one.split is None]
    split = sorted(
        (n for n in result.maps if n not in single), key=lambda n: len(result.maps[n].values)
    )
    overview = [OVERVIEW] if result.has_overview else []
    if workers == 1:
        lists = [overview + single + split]
    elif split:
        lists = [overview + single, split]
    else:
        lists = [overview + single[: len(single) // 3], single[len(single) // 3 :]]
    return [(result, names) for names in lists if names]


def _arguments(
    result: Result, names: list[str], scales: Mapping[tuple[str, bool], Scale], zones: Zones
) -> tuple:
    needed = {*names, *(name for name, _ in result.headline_maps() if OVERVIEW in names)}
    maps = {name: one for name, one in result.maps.items() if name in needed}
    own_scales = {name: scales[one.scale_key] for name, one in maps.items()}
    return replace(result, maps=maps), names, own_scales, zones.near(result.grid)
