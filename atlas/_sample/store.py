"""Keep each sample in the user's cache folder, so that it is written once."""

import datetime as dt
import hashlib
import logging
import shutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from atlas._recipe.loading import Recipe
from atlas._sample.scene import Scene
from atlas._support.cache import cache_folder

log = logging.getLogger("atlas")
_DEFAULT_BOUNDS = (-77.0, 35.0, -68.0, 42.5)


def sample_root(recipe: Recipe, entry: Mapping[str, Any], model_levels: list[int]) -> Path:
    """A data folder that holds the sample for a catalog entry, given by its metadata."""
    options = dict(entry["sample"])
    if options.pop("model_levels", False):
        options["levels"] = model_levels
    scene = _scene(recipe, options.get("region", _DEFAULT_BOUNDS))
    return _written(scene, options, entry["folder"])


def sample_buoy(recipe: Recipe) -> Path:
    return _written(_scene(recipe, _DEFAULT_BOUNDS), {"writer": "buoy"}, "buoy") / "buoy"


def sample_weather(place: tuple[float, float], times: np.ndarray) -> Path:
    """A folder of synthetic ERA5 around a longitude and latitude, on the days of `times` (s)."""
    days = np.unique(times // 86400).tolist()
    start, end = (dt.date(1970, 1, 1) + dt.timedelta(day) for day in (days[0], days[-1]))
    scene = Scene((*place, *place), start, end)
    return _written(scene, {"writer": "synoptic", "days": days}, "weather") / "weather"


def _scene(recipe: Recipe, default_bounds: Any) -> Scene:
    period = recipe.keys.period
    end = period.end or dt.date((period.start or dt.date(2020, 1, 1)).year, 12, 31)
    start = period.start or dt.date(end.year, 1, 1)
    return Scene(recipe.bounds or tuple(default_bounds), start, end)


def _written(scene: Scene, options: Mapping[str, Any], folder: str) -> Path:
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    key = hashlib.blake2b(repr((scene, options, folder)).encode() + code, digest_size=8).hexdigest()
    root = cache_folder() / f"synthetic-{key}"
    with FileLock(f"{root}.lock"):
        if not root.exists():
            writer = import_module(f"atlas._sample.writers.{options['writer']}")
            log.info("Writing the synthetic sample for %s", folder)
            unfinished = root.with_suffix(".part")
            shutil.rmtree(unfinished, ignore_errors=True)
            (unfinished / folder).mkdir(parents=True)
            writer.write(unfinished / folder, scene, options)
            unfinished.rename(root)
    return root
