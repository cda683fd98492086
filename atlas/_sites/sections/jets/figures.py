"""The site report's figures of jets, directions, shear and availability."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from atlas._layers import slab as q
from atlas._layers.classes import MONTH
from atlas._layers.groups.headline import shear_basis
from atlas._physics import events
from atlas._sites.page import BLUE, GREY, ORANGE, SERIES, Section
from atlas._sites.sections import statistics
from atlas._sites.sections.jets.wall_jet import WallJet


def _rotor_band(axes: Any, slab: q.Slab) -> None:
    rotor = slab.setup.rotor
    axes.axhspan(rotor.bottom, rotor.top, color=GREY, alpha=0.12, linewidth=0, label="rotor")
    axes.axhline(rotor.hub, color=GREY, linewidth=0.8, linestyle=":")
    axes.set_ylabel("height (m)")
    axes.set_ylim(bottom=0)


def _date_axis(axes: Any) -> None:
    locator = AutoDateLocator(maxticks=7, minticks=3)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlabel("UTC")


def profiles(section: Section, slab: q.Slab, name: str, fit: WallJet | None) -> None:
    jet = q.jet(slab, name)
    caption = (
        "A jet shows as a bulge, with slower air above it. The rotor is shaded, and the hub is "
        "dotted. Where enough profiles have every level, only those are averaged."
    )
    with section.figure(
        "profiles", f"Mean profiles with and without jets ({name})", caption
    ) as axes:
        for chosen, words, colour in ((q.usable(slab) & ~jet, "no jet", GREY), (jet, "jet", BLUE)):
            if chosen.any():
                height, speed = statistics.mean_profile(slab, chosen)
                axes.plot(
                    speed,
                    height,
                    "o-",
                    color=colour,
                    markersize=4,
                    label=f"{words} ({chosen.sum():,} profiles)",
                )
        if fit:
            fine = np.linspace(height[0], height[-1], 200)
            axes.plot(fit.speed(fine), fine, "--", color=ORANGE, label="wall-jet fit")
        _rotor_band(axes, slab)
        axes.set_xlabel("wind speed (m/s)")
        axes.legend()


def core_heights(section: Section, slab: q.Slab, name: str) -> None:
    heights = np.array(slab.setup.window_heights)
    counts = np.bincount(
        q.jet_levels(slab, name) - slab.setup.window_slice.start, minlength=len(heights)
    )
    caption = (
        "Each bar is the share of the jets that peak at one level of the data, and the rotor is "
        "shaded. The lowest and highest levels can't hold a core."
    )
    with section.figure("core_heights", f"Core heights ({name})", caption) as axes:
        axes.barh(
            heights,
            100 * counts / counts.sum(),
            max(0.8 * np.diff(heights).min(), heights[-1] / 90),
            color=BLUE,
        )
        _rotor_band(axes, slab)
        axes.set_xlabel("share of jets (%)")


def month_by_hour(section: Section, slab: q.Slab, name: str, note: str) -> None:
    caption = (
        "The darker a cell, the more often a jet blows in that month and hour. Grey marks those "
        f"without usable profiles. {note}"
    )
    with section.figure(
        "month_by_hour", f"Jet frequency by month and hour ({name})", caption
    ) as axes:
        axes.set_facecolor("#e4e7ea")
        axes.grid(False)
        image = axes.imshow(
            100 * statistics.month_by_hour(slab, name), "magma_r", aspect="auto", vmin=0
        )
        axes.set_yticks(range(12), [MONTH.label(month) for month in MONTH.values])
        axes.set(xticks=range(0, 24, 3), xlabel="hour (UTC)")
        axes.figure.colorbar(image, label="%")


def durations(section: Section, slab: q.Slab, name: str) -> None:
    lengths = events.lengths(slab.times[q.jet(slab, name)], slab.setup.step)
    by_chance, records = statistics.lengths_by_chance(slab, name)
    edges = np.array([0, 1, 2, 3, 6, 12, 24, np.inf]) + 1e-6
    labels = ["≤ 1", "1–2", "2–3", "3–6", "6–12", "12–24", "> 24"]
    caption = (
        "Where blue bars top grey ones on the right, jets come in spells. Chance draws jets "
        "independently at the record's usable times, with its frequency for each month and hour "
        "(Hallgren et al. 2023)."
    )
    with section.figure("durations", f"Event durations against chance ({name})", caption) as axes:
        x = np.arange(len(labels))
        axes.bar(x - 0.2, np.histogram(lengths, edges)[0], 0.4, color=BLUE, label="this record")
        axes.bar(
            x + 0.2, np.histogram(by_chance, edges)[0] / records, 0.4, color=GREY, label="by chance"
        )
        axes.set_xticks(x, labels)
        axes.set(xlabel="duration (h)", ylabel="events")
        axes.legend()


def roses(section: Section, by_kind: dict[str, dict[str, Any]]) -> None:
    caption = "Each bar points to where the wind comes from. Its length is that sector's share."
    title, shape = "Where they blow from", {"subplot_kw": {"polar": True}, "squeeze": False}
    with section.figure("roses", title, caption, len(by_kind), **shape) as (panels,):
        for axes, rose, colour in zip(panels, by_kind.values(), SERIES, strict=False):
            angles, width = np.linspace(0, 2 * np.pi, len(rose["percent"]), False, retstep=True)
            axes.bar(angles, rose["percent"], 0.9 * width, color=colour)
            axes.set(theta_zero_location="N", theta_direction=-1)
            axes.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
            axes.set_yticks(MaxNLocator(4).tick_values(0, max(axes.get_ylim()[1], 1))[1:])
            axes.yaxis.set_major_formatter("{x:g} %")
            axes.tick_params(axis="y", labelsize=7)
            axes.set_title(f"{rose['title']}\n{rose['profiles']:,} profiles", size=9)


def shear_distribution(section: Section, slab: q.Slab) -> None:
    shear, threshold = statistics.shear(slab)[q.has_shear(slab)], slab.setup.shear_threshold
    step = threshold / 10
    least, most = np.percentile(shear, [0.1, 99.9])
    edges = (
        np.arange(np.floor(min(least, 0) / step), np.ceil(max(most, 1.2 * threshold) / step) + 1)
        * step
        + 2e-5
    )
    caption = (
        "Bars to the right of the line are large shear. Left of 0, the wind slows with height. "
        f"{shear_basis(slab.setup)}."
    )
    with section.figure("shear", "Shear distribution", caption) as axes:
        axes.hist(shear, edges, weights=np.full(len(shear), 100 / len(shear)), color=BLUE)
        axes.axvline(
            threshold,
            color=ORANGE,
            label=f"large shear: {100 * q.large_shear(slab).sum() / len(shear):.1f} %",
        )
        axes.set(xlabel="shear (1/s)", ylabel="share of profiles (%)")
        axes.legend()


def strongest_event(section: Section, slab: q.Slab, name: str) -> None:
    cores, index, step = q.cores(slab, name), q.jet_index(slab, name), slab.setup.step
    first, last = events.split(slab.times[index], step)
    speeds = slab.profiles.speed[: slab.setup.window_slice.stop, index]
    above = np.arange(len(speeds))[:, None] > cores.level[index]
    fall = cores.speed[index] - np.nanmin(np.where(above, speeds, np.nan), axis=0)
    event = np.add.reduceat(fall, first).argmax()
    margin = max(6 * 3600, 2 * step)
    start, end = slab.times[index[[first[event], last[event]]]]
    near = np.flatnonzero((slab.times >= start - margin) & (slab.times <= end + margin))
    # On an even time axis, so that a gap in the record stays a gap.
    slots = np.round((slab.times[near] - slab.times[near[0]]) / step).astype(int)
    window = slab.setup.window_slice
    speed = np.full((len(slab.setup.window_heights), slots[-1] + 1), np.nan)
    speed[:, slots] = slab.profiles.speed[window][:, near]
    height = np.nanmean(slab.profiles.take(near).height[window], axis=1)
    edges = (
        (slab.times[near[0]] + (np.arange(slots[-1] + 2) - 0.5) * step)
        .astype(np.int64)
        .astype("datetime64[s]")
    )
    borders = np.concatenate([height[:1], (height[1:] + height[:-1]) / 2, height[-1:]])
    caption = (
        "The event with the greatest fall above the core, summed over its times, and six hours on "
        "each side. Dots are cores; lines are the rotor's tips."
    )
    with section.figure("strongest_event", f"The strongest event ({name})", caption) as axes:
        axes.grid(False)
        axes.figure.colorbar(
            axes.pcolormesh(edges, borders, speed, cmap="viridis"), label="wind speed (m/s)"
        )
        axes.plot(
            slab.times[near].astype("datetime64[s]"),
            cores.height[near],
            "o",
            color="white",
            markeredgecolor="black",
            markersize=4,
            markeredgewidth=0.6,
        )
        for tip in (slab.setup.rotor.bottom, slab.setup.rotor.top):
            axes.axhline(tip, color="white", linewidth=0.8, linestyle="--")
        axes.set(ylabel="height (m)", ylim=borders[[0, -1]])
        _date_axis(axes)


def availability(section: Section, slab: q.Slab) -> None:
    step, span = slab.setup.step, int(np.ptp(slab.times))
    width = max(
        next(w for w in (3600, 86400, 7 * 86400, 30 * 86400, span) if span <= 400 * w), step
    )
    slot = (slab.times - slab.times[0]) // width
    expected = np.minimum(width, span + step - np.arange(slot[-1] + 1) * width) / step
    present = ~np.isnan(slab.profiles.speed)
    share = 100 * np.array([np.bincount(slot, level) for level in present]) / expected
    edges = (slab.times[0] + np.arange(slot[-1] + 2) * width).astype("datetime64[s]")
    heights = slab.setup.heights_read
    caption = (
        "A row for each level: dark where it has a usable speed, and white in its gaps. The "
        "brackets give its share of all the times between the record's first and last."
    )
    with section.figure("availability", "Data availability", caption) as axes:
        axes.grid(False)
        mesh = axes.pcolormesh(
            edges, np.arange(len(heights) + 1) - 0.5, share, cmap="Blues", vmin=0, vmax=100
        )
        axes.figure.colorbar(mesh, label="%")
        overall = 100 * present.sum(axis=1) / expected.sum()
        axes.set_yticks(
            range(len(heights)),
            [f"{z:.0f} m ({p:.0f} %)" for z, p in zip(heights, overall, strict=True)],
            size=8,
        )
        _date_axis(axes)


def definitions_and_windows(section: Section, table: dict[str, dict[str, float]]) -> None:
    caption = (
        "Each group is a definition, and each bar a window: to 200, 300 and 500 m, as far as the "
        "levels reach. The spread is what those choices alone do to the frequency."
    )
    with section.figure("definitions", "Jet frequency by definition and window", caption) as axes:
        width = 0.8 / len(table)
        for n, (window, row) in enumerate(table.items()):
            bars = axes.bar(
                np.arange(len(row)) + (n + 0.5) * width - 0.4,
                row.values(),
                width,
                color=SERIES[n],
                label=window,
            )
            axes.bar_label(bars, fmt="%.1f", size=6.5 if len(table) < 3 else 5.5)
        axes.set_xticks(range(len(row)), row)
        axes.set_ylabel("% of usable profiles")
        axes.legend()
