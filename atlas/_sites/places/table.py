"""The table that compares places: as CSV, as JSON and as a page."""

import math
from pathlib import Path
from typing import Any

from atlas._layers.plan import all_layers
from atlas._products.result import SYNTHETIC
from atlas._products.tables import write_csv
from atlas._products.templates import render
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
    "llj_core_height_{}": "Their core height",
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


def write_comparison(
    entries: list[dict[str, Any]], job: Job, warnings: list[str], folder: Path
) -> dict[str, Any]:
    """An entry has a place's `name` and position, and its `report` and `summary` or `left_out`."""
    synthetic, rows = job.source.synthetic, list(map(_row, entries))
    columns = dict.fromkeys(
        [*(key for row in rows for key in row if key != "left_out"), "left_out"]
    )
    texts = {"report": "", "left_out": ""}
    table = {key: [row.get(key, texts.get(key, math.nan)) for row in rows] for key in columns}
    write_csv(
        folder / "places.csv", table | ({"note": [SYNTHETIC] * len(rows)} if synthetic else {})
    )
    said = {
        "format_version": OUTPUT_VERSION,
        "subject": f"{label_of(job)}, {len(rows)} place{'s' * (len(rows) > 1)}, {job.period}",
        "synthetic": synthetic,
        "headings": _headings(job, list(columns)),
        "places": json_ready(rows),
        "warnings": warnings,
    }
    write_json(folder / "summary.json", said)
    cells = [(row["cell_latitude"], row["cell_longitude"]) for row in rows if "report" in row]
    render(
        "places.html",
        folder / "index.html",
        title=f"Site reports: {job.name}",
        synthetic=synthetic,
        facts={
            "Data": label_of(job),
            "Period": job.period,
            "Credit": "" if synthetic else job.source.credit,
        },
        files=["places.csv", "summary.json"],
        warnings=[*warnings, *job.warnings],
        summary=said,
        share_cells=len(set(cells)) < len(cells),
        gallery=None,
        removed={},
    )
    return said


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
