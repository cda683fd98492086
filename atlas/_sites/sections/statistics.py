"""The numbers and tables of a site report that are not layers."""

from dataclasses import replace
from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.classes import HOUR, MONTH
from atlas._layers.groups.jets import core_direction
from atlas._layers.groups.rotor import lies, unseen_jets
from atlas._layers.setup import span_in_words
from atlas._physics import events
from atlas._physics.definitions import PUBLISHED
from atlas._physics.wind import circular_mean
from atlas._sites.column import Column

WINDOW_TOPS = (200.0, 300.0, 500.0)
_ROSE_SECTORS = 16
_RANDOM_TIMES = 2_000_000


def iso(times: np.ndarray) -> list[str]:
    return [f"{time}Z" for time in times.astype("datetime64[s]")]


def jet_series(slab: q.Slab) -> dict[str, object]:
    """The columns of jets.csv: each definition's flag, core height and core speed at every time."""
    usable = q.usable(slab)
    table: dict[str, object] = {"time": iso(slab.times), "usable": usable.astype(int)}
    for rule in slab.setup.definitions:
        cores = q.cores(slab, rule.name)
        table[f"jet_{rule.name}"] = np.where(usable, cores.level >= 0, np.nan)
        table[f"core_height_{rule.name}_m"] = cores.height.round(1)
        table[f"core_speed_{rule.name}_m_s"] = cores.speed.round(2)
    return table


def event_table(slab: q.Slab) -> dict[str, list]:
    names = (
        "definition",
        "start",
        "end",
        "duration_h",
        "jet_profiles",
        "max_core_speed_m_s",
        "mean_core_height_m",
        "mean_direction_deg",
    )
    table: dict[str, list] = {name: [] for name in names}
    for rule in slab.setup.definitions:
        index, cores, step = q.jet_index(slab, rule.name), q.cores(slab, rule.name), slab.setup.step
        if not index.size:
            continue
        times = slab.times[index]
        first, last = events.split(times, step)
        angle = np.radians(
            core_direction(slab, rule.name) if slab.weather.direction else np.nan * times
        )
        columns: tuple = (
            [rule.name] * len(first),
            iso(times[first]),
            iso(times[last]),
            events.lengths(times, step).round(3),
            last - first + 1,
            np.maximum.reduceat(cores.speed[index], first).round(2),
            (np.add.reduceat(cores.height[index], first) / (last - first + 1)).round(1),
            circular_mean(
                *(np.add.reduceat(np.nan_to_num(f(angle)), first) for f in (np.sin, np.cos))
            ).round(),
        )
        for name, values in zip(names, columns, strict=True):
            table[name].extend(values)
    return table


def jet_summary(slab: q.Slab, name: str) -> dict[str, Any]:
    """How often, when and where a definition's jets blow, keyed as `jets` in summary.json."""
    jet, usable, setup = q.jet(slab, name), q.usable(slab), slab.setup
    found = {"profiles": jet.sum(), "frequency_percent": 100 * jet.sum() / usable.sum()}
    if not jet.any():
        return found

    def percent_by(classes: np.ndarray, count: int) -> np.ndarray:
        jets, profiles = (np.bincount(classes, flags, count) for flags in (jet, usable))
        # A class with a few stray profiles would pass for the one with the most jets.
        return 100 * jets / np.where(profiles >= profiles.max() / 4, profiles, np.nan)

    cores, hours = q.cores(slab, name), events.lengths(slab.times[jet], setup.step)
    height, inside = cores.height[jet], {}
    for place in ("below", "in", "above"):
        share = 100 * lies(height, setup.rotor, place).mean()
        inside[place] = np.nan if unseen_jets(setup, place) and not share else share
    return found | {
        "events": len(hours),
        "mean_duration_h": hours.mean() if setup.step else np.nan,
        "longest_duration_h": hours.max() if setup.step else np.nan,
        "percent_by_month": percent_by(MONTH.index(slab.times), 12),
        "percent_by_quarter_of_day": percent_by(HOUR.index(slab.times) // 6, 4),
        "core_height_m": height.mean(dtype=float),
        "core_speed_m_s": cores.speed[jet].mean(dtype=float),
        "core_position_percent": inside,
        "cores_above_hub_percent": 100 * np.mean(height > setup.rotor.hub),
    }


def month_by_hour(slab: q.Slab, name: str) -> np.ndarray:
    """The share of usable profiles with a jet, as (month, hour); NaN without any."""
    cell = MONTH.index(slab.times) * 24 + HOUR.index(slab.times)
    with np.errstate(invalid="ignore"):
        return (
            np.bincount(cell, q.jet(slab, name), 288) / np.bincount(cell, q.usable(slab), 288)
        ).reshape(12, 24)


def lengths_by_chance(slab: q.Slab, name: str) -> tuple[np.ndarray, int]:
    """Event lengths (h) if jets came independently, with the same seasonal and daily cycle
    (Hallgren et al. 2023), and how many records of this length they are drawn from."""
    times = slab.times[q.usable(slab)]
    chance = month_by_hour(slab, name)[MONTH.index(times), HOUR.index(times)]
    rng, records = np.random.default_rng(0), min(max(_RANDOM_TIMES // len(times), 1), 200)
    draws = [
        events.lengths(times[rng.random(len(times)) < chance], slab.setup.step)
        for _ in range(records)
    ]
    return np.concatenate(draws), records


def frequency_by_window(column: Column) -> dict[str, dict[str, float]]:
    """Jet frequency (%), keyed by the window's span in words and then by definition."""
    setup = column.job.setup
    rules = tuple((PUBLISHED | {rule.name: rule for rule in setup.definitions}).values())
    table = {}
    for top in WINDOW_TOPS:
        other = replace(setup, definitions=rules, window=(setup.window[0], top))
        if (
            needs.JETS.lack(other)
            or other.window_slice.start < 0
            or other.window_slice.stop > len(column.job.setup.heights_read)
        ):
            continue
        slab = column.slab(other)
        if usable := q.usable(slab).sum():
            table[span_in_words(other.window_heights)] = {
                r.name: 100 * q.jet(slab, r.name).sum() / usable for r in rules
            }
    return table


def roses(slab: q.Slab, name: str | None) -> dict[str, dict[str, Any]]:
    """Wind roses of "jets" (or of "all" winds, without a definition's name) and "large_shear".

    Each has a `title`, a count of `profiles`, and their `percent` in 16 sectors from north.
    """
    direction, setup = slab.weather.direction, slab.setup
    if direction is None:
        return {}
    heights, times, kinds = np.array(setup.heights_read), np.arange(len(slab.times)), {}
    if name:
        kinds["jets"] = f"jets ({name}), at the core", core_direction(slab, name)
    for level in () if name else np.argsort(np.abs(heights - setup.rotor.hub)):
        if np.isfinite(degrees := direction(np.full_like(times, level), times)).any():
            kinds["all"] = f"all winds, at {heights[level]:.0f} m", degrees
            break
    if not needs.LARGE_SHEAR.lack(setup):
        inner = np.arange(len(heights))[1:-1] if len(heights) > 2 else np.arange(len(heights))
        level = inner[np.abs(heights[inner] - setup.shear_heights[1]).argmin()]
        times = times[q.large_shear(slab)]
        degrees = direction(np.full_like(times, level), times)
        kinds["large_shear"] = f"large shear, at {heights[level]:.0f} m", degrees
    found = {}
    for kind, (title, degrees) in kinds.items():
        sector = np.round(degrees[np.isfinite(degrees)] * _ROSE_SECTORS / 360).astype(int)
        counts = np.bincount(sector % _ROSE_SECTORS, minlength=_ROSE_SECTORS)
        percent = 100 * counts / max(len(sector), 1)
        found[kind] = {"title": title, "profiles": len(sector), "percent": percent}
    return found


def shear(slab: q.Slab) -> np.ndarray:
    """Each profile's shear (1/s) between the two heights of the large-shear test."""
    low, high = slab.setup.shear_heights
    return q.speed_gain(slab) / (high - low)


def mean_profile(slab: q.Slab, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean height (m) and speed (m/s) on the window's levels, over the chosen profiles.

    Lidars lose their top levels in some weather, so whole profiles are used where there are enough.
    """
    window = slab.setup.window_slice
    whole = chosen & (slab.profiles.count_present(window) == len(slab.setup.window_heights))
    some = slab.profiles.take(np.flatnonzero(whole if whole.sum() >= chosen.sum() / 3 else chosen))
    speed = np.ma.masked_invalid(some.speed[window]).mean(axis=1)
    height = np.nanmean(some.height[window], axis=1)
    return height[~np.ma.getmaskarray(speed)].astype(float), speed.compressed().astype(float)
