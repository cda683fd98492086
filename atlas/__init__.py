"""Maps of low-level jets, wind shear and power-density bias for offshore wind.

The public API is what `__all__` lists, and `atlas.catalog.ProfileReader`. Everything whose
name starts with an underscore may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from atlas._support.errors import InputError
from atlas._support.version import __version__

if _TYPE_CHECKING:
    from atlas._api.build import build
    from atlas._api.detect import detect_jets

__all__ = ["InputError", "__version__", "build", "detect_jets"]

# Imported on first use, so that `atlas --help` does not wait for xarray and numba.
_HOMES = {"build": "atlas._api.build", "detect_jets": "atlas._api.detect"}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'atlas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
