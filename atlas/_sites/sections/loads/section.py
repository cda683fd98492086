"""The site report's section on cyclic loads: over a revolution, by cause, and by event."""

from typing import Any

import numpy as np

from atlas._layers import needs
from atlas._layers import slab as q
from atlas._layers.groups import loads as layer
from atlas._layers.groups.loads import NEEDS
from atlas._layers.groups.rotor import lies
from atlas._physics import bem, events
from atlas._physics.loads import PARTS, WOEHLER, spans_both
from atlas._sites.page import BLUE, GREY, ORANGE, SERIES
from atlas._sites.sections.context import Site
from atlas._sites.sections.loads.mean_jets import Inflow, chosen_jets, mean_inflow
from atlas._sites.sections.statistics import iso

_WORST = 10
_HONEST = "Cyclic load from the mean profile, not fatigue life."


def cyclic_loads(site: Site) -> dict[str, Any]:
    slab = site.column.slab()
    if "loads" not in site.request.recipe.keys.layers:
        return {}
    if reason := needs.first_lack(slab.setup, *NEEDS) or _no_damage(slab):
        site.page["loads"].left_out["Figures of cyclic loads"] = reason
        return {}
    name = site.definition if chosen_jets(slab, site.definition) else None
    shares = {p: 100 * layer.damage(slab, p) / np.nansum(layer.damage(slab, p)) for p in PARTS}
    spanned = spans_both(slab.setup.rotor, slab.profiles, q.directions(slab))
    said = {
        "note": layer.NO_FATIGUE_LIFE,
        "profiles": layer.has_load(slab).sum(),
        "profiles_from_behind": (spanned & ~layer.has_load(slab)).sum(),
        "worst_profile_percent": {part: np.nanmax(share) for part, share in shares.items()},
        "ranges_kN_m": _by_azimuth(site, slab, name),
        "by_hub_speed_percent": _by_hub_speed(site, slab, name, shares),
        "by_core_position_percent": name and _by_core(site, slab, name, shares),
        "events": name and _worst_events(site, slab, name, shares),
    }
    return {"cyclic_loads": said}


def _no_damage(slab: q.Slab) -> str:
    if not layer.has_load(slab).any():
        return "no profile has speeds and directions that span the rotor"
    return "" if (layer.damage(slab, "tilt") > 0).any() else "the rotor never turns in this record"


def _by_azimuth(site: Site, slab: q.Slab, name: str | None) -> dict[str, dict[str, float]]:
    setup, blades, cases = slab.setup, slab.setup.blades, {}
    assert blades
    for (kind, chosen), colour in zip(chosen_jets(slab, name).items(), SERIES, strict=False):
        jet = mean_inflow(slab, chosen)
        hub = np.interp(setup.rotor.hub, jet.height, jet.speed) if jet else np.nan
        if jet is None or not blades.control.cut_in <= hub <= blades.control.cut_out:
            site.page["loads"].left_out[f"The {kind} jet's load against azimuth"] = (
                "the rotor stands still in it" if jet else "it has no directions across the rotor"
            )
            continue
        law = (jet.height / setup.rotor.hub) ** setup.design_exponent
        law *= hub / np.interp(setup.rotor.hub, jet.height, law)
        cases[f"{kind}_jet"] = jet, f"{kind} jet, {hub:.1f} m/s", colour, "-"
        design = Inflow(jet.height, law, 0 * law)
        cases[f"design_for_{kind}_jet"] = design, "its design profile", colour, "--"
    if not cases:
        return {}
    caption = (
        "The wider a curve swings, the greater the cyclic load. Each is a moment less its mean, "
        "by the full model. A design profile (dashed) has the jet's hub speed, "
        f"an exponent of {setup.design_exponent:g} and no veer. Single jets load the rotor more "
        f"than their smooth mean. {_HONEST}"
    )
    ranges, title = {}, f"Cyclic load over a revolution ({name})"
    with site.page["loads"].figure("load_by_azimuth", title, caption, 2, sharey=True) as panels:
        for key, (inflow, words, colour, line) in cases.items():
            found = bem.revolution(blades, inflow.height - setup.rotor.hub, *inflow[1:])
            moments = {"blade": found.root_moment, "tilt": found.tilt_moment}
            ranges[key] = {part: np.ptp(moment) for part, moment in moments.items()}
            for axes, moment in zip(panels, moments.values(), strict=True):
                swing = np.append(moment, moment[0]) - moment.mean()
                axes.plot(np.linspace(0, 360, len(swing)), swing, line, color=colour, label=words)
        for axes, part in zip(panels, PARTS, strict=True):
            axes.set(xlabel="azimuth (°; 0 is up)", xticks=range(0, 361, 90))
            axes.set_title(f"{layer.PART_WORDS[part]} moment", size=9)
        panels[0].set_ylabel("departure from the mean (kN m)")
        panels[1].legend(fontsize=7.5, loc="upper center")
        low, high = panels[0].get_ylim()
        panels[0].set_ylim(low, high + (high - low) / 4)
    return ranges


def _by_hub_speed(
    site: Site, slab: q.Slab, name: str | None, shares: dict[str, np.ndarray]
) -> dict[str, Any]:
    counted = layer.has_load(slab)
    bins = np.round(q.hub_speed(slab)[counted]).astype(int)
    jet = q.jet(slab, name)[counted] if name else np.zeros(len(bins), bool)
    time = 100 * np.bincount(bins) / len(bins)
    speeds = np.arange(len(time))
    table: dict[str, Any] = {"hub_speed": speeds, "time": time}
    caption = (
        "Where bars top the line, that speed does more than its share of the damage, which is "
        f"Σ f · range^m in classes of 1 m/s. {_HONEST}"
    )
    title = "Cyclic damage by hub speed"
    with site.page["loads"].figure("damage_by_speed", title, caption, 2, sharey=True) as panels:
        for axes, (part, share) in zip(panels, shares.items(), strict=True):
            table[part] = np.bincount(bins, share[counted])
            axes.bar(speeds, table[part], color=GREY, label="damage without a jet")
            if name:
                table[f"{part}_in_jets"] = in_jets = np.bincount(bins, share[counted] * jet)
                axes.bar(speeds, in_jets, color=BLUE, label=f"damage in jets ({name})")
            axes.plot(speeds, time, color=ORANGE, label="time")
            axes.set_title(f"{layer.PART_WORDS[part]}, m = {WOEHLER[part]}", size=9)
            axes.set_xlabel("hub speed (m/s)")
        panels[0].set(ylabel="share (%)", ylim=(0, 1.2 * panels[0].get_ylim()[1]))
        panels[1].legend(fontsize=7.5)
    return table


def _by_core(
    site: Site, slab: q.Slab, name: str, shares: dict[str, np.ndarray]
) -> dict[str, dict[str, float]]:
    counted = layer.has_load(slab) & q.usable(slab)
    height, rotor = q.cores(slab, name).height, slab.setup.rotor
    inside, high = lies(height, rotor, "in"), height > rotor.hub
    places = {
        "below the rotor": lies(height, rotor, "below"),
        "lower tip to hub": inside & ~high,
        "hub to upper tip": inside & high,
        "above the rotor": lies(height, rotor, "above"),
        "no jet": ~q.jet(slab, name),
    }
    kinds = {"time": counted.astype(float), **shares}
    with np.errstate(invalid="ignore"):
        table = {
            place: {k: 100 * x[counted & here].sum() / x[counted].sum() for k, x in kinds.items()}
            for place, here in places.items()
        }
    rest = table["no jet"]
    caption = (
        f"Where a damage bar is longer than the time's, those jets do more than their share. "
        f"Profiles without a jet have {rest['time']:.0f} % of the time, {rest['blade']:.0f} % of "
        f"the blade's damage and {rest['tilt']:.0f} % of the tilt's. {_HONEST}"
    )
    title = f"Cyclic damage by the core's position ({name})"
    with site.page["loads"].figure("damage_by_core", title, caption) as axes:
        shown = list(places)[:-1]
        for n, (kind, colour) in enumerate(zip(kinds, (GREY, BLUE, ORANGE), strict=True)):
            words = f"{layer.PART_WORDS[kind]} damage" if n else kind
            values, at = [table[place][kind] for place in shown], np.arange(4) + (1 - n) * 0.27
            bars = axes.barh(at, values, 0.25, color=colour, label=words)
            axes.bar_label(bars, fmt="%.2g", padding=2, size=7.5)
        axes.set_yticks(range(len(shown)), shown)
        axes.set_xlabel("share of the whole record's (%)")
        axes.margins(x=0.1)
        axes.legend()
    return table


def _worst_events(
    site: Site, slab: q.Slab, name: str, shares: dict[str, np.ndarray]
) -> list[dict[str, Any]]:
    """Write all jet events to load_events.csv, the most damaging first; return the first ten."""
    index = q.jet_index(slab, name)
    times = slab.times[index]
    first, last = events.split(times, slab.setup.step)

    def mean(values: np.ndarray) -> np.ndarray:
        values = values[index].astype(float)
        with np.errstate(invalid="ignore"):
            return np.add.reduceat(np.nan_to_num(values), first) / np.add.reduceat(
                np.isfinite(values), first
            )

    table: dict[str, Any] = {
        "start": np.array(iso(times[first])),
        "end": np.array(iso(times[last])),
        "duration_h": events.lengths(times, slab.setup.step).round(3),
        "mean_hub_speed_m_s": mean(q.hub_speed(slab)).round(1),
        "mean_core_height_m": mean(q.cores(slab, name).height).round(),
    }
    for part, m in WOEHLER.items():
        table[f"{part}_load_kN_m"] = (mean(layer.damage(slab, part)) ** (1 / m)).round()
        table[f"{part}_damage_percent"] = np.add.reduceat(np.nan_to_num(shares[part][index]), first)
    order = np.argsort(-np.max([table[f"{p}_damage_percent"] for p in PARTS], 0), kind="stable")
    table = {key: column[order] for key, column in table.items()}
    site.page.add_csv("load_events.csv", table, _HONEST)
    return [{key: column[n] for key, column in table.items()} for n in range(len(order))[:_WORST]]
