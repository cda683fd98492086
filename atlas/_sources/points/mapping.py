"""Columns that the user maps by hand, and the mapping that a refusal prints for that."""

import json
import re
from collections.abc import Mapping, Sequence

from atlas._recipe.point_keys import ColumnKeys
from atlas._sources.points.columns import WIND_KINDS, Column
from atlas._sources.points.time_stamps import looks_like_date
from atlas._support.errors import InputError

_MOST_LINES = 40
HOW = "with --columns FILE (in a recipe, the source's `columns`)"


def names(key: str, index: int, header: str) -> bool:
    """Whether a key names a column: by its header, with * for any text, or by its number."""
    pattern = ".*".join(map(re.escape, " ".join(key.lower().split()).split("*")))
    return key == str(index + 1) or bool(re.fullmatch(pattern, " ".join(header.lower().split())))


def map_by_hand(columns: list[Column], given: Mapping[str, ColumnKeys]) -> set[str]:
    """Apply the user's `columns`, later keys over earlier. Returns the keys that matched."""
    matched = set()
    for key, said in given.items():
        for column in columns:
            if any(names(key, column.index, name) for name in (column.header, column.name)):
                matched.add(key)
                column.by_hand = True
                column.kind = said.kind or ("quality" if said.good else column.kind)
                column.height = column.height if said.height is None else said.height or None
                column.unit = column.unit if said.units is None else said.units.lower()
                column.good, column.of = said.good or column.good, said.of or column.of
    return matched


def without_height(columns: Sequence[Column]) -> list[Column]:
    has_pair = {"u", "v"} <= {column.kind for column in columns}
    kinds = WIND_KINDS if has_pair else ("speed",)
    return [column for column in columns if column.kind in kinds and not column.height]


def give_heights(columns: list[Column], heights: Sequence[float]) -> None:
    """Give `heights` (m), in order, to the speeds that name none, and to as many vanes."""
    groups = [
        [column for column in columns if column.kind == kind and not column.height]
        for kind in (*WIND_KINDS, "direction")
    ]
    if not any(len(group) == len(heights) for group in groups[:3]):
        raise InputError(
            f"`heights` gives {len(heights)}, and {len(groups[0])} speed column(s) name no height. "
            f"Give one for each, or map them {HOW}:\n{template(columns)}"
        )
    for group in groups:
        if len(group) == len(heights):
            for column, height in zip(group, heights, strict=True):
                column.height, column.by_hand = height, True


def key_of(column: Column, columns: Sequence[Column]) -> str:
    if column.title:
        return json.dumps(column.title, ensure_ascii=False)
    unique = column.header and sum(other.header == column.header for other in columns) == 1
    return json.dumps(column.header, ensure_ascii=False) if unique else str(column.index + 1)


def template(columns: Sequence[Column], sample: Sequence[str] = ()) -> str:
    """A `columns` mapping in YAML to fill in: of winds without a height, or unknown columns."""
    unplaced = without_height(columns)
    if unplaced:
        unplaced += [c for c in columns if c.kind == "direction" and not c.height]
    lines = []
    for column in unplaced or [c for c in columns if c.kind in ("", "statistic", "u", "v")]:
        first = sample[column.index] if column.index < len(sample) else ""
        if column.kind and unplaced:
            units = (
                f", units: {json.dumps(column.unit or 'm/s', ensure_ascii=False)}"
                if column.kind in WIND_KINDS
                else ""
            )
            entry = f'{{kind: {column.kind}, height: "?"{units}}}'
        elif (column.header or first) and not looks_like_date(first):
            entry = '{kind: speed, height: "?", units: "m/s"}'
        else:
            continue
        lines.append(f"  {key_of(column, columns)}: {entry}" + f"  # {first[:24]}" * bool(first))
    more = [f"  # and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return "\n".join(["columns:", *lines[:_MOST_LINES], *more])
