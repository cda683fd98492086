"""Matplotlib as all our figures use it: no pyplot, no user's settings, and text that stays text."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

WARNING_COLOUR = "#b3261e"
_LOCK = threading.RLock()  # Settings are global, and a user's cluster may have threaded workers.
_STYLE = {"text.parse_math": False, "axes.formatter.useoffset": False, "font.size": 9}


@contextmanager
def house_style() -> Iterator[None]:
    with _LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def new_figure(width: float, height: float, dpi: int, layout: str = "none") -> Figure:
    figure = Figure((width, height), dpi=dpi, layout=layout)  # type: ignore[arg-type]
    FigureCanvasAgg(figure)
    return figure


def as_png(figure: Figure, metadata: dict[str, str]) -> bytes:
    figure.canvas.draw()
    return encode_png(figure, metadata)


def encode_png(figure: Figure, metadata: dict[str, str]) -> bytes:
    """What is on the figure's canvas now."""
    canvas = figure.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    image = Image.frombuffer(
        "RGBA", canvas.get_width_height(), canvas.buffer_rgba(), "raw", "RGBA", 0, 1
    )
    info, file = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, text in metadata.items():
        info.add_text(key.capitalize(), text)
    image.convert("RGB").save(
        file, "png", compress_level=2, dpi=(figure.dpi, figure.dpi), pnginfo=info
    )
    return file.getvalue()
