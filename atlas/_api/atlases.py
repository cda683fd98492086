"""`atlas.open_atlas`, and the dict of layers that it and `atlas.build` return."""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atlas._api.arguments import PathName
from atlas._support.errors import InputError
from atlas._support.output_folder import MANIFEST, OUTPUT_VERSION

if TYPE_CHECKING:
    import xarray as xr


class Atlas(dict[str, "xr.Dataset"]):
    """Datasets of layers by name, with the `folder` that holds them and its `manifest`."""

    def __init__(self, folder: Path, datasets: Mapping[str, "xr.Dataset"]) -> None:
        super().__init__(datasets)
        self.folder, self.manifest = folder, _read_manifest(folder)

    def _repr_html_(self) -> str:
        parts = [
            f"<details><summary>{escape(name)}: {len(layers.data_vars)} layers, "
            f"{escape(layers.attrs['period'])}</summary>{layers._repr_html_()}</details>"
            for name, layers in self.items()
        ]
        heading = f"<b>{escape(self.manifest['title'])}</b> in {escape(str(self.folder))}"
        return f"<p>{heading}</p>{''.join(parts)}"


def open_atlas(folder: PathName) -> Atlas:
    """Open the layers of a finished atlas, lazily.

    Args:
        folder: the output folder of `atlas build`.

    Returns:
        A dict with a Dataset for each source, each case as `<source>/<case>`, and each
        difference as `<a>_minus_<b>`. Its attributes are `folder` and `manifest`. Each layer
        has its `units`.

    Raises:
        InputError: the folder holds no atlas, or one that was built without `zarr`.

    Example:
        >>> _ = atlas.build({"sources": {"mine": "era5.nc"}, "products": "zarr"}, workers=1)
        >>> list(atlas.open_atlas("outputs/atlas"))
        ['mine']
    """
    import rioxarray  # noqa: F401  (adds .rio)
    import xarray as xr
    from zarr.storage import LocalStore

    opened = Atlas(Path(folder).expanduser(), {})
    homes = {}
    for name, source in opened.manifest["sources"].items():
        homes[name] = name
        homes |= {f"{name}/{case}": f"{name}/cases/{case}" for case in source.get("cases", ())}
    homes |= {name: f"differences/{name}" for name in opened.manifest["differences"]}
    for name, home in homes.items():
        path = opened.folder / home / "atlas.zarr"
        if not path.is_dir():
            raise InputError(f"there is no {path}. Build again, with `zarr` among the `products`.")
        store = LocalStore(path.absolute(), read_only=True)
        opened[name] = xr.open_zarr(store, chunks=None, decode_coords="all", decode_timedelta=False)
    return opened


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        kind, version = manifest["kind"], manifest["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is no atlas: it has no readable {MANIFEST}. Name the folder that "
            "`atlas build` wrote."
        ) from None
    if kind != "build":
        raise InputError(f"{folder} holds a report of `atlas {kind}`. Name an atlas's folder.")
    if version > OUTPUT_VERSION:
        raise InputError(f"{folder} is from a newer llj-atlas. Upgrade it.")
    return manifest
