"""Recognise a table's columns by their headers, whoever wrote them."""

import re
from dataclasses import dataclass

from atlas._support.stated_units import find_speed_unit

WIND_KINDS = ("speed", "u", "v")
_HEIGHT = re.compile(
    r"(\d+(?:[.,]\d+)?)[ _]?(m|meters?|metres?|ft|feet)(?:agl|asl)?(?![a-z]{2}|/|s\b| s-1| s\*)"
)
_AVERAGING = re.compile(r"(?<!\d)([125]|[136]0|15)[ -]?min(ute)?s?|(?<!\d)10_min(ute)?s?")
_BRACKETS = re.compile(r"[(\[]\s*([^)\]]+?)\s*[)\]]")
_LAST_UNIT = re.compile(r"[ _](k?m/[a-z]+|%(?:rh)?|(?:deg|°) ?[cf]|[cfk]|rad|[hk]?pa|mbar|inhg)$")
_SENSOR_NUMBER = re.compile(
    r"(?<![a-z])(ch|chan|channel|kanal|sensor|anem[a-z]*|cup|vane|station|mast|id|no|nr|level|gate"
    r"|bin|boom|#)[ _.#-]*\d+"
)
_STATISTIC = re.compile(
    r"vert|z-wind|std|dev(?!ice)|dispers|min|max|gust|turb(?!ine)|"
    r"sigma|count|shear|veer|broad|samples|"
    r"(sd|ti)$|(?<![a-z])(sd|ti|var|w|err|error|rews|gst|sig(speed)?|b[öo]e?en?)(?![a-z])"
)
_NOT_WIND = re.compile(
    r"current|wave|swell|radia[tl]|irradi|rotor|generator|sound|ship|vessel|friction|compass"
)
_SPEED = r"speed|spd|veloci[a-z]*|vitesse|geschw[a-z]*|horizws|"
_SPEED += r"(?<![a-z])(?:h?ws|wsp|vh|vhm|vel|ff)(?![a-z])"
_DIRECTION = r"dir[a-z]*|azim[a-z]*|richtung|(?<![a-z])(?:wd|wdr)(?![a-z])"
QUALITY_WORDS = re.compile(
    r"(?:data|sample)?(?:status|flags?|quality)|qualit[äa]t|disabled|"
    r"(?<![a-z])(?:qc|qa|qf|qual|valid(?:ity)?(?![ _]?time)|error(?: code)?$)(?![a-z])"
)
_A_CUP = re.compile(
    r"anem|cup|^m$|^ch\d+ ?avg$|^(wind|avg|mean|[\W_\d])*$"
)  # given a unit of speed
_A_VANE = re.compile(r"vane|^(d|ch\d+ ?avg) +(deg(rees)?|°)$|^dd[ _]?\d")
_FILLER = r"(?:[\W_]|wind|avg|average|mean|at|height|horiz[a-z]*|uid|[hz](?![a-z]))*"
_COMPONENT = re.compile(
    r"(?:[\W_\d]|wind|component|comp|of|speed|velocity|at|avg|mean|geo|ws)*"
    r"(?:(?P<u>ua?|ugrd|eastward|zonal)|va?|vgrd|northward|meridional)"
    r"(?:[\W_\d]|wind|component|comp|of|speed|velocity|at|avg|mean|geo)*"
)
_SURFACE = {
    "sea_temperature": r"(water|sea|wasser)[a-z _]*temp(erature?)?|(?<![a-z])(sst|wtmp|t_?water)\b",
    "dew_point": r"dew[ _]?p[a-z]*([ _]temp(erature?)?)?|^(d2m|td)\b",
    "air_temperature": (
        r"(air|ext|ambient|luft)[ _]?temp(erature?)?|(?<![a-z])(atmp|t_?air|airtc?)(?![a-z])|"
        r"^[\W_\d]*(temp(erature?)?(uid)?|t)(?![a-z])"
    ),
    "relative_humidity": r"((air|rel[a-z.]*)[ _]?)?humid[a-z]*|(?<![a-z])rh(?![a-z])",
    "pressure": r"(air[ _]?)?press[a-z]*|baro[a-z]*|luftdruck|^(pres?|bar|sp|msl|p|bp)(?![a-z])",
}
_NOT_SURFACE = re.compile(
    r"(?<![a-z])(pod|int|internal|bottom|soil|wet|specific|diff|grad)|vapou?r|water ?pres|batt|"
    r"panel|logger|cabinet|enclosure|potential|apparent|chill"
)
_HEIGHTS = re.compile(
    r"(measurement|range)?[ _]?(height|hgt|z|alt|altitude|range|h[öo]e?he)"
    r"[ _]?(agl|asl)?[ _]?(m|ft)?"
)
_NUMBERED = re.compile(r"(vhm|azim|avail\.?) ?(\d+)")


@dataclass
class Column:
    """What one column of a table holds.

    `kind` is one of `point_keys.COLUMN_KINDS`, "statistic" for a wind's spread or extreme, or "".
    """

    index: int
    header: str
    kind: str = ""
    height: float | None = None  # m
    unit: str = ""
    words: str = ""  # the header in lower case, without its unit
    bare: bool = False  # whether the height is a number without a unit
    good: list[str] | None = None  # a quality column's good values
    of: str | None = None  # the column that a quality column judges
    by_hand: bool = False
    title: str = ""  # what a title line calls it, where its header says no more than "Value"

    @property
    def name(self) -> str:
        return self.title or self.header or f"column {self.index + 1}"


def recognise(
    header: list[str], notes: list[list[str]], listed_heights: list[float]
) -> list[Column]:
    """A column for each header. `notes` are the rows of units, heights and statistics beside it.

    `listed_heights` are for the older Windcube files, which only number their columns.
    """
    columns = []
    for index, name in enumerate(header):
        numbered = _NUMBERED.fullmatch(name.lower())
        if numbered and 0 < int(numbered[2]) <= len(listed_heights):
            kind = {"vh": "speed", "az": "direction", "av": "availability"}[numbered[1][:2]]
            columns.append(Column(index, name, kind, listed_heights[int(numbered[2]) - 1]))
        else:
            own = [row[index] for row in notes if index < len(row)]
            columns.append(column_named(index, name, own))
    _drop_numbers_that_are_no_heights(columns)
    return columns


def heights_in(text: str) -> list[float]:
    """The lengths with units in a text, in m."""
    return [z for found in _HEIGHT.finditer(text.lower()) if (z := _metres(found))]


def _metres(stated: re.Match) -> float:
    return round(float(stated[1].replace(",", ".")) * (0.3048 if stated[2][0] == "f" else 1), 2)


def column_named(index: int, header: str, notes: list[str]) -> Column:
    # windPRO's name is followed by a title and limits; a boom's letter follows the height.
    name = header.partition("|")[0] if "UID" in header else header
    text = " ".join(re.sub(r"(?<=\dm)(?=[A-Z])", " ", name).lower().split())
    text = _AVERAGING.sub(" ", text)
    text = re.sub(r"(?<=\dm)[ _]w(?![a-z])(?![ _](wind|speed|comp))", " west", text)
    notes = [note.lower().strip("[]()# ") for note in notes]
    unit = _unit(text)
    words = text.replace(unit, " ") if len(unit) > 1 else re.sub(r"[(\[].[)\]]| [cfk]$", "", text)
    units = [note for note in notes if note and not _HEIGHT.fullmatch(note)]
    unit = unit or next((x for x in units if find_speed_unit(x)), units[0] if units else "")
    column = Column(index, header, unit=unit, words=words.strip(" _()[]"))
    column.kind = _kind(column.words, unit)
    if column.kind in ("speed", "direction") and any(map(_STATISTIC.match, units)):
        column.kind = "statistic"
    stated = _HEIGHT.search(words) or next(filter(None, map(_HEIGHT.fullmatch, notes)), None)
    if stated:
        column.height = _metres(stated) or None  # Loggers write 0 where none was entered.
    elif column.kind in (*WIND_KINDS, "direction", "availability", "quality"):
        column.height, column.bare = _bare_height(column), True
    elif column.kind in _SURFACE and column.kind != "sea_temperature":
        # Too little evidence for a height, but enough to keep T_80 from passing for the surface's.
        level = re.search(r"(?<![\d.])([4-9]\d|[12]\d\d)(?!\d)", _SENSOR_NUMBER.sub("", words))
        column.height = float(level[1]) if level else None
    # NYSERDA names its heights above the lidar, which sits 2 m over the sea.
    if column.height and re.match(r"lidar[_ ]lidar", words):
        column.height += 2
    return column


def _unit(text: str) -> str:
    bracketed = [x for x in _BRACKETS.findall(text) if not _HEIGHT.search(x)]
    if speed := find_speed_unit(text):
        whole = [x for x in bracketed if speed[0] in x and re.search(r"[*×x/] ?10", x)]
        return whole[0] if whole else speed[0]
    last = _LAST_UNIT.search(text)
    # A statistic, a number or a word on quality in brackets is part of the name.
    return next(
        (x for x in bracketed if not (_STATISTIC.search(x) or re.fullmatch(r"\d+|avg|mean", x))),
        last[1] if last else "",
    )


def _kind(words: str, unit: str) -> str:
    name = _HEIGHT.sub(" ", words)
    is_speed_unit = find_speed_unit(unit) is not None
    if "avail" in name:
        return "availability"
    if QUALITY_WORDS.search(name) and not is_speed_unit:
        return "quality"
    if _HEIGHTS.fullmatch(words):
        return "height"
    if _NOT_WIND.search(name):
        return ""
    if component := _COMPONENT.fullmatch(name):
        return "u" if component["u"] else "v"
    kind, is_cup = "", re.search("anem|cup", name) and name != words and not unit
    if re.search(_DIRECTION, name) or (not is_speed_unit and _A_VANE.search(f"{name} {unit}")):
        kind = "direction"
    elif re.search(_SPEED, name) or (is_speed_unit and words and _A_CUP.search(name)) or is_cup:
        kind = "speed"
    if kind or is_speed_unit:
        return kind if kind and not _STATISTIC.search(name.strip()) else "statistic"
    if _STATISTIC.search(name) or _NOT_SURFACE.search(name):
        return ""
    spaced = words.replace("_", " ")
    return next((kind for kind, sign in _SURFACE.items() if re.search(sign, spaced)), "")


def is_known_statistic(column: Column) -> bool:
    """Whether a column's name, and not only its unit, shows it to be a statistic of the wind."""
    return bool(_STATISTIC.search(column.words) or re.search(rf"{_SPEED}|[xy]-wind", column.words))


def plainness(column: Column) -> tuple[int, float]:
    """A sort key for a surface column, least for the plainest name and then the lowest sensor."""
    rest = re.sub(_SURFACE[column.kind], "", column.words.replace("_", " "))
    rest = re.sub(r"surface|avg|mean|\bat\b|met\b", "", _HEIGHT.sub("", rest))
    number = re.search(r"\d+", rest)
    level = column.height or (float(number[0]) if number else 0)
    return (0 if column.by_hand else 1 + len(re.findall("[a-z]", rest))), level


def _bare_height(column: Column) -> float | None:
    """The height (m) that a unitless number in a header gives, by the quantity or after an H."""
    words, number = _SENSOR_NUMBER.sub(" ", column.words), r"(\d+(?:\.\d+)?)(?![\d.])"
    if marked := re.search(rf"(?<![a-z])(?:h|height[ _]?){number}", words):
        return float(marked[1]) or None
    quantity = rf"{_SPEED}|{_DIRECTION}|avail[a-z.]*|{QUALITY_WORDS.pattern}|(?<![a-z])[uv]a?|wind"
    beside = re.search(rf"(?:{quantity})((?:{_FILLER}\d[\d.]*)+)", words) or re.match(
        rf"{number}{_FILLER}(?:{quantity})", words
    )
    numbers = [float(x) for x in re.findall(number, beside[1])] if beside else []
    numbers = numbers or [float(x) for x in re.findall(rf"(?<![^\s_]){number}(?![^\s_])", words)]
    numbers = [x for x in numbers if x >= 10] if len(numbers) > 1 else numbers
    return numbers[0] or None if len(numbers) == 1 else None


def _drop_numbers_that_are_no_heights(columns: list[Column]) -> None:
    """Clear unitless heights that count sensors (1, 2, 3) or name a pressure level (U850)."""
    bare = [column for column in columns if column.bare and column.height]
    winds = {c.height for c in bare if c.kind in WIND_KINDS and c.height}
    counted = 1 in winds or max(winds, default=99) < 10 or any(z + 1 in winds for z in winds)
    for column in bare:
        assert column.height
        if counted or column.height >= (200 if column.kind in ("u", "v") else 3000):
            column.height = None
