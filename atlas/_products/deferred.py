"""Late imports of the products' libraries, which take seconds to load."""

from collections.abc import Collection, Iterator
from importlib import import_module
from typing import Any

# In steps, so that a process can attend to other things between them.
TO_DRAW = ("matplotlib", "matplotlib.figure", "atlas._products.figures")


def draw_figures(*arguments: Any) -> dict[str, bytes]:
    """Call `figures.draw`, importing it only now, so that only workers load cartopy."""
    from atlas._products.figures import draw

    return draw(*arguments)


def loading_to_write(products: Collection[str]) -> Iterator[object]:
    """An iterator that imports, one a step, the libraries for the products other than figures."""
    colours = ["matplotlib", "cmocean"] if set(products) - {"zarr", "netcdf"} else []
    libraries = ["rasterio", "xarray", "rioxarray", "zarr", *colours]
    return map(import_module, [*libraries, "atlas._products.dataset"])
