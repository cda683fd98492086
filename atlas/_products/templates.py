"""Pages from the templates in `web/`, with every value escaped."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from atlas._support.version import __version__

WEB = Path(__file__).parent / "web"


def number(
    value: float | None,
    signed: bool = False,
    interval: float | None = None,
    decimals: int | None = None,
) -> str:
    """A value as text, or a dash if it is unknown.

    It has three digits, or ends at its interval's second digit, or has so many decimals.
    """
    if value is None or not math.isfinite(value):
        return "–"
    if interval and math.isfinite(interval):
        decimals = max(1 - math.floor(math.log10(float(f"{interval:.2g}"))), 0)
    elif decimals is None and (abs(value) >= 100 or value == int(value)):
        decimals = 0
    form = ".3g" if decimals is None else f",.{decimals}f"
    return format(value, "+" * bool(signed and value) + form).replace("-", "−")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(WEB),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    environment.filters["extract"] = lambda key, mapping: mapping[key]
    return environment


def render(template: str, path: Path, **values: Any) -> None:
    text = _environment().get_template(template).render(version=__version__, **values)
    path.write_text(text, "utf-8")
