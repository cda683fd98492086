"""Map panels under a heading, with colour bars and notes.

Axes and lettering take far longer to draw than cells do. A sheet draws what never changes once,
and each figure starts from a copy of that.
"""

import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.transforms import Bbox

from atlas._geo.grid import Grid
from atlas._products.backdrop import Backdrop
from atlas._products.drawing import WARNING_COLOUR, encode_png, new_figure
from atlas._products.result import SYNTHETIC, Map, Result
from atlas._products.scales import Scale

Box = tuple[float, float, float, float]
# Inches.
_LEFT, _TOP, _BOTTOM, _BAR_ROOM, _NOTES = 0.62, 0.95, 1.25, 0.95, 0.95
_STRIPES = 150, 158, 166
_PANELS_ACROSS = ((1, 1), (4, 2), (6, 3), (12, 4), (36, 6))  # by the most panels


class Sheet:
    """A figure with a map panel for each of `titles`, and one colour bar unless `own_bars`."""

    def __init__(
        self,
        result: Result,
        backdrop: Backdrop,
        titles: Sequence[str],
        subheading: str,
        own_bars: bool = False,
    ) -> None:
        count = len(titles)
        across = next((n for most, n in _PANELS_ACROSS if count <= most), 8)
        down = -(-count // across)
        width = min(
            {1: 5.8, 2: 4.0, 3: 2.9, 4: 2.3}.get(across, 1.75),
            (6.4 if count == 1 else 4.6) / backdrop.aspect,
        )
        height = width * backdrop.aspect
        gap_x = _BAR_ROOM + 0.5 if own_bars else 0.1
        title_room = 0.3 if any(titles) else 0.0
        gap_y = title_room + (0.32 if own_bars else 0)
        block = across * (width + gap_x) - gap_x, down * (height + gap_y) - gap_y
        self._size = max(_LEFT + block[0] + _BAR_ROOM, 7.0), _TOP + title_room + block[1] + _BOTTOM
        self._figure = new_figure(*self._size, 170 if count == 1 else 150 if own_bars else 125)
        self._canvas = cast(Any, self._figure.canvas)
        self._credit, self._panels, self._bars = result.credit, [], []
        for n, title in enumerate(titles):
            row, column = divmod(n, across)
            x, y = _LEFT + column * (width + gap_x), _BOTTOM + (down - 1 - row) * (height + gap_y)
            labelled = (own_bars or row == down - 1, own_bars or column == 0)
            axes, overlay = backdrop.add_axes(
                self._figure, self._box(x, y, width, height), labelled, small=across > 2
            )
            axes.set_title(
                title, size=10 if own_bars else 9, pad=4, y=1, loc="left" if own_bars else "center"
            )
            self._panels.append((axes, self._pixels(axes, result.grid), overlay))
            if own_bars:
                self._bars.append(self._box(x + width + 0.14, y, 0.16, height - 0.25))
        beside = _LEFT + block[0] + 0.16
        if not own_bars:
            tall = min(block[1] - 0.3, 5.5)
            foot = _BOTTOM + (block[1] - 0.3 - tall) / 2
            self._bars.append(self._box(beside, foot, 0.18, tall))
        self._text(self._size[1] - 0.58, subheading, 1, 9.5, color="#333333")
        if result.synthetic:
            warning = f"{SYNTHETIC.upper()}: not real weather"
            self._text(self._size[1] - 0.09, warning, 1, 8, color=WARNING_COLOUR, weight="bold")
        key = self._no_data_key(beside)
        self._canvas.draw()
        for axes in (key, *(panel[0] for panel in self._panels)):
            self._hatch(axes.bbox)
        self._blank = self._canvas.copy_from_bbox(self._figure.bbox)
        self._footers: dict[str, Any] = {}
        self._drawn_bars: dict[tuple[int, str], tuple[Any, Any]] = {}

    def _box(self, x: float, y: float, width: float, height: float) -> Box:
        return x / self._size[0], y / self._size[1], width / self._size[0], height / self._size[1]

    def _no_data_key(self, x: float) -> Any:
        axes = self._figure.add_axes(self._box(x, _BOTTOM - 0.24, 0.18, 0.14), xticks=[], yticks=[])
        axes.spines[:].set_linewidth(0.5)
        axes.text(1.25, 0.45, "no data", size=8, va="center", transform=axes.transAxes)
        return axes

    def _hatch(self, box: Bbox) -> None:
        """Stripe a box of the canvas. The stripes show through where cells have no value."""
        canvas = np.asarray(self._canvas.buffer_rgba())
        left, bottom, right, top = map(round, box.padded(-1).extents)
        part = canvas[len(canvas) - top : len(canvas) - bottom, left:right]
        rows, columns = np.ogrid[: part.shape[0], : part.shape[1]]
        part[(rows + columns) % round(self._figure.dpi / 18) == 0, :3] = _STRIPES

    def _pixels(self, axes: Any, grid: Grid) -> tuple[tuple[slice, slice], np.ndarray]:
        """The part of the canvas that the grid covers, and the cell under each of its pixels."""
        left, bottom, right, top = grid.extent
        (x0, y1), (x1, y0) = axes.transData.transform([(left, bottom), (right, top)])
        height = self._canvas.get_width_height()[1]

        def along(start: float, stop: float, count: int) -> tuple[slice, np.ndarray]:
            centres = np.arange(round(start), round(stop)) + 0.5
            cells = ((centres - start) / (stop - start) * count).astype(int)
            return slice(round(start), round(stop)), cells.clip(0, count - 1)

        down, rows = along(height - y0, height - y1, grid.shape[0])
        across, columns = along(x0, x1, grid.shape[1])
        return (down, across), rows[:, None] * grid.shape[1] + columns

    def _text(self, y: float, words: str, lines: int, size: float, **style: Any) -> Any:
        """Add text that starts `y` inches up the figure, shrunk and then wrapped to fit."""
        room = self._size[0] - _LEFT - 0.2
        per_point = 116 if style.get("weight") else 132  # characters in an inch, times the size
        if lines == 1:
            size = max(min(size, room * per_point / max(len(words), 1)), 0.65 * size)
        length = int(room * per_point / size) + 1
        paragraphs = [" ".join(words.split())] if lines == 1 else _unbroken(words).split("\n")
        wrapped = [
            line
            for one in paragraphs
            for line in textwrap.wrap(one, length, max_lines=lines, placeholder=" …")
        ]
        place = _LEFT / self._size[0], y / self._size[1]
        return self._figure.text(*place, "\n".join(wrapped), size=size, va="top", **style)

    def _stamp(self, artist: Any) -> None:
        self._figure.draw_artist(artist)
        artist.remove()

    def paint(
        self, panel: int, values: np.ndarray | None, scale: Scale | None, remark: str = "no values"
    ) -> None:
        """Paint a panel's cells (row, column) and its overlay, with `remark` if it is empty."""
        axes, (part, cells), overlay = self._panels[panel]
        if values is not None and scale is not None:
            # Straight onto the canvas: ten times as fast as Matplotlib's resampling.
            colours = _colours(scale).to_rgba(values, bytes=True).view(np.uint32).take(cells)
            canvas = np.asarray(self._canvas.buffer_rgba()).view(np.uint32)[..., 0]
            np.copyto(canvas[part], colours, where=np.isfinite(values).take(cells))
        for artist in overlay:
            self._figure.draw_artist(artist)
        if values is None or np.isnan(values).all():
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.9}
            centred = {"transform": axes.transAxes, "ha": "center", "va": "center"}
            words = textwrap.fill(remark, 36)
            self._stamp(axes.text(0.5, 0.82, words, color="#555555", bbox=box, **centred))

    def colour_bar(self, number: int, one: Map, scale: Scale) -> None:
        if np.isnan(one.values).all():
            return
        slack = (scale.high - scale.low) * 1e-5
        under = (one.values < scale.low - slack).any()
        over = (one.values > scale.high + slack).any()
        ends = ("neither", "min", "max", "both")[int(under) + 2 * int(over)]
        if (number, ends) not in self._drawn_bars:
            axes = self._figure.add_axes(self._bars[number], xticks=[])
            bar = self._figure.colorbar(_colours(scale), cax=axes, extend=ends, extendfrac=0.03)
            bar.outline.set_linewidth(0.5)
            place: Any = {"xycoords": "axes fraction", "textcoords": "offset points"}
            units = axes.annotate("", (0, 1), (0, 13 if over else 7), size=8.5, **place)
            self._drawn_bars[number, ends] = bar, units
        bar, units = self._drawn_bars[number, ends]
        bar.update_normal(_colours(scale))
        bar.set_ticks(scale.ticks)
        units.set_text("degrees" if one.colours == "direction" else one.unit_words)
        self._figure.draw_artist(bar.ax)

    def finish(self, heading: str, notes: Sequence[str], metadata: dict[str, str]) -> bytes:
        """Add the heading and the notes, and return the figure as PNG. The sheet is then blank."""
        self._stamp(self._text(self._size[1] - 0.29, heading, 1, 13, weight="bold"))
        footer = "\n".join(filter(None, [*notes, self._credit]))
        if footer in self._footers:
            self._canvas.restore_region(self._footers[footer])
        else:
            self._stamp(self._text(_NOTES - 0.03, footer, 3, 7, color="#444444"))
            strip = Bbox.from_bounds(0, 0, self._figure.bbox.width, _NOTES * self._figure.dpi)
            self._footers[footer] = self._canvas.copy_from_bbox(strip)
        png = encode_png(self._figure, metadata)
        self._canvas.restore_region(self._blank)
        return png


def _unbroken(words: str) -> str:
    """Text with a no-break space between each number and its unit."""
    return re.sub(r"(?<=\d) (?=(m|%|/s)(?![a-z]))", "\xa0", words)


def _colours(scale: Scale) -> ScalarMappable:
    return ScalarMappable(Normalize(scale.low, scale.high), _colourmap(scale.colours))


@lru_cache(maxsize=16)
def _colourmap(colours: tuple[str, ...]) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("", list(colours))
