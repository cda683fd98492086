"""What the lines above a table, and its headers, say about the record."""

import re
from dataclasses import dataclass
from itertools import pairwise

_NUMBER = r"([-+]?\d+(?:[.,]\d+)?)"
_ZONES = {
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "bst": 1,
    "eet": 2,
    "est": -5,
    "edt": -4,
    "pst": -8,
    "pdt": -7,
}


@dataclass
class Preamble:
    kind: str = "table"
    site: str = ""
    position: tuple[float, float] | None = None  # longitude, latitude
    utc_offset: float | None = None  # hours
    local_time: bool = False  # said to be local, without saying which zone
    stamps: str | None = None
    dates: str | None = None
    measured: bool = True
    synthetic: bool = False
    heights: tuple[float, ...] = ()


def read_preamble(above: list[list[str]], header: list[str], time_header: str) -> Preamble:
    lines = ["\t".join(row).lower() for row in above]
    text, headers, time_header = "\n".join(lines), "\t".join(header).lower(), time_header.lower()
    labels = _labelled_values(above)
    found = Preamble(position=_position(text, labels), synthetic="synthetic sample" in text)
    if re.search(r"^header(size|length)\s*=", text, re.MULTILINE):
        found.kind, found.stamps, found.dates = "Windcube", "end", "day-first"
        listed = re.search(r"^altitudes\s*(?:agl\s*)?\(m\)\s*=(.*)", text, re.MULTILINE)
        found.heights = tuple(map(float, re.findall(r"\d+", listed[1]))) if listed else ()
    elif "zephir" in text or "csv converter" in text:
        found.kind, found.dates = "ZephIR", "day-first"
    elif "energinet" in text:
        site = re.search(r"location:\s*([^\t\n]*)", text)
        found.kind, found.site = "Energinet", site[1].strip() if site else ""
    elif re.search(r"lidar[_ ]lidar", headers):
        found.kind, found.dates = "NYSERDA", "month-first"
    elif "data timezone" in labels or "siteid" in labels:
        found.kind, found.stamps, found.measured = "NREL point download", "instant", False
    elif re.search(r"(?m)^#\s*nora3", text):
        found.kind, found.stamps, found.measured = "NORA3 point", "instant", False
    said = re.search(
        r"(begin|start|middle|cent|end)\w* of (?:the )?(?:averag|interval|period)",
        f"{time_header} {text}",
    )
    if said:
        found.stamps = {"begin": "start", "cent": "middle"}.get(said[1], said[1])
    found.utc_offset = _offset(time_header)
    if found.utc_offset is None:
        zone = re.search(r"(?:time ?zone|time sync)\s*[=:\t]\s*([^\n\t]*)", text)
        if "data timezone" in labels:
            found.utc_offset = labels["data timezone"]
        elif zone:
            found.utc_offset = _offset(zone[1])
            found.local_time = found.utc_offset is None and bool(zone[1].strip())
    found.local_time |= found.utc_offset is None and bool(re.search(r"local|\blst\b", time_header))
    return found


def _offset(text: str) -> float | None:
    """Hours ahead of UTC, from "UTC+1", "UTC -05:00", "+2" or a zone's usual abbreviation."""
    match = re.search(r"(?:utc|gmt|^)\s*([-+−])\s*(\d{1,2})(?::?(\d\d)|([.,]\d+))?", text)
    if match:
        hours = int(match[2]) + int(match[3] or 0) / 60 + float((match[4] or "0").replace(",", "."))
        return hours if match[1] == "+" else -hours
    words = re.findall(r"[a-z]+|^0$", text)
    if {"utc", "gmt", "0"} & set(words):
        return 0.0
    return next((float(_ZONES[word]) for word in words if word in _ZONES), None)


def _labelled_values(above: list[list[str]]) -> dict[str, float]:
    """NREL's header: labels and values in turn on one line, or labels over values on two."""
    rows = [row for row in above if any(row)]
    pairs = [pair for row in rows for pair in pairwise(row)]
    pairs += [pair for a, b in pairwise(rows) for pair in zip(a, b, strict=False)]
    values: dict[str, float] = {}
    for label, value in pairs:
        if label and re.fullmatch(_NUMBER, value):
            values.setdefault(label.lower(), float(value.replace(",", ".")))
    return values


def _position(text: str, labels: dict[str, float]) -> tuple[float, float] | None:
    if "latitude" in labels and "longitude" in labels:
        return labels["longitude"], labels["latitude"]
    found = {}
    for degrees, minutes, seconds, side in re.findall(
        r"(\d+)\D{1,2}(\d+)'([\d.]+)\"*([nsew])", text
    ):
        value = int(degrees) + int(minutes) / 60 + float(seconds) / 3600
        found["lat" if side in "ns" else "lon"] = -value if side in "sw" else value
    for axis, number, side in re.findall(
        rf"\b(lat|lon)(?:itude|gitude|g)?\s*[:=]\s*{_NUMBER}°?([nsew]?)\b", text
    ):
        value = float(number.replace(",", "."))
        found[axis] = -value if side and side in "sw" else value
    return (found["lon"], found["lat"]) if len(found) == 2 and any(found.values()) else None
