"""Maps of low-level jets, wind shear and power-density bias for offshore wind.

The public API is what `__all__` lists, and `atlas.catalog.ProfileReader`. Everything whose
name starts with an underscore may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from atlas._support.errors import InputError
from atlas._support.version import __version__

if _TYPE_CHECKING:
    from atlas._api.atlases import open_atlas
    from atlas._api.build import build
    from atlas._api.climatology import climatology
    from atlas._api.detect import detect_jets
    from atlas._api.fetch import fetch
    from atlas._api.plan import plan
    from atlas._api.profiles import open_profiles
    from atlas._api.site import site
    from atlas._api.validate import validate

__all__ = [
    "InputError",
    "__version__",
    "build",
    "climatology",
    "detect_jets",
    "fetch",
    "open_atlas",
    "open_profiles",
    "plan",
    "site",
    "validate",
]

_MODULES = {"detect_jets": "detect", "open_atlas": "atlases", "open_profiles": "profiles"}


def __getattr__(name: str) -> object:
    """Import a function on first use, so that `atlas --help` does not wait for xarray and numba."""
    if name in __all__:
        return getattr(_import_module(f"atlas._api.{_MODULES.get(name, name)}"), name)
    raise AttributeError(f"module 'atlas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
