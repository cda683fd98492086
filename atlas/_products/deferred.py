"""A task that names the figures' code without importing it: only workers then load cartopy."""

from typing import Any


def draw_figures(*arguments: Any) -> dict[str, bytes]:
    from atlas._products.figures import draw

    return draw(*arguments)
