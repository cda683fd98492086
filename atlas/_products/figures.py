"""PNG figures of the maps, which workers draw and return as bytes."""

import re

import numpy as np

from atlas._products.backdrop import Backdrop
from atlas._products.drawing import house_style
from atlas._products.result import ON_SAMPLING, OVERVIEW, Map, Result
from atlas._products.scales import Scale
from atlas._products.sheet import Sheet
from atlas._products.zones import Zones


def draw(
    result: Result, names: list[str], scales: dict[str, Scale], zones: Zones
) -> dict[str, bytes]:
    """The PNG figures of some of a result's layers, or of its overview, by name."""
    backdrop, figures = Backdrop(result.grid, zones, result.masked), {}
    sheets: dict[tuple[str, ...], Sheet] = {}
    subheading = f"{result.atlas_title}  ·  {result.label}  ·  {result.period}"
    with house_style():
        for name in names:
            if name == OVERVIEW:
                figures[name] = _overview(result, backdrop, scales)
                continue
            one = result.maps[name]
            titles = one.split.labels if one.split else ("",)
            if titles not in sheets:
                sheets[titles] = Sheet(result, backdrop, titles, subheading)
            sheet = sheets[titles]
            for panel, values in enumerate(one.values):
                sheet.paint(panel, values, scales[name])
            sheet.colour_bar(0, one, scales[name])
            figures[name] = sheet.finish(
                one.heading + _if_constant(one), [one.basis, one.caveat], result.attributes(one)
            )
    return figures


def _if_constant(one: Map) -> str:
    """Words for the heading of a map that has one value throughout; "" for any other map."""
    known = one.values[np.isfinite(one.values)]
    if known.size < 2 or known.min() < known.max():
        return ""
    return f": {f'{known[0]:,.6g} {one.unit_words}'.strip()} throughout"


def _overview(result: Result, backdrop: Backdrop, scales: dict[str, Scale]) -> bytes:
    panels = result.headline_maps()
    chosen = [(name, result.maps.get(name)) for name, _ in panels]
    titles = [f"({letter}) {title}" for letter, (_, title) in zip("abcd", panels, strict=False)]
    sheet = Sheet(result, backdrop, titles, f"{result.label}  ·  {result.period}", own_bars=True)
    for panel, (name, one) in enumerate(chosen):
        if one is None:
            sheet.paint(panel, None, None, f"Left out: {result.left_out[name]}")
        else:
            sheet.paint(panel, one.values[0], scales[name])
            sheet.colour_bar(panel, one, scales[name])
    shown = {letter: one for letter, (_, one) in zip("abcd", chosen, strict=False) if one}
    bases = ". ".join(
        dict.fromkeys(x for one in shown.values() for x in one.basis.split(". ") if x)
    )
    sentences = (
        part.replace(ON_SAMPLING, f"({letter}) Mean:")
        for letter, one in shown.items()
        for part in re.split(r"(?<=\.) ", one.caveat)
    )
    caveats = " ".join(dict.fromkeys(filter(None, sentences)))
    return sheet.finish(result.atlas_title, [bases, caveats], result.attributes())
