"""The time zone that a table states, and its times brought to UTC."""

import re
from typing import NamedTuple

import numpy as np

from atlas._recipe.point_keys import PointOptions, zone_named
from atlas._support.errors import InputError

_NAMES = {
    0: r"utc|gmt|zulu|(?:coordinated )?universal time|greenwich mean time",
    1: r"cet|mez|bst|central european (?:standard )?time|british summer time",
    2: r"cest|mesz|eet|central european summer time|eastern european time",
    3: r"eest",
    9: r"jst|kst",
    10: r"aest|australian eastern standard time",
    -4: r"edt|eastern daylight time",
    -5: r"est|(?<!australian )eastern standard time",
    -7: r"pdt|pacific daylight time|mountain standard time",
    -8: r"pst|pacific standard time",
    -9: r"akst",
    -10: r"hst",
}
_AMBIGUOUS = r"\b(?:local|lokal\w*|ortszeit|lst|lt|cst|cdt|ist|ast|mst|(?:eastern|pacific) time)\b"
_UNIT = r"(hours?|hrs?|h|minutes?|mins?|seconds?|secs?|s)\b"
_AMOUNT = rf"([-+]?) ?(\d+(?:[.,]\d+)?)(?::(\d\d))?(?::00)? ?(?:{_UNIT})?"
_LABEL = (
    r"(?:time ?zone(?: offset)?|zeitzone|time sync|(?:utc|gmt|time) offset|"
    r"offset (?:from|to) (?:utc|gmt))"
)
_SETTLE = (
    "Say how far ahead of UTC with --utc-offset HOURS, or name a zone with summer time with "
    "--time-zone (in a recipe, the source's `utc_offset` or `time_zone`)."
)


class Zone(NamedTuple):
    """A time zone as hours ahead of UTC or an IANA name; neither if its `words` are unclear."""

    offset: float | None = None
    name: str | None = None
    words: str = ""


def stated_zone(time_header: str, titles: list[str]) -> Zone:
    """The zone in the time column's name, else in a line labelled so, else in any on time."""
    labelled = [line for line in titles if re.search(_LABEL, line.lower().replace("_", " "))]
    others = [
        line
        for line in titles
        if re.search(r"(?i)time|stamp|clock|zeit|\bdates?\b|(utc|gmt) ?[-+−]", line)
        and not re.search(r"(?i)^\W*(file )?(creat|generat|export|download|print|process)", line)
    ]
    unclear = Zone()
    for lines in ([time_header], labelled, others):
        found = [zone for line in lines if (zone := _zone_in(line, lines is not others)).words]
        clear = {zone[:2]: zone for zone in found if zone[:2] != (None, None)}
        if len(clear) == 2 and sum(zone.name is None for zone in clear.values()) == 1:
            return next(zone for zone in clear.values() if zone.name is None)
        if len(clear) > 1:
            return Zone(words=" and ".join(zone.words for zone in clear.values()))
        if clear and not (unclear.words and lines is others and (0, None) in clear):
            return next(iter(clear.values()))
        unclear = unclear if unclear.words or not found else found[0]
    return unclear


def _zone_in(line: str, any_case: bool) -> Zone:
    words = f"'{line.strip()[:70]}'"
    text = re.sub(r"[_\s]+", " ", line.lower().replace("−", "-"))
    places = re.findall(r"\b[A-Za-z]{3,}(?:/[A-Za-z_]{3,}(?:[-+]\d+)?)+", line)
    name = next(filter(None, map(zone_named, places)), None)
    if not (name and name.startswith("Etc/")) and (offset := _offset(text)) is not None:
        return Zone(offset if abs(offset) <= 14 else None, None, words)
    if name:
        return Zone(None, name, words)
    # In running text, "est" and "ist" are words.
    named = text if any_case else re.sub(r"\b[A-Z]?[a-z]{2,3}\b", "", line).lower()
    hours = {h for h, names in _NAMES.items() if re.search(rf"\b(?:{names})\b", named)}
    # "Shifted 2 h from UTC" names UTC, but is not in it.
    hedged = re.search(r"\b(not|not in|from|of|to|than) (utc|gmt)|(utc|gmt) (plus|minus)", text)
    if len(hours) == 1 and not (hedged and not re.search(r"(convert|adjust|set|sync)\w* to", text)):
        return Zone(float(hours.pop()), None, words)
    vague = re.search(_AMBIGUOUS if any_case else _AMBIGUOUS.replace("local", "local.*time"), named)
    return Zone(words=words if hours or vague or re.search(rf"{_LABEL}\W+\w", text) else "")


def _offset(text: str) -> float | None:
    """The hours ahead of UTC in a text such as "utc+1" or "5 hours behind utc", or None."""
    if match := re.search(rf"{_AMOUNT} (ahead of|behind) (?:utc|gmt)", text):
        return _hours("-" if match[5] == "behind" else "+", match[2], match[3], match[4])
    if match := re.search(
        rf"{_LABEL} ?(?:in )?[(\[]?(?:{_UNIT})?[)\]]?(?: by| of| is)?[ :=]*{_AMOUNT}", text
    ):
        return _hours(match[2], match[3], match[4], match[5] or match[1])
    if match := re.search(rf"(?:utc|gmt) ?(?=[-+]){_AMOUNT}(?![-/\d]| ?m\b)", text):
        return _hours(*match.groups())
    return None


def _hours(sign: str, amount: str, minutes: str | None, unit: str | None) -> float:
    if re.fullmatch(r"[01]\d[034][05]", amount) and not (unit or "").startswith(("m", "s")):
        amount, minutes = amount[:2], amount[2:]
    hours = float(amount.replace(",", ".")) / {"m": 60, "s": 3600}.get((unit or "h")[0], 1)
    hours += int(minutes or 0) / 60
    return -hours if sign == "-" and hours else hours


def to_utc(
    clock: np.ndarray, own: np.ndarray, stated: Zone, options: PointOptions, again: np.ndarray
) -> tuple[np.ndarray, float | None, str]:
    """`clock` (s) in UTC, the hours that were taken off (None if they vary), and that in words.

    `own` is each stamp's own offset (s, or NaN). `again` marks the stamps that came before, as in
    the hour that autumn repeats.
    """
    zoned = ~np.isnan(own)
    given = options.utc_offset is not None or options.time_zone is not None
    if zoned.all() and not (given and np.ptp(own) == 0):
        offset = None if np.ptp(own) else float(own[0]) / 3600
        return clock - own.astype(np.int64), offset, "The stamps name their time zone."
    zone = Zone(options.utc_offset, options.time_zone) if given else stated
    if zone.name:
        times, words = _from_named(clock, zone.name, again), f"The record is in {zone.name} time."
        offset = None
    elif zone.offset is None and zone.words:
        raise InputError(f"{zone.words} gives no one time zone. {_SETTLE}")
    else:
        offset = zone.offset or 0.0
        times = clock - round(offset * 3600)
        words = offset_in_words(offset)
        if zone.offset is None:
            words = (
                "The record names no time zone, and is taken as UTC (--utc-offset changes that)."
            )
    if not zoned.all():
        times[zoned] = clock[zoned] - own[zoned].astype(np.int64)
    return times, offset, words


def offset_in_words(hours: float) -> str:
    return f"The record is in UTC{hours:+g}." if hours else "The record is in UTC."


def _from_named(clock: np.ndarray, name: str, again: np.ndarray) -> np.ndarray:
    import pandas as pd

    local = pd.DatetimeIndex(clock.astype("datetime64[s]"))
    placed = local.tz_localize(name, ambiguous=~again, nonexistent="NaT")
    if placed.hasnans:
        raise InputError(
            f"it has the time {local[placed.isna()][0]}, which clocks in {name} skip: so it keeps "
            "no summer time. Give its fixed lead on UTC with --utc-offset HOURS (in a recipe, the "
            "source's `utc_offset`)."
        )
    return placed.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
