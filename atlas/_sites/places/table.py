"""The report that compares places: a table as CSV and JSON, and a page with figures."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from atlas._layers.plan import all_layers
from atlas._sites.page import BLUE, Page, Section
from atlas._sites.places.findings import QUESTIONS, RANKED, answers, opening, ranked_by
from atlas._sites.sentences import counted
from atlas._support.output_folder import OUTPUT_VERSION
from atlas._support.unit_words import unit_in_words
from atlas._support.writing import json_ready, write_json
from atlas._workflow.job import Job
from atlas._workflow.results import label_of

# The page's columns, as far as they are made. The CSV has every layer of one value.
_SHOWN = {
    "wind_speed_hub": "Hub speed",
    "capacity_factor": "Gross capacity factor",
    "llj_frequency_{}": "Jets, '{}'",
    "llj_core_height_{}": "Jets' core height",
    "large_shear_frequency": "Large shear",
    "power_density_bias": "Power-density bias",
    "veer": "Veer",
    "stable_frequency": "Stable air",
    "blade_load": "Cyclic blade load",
}
_OF_FARM = {
    "gross_GWh_a_year": "Farm, gross (GWh/year)",
    "net_GWh_a_year": "Farm, net (GWh/year)",
    "wake_loss_percent": "Wake loss (%)",
}
_MOST_BARS = 20


def write_comparison(
    entries: list[dict[str, Any]], job: Job, warnings: list[str], folder: Path
) -> dict[str, Any]:
    """Write the comparison of places into `folder`, and return the content of its summary.json.

    An entry has a place's `name` and position, and its `report` and `summary`, or `left_out`.
    """
    synthetic, rows = job.source.synthetic, list(map(_row, entries))
    columns = dict.fromkeys(
        [*(key for row in rows for key in row if key != "left_out"), "left_out"]
    )
    texts = {"report": "", "left_out": ""}
    table = {key: [row.get(key, texts.get(key, math.nan)) for row in rows] for key in columns}
    subject = f"{label_of(job)}, {counted(len(rows), 'place')}, {job.period}"
    page, jet = Page(folder, subject, synthetic, QUESTIONS), job.setup.definitions[0].name
    page.add_csv("places.csv", table)
    page.files += ["summary.json", "manifest.json"]
    places, headings = json_ready(rows), _headings(job, list(columns))
    caveats = [entry["summary"]["findings"]["caveat"] for entry in entries if "summary" in entry]
    said: dict[str, Any] = {
        "format_version": OUTPUT_VERSION,
        "subject": subject,
        "synthetic": synthetic,
        "headings": headings,
        "places": places,
        "warnings": warnings,
        "findings": opening(places, jet, caveats),
        "answers": answers(places, jet),
    }
    write_json(folder / "summary.json", said)
    for name, keys in RANKED.items():
        for key in (key.format(jet) for key in keys):
            if key in headings:
                _rank(page[name], places, key, headings[key])
    page.write(
        "places.html",
        said["answers"],
        title=f"Site reports: {job.name}",
        findings=said["findings"],
        facts={
            "Data": label_of(job),
            "Period": job.period,
            "Credit": "" if synthetic else job.source.credit,
        },
        warnings=[*warnings, *job.warnings],
        summary=said,
    )
    return said


def _rank(section: Section, places: list[dict[str, Any]], key: str, heading: str) -> None:
    """Draw a bar for each place that has a value of the column `key`, the greatest first."""
    ranked = ranked_by(places, key)
    if len(ranked) < 2:
        return
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_BARS))
    shown = [ranked[round(rank)] for rank in ranks]
    intervals = np.array([one.get(f"{key}_ci95") for one in shown], float)
    caption = (
        "A bar for each place, the greatest at the top."
        + " Lines are 95 % sampling intervals." * bool(np.isfinite(intervals).any())
        + f" Of {len(ranked):,} places, {len(shown)} are shown, evenly spaced by rank."
        * (len(shown) < len(ranked))
    )
    with section.figure(key, heading, caption) as axes:
        rows = range(len(shown))
        axes.barh(rows, [one[key] for one in shown], 0.6, color=BLUE, alpha=0.75, xerr=intervals)
        names = [" ".join(one["name"].split()) for one in shown]
        axes.set_yticks(rows, [name if len(name) < 29 else f"{name[:27]}…" for name in names])
        axes.set(xlabel=heading, xlim=(0, None))


def _row(entry: dict[str, Any]) -> dict[str, Any]:
    row = {key: value for key, value in entry.items() if key != "summary"}
    if summary := entry.get("summary"):
        numbers = {f"cell_{key}": summary[key] for key in ("latitude", "longitude")}
        numbers["distance_km"] = summary["distance_km"]
        numbers |= {key: x for key, x in summary["layers"].items() if not isinstance(x, list)}
        if farm := summary.get("farm"):
            numbers |= {f"farm_{key}": farm["yield"]["all"][key] for key in _OF_FARM}
        row |= {key: math.nan if x is None else x for key, x in numbers.items()}
    return row


def _headings(job: Job, columns: list[str]) -> dict[str, str]:
    units = {layer.name: unit_in_words(layer.units) for layer in all_layers(job.setup)}
    jet = job.setup.definitions[0].name
    shown = {key.format(jet): words.format(jet) for key, words in _SHOWN.items()}
    headings = {key: f"{words} ({units[key]})" for key, words in shown.items() if key in units}
    headings |= {f"farm_{key}": words for key, words in _OF_FARM.items()}
    return {key: words for key, words in headings.items() if key in columns}
