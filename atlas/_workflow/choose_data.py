"""Whether a recipe's sources are real data or the synthetic sample. They are never mixed."""

import logging
from pathlib import Path

from atlas._recipe.loading import Recipe
from atlas._sources.origins import Origin, find_origin
from atlas._support.errors import InputError, listing
from atlas._workflow.each_source import for_each, refuse
from atlas._workflow.fetched import as_fetched
from atlas._workflow.job import model_levels_for

log = logging.getLogger("atlas")


def find_origins(
    recipe: Recipe, data: Path | None, synthetic_allowed: bool = True
) -> dict[str, Origin]:
    """Where each source's files are. Without a data folder, shipped entries get the sample."""
    origins, problems = for_each(
        recipe.sources, lambda n: find_origin(recipe, recipe.sources[n], data)
    )
    refuse(problems)
    if data is not None and not data.is_dir():
        log.warning("The data folder %s does not exist.", data)
    sampled = [name for name, origin in origins.items() if origin.has_sample and data is None]
    if sampled and len(sampled) < len(origins):
        raise InputError(
            f"without a data folder, {listing(sampled)} would be the synthetic sample, beside real "
            f"data in {listing(n for n in origins if n not in sampled)}. They are never mixed: "
            "name the data folder with --data, or choose sources with --source."
        )
    if sampled and not synthetic_allowed:
        raise InputError(
            "without a data folder the sources would be the synthetic sample, which real "
            "observations are never compared with. Name the data folder with --data."
        )
    origins, problems = for_each(origins, lambda n: as_fetched(recipe, n, origins[n], data))
    refuse(problems, origins)
    for name in sampled:
        from atlas._sample.store import sample_root

        root = sample_root(recipe, origins[name].metadata, model_levels_for(recipe))
        origins[name] = find_origin(recipe, recipe.sources[name], root)
    return origins
