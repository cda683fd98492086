"""Difference maps: one source's headline layers minus another's."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from atlas._geo.overlap import cell_polygons, overlaps, true_area
from atlas._layers import needs
from atlas._layers.setup import Setup, heights_in_words, span_in_words
from atlas._products.result import MATCHED, ON_SAMPLING, SYNTHETIC, Map, Result

COMPARED_GROUP = "headline"
_LEAST_COVER = 0.5  # of a coarse cell, by fine cells with data
_TOO_FEW_HEIGHTS = (
    "Not matched, because the two share too few heights for this layer: part of the difference "
    "comes from their levels."
)


def difference(first: Result, second: Result, setups: tuple[Setup, Setup]) -> Result | None:
    """The first result's headline maps minus the second's; None if they share no place or layer.

    The maps are on the coarser grid, with area means of the finer.
    """
    compared = [name for name, one in first.maps.items() if one.group == COMPARED_GROUP]
    shared = [name for name in compared if name in second.maps and name != "sample_count"]
    left_out = {
        name: f"{source.name} has no such layer"
        for source, other in ((first, second), (second, first))
        for name, one in other.maps.items()
        if one.group == COMPARED_GROUP and name not in source.maps
    }
    levels = [setup.shear_levels for setup in setups]
    is_unlike = any(setup.shear_is_bulk for setup in setups) and levels[0] != levels[1]
    if is_unlike and "large_shear_frequency" in shared:
        shared.remove("large_shear_frequency")
        words = " against ".join(map(heights_in_words, levels))
        left_out["large_shear_frequency"] = f"shear from levels at {words} is not comparable"
    if not shared:
        return None

    coarse, fine = sorted((first, second), key=lambda result: -result.grid.cell_metres)
    regridded = _on_grid_of(coarse, fine, shared)
    if all(np.isnan(values).all() for values in regridded.values()):
        return None
    same_grid = coarse.grid.matches(fine.grid)
    how = "" if same_grid else f"On the grid of {coarse.name}, with area means of {fine.name}."
    unlike_periods = _unlike_periods(first, second)
    maps = {}
    for name in shared:
        mine, theirs = first.maps[name], second.maps[name]
        values = coarse.maps[name].values - regridded[name]
        caveats = [
            unlike_periods,
            _unlike_windows(first, second, setups) if mine.definitions else "",
            how,
            *_own_caveats({first.name: mine.caveat, second.name: theirs.caveat}),
        ]
        maps[name] = replace(
            mine,
            values=(values if coarse is first else -values).astype(np.float32),
            colours="signed",
            title=f"Difference in {mine.title[0].lower()}{mine.title[1:]}",
            meaning=f"{mine.meaning} Shown here: {first.name} minus {second.name}.",
            basis=mine.basis
            if mine.basis == theirs.basis
            else f"{first.name}: {mine.basis}. {second.name}: {theirs.basis}",
            caveat=" ".join(filter(None, caveats)),
            is_difference=True,
        )
    name = f"{first.name}_minus_{second.name}"
    return replace(
        coarse,
        name=name,
        folder=f"differences/{name}",
        label=f"{first.name} minus {second.name}" + (f" ({SYNTHETIC})" if first.synthetic else ""),
        maps=maps,
        period=first.period if first.period == second.period else "different periods",
        span=(min(first.span[0], second.span[0]), max(first.span[1], second.span[1])),
        credit=" / ".join(dict.fromkeys(filter(None, [first.credit, second.credit]))),
        levels="",
        every=max(first.every, second.every),
        left_out=left_out,
        warnings=list(filter(None, [unlike_periods, _unlike_windows(first, second, setups)])),
    )


def with_matched(plain: Result, matched: Result, words: str) -> Result:
    """A difference with the layers of its matched twin added. `words` say what was matched."""
    maps = dict(plain.maps)
    for name, one in matched.maps.items():
        if name + MATCHED in plain.maps:  # a user's own definition, named so
            continue
        sampling = _sampling_in_words(plain.maps[name], one) if name in plain.maps else ""
        maps[name + MATCHED] = replace(
            one,
            name=name + MATCHED,
            title=f"Matched d{one.title[1:]}",
            basis=f"{one.basis}. {words}".lstrip(". ").rstrip("."),
            caveat=" ".join(filter(None, [sampling, one.caveat])),
            is_matched=True,
        )
        if sampling:
            advice = f"Not like for like: compare the sources by {name}{MATCHED}. {sampling}"
            is_alike = np.array_equal(maps[name].values, one.values, equal_nan=True)
            maps[name] = maps[name] if is_alike else _with_caveat(maps[name], advice)
    left_out = dict(plain.left_out)
    for name in plain.maps.keys() - matched.maps.keys():
        left_out[name + MATCHED] = "the two share too few heights for it"
        maps[name] = _with_caveat(maps[name], _TOO_FEW_HEIGHTS)
    left_out = dict(sorted(left_out.items()))
    return replace(plain, maps=maps, left_out=left_out, matched=words)


def with_warning(result: Result, warning: str) -> Result:
    maps = {name: _with_caveat(one, warning) for name, one in result.maps.items()}
    return replace(result, maps=maps, warnings=[warning, *result.warnings])


def mean_differences(result: Result) -> dict[str, dict[str, Any]]:
    """The means of a difference's cells, keyed by layer.

    Each entry has `units`, the `plain` and the `matched` mean, and the part of the plain one that
    came `from_sampling`. A mean that can't be had is None.
    """
    means = {}
    for name in dict.fromkeys(one.plain_name for one in result.maps.values()):
        both = result.maps.get(name), result.maps.get(name + MATCHED)
        plain, matched = _means(*both)
        means[name] = {
            "units": next(filter(None, both)).unit_words,
            "plain": plain,
            "matched": matched,
            "from_sampling": None if plain is None or matched is None else plain - matched,
        }
    return means


def _means(*maps: Map | None) -> list[float | None]:
    """Each map's mean, over the cells that all of them have."""
    known = np.all([np.isfinite(one.values) for one in maps if one], axis=0)
    return [
        float(one.values[known].mean(dtype=float)) if one and known.any() else None for one in maps
    ]


def _sampling_in_words(plain: Map, matched: Map) -> str:
    whole, left = _means(plain, matched)
    if whole is None or left is None:
        return ""
    digits = 2 if max(abs(whole), abs(left)) < 10 else 1 if max(abs(whole), abs(left)) < 100 else 0
    a, b, c = (
        f"{round(x, digits) + 0.0:+.{digits}f}".replace("-", "−")
        for x in (whole, whole - left, left)
    )
    return f"{ON_SAMPLING} matched {c} {plain.unit_words}; plain {a}, of which {b} from sampling."


def _with_caveat(one: Map, caveat: str) -> Map:
    return replace(one, caveat=f"{caveat} {one.caveat}".strip())


def _on_grid_of(coarse: Result, fine: Result, names: list[str]) -> dict[str, np.ndarray]:
    if coarse.grid.matches(fine.grid):
        return {name: fine.maps[name].values for name in names}
    cells = cell_polygons(coarse.grid, np.arange(np.prod(coarse.grid.shape)))
    cells = shapely.segmentize(cells, 0.1)
    weights = overlaps(fine.grid, cells)
    has_data = fine.maps["sample_count"].values > 0
    enough = weights.covered(has_data) >= (_LEAST_COVER - 1e-3) * true_area(cells)
    shape = (1, *coarse.grid.shape)
    return {
        n: np.where(enough, weights.mean(fine.maps[n].values), np.nan).reshape(shape) for n in names
    }


def _own_caveats(by_source: dict[str, str]) -> list[str]:
    """The caveats that a difference inherits from its two maps, named by source if they differ."""
    if len(set(by_source.values())) == 1:
        return list(by_source.values())[:1]
    return [f"{name}: {caveat}" for name, caveat in by_source.items() if caveat]


def _unlike_periods(first: Result, second: Result) -> str:
    if first.period != second.period:
        return f"The periods differ: {first.name} {first.period}, {second.name} {second.period}."
    hours = first.hours, second.hours
    if min(hours) < 0.98 * max(hours):
        return (
            f"The periods differ by their gaps: {first.name} has {hours[0]:,.0f} hours, "
            f"{second.name} {hours[1]:,.0f}."
        )
    return ""


def _unlike_windows(first: Result, second: Result, setups: tuple[Setup, Setup]) -> str:
    spans = [span_in_words(setup.window_heights) for setup in setups]
    ends = [(setup.window_heights[0], setup.window_heights[-1]) for setup in setups]
    if np.allclose(ends[0], ends[1], rtol=0.01, atol=1) or any(
        needs.JETS.lack(setup) for setup in setups
    ):
        return ""
    return f"The windows differ: {first.name} {spans[0]}, {second.name} {spans[1]}."
