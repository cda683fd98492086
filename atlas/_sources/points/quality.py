"""Quality, status and availability columns: which values are good, and whom they judge."""

import operator
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from atlas._sources.points.columns import QUALITY_WORDS, WIND_KINDS, Column
from atlas._sources.points.mapping import names
from atlas._support.errors import InputError
from atlas._support.text import number

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_GOOD_WORDS = ["ok", "good", "valid", "pass", "passed", ""]
_BAD_WORDS = ["bad", "invalid", "fail", "failed", "error"]
# What a flag may be about, other than the mean wind.
_OTHER_SUBJECT = re.compile(
    r"turb|vert|std|sigma|gust|min|max|temp|press|humid|wave|current|batt|gps|power|rain|comment"
)
UNKNOWN_FLAG = (
    "it is not known which values are good, so bad data may count. Say so with `good`, as "
    """--columns '{}: {{good: 0}}' or {{good: ">= 90"}} (in a recipe, the source's `columns`; """
    "* in a name stands for any text)."
)


def settle_meaning(column: Column, values: Sequence[str], least_percent: float) -> None:
    """Fill in a quality column's good values where its name, its unit or its words tell them."""
    if column.good is not None:
        return
    seen = {value.lower() for value in values}
    if re.match(r"(data|sample|timestamp)status(_|$)", column.words):  # windPRO
        column.good = ["0", ""]
    elif "%" in column.unit and "qual" in column.words:
        column.good = [f">= {least_percent}", "nan"]
    elif any(seen) and seen <= {*_GOOD_WORDS, *_BAD_WORDS}:
        column.good = _GOOD_WORDS


def test_of(column: Column) -> Callable[[str], bool]:
    """A function that tells whether a cell of a quality column is good, by its `good` rules."""
    assert column.good is not None
    limits, listed = [], set()
    for rule in column.good:
        if match := re.fullmatch(r"\s*([<>]=?)(.*)", rule.replace("≥", ">=").replace("≤", "<=")):
            limit = _meaning(match[2])
            if isinstance(limit, str):
                raise InputError(f"`good: {rule}` of '{column.header}' compares with no number.")
            limits.append((_COMPARISONS[match[1]], limit))
        else:
            listed.add(_meaning(rule))

    @lru_cache(maxsize=4096)
    def is_good(cell: str) -> bool:
        value = _meaning(cell)
        is_number = bool(limits) and not isinstance(value, str)
        return value in listed or (is_number and all(holds(value, x) for holds, x in limits))

    return is_good


def _meaning(cell: str) -> float | str:
    """A cell as a number or lower-case text, so that 0 equals 0.0 and all blanks are alike."""
    text = cell.strip().lower()
    try:
        value = number({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text
    return value if value == value else ""


def judged_by(flag: Column, sensors: Sequence[Column]) -> list[Column]:
    """The columns that a flag judges: one it names, else the winds at its height, else all."""
    if flag.of:
        chosen = [column for column in sensors if names(flag.of, column.index, column.header)]
        if not chosen:
            raise InputError(f"`of: {flag.of}` of '{flag.header}' names no column that is read.")
        return chosen
    subject = _letters(re.sub(r"avail[a-z.]*", "", QUALITY_WORDS.sub("", flag.words)))
    if named := [column for column in sensors if subject and _letters(column.words) == subject]:
        return named
    if _OTHER_SUBJECT.search(flag.words) and not flag.by_hand:
        return []
    on_vanes = re.search(r"dir|vane|(?<![a-z])wd(?![a-z])", flag.words)
    kinds = ("direction",) if on_vanes else WIND_KINDS
    winds = [c for c in sensors if c.kind in kinds and flag.height in (None, c.height)]
    # windPRO's status of one of the booms ends as that boom's name does.
    ending = re.search(r"\d.*", subject)
    booms = [c for c in winds if ending and _letters(c.words).endswith(ending[0])]
    return booms or winds


def _letters(words: str) -> str:
    return re.sub(r"[\W_]|avg|mean", "", words)
