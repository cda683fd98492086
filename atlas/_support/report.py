"""The reports that `plan`, `fetch`, `site` and `validate` return."""

from collections.abc import Mapping
from html import escape
from typing import Any

from atlas._support.errors import InputError, listing

_OPEN_ROWS = 24  # Longer tables start folded.


class Report(dict[str, Any]):
    """A plain dict that a notebook shows as nested tables."""

    def _repr_html_(self) -> str:
        return as_html(self)


class PartlyDone(InputError):
    """The error when only some sources can be used. `result` is the report on those."""

    result: Report


def raise_if_problems(report: Report, message: str) -> Report:
    if not message:
        return report
    error = PartlyDone(message)
    error.result = report
    raise error


def as_html(value: Any) -> str:
    """Nested mappings and lists as tables, with all text escaped."""
    if isinstance(value, list | tuple):
        if all(isinstance(item, int | float | None) for item in value):
            return escape(listing(map(as_html, value), most=_OPEN_ROWS))
        value = dict(enumerate(value, start=1))
    if not isinstance(value, Mapping):
        return f"{value:.5g}" if isinstance(value, float) else escape(str(value))
    left = 'style="text-align:left;vertical-align:top"'
    rows = [
        f"<tr><th {left}>{escape(str(key))}</th><td {left}>{as_html(item)}</td></tr>"
        for key, item in value.items()
        if item is not None and not (isinstance(item, str | list | dict) and not item)
    ]
    table = f"<table>{''.join(rows)}</table>"
    if len(rows) <= _OPEN_ROWS:
        return table
    return f"<details><summary>{len(rows)} entries</summary>{table}</details>"
