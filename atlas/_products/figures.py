"""Maps fit for a paper. Drawn on workers, and returned as PNG bytes."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.image import AxesImage

from atlas._products.backdrop import Backdrop
from atlas._products.drawing import WARNING_COLOUR, as_png, house_style, new_figure
from atlas._products.result import OVERVIEW, SYNTHETIC, Map, Result
from atlas._products.scales import Scale

Box = tuple[float, float, float, float]
_DPI = 170
# Inches.
_LEFT, _TOP, _BOTTOM, _BAR_ROOM = 0.62, 0.85, 1.25, 1.12


def draw(
    result: Result, names: list[str], scales: dict[str, Scale], zones: Sequence[shapely.Geometry]
) -> dict[str, bytes]:
    """Figures of some of a result's layers, or of its overview, by name."""
    backdrop, sheets, figures = Backdrop(result.grid, zones, result.masked), {}, {}
    with house_style():
        for name in names:
            if name == OVERVIEW:
                figures[name] = _overview(result, backdrop, scales)
                continue
            one = result.maps[name]
            count = len(one.values) if one.split else 0
            if count not in sheets:  # Axes take longer to make than to draw, so they are reused.
                sheets[count] = _Sheet(result, backdrop, max(count, 1), titled=bool(count))
            figures[name] = sheets[count].show(one, scales[name])
    return figures


class _Sheet:
    """Panels under a heading, with notes at the foot, and one colour bar or one for each."""

    def __init__(
        self, result: Result, backdrop: Backdrop, count: int, titled: bool, own_bars: bool = False
    ) -> None:
        self._result = result
        across = (
            1 if count == 1 else 2 if count <= 4 else 4 if count <= 12 else 6 if count <= 36 else 8
        )
        down = -(-count // across)
        width = min(
            {1: 5.8, 2: 4.0, 4: 2.3}.get(across, 1.75),
            (6.4 if count == 1 else 4.6) / backdrop.aspect,
        )
        height = width * backdrop.aspect
        gap_x = _BAR_ROOM + 0.5 if own_bars else 0.1
        gap_y = (0.62 if own_bars else 0.3) if titled else 0.0
        block = across * (width + gap_x) - gap_x, down * (height + gap_y) - (0.3 if own_bars else 0)
        self._size = max(_LEFT + block[0] + _BAR_ROOM, 7.0), _TOP + block[1] + _BOTTOM
        self.figure = new_figure(*self._size, _DPI if across <= 2 else 130)
        self.axes, self._images, self._bars = [], [], []
        left, bottom, right, top = result.grid.extent
        for n in range(count):
            row, column = divmod(n, across)
            x, y = _LEFT + column * (width + gap_x), _BOTTOM + (down - 1 - row) * (height + gap_y)
            labelled = (own_bars or row == down - 1, own_bars or column == 0)
            axes = backdrop.add_axes(
                self.figure, self._box(x, y, width, height), labelled, small=across > 2
            )
            image = AxesImage(
                axes,
                interpolation="nearest",
                origin="upper",
                extent=(left, right, bottom, top),
                zorder=1,
            )
            image.set_data(np.full((1, 1), np.nan))
            self.axes.append(axes)
            self._images.append(axes.add_image(image))
            if own_bars:
                self._bars.append(self._box(x + width + 0.12, y, 0.16, height))
        if not own_bars:
            tall = min(block[1] - gap_y, 5.5)
            self._bars.append(
                self._box(
                    _LEFT + block[0] + 0.14, _BOTTOM + (block[1] - gap_y - tall) / 2, 0.18, tall
                )
            )
        self._temporary: list[Any] = []

    def _box(self, x: float, y: float, width: float, height: float) -> Box:
        return x / self._size[0], y / self._size[1], width / self._size[0], height / self._size[1]

    def _text(
        self, y: float, words: str, lines: int, size: float, right: bool = False, **style: Any
    ) -> None:
        """Words from `y` inches down, shrunk and then wrapped to fit."""
        room = self._size[0] - _LEFT - 0.2
        per_point = 116 if style.get("weight") else 132  # characters in an inch, times the size
        if lines == 1:
            size = max(min(size, room * per_point / max(len(words), 1)), 0.65 * size)
        wrapped = [
            part
            for line in words.split("\n")
            for part in textwrap.wrap(
                line, int(room * per_point / size), max_lines=lines, placeholder=" …"
            )
        ]
        x = 1 - 0.12 / self._size[0] if right else _LEFT / self._size[0]
        text = self.figure.text(
            x,
            y / self._size[1],
            "\n".join(wrapped),
            size=size,
            va="top",
            ha="right" if right else "left",
            **style,
        )
        self._temporary.append(text)

    def paint(self, panel: int, values: np.ndarray, scale: Scale) -> None:
        image = self._images[panel]
        image.set(data=values, cmap=_colourmap(scale), clim=(scale.low, scale.high))
        if np.isnan(values).all():
            self.remark(panel, "no values")

    def remark(self, panel: int, words: str) -> None:
        axes = self.axes[panel]
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.9}
        self._temporary.append(
            axes.text(
                0.5,
                0.5,
                textwrap.fill(words, 36),
                transform=axes.transAxes,
                ha="center",
                va="center",
                color="#555555",
                bbox=box,
                zorder=5,
            )
        )

    def colour_bar(self, number: int, one: Map, scale: Scale) -> None:
        slack = (scale.high - scale.low) * 1e-5
        under, over = (
            bool((one.values < scale.low - slack).any()),
            bool((one.values > scale.high + slack).any()),
        )
        axes = self.figure.add_axes(self._bars[number])
        bar = self.figure.colorbar(
            ScalarMappable(Normalize(scale.low, scale.high), _colourmap(scale)),
            cax=axes,
            extend=("neither", "min", "max", "both")[under + 2 * over],
            extendfrac=0.03,
            ticks=scale.ticks,
        )
        bar.set_label("degrees from north" if one.colours == "direction" else one.unit_words)
        bar.outline.set_linewidth(0.5)
        self._temporary.append(axes)

    def finish(
        self, heading: str, subheading: str, notes: Sequence[str], metadata: dict[str, str]
    ) -> bytes:
        result, top = self._result, self._size[1]
        self._text(top - 0.2, heading, 1, 13, weight="bold")
        self._text(top - 0.5, subheading, 1, 9.5, color="#333333")
        if result.synthetic:
            self._text(
                top - 0.04,
                f"{SYNTHETIC.upper()}: not real weather",
                1,
                8,
                right=True,
                color=WARNING_COLOUR,
                weight="bold",
            )
        self._text(
            _BOTTOM - 0.33, "\n".join(filter(None, [*notes, result.credit])), 3, 7, color="#444444"
        )
        png = as_png(self.figure, metadata)
        while self._temporary:
            self._temporary.pop().remove()
        return png

    def show(self, one: Map, scale: Scale) -> bytes:
        for panel, values in enumerate(one.values):
            self.paint(panel, values, scale)
            if one.split:
                self.axes[panel].set_title(one.split.labels[panel], size=9, pad=3, y=1)
        self.colour_bar(0, one, scale)
        result = self._result
        subheading = f"{result.atlas_title}  ·  {result.label}  ·  {result.period}"
        return self.finish(one.heading, subheading, [one.basis, one.caveat], result.attributes(one))


def _overview(result: Result, backdrop: Backdrop, scales: dict[str, Scale]) -> bytes:
    chosen = result.headline_maps()
    sheet = _Sheet(result, backdrop, len(chosen), titled=True, own_bars=True)
    for panel, (name, one) in enumerate(chosen):
        title = f"({'abcd'[panel]}) {one.heading if one else name}"
        sheet.axes[panel].set_title(title, size=10, pad=4, y=1, loc="left")
        if one is None:
            sheet.remark(panel, f"Left out: {result.left_out[name]}")
        else:
            sheet.paint(panel, one.values[0], scales[name])
            sheet.colour_bar(panel, one, scales[name])
    shown = [one for _, one in chosen if one]
    bases, caveats = (
        dict.fromkeys(filter(None, words))
        for words in ([m.basis for m in shown], [m.caveat for m in shown])
    )
    notes = [". ".join(bases), " ".join(caveats)]
    return sheet.finish(
        result.atlas_title, f"{result.label}  ·  {result.period}", notes, result.attributes()
    )


def _colourmap(scale: Scale) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("", list(scale.colours))
