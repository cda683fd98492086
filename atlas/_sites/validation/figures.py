"""The figures of a validation report."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from atlas._layers import slab as q
from atlas._sites.page import GREY, SERIES, Page, Section
from atlas._sites.validation.scores import Comparison


def draw_all(page: Page, comparisons: Mapping[str, Comparison], definitions: list[str]) -> None:
    """Draw each section's figures, of the sources that have the scores for them."""
    if by_height := {name: one for name, one in comparisons.items() if one.speed_errors}:
        _speed_errors(page["speed"], by_height)
    _lags(page["clock"], comparisons)
    if with_jets := {name: one for name, one in comparisons.items() if not one.no_jets}:
        for name in definitions:
            _of_jets(page[f"jets-{name}"], with_jets, name)


def _speed_errors(section: Section, comparisons: Mapping[str, Comparison]) -> None:
    caption = (
        "Right of 0 in the left panel, the model is too fast; the right panel is its typical "
        "error. The model is interpolated to each observed height."
    )
    with section.figure(
        "speed", "Wind speed against the observations", caption, 2, sharey=True
    ) as (
        left,
        right,
    ):
        lines = []
        for one, colour in zip(comparisons.values(), cycle(SERIES)):
            errors, style = one.speed_errors, {"color": colour, "marker": "o", "markersize": 4}
            left.plot([e.mean() for e in errors.values()], list(errors), **style)
            lines += right.plot(
                [np.sqrt((e**2).mean()) for e in errors.values()], list(errors), **style
            )
        left.axvline(0, color=GREY, linewidth=0.8)
        left.set(xlabel="bias (m/s)", ylabel="height (m)")
        right.set(xlabel="RMSE (m/s)", xlim=(0, None))
        right.legend(lines, list(comparisons))


def _lags(section: Section, comparisons: Mapping[str, Comparison]) -> None:
    found = {name: one.lags for name, one in comparisons.items() if one.lags}
    if not any(np.isfinite(one.correlation).sum() > 1 for one in found.values()):
        section.left_out["Correlation by lag"] = "too few speeds pair, or they do not vary"
        return
    caption = (
        "The model is shifted in time. A peak away from 0 points to a wrong clock; to the right, "
        "the model is late."
    )
    with section.figure("lags", "Speed correlation by lag", caption) as axes:
        lines = []
        for one, colour in zip(found.values(), cycle(SERIES)):
            lines += axes.plot(one.hours, one.correlation, "o-", color=colour, markevery=[one.best])
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="model's offset (h)", ylabel="correlation")
        axes.legend(lines, list(found))


def _of_jets(section: Section, comparisons: Mapping[str, Comparison], name: str) -> None:
    """Draw the monthly frequency, the timing and the cores of one definition's jets."""
    _monthly(section, comparisons, name)
    if any((one.agreement_by_offset(name)[1] > 0).any() for one in comparisons.values()):
        _timing(section, comparisons, name)
    else:
        section.left_out[f"Timing ({name})"] = "no observed jet has a modelled one within 3 h"
    if any(np.logical_and(*one.jets(name)).any() for one in comparisons.values()):
        _cores(section, comparisons, name)
    else:
        section.left_out[f"Cores of the hits ({name})"] = "there are no hits"


def _timing(section: Section, comparisons: Mapping[str, Comparison], name: str) -> None:
    caption = (
        "Hits as a share of the times when either has a jet, with the model shifted in time. A "
        "peak to the right of 0 means that the model is late."
    )
    with section.figure(f"timing_{name}", f"Timing ({name})", caption) as axes:
        lines = []
        for one, colour in zip(comparisons.values(), cycle(SERIES)):
            offsets, agreement = one.agreement_by_offset(name)
            lines += axes.plot(offsets, 100 * agreement, "o-", color=colour, markersize=4)
        axes.set(xlabel="model's offset (h)", ylabel="agreement (%)", ylim=(0, None))
        axes.legend(lines, list(comparisons))


def _monthly(section: Section, comparisons: Mapping[str, Comparison], name: str) -> None:
    caption = (
        "Solid lines are the models, and dotted ones the observations at the same times. The "
        "observed line can differ between sources, as their times and heights do."
    )
    with section.figure(f"monthly_{name}", f"Monthly jet frequency ({name})", caption) as axes:
        months = np.unique(np.concatenate([one.monthly(name)[0] for one in comparisons.values()]))
        lines, labels = [], []
        for (source, one), colour in zip(comparisons.items(), cycle(SERIES)):
            own, frequencies = one.monthly(name)
            for values, style in zip(frequencies, ("s:", "o-"), strict=True):
                lines += axes.plot(
                    np.searchsorted(months, own), values, style, color=colour, markersize=3.5
                )
            labels += [f"observed, for {source}", source]
        shown = np.arange(0, len(months), len(months) // 7 + 1)
        axes.set_xticks(shown, months[shown].astype(str))
        axes.set(ylabel="% of common times", ylim=(0, None))
        axes.legend(lines, labels, fontsize=8)


def _cores(section: Section, comparisons: Mapping[str, Comparison], name: str) -> None:
    caption = (
        "Each dot is a hit: a time when both have a jet. Above the diagonal, the model's core is "
        "too high or too fast. Cores lie on the levels, so dots overlap."
    )
    with section.figure(f"cores_{name}", f"Cores of the hits ({name})", caption, 2) as panels:
        for axes, part, unit in zip(panels, ("height", "speed"), ("m", "m/s"), strict=True):
            dots = []
            for one, colour in zip(comparisons.values(), cycle(SERIES)):
                hits = np.logical_and(*one.jets(name))
                x, y = (
                    getattr(q.cores(slab, name), part)[index[hits]]
                    for slab, index in zip(one.slabs, one.usable_pairs(), strict=True)
                )
                dots.append(axes.scatter(x, y, 12, colour, alpha=0.4, linewidths=0))
            top = max(*axes.get_xlim(), *axes.get_ylim(), 1)
            axes.plot([0, top], [0, top], color=GREY, linewidth=0.8)
            axes.set(
                xlabel=f"observed {part} ({unit})",
                ylabel=f"model {part} ({unit})",
                xlim=(0, top),
                ylim=(0, top),
                aspect=1,
            )
        axes.legend(dots, list(comparisons))
