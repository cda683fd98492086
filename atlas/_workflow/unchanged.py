"""Leave an atlas's products alone where a build would write the same again."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from atlas._products.result import Result
from atlas._products.zones import Zones
from atlas._recipe.loading import Recipe
from atlas._support.output_folder import MANIFEST, Output
from atlas._workflow.manifest import versions

DIGEST = "products_digest"  # its key in the manifest


def products_digest(recipe: Recipe, results: Sequence[Result], zones: Zones) -> str:
    """A digest of all that the products are made from: the layers, their words, keys and code."""
    keys = recipe.name, recipe.keys.products, recipe.keys.style, zones.names, versions()
    digest = hashlib.blake2b(repr(keys).encode(), digest_size=16)
    digest.update(b"".join(shapely.to_wkb(zones.shapes)))
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*")):
        if path.suffix in (".py", ".js", ".css", ".html"):
            digest.update(path.read_bytes())
    for result in results:
        digest.update(repr(replace(result, maps={})).encode())
        for one in result.maps.values():
            digest.update(repr(replace(one, values=np.empty(0))).encode())
            digest.update(one.values.tobytes())
    return digest.hexdigest()


def stage_earlier_products(output: Output, digest: str) -> bool:
    """Link the earlier products into the staging folder, if they have this digest and none is gone
    or edited. Returns whether it did."""
    manifest = output.folder / MANIFEST
    try:
        earlier, written = json.loads(manifest.read_text("utf-8")), manifest.stat().st_mtime_ns
        names = [
            name for name in earlier["files"] if Path(name).name not in (MANIFEST, "files.csv")
        ]
        inside = all(
            not Path(name).is_absolute() and ".." not in Path(name).parts for name in names
        )
        if earlier[DIGEST] != digest or not inside:
            return False
        if any((output.folder / name).stat().st_mtime_ns > written for name in names):
            return False
        for folder in {(output.staging / name).parent for name in names}:
            folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            os.link(output.folder / name, output.staging / name)
    except (OSError, ValueError, KeyError, TypeError):  # as where the file system has no links
        shutil.rmtree(output.staging)
        output.staging.mkdir()
        return False
    return True
