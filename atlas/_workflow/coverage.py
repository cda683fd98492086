"""Warnings where a source covers less than its recipe asks for."""

from atlas._geo.grid import Bounds, bounds_in_words
from atlas._layers import needs
from atlas._layers.setup import span_in_words
from atlas._recipe.loading import Recipe
from atlas._sources.read.inventory import stamp
from atlas._sources.source import Source
from atlas._support.errors import listing
from atlas._workflow.job import Job


def gaps_in_words(gaps: list[tuple[int, int]], most: int = 4) -> str:
    return listing((stamp(a) + (f" to {stamp(b)}" if b > a else "") for a, b in gaps), most)


def covered_percent(source: Source, region: Bounds | None) -> int | None:
    """The percentage of a region that a source's cells cover; 100 only if they cover all of it."""
    if region is None or source.is_point:
        return None
    share = source.placement.coverage(region)
    return 100 if share == 1 else min(round(100 * share), 99)


def coverage_warnings(job: Job, recipe: Recipe) -> list[str]:
    source, setup, warnings = job.source, job.setup, []
    levels, (_, top) = setup.window_heights, setup.window
    if not needs.JETS.lack(setup) and abs(levels[-1] / top - 1) > 0.25:
        warnings.append(
            f"The window is {span_in_words(levels)}, the nearest that the levels come to "
            f"{setup.window[0]:g}–{top:g} m. Jet counts depend on it."
        )
    if source.step >= 86400:
        warnings.append(
            f"There is a time only every {source.step / 3600:g} h. If these are means, jets and "
            "power density are far too low; if not, they show one time of day."
        )
    if source.synthetic:  # The sample is a few days of each month, and says so.
        return warnings
    nearest = min(source.archive_heights, key=lambda z: abs(z - top), default=0)
    if not needs.JETS.lack(setup) and nearest > source.offer.heights[-1] + 1:
        warnings.append(
            f"The window would reach {nearest:.0f} m, but the data folder has levels only to "
            f"{source.offer.heights[-1]:.0f} m. Add --fetch to get the others."
        )
    if gaps := source.gaps(recipe.keys.period.seconds):
        warnings.append(f"The period is only partly covered. Missing (UTC): {gaps_in_words(gaps)}.")
    region = recipe.keys.region
    if region and (percent := covered_percent(source, region.bounds)) not in (None, 100):
        warnings.append(
            f"The region {bounds_in_words(region.bounds)} is only partly covered (about "
            f"{percent}%): nothing outside {source.placement.reach_in_words()}."
        )
    return warnings
