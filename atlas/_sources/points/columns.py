"""Recognise a table's columns by their headers, whoever wrote them."""

import re
from dataclasses import dataclass

from atlas._sources.recognise.units import known_speed_factor

_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?(m|meters?|metres?|ft)(?![a-z]{2}|/|s\b| s-1| s\*)")
_BARE_HEIGHT = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)(?![\d.])")
_UNIT = re.compile(r"[(\[]\s*([^)\]]+?)\s*[)\]]|[ _](k?m/[a-z]+|knots?|kts?|kn|mph|kmh|kph|m s-1)$")
_NOT_A_MEAN = re.compile(
    r"vert|z-wind|std|dev|dispers|min|max|gust|turb|sigma|flag|count|status|quality|shear|veer|"
    r"(?<![a-z])(sd|ti|qc|var|w|err|error|rews)(?![a-z])"
)
_KINDS = {
    "availability": re.compile(r"avail"),
    "direction": re.compile(r"dir|azim|richtung|(?<![a-z])wd(?![a-z])"),
    "speed": re.compile(
        r"speed|spd|velocity|geschw|horizws|(?<![a-z])(h?ws|wsp|vh|vhm|ff)(?![a-z])"
    ),
}
_NUMBERED = re.compile(r"(vhm|azim|avail\.?) ?(\d+)")
_TIME = re.compile(r"time|date|stamp|datum|zeit|^(utc|gmt|t)\b")
TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Column:
    index: int
    kind: str  # speed, direction or availability
    height: float  # m
    header: str
    unit: str = ""


def recognise(header: list[str], listed_heights: list[float]) -> list[Column]:
    """`listed_heights` are for the older Windcube files, which only number their columns."""
    columns = []
    for index, original in enumerate(header):
        text = " ".join(original.lower().split())
        if (numbered := _NUMBERED.fullmatch(text)) and 0 < int(numbered[2]) <= len(listed_heights):
            kind = {"vh": "speed", "az": "direction", "av": "availability"}[text[:2]]
            columns.append(Column(index, kind, listed_heights[int(numbered[2]) - 1], original))
            continue
        text = re.sub(r"\d+[ _-]?min(ute)?s?", " ", text)
        units = [match[1] or match[2] for match in _UNIT.finditer(text)]
        unit = next((u for u in units if not _HEIGHT.fullmatch(u)), "")
        words = text.replace(unit, " ") if len(unit) > 1 else text
        kind_found = next((kind for kind, pattern in _KINDS.items() if pattern.search(words)), None)
        if (
            kind_found is None
            and known_speed_factor(unit)
            and re.fullmatch(r"(wind)?[\W_\dm]*", words)
        ):
            kind_found = "speed"
        height = _height(words)
        if kind_found and height and not _NOT_A_MEAN.search(words):
            # NYSERDA names its heights above the lidar, which sits 2 m over the sea.
            above_sea = height + 2 if re.match(r"lidar[_ ]lidar", words) else height
            columns.append(Column(index, kind_found, above_sea, original, unit))
    return columns


def _height(words: str) -> float | None:
    if match := _HEIGHT.search(words):
        return round(float(match[1].replace(",", ".")) * (0.3048 if match[2] == "ft" else 1), 2)
    numbers = _BARE_HEIGHT.findall(words)
    return float(numbers[0]) if len(numbers) == 1 else None


def time_columns(header: list[str]) -> tuple[list[int], dict[str, int]]:
    """Columns that may hold dates or times, and those that each hold one part of a time."""
    names = [name.lower().strip("# ") for name in header]
    parts = {part: names.index(part) for part in TIME_PARTS if part in names}
    whole = [index for index, name in enumerate(names) if _TIME.search(name)]
    return whole or [0], parts if {"year", "month", "day"} <= set(parts) else {}
