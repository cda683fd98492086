"""The figures of a farm. `said` is the entry `farm` of summary.json."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from atlas._sites.page import BLUE, GREY, ORANGE, SERIES, Section
from atlas._sites.sections.farm.layouts import Layout, downwind

_CLASSES = {"all": "all times", "below": "jets below the rotor", "in": "jets in the rotor"}
_CLASSES |= {"above": "jets above the rotor"}
_FEWEST_PROFILES = 10  # for a line of its own


def layout(section: Section, farm: Layout, loss: np.ndarray, rose: np.ndarray, model: str) -> None:
    """Draw the farm, with each turbine's `loss` (%) and a `rose` of gross energy by sector."""
    assert farm.rows is not None and farm.facing is not None
    caption = (
        f"Each turbine's loss by {model} at the stated turbulence. The first row is ringed, and "
        f"meets a wind from {farm.facing:.0f}° first. The rose shows where the energy comes from."
    )
    with section.figure("farm_layout", "The farm and its wake losses", caption) as axes:
        km = farm.xy / 1000
        reach = max(np.ptp(km, axis=0).max(), 1.0)
        dots = axes.scatter(
            *km.T,
            c=loss,
            s=np.clip(2500 / len(km), 12, 70),
            cmap="viridis_r",
            vmin=0 if np.ptp(loss) < 0.01 else None,
            vmax=max(loss.max(), 0.1),
            edgecolors=np.where(farm.rows == 1, "black", "none").tolist(),
        )
        way = downwind(np.eye(2), farm.facing) * reach
        tip = km[farm.rows == 1].mean(axis=0) - 0.05 * way
        axes.annotate("", tip, tip - 0.1 * way, arrowprops={"arrowstyle": "->", "color": GREY})
        axes.update_datalim([tip - 0.1 * way])
        axes.set_aspect("equal", "datalim")
        axes.margins(0.1)
        axes.set(xlabel="km east of the middle", ylabel="km north")
        inset = axes.inset_axes((1.03, 0.72, 0.26, 0.26), projection="polar")
        inset.set(theta_zero_location="N", theta_direction=-1, yticks=[])
        inset.set_xticks([0], ["N"], size=8)
        inset.tick_params(pad=-4)
        width = 2 * np.pi / len(rose)
        inset.bar(np.arange(len(rose)) * width, rose, 0.9 * width, color=BLUE)
        bar = axes.inset_axes((1.06, 0, 0.04, 0.64))
        axes.figure.colorbar(dots, cax=bar, label="wake loss (%)")


def power_by_row(section: Section, said: dict[str, Any]) -> None:
    if len(said["power_by_row_kW"]["all"]) < 2:
        return
    counts = {
        "power_by_row_kW": {name: one["profiles"] for name, one in said["yield"].items()},
        "power_by_row_facing_kW": said["profiles_facing"],
    }
    titles = "all winds", f"winds from {said['facing']:.0f}° ± 15°"
    caption = (
        "The further a line falls, the more the rows behind lose to wakes. "
        f"By {said['model']} at the stated turbulence, with the count of profiles in brackets. A "
        f"line needs {_FEWEST_PROFILES}. The jets' lines differ by their speeds and directions, "
        "and by the turbulence that the recipe gives them."
    )
    with section.figure("farm_rows", "Power by row", caption, 2, sharey=True) as panels:
        for axes, (key, profiles), title in zip(panels, counts.items(), titles, strict=True):
            for (name, words), colour in zip(_CLASSES.items(), (GREY, *SERIES), strict=False):
                power = said[key].get(name)
                if power is not None and profiles[name] >= _FEWEST_PROFILES and power[0] > 0:
                    rows, label = np.arange(len(power)) + 1, f"{words} ({profiles[name]:,})"
                    axes.plot(rows, 100 * power / power[0], ".-", color=colour, label=label)
            axes.set_title(title, size=9)
            axes.set_xlabel("row")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            if axes.lines:
                axes.legend(fontsize=7, loc="lower left")
        panels[0].set(ylabel="power, against the first row's (%)")
        low, high = panels[0].get_ylim()
        panels[0].set_ylim(low - (high - low) / 3, high)


def scenarios(section: Section, said: dict[str, Any]) -> None:
    stated, factors = set(said["turbulence_percent"].values()), said["turbulence_factors"]
    labels = [
        f"{name}\n" + (f"{factor * min(stated):.2g} %" if len(stated) == 1 else f"× {factor:.2g}")
        for name, factor in factors.items()
    ]
    caption = (
        "Each bar is the farm's loss over all times. The spread is what the choice of model and "
        "turbulence alone does to it, and is no confidence interval."
    )
    with section.figure("farm_scenarios", "Wake loss by model and turbulence", caption) as axes:
        by_model = said["yield"]["all"]["wake_loss_by_scenario"]
        for n, (model, colour) in enumerate(zip(by_model, (BLUE, ORANGE), strict=True)):
            at = np.arange(len(labels)) + (n - 0.5) * 0.38
            bars = axes.bar(at, list(by_model[model].values()), 0.36, color=colour, label=model)
            axes.bar_label(bars, fmt="%.1f", padding=2, size=8)
        axes.set_xticks(range(len(labels)), labels)
        axes.set(xlabel="turbulence intensity", ylabel="wake loss (%)")
        axes.set_ylim(0, max(1.25 * axes.get_ylim()[1], 1))
        axes.legend(ncols=2)
