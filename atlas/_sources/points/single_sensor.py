"""Recognise a table of one sensor, whose quantity, height and unit stand only in its titles."""

import re

from atlas._recipe.point_keys import PointOptions
from atlas._sources.points.columns import Column, column_named, heights_in
from atlas._support.stated_units import find_speed_unit

_QUANTITY = r"param(eter)?( name)?|quantity|variable|measurand|(mess)?gr(ö|oe)(ß|ss)e"
_DESCRIPTION = r"tit(le|el)|name|description|sensor|signal|channel|kanal|series|data|measurement"
_UNIT = r"units?|einheit"
_HEIGHT = r"((measure\w*|measuring|sensor|instrument) )?height|(mess)?h(ö|oe)he"
_PLACE = r"station( name)?|site( name)?|mast|platform"
_LABELS = "|".join((_QUANTITY, _DESCRIPTION, _UNIT, _HEIGHT, _PLACE))
# Where a separator stands in place of the colon.
_CELL_LABEL = rf"(?i)((?:{_QUANTITY}|{_UNIT}|{_HEIGHT}|{_PLACE})(?: ?[(\[]\w+[)\]])?)"
_VALUE = r"(mean |avg |measured )?values?|mean|average|avg|data|(mess|mittel)?wert|mittel"
_STATISTIC = r"(min|max|std|sd|dev|sigma|standard|abw|gust|varian).*"


def is_labelled(row: list[str]) -> bool:
    """Whether a row is a title line such as "Parameter: Wind speed", whatever cut it into cells."""
    return bool(re.match(rf"(?i)\W*({_LABELS}) ?[:=]", " ".join(row)))


def name_by_titles(
    columns: list[Column], titles: list[list[str]], options: PointOptions
) -> Column | None:
    """Give the one column of values what the titles say of it. Returns that column, if any."""
    if sum(column.kind not in ("", "statistic", "quality") for column in columns) > 1:
        return None
    values = [c for c in columns if re.fullmatch(_VALUE, c.words) or _lacks_height(c)]
    if len(columns) == 2 and not any(column.header for column in columns):
        values = columns[1:]
    if len(values) != 1 or any(c.height and c.kind for c in columns):
        return None
    (column,), lines = values, _lines(titles)
    # What stands under the header may be no unit at all.
    own = column.unit if find_speed_unit(column.unit) else ""
    said = _subject(lines, own or _stated(lines, _UNIT) or column.unit)
    if said is None:
        return None
    height = _height(said, lines)
    if _lacks_height(column) and (said.kind != column.kind or not height or options.heights):
        return None  # The titles add nothing to a header that names the quantity.
    column.title, column.kind, column.words = said.header, said.kind, said.words
    column.unit, column.height = own or said.unit, height
    for other in columns:
        if other is not column and re.fullmatch(_STATISTIC, other.words):
            other.kind, other.words = "statistic", f"{other.words} of {said.words}"
    return column


def named_without_rows(titles: list[list[str]], sample: list[list[str]]) -> str:
    """The quantity that the titles name, if the rows taken for data are titles too; else ""."""
    said = _subject(_lines(titles + sample), "")
    return said.header if said and all(label for label, _ in _lines(sample)) else ""


def place_named(titles: list[list[str]]) -> str:
    return _stated(_lines(titles), _PLACE).lower()


def _lacks_height(column: Column) -> bool:
    return column.kind in ("speed", "direction") and not column.height


def _lines(titles: list[list[str]]) -> list[tuple[str, str]]:
    """Each title line as its label in lower case, or "", and the rest of its text."""
    lines = []
    for row in titles:
        text = " ".join(" ".join(row).split()).lstrip("#%*/;! ")
        if len(parts := re.split(r"[;,|] ?(?=[a-zA-Z ]+[:=])", text)) > 1:  # several in one line
            lines += _lines([[part] for part in parts])
            continue
        labelled = re.match(r"([^:=\d]+?) ?[:=] ?(.*)", text)
        if not labelled and re.match(_CELL_LABEL, row[0]):
            labelled = re.match(rf"{_CELL_LABEL} (.*)", text)
        lines.append((labelled[1].lower(), labelled.groups()[-1]) if labelled else ("", text))
    return lines


def _stated(lines: list[tuple[str, str]], label: str) -> str:
    """The text of the title lines whose label matches a pattern; "" unless they agree."""
    said = {text for name, text in lines if text and re.fullmatch(label, name)}
    return said.pop() if len(said) == 1 else ""


def _subject(lines: list[tuple[str, str]], unit: str) -> Column | None:
    """The quantity that the titles say is measured, as a Column; None if they are unclear."""
    if name := _stated(lines, _QUANTITY):
        return column_named(0, name, [unit])
    named = [
        column_named(0, f"{label} {text}".strip() if "wind" in label else text, [unit])
        for label, text in lines
        if re.fullmatch(rf"|{_DESCRIPTION}|wind ?(speed|direction)", label)
    ]
    is_about = r"wind[ _]?(speed|velo|dir|geschw|richt|gust)|temperatur|humidity|pressure"
    named = [one for one in named if one.kind and re.search(is_about, one.words)]
    for one in named:
        one.height = None if one.bare else one.height  # It may be a year, or the mast's number.
    if len({one.kind for one in named}) != 1 or len({x.height for x in named if x.height}) > 1:
        return None
    return max(named, key=lambda one: bool(one.height))


def _height(said: Column, lines: list[tuple[str, str]]) -> float | None:
    """The sensor's height (m) by the titles; None if they give none, or several that differ."""
    own = set(heights_in(said.header))
    if not own and said.height and 10 <= said.height < 500:  # as in WS_80
        own = {said.height}
    exact = set()
    for label, text in lines:
        if match := re.fullmatch(rf"(?:{_HEIGHT})(?: agl| above \w+)? ?[(\[]?(m|ft)?[)\]]?", label):
            exact |= set(heights_in(text) or heights_in(f"{text} {match.groups()[-1] or 'm'}"))
    if len(own) == len(exact) == 1 and abs(min(own) - min(exact)) <= 0.1 * min(own):
        own = set()
    return (own | exact).pop() if len(own | exact) == 1 else None
