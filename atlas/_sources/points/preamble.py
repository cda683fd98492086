"""What the lines above a table, and its headers, say about the record."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from atlas._sources.points.time_zones import Zone, stated_zone
from atlas._support.stated_units import titled_speed_unit

_NUMBER = r"([-+]?\d+(?:[.,]\d+)?)"
# A product's signature in the titles or headers, and what is known of its files.
_PRODUCTS: dict[str, dict] = {
    r"^header(size|length) ?=": {"kind": "Windcube", "stamps": "end", "dates": "day-first"},
    r"zephir|csv converter": {"kind": "ZephIR", "dates": "day-first"},
    r"energinet": {"kind": "Energinet"},
    r"lidar[_ ]lidar": {"kind": "NYSERDA", "dates": "month-first"},
    r"\bdata timezone|\bsiteid\b": {"kind": "NREL point download", "measured": False},
    r"^# ?nora3": {"kind": "NORA3 point", "measured": False},
    r"^toa5\b": {"kind": "Campbell TOA5", "stamps": "end"},
    r"^nrg |symphonie": {"kind": "NRG Symphonie"},
    r"windographer": {"kind": "Windographer"},
    r"meanwindspeeduid": {"kind": "windPRO"},
    r"^triton": {"kind": "Triton sodar"},
    r"^format-1\b": {"kind": "Scintec sodar", "stamps": "end"},
    r"^aq5\d\d": {"kind": "AQ500 sodar"},
    r"^#?yy(yy)? mm dd hh (mm )?wd(ir)? wspd": {"kind": "NDBC buoy", "stamps": "end"},
    r"utc_offset_seconds": {"kind": "Open-Meteo", "measured": False},
    r"hub-height ?=.*timezone ?=": {"kind": "Vortex", "measured": False},
    r"^sam resource file": {"kind": "SAM resource file", "measured": False},
    r"\bvalid_time\b.*\bu100?\b": {"kind": "ERA5 time series", "measured": False},
}
_STAMPS = {"begin": "start", "cent": "middle", "mid": "middle"}


@dataclass
class Preamble:
    kind: str = "table"
    site: str = ""
    position: tuple[float, float] | None = None  # longitude, latitude
    utc_offset: float | None = None  # hours that were taken off its times, where that is one value
    stamps: str | None = None
    dates: str | None = None
    measured: bool = True
    synthetic: bool = False
    zone: Zone = field(default_factory=Zone)
    height: float | None = None  # m, of a table of one level
    one_sensor: bool = False  # whether the titles name its one column of values
    speed_unit: str = ""
    fills: tuple[float, ...] = ()


def read_preamble(above: list[list[str]], header: list[str], time_header: str) -> Preamble:
    titles = [" ".join(" ".join(row).split()) for row in above if any(row)]
    text = "\n".join(titles).lower().replace("−", "-")
    everything = f"{text}\n{' '.join(header).lower()}"
    known = (facts for sign, facts in _PRODUCTS.items() if re.search(sign, everything, re.M))
    found, labels = Preamble(**next(known, {})), _labelled_values(above)
    found.position, found.synthetic = _position(text, labels), "synthetic sample" in text
    found.stamps = _stamps(time_header, text) or (found.stamps if found.measured else "instant")
    found.speed_unit = titled_speed_unit(titles)
    if site := re.search(r"^location: *(.*)", text, re.M):
        found.site = site[1]
    if order := re.search(r"\b(dd?|mm?)[-./](?:dd?|mm?)[-./]yy", f"{time_header.lower()} {text}"):
        found.dates = "day-first" if order[1][0] == "d" else "month-first"
    if "data timezone" in labels:
        found.zone = Zone(labels["data timezone"], None, "'Data Timezone'")
    elif "utc_offset_seconds" in labels:
        found.zone = Zone(labels["utc_offset_seconds"] / 3600, None, "'utc_offset_seconds'")
    else:
        found.zone = stated_zone("UTC" if found.kind == "NDBC buoy" else time_header, titles)
    heights = re.findall(
        r"(?:hub-height|(?:measurement|sensor|anemometer) height|^\W*height)(?: ?[(\[]m[)\]])?"
        rf"[ :=]+{_NUMBER}(?![\d.,]*\s+\d) ?(f(?:ee)?t)?",
        text,
        re.M,
    )
    if len(heights) == 1 and found.kind != "NRG Symphonie":
        found.height = _value(heights[0][0]) * (0.3048 if heights[0][1] else 1) or None
    fills = rf"(?:no ?data|missing|fill|invalid)(?: data)?(?: values?)?(?: is)?[ :=]+{_NUMBER} ?$"
    # "Missing values: 12" is a count.
    found.fills = tuple(x for x in map(_value, re.findall(fills, text, re.M)) if not 0 <= x < 99)
    return found


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def _stamps(time_header: str, text: str) -> str | None:
    where, header = r"(begin|start|mid|cent|end)", time_header.lower().replace("_", " ")
    said = (
        re.search(
            rf"\b{where}\w* of (?:the |each |an? )?(?:[\w-]+ ){{0,2}}?"
            r"(?:averag|interval|period|time ?step)(?!\w*[ :=]+\d)",
            f"{header} {text}",
        )
        or re.search(rf"\b{where}(?:ning|ing|dle|re|er|point)?\b", header)
        or re.search(
            rf"stamps?(?: (?:position|convention|at|are|is|marks?|the|interval|period))*"
            rf"[ :=]+{where}(?!\w*[ :=]+\d)",
            text,
        )
    )
    return _STAMPS.get(said[1], said[1]) if said else None


def _labelled_values(above: list[list[str]]) -> dict[str, float]:
    """The numbers in title rows, keyed by the lower-case label to their left or above them."""
    rows = [row for row in above if any(row)]
    pairs = [pair for row in rows for pair in pairwise(row)]
    pairs += [pair for a, b in pairwise(rows) for pair in zip(a, b, strict=False)]
    values: dict[str, float] = {}
    for label, value in pairs:
        if label and re.fullmatch(_NUMBER, value):
            values.setdefault(label.lower(), _value(value))
    return values


# Degrees, then perhaps minutes and seconds, with the hemisphere before or after.
_ANGLE = (
    rf"(?:(?P<before>[nsew]) ?)?(?P<degrees>{_NUMBER})"
    r"""(?: ?[°º] ?(?P<minutes>[\d.]+) ?['′](?: ?(?P<seconds>[\d.]+) ?(?:"+|″|'')?)?"""
    r"| ?[°º]| deg\w*)?"
    r"(?(before)|(?: ?(?P<after>[nsew])(?:orth|outh|ast|est)?\b)?)"
)


def _position(text: str, labels: dict[str, float]) -> tuple[float, float] | None:
    found: dict[str, float] = {}
    for line in re.findall(r"^.*(?:gps|position|location|coordinates|[°º]).*", text, re.M):
        for match in re.finditer(rf"(?<![\w.]){_ANGLE}", line):
            if (side := match["before"] or match["after"]) and re.search("[.,°º]", match[0]):
                found["lat" if side in "ns" else "lon"] = _degrees(match)
    label = r"\b(?P<axis>lat|lon)(?:itude|gitude|g)?(?: ?[(\[](?P<unit>[^)\]]*)[)\]])?[ :=]+"
    for match in re.finditer(label + _ANGLE, text):
        mirrored = re.search(r"(?<![a-z])(w|s|west|south)$", match["unit"] or "")
        found[match["axis"]] = -abs(_degrees(match)) if mirrored else _degrees(match)
    if "latitude" in labels and "longitude" in labels and len(found) < 2:
        found = {"lon": labels["longitude"], "lat": labels["latitude"]}
    return checked_position(found.get("lon", 999), found.get("lat", 999))


def _degrees(match: re.Match) -> float:
    value = abs(_value(match["degrees"]))
    value += float(match["minutes"] or 0) / 60 + float(match["seconds"] or 0) / 3600
    negative = match["degrees"][0] == "-" or (match["before"] or match["after"]) in ("s", "w")
    return -value if negative else value


def checked_position(lon: float, lat: float) -> tuple[float, float] | None:
    """(lon, lat), or None if that is no place, or the 0, 0 of an instrument without a fix."""
    return (lon, lat) if abs(lat) <= 90 and -180 <= lon <= 360 and (lon or lat) else None
