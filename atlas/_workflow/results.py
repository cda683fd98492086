"""From a job's totals to maps, with the words that go with them."""

from dataclasses import replace

import numpy as np

from atlas._engine.profile_counts import caveat_for, caveat_on_counts
from atlas._geo.coast import is_land
from atlas._layers.groups.jets import HOURS_A_YEAR
from atlas._layers.layer import Layer
from atlas._layers.levels import source_reading
from atlas._layers.setup import heights_in_words
from atlas._products.result import SYNTHETIC, Map, Result, Split
from atlas._recipe.loading import Recipe
from atlas._workflow.job import Job

ERA5_JUMPS = "ERA5 winds jump at 10 and 22 UTC, where its assimilation windows meet."
_SAMPLE_CREDIT = (
    "Synthetic sample made by llj-atlas: the first few days of each month. Not real weather."
)


def label_of(job: Job) -> str:
    kind = job.source.format
    if job.source.synthetic:
        return f"{job.name} ({SYNTHETIC})"
    return kind if job.name.lower() == kind.lower() else f"{job.name} ({kind})"


def to_map(job: Job, layer: Layer, values: np.ndarray, on_counts: str) -> Map:
    """A layer's values with its words and caveats. `on_counts` is the result of
    `caveat_on_counts`."""
    split, caveats = None, [layer.caveat, caveat_for(layer, on_counts)]
    if layer.by is not None:
        classes = layer.by.values or tuple(job.years)
        split = Split(layer.by.name, classes, tuple(map(layer.by.label, classes)))
        if split.name == "hour" and job.source.format == "ERA5" and layer.units != "1":
            caveats.append(ERA5_JUMPS)
    if layer.units == "m":
        caveats.append(job.planner.decoder.height_caveat)
    if layer.units.endswith("year-1") and 0 < job.hours < 0.9 * HOURS_A_YEAR:
        caveats.append(
            f"Scaled up to a year from {job.hours:,.0f} hours, which may not be typical."
        )
    basis = layer.basis
    if job.setup.levels and not job.is_matched:  # The difference says what was matched.
        resampled = f"Resampled to {heights_in_words(job.setup.heights_read)}"
        basis = ". ".join(filter(None, [basis, resampled]))
    caveat = " ".join(filter(None, [*caveats, job.source.placement.note]))
    return Map(
        layer.name,
        values,
        layer.title,
        layer.units,
        layer.colours,
        layer.meaning,
        layer.formula,
        layer.source,
        layer.group,
        layer.definitions,
        basis,
        caveat,
        split,
    )


def to_result(recipe: Recipe, job: Job, by_column: dict[str, np.ndarray]) -> Result:
    """Put a job's layers on its grid. They are taken out of `by_column`, so as not to be held
    twice."""
    source, placement = job.source, job.source.placement
    masked = recipe.keys.mask == "sea" and not source.is_point
    hidden = is_land(*placement.grid.centres) if masked else np.zeros(placement.grid.shape, bool)
    maps = {}
    if on_counts := caveat_on_counts(by_column, len(job.times)):
        job.warnings.append(on_counts)
    for layer in job.plan.layers:
        values = placement.on_map(by_column.pop(layer.name))
        values[:, hidden] = np.nan
        maps[layer.name] = to_map(job, layer, values, on_counts)
    return Result(
        name=job.name,
        folder=job.name,
        label=label_of(job),
        atlas_title=recipe.title,
        grid=placement.grid,
        maps=maps,
        period=job.period,
        span=(int(job.times[0]), int(job.times[-1])),
        hours=job.hours,
        credit=_SAMPLE_CREDIT if source.synthetic else source.credit,
        synthetic=source.synthetic,
        masked=masked,
        products=tuple(recipe.keys.products),
        levels=levels_in_words(job),
        left_out=job.plan.left_out,
        warnings=list(job.warnings),
        every=placement.every,
    )


def as_case(result: Result, name: str, recipe: Recipe) -> Result:
    """A result renamed as one of the recipe's cases, with a folder under its source's."""
    return replace(
        result,
        name=f"{result.name}/{name}",
        folder=f"{result.folder}/cases/{name}",
        label=f"{result.label}, case {name}",
        case=(name, recipe.changes_in_words(name)),
    )


def levels_in_words(job: Job) -> str:
    setup, decoder = job.setup, job.planner.decoder
    own = setup.own_offer.heights[source_reading(setup).level_slice]
    words = f"{'about ' * decoder.moving}{heights_in_words(own)} ({decoder.height_basis})"
    return (
        f"{heights_in_words(setup.heights_read)}, resampled from {words}" if setup.levels else words
    )
