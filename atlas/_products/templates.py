"""Pages from the templates in `web/`, with every value escaped."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from atlas._support.version import __version__

WEB = Path(__file__).parent / "web"


def _number(value: float | None, signed: bool = False, interval: float | None = None) -> str:
    """With an interval, it ends at that interval's second digit."""
    if value is None or not math.isfinite(value):
        return "–"
    sign = "+" if signed and value else ""
    if interval and math.isfinite(interval):
        digits = max(1 - math.floor(math.log10(float(f"{interval:.2g}"))), 0)
        return f"{value:{sign},.{digits}f}".replace("-", "−")
    text = (
        f"{value:{sign},.0f}" if abs(value) >= 1000 or value == int(value) else f"{value:{sign}.3g}"
    )
    return text.replace("-", "−")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(WEB),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    return environment


def render(template: str, path: Path, **values: Any) -> None:
    text = _environment().get_template(template).render(version=__version__, **values)
    path.write_text(text, "utf-8")
