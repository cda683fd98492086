"""One colour scale for each layer, shared by its figures, GIS styles and page, in all sources."""

import fnmatch
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from atlas._products.result import Map
from atlas._support.errors import InputError, suggestion

if TYPE_CHECKING:
    from atlas._recipe.schema import Style

# All perceptually uniform.
_COLOURMAPS = {
    "frequency": "magma_r",
    "height": "viridis",
    "speed": "cmo.haline",
    "amount": "cividis",
    "signed": "cmo.balance",
    "direction": "cmo.phase",
}
# The part of the diverging map for a layer of one sign: its pale end is the one nearer zero.
_POSITIVE, _NEGATIVE = (0.52, 0.97), (0.03, 0.48)
_STOPS = 33


@dataclass(frozen=True)
class Scale:
    colours: tuple[str, ...]  # evenly spaced from `low` to `high`, as #rrggbb
    low: float
    high: float
    ticks: tuple[float, ...]


def _colourmaps() -> Mapping:
    import cmocean  # noqa: F401  (registers its colour maps)
    import matplotlib

    return matplotlib.colormaps


def check_styles(styles: Mapping[str, "Style"], layer_names: Iterable[str]) -> None:
    names = list(layer_names)
    for pattern, style in styles.items():
        if not fnmatch.filter(names, pattern):
            raise InputError(f"style: no layer matches '{pattern}'. {suggestion(pattern, names)}")
        if style.colours and style.colours not in (known := _colourmaps()):
            raise InputError(
                f"style.{pattern}.colours: no colour map '{style.colours}'. "
                f"{suggestion(style.colours, known)}"
            )


def make_scales(
    maps: Iterable[Map], styles: Mapping[str, "Style"]
) -> dict[tuple[str, bool], Scale]:
    from matplotlib.colors import to_hex

    alike = defaultdict(list)
    for one in maps:
        alike[one.scale_key].append(one)
    scales = {}
    for (name, is_difference), group in alike.items():
        kind = group[0].colours
        values = np.concatenate([m.values[np.isfinite(m.values)] for m in group])
        low, high = _limits(values, kind, is_share=group[0].units == "%" and not is_difference)
        colourmap, is_own = _COLOURMAPS[kind], False
        for pattern, style in styles.items():
            if fnmatch.fnmatchcase(name, pattern) and not is_difference:
                colourmap, is_own = style.colours or colourmap, is_own or bool(style.colours)
                low = low if style.min is None else style.min
                high = high if style.max is None else style.max
                if low >= high:  # one limit was given, and lies beyond all the data
                    low, high = (high - 1, high) if style.min is None else (low, low + 1)
        part = (0.0, 1.0)
        if kind == "signed" and not is_own and low * high >= 0:
            part = _POSITIVE if high > 0 else _NEGATIVE
        colours = tuple(map(to_hex, _colourmaps()[colourmap](np.linspace(*part, _STOPS))))
        scales[name, is_difference] = Scale(colours, low, high, _ticks(low, high, kind))
    return scales


def _ticks(low: float, high: float, kind: str) -> tuple[float, ...]:
    from matplotlib.ticker import MaxNLocator

    locator, slack = MaxNLocator(6, steps=[1, 2, 5, 10]), (high - low) * 1e-6
    ticks = np.arange(0, 361, 90) if kind == "direction" else locator.tick_values(low, high)
    inside = (tick for tick in np.round(ticks, 10) if low - slack <= tick <= high + slack)
    return tuple(float(f"{tick:.10g}") + 0.0 for tick in inside)


def _limits(values: np.ndarray, kind: str, is_share: bool) -> tuple[float, float]:
    """The round ends of a colour scale that holds the values, but for far outliers.

    The scale reaches to zero only where that leaves most of the colours to the values.
    """
    if kind == "direction":
        return 0.0, 360.0
    if not values.size:
        return (-1.0 if kind == "signed" else 0.0), 1.0
    some = values[:: values.size // 200_000 + 1]
    low, high = float(values.min()), float(values.max())
    under, over = map(float, np.percentile(some, [0.5, 99.5]))
    if over > under:
        low = low if low > under - (over - under) / 2 else under
        high = high if high < over + (over - under) / 2 else over
    if high - low <= (1e-5 if is_share else 1e-3) * abs(high):  # A constant lies in the middle.
        margin = abs(high) / 10 or 1.0
        low, high = low - margin * (kind == "signed" or low != 0), high + margin
    if kind == "signed" and low < 0 < high:
        high = max(-low, high)
        low = -high
    elif kind in ("signed", "frequency") and min(abs(low), abs(high)) < (high - low) / 2:
        low, high = min(low, 0.0), max(high, 0.0)
    if is_share and kind != "signed" and values.max() <= 100:
        high = min(high, 100.0)
    step = 10 ** math.floor(math.log10((high - low) / 2.5))
    step /= 2 if (high - low) / step < 6 else 1
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step
    return round(low, 12), round(high, 12)
