"""The products' libraries take seconds to load: each process loads only its own, when idle."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any


def draw_figures(*arguments: Any) -> dict[str, bytes]:
    """A task that names the figures' code without importing it: only workers load cartopy."""
    from atlas._products.figures import draw

    return draw(*arguments)


def loading_to_draw() -> Iterator[object]:
    """In short steps, so that the caller can attend to other things between them."""
    return map(import_module, ["matplotlib", "matplotlib.figure", "atlas._products.figures"])


def loading_to_write() -> Iterator[object]:
    """As `loading_to_draw`, for the other products."""
    libraries = ["rasterio", "xarray", "rioxarray", "zarr", "matplotlib", "cmocean"]
    return map(import_module, [*libraries, "atlas._workflow.products"])
