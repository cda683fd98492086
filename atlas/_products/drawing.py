"""Matplotlib as all our figures use it: no pyplot, no user's settings, and text that stays text."""

import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import deflate
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

WARNING_COLOUR = "#b3261e"
_RGBA, _FILTER_UP = 6, 2  # PNG's codes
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
    """A figure's canvas as PNG bytes, without redrawing it. Five times as fast as Pillow."""
    assert isinstance(figure.canvas, FigureCanvasAgg)
    pixels = np.asarray(figure.canvas.buffer_rgba())
    height, width, _ = pixels.shape
    rows = pixels.reshape(height, -1)
    filtered = np.full((height, 1 + rows.shape[1]), _FILTER_UP, np.uint8)
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    dots_a_metre = round(figure.dpi / 0.0254)
    chunks = [
        (b"IHDR", struct.pack(">2I5B", width, height, 8, _RGBA, 0, 0, 0)),
        (b"pHYs", struct.pack(">2IB", dots_a_metre, dots_a_metre, 1)),
        *(
            (b"iTXt", f"{key.capitalize()}\0\0\0\0\0{text}".encode())
            for key, text in metadata.items()
        ),
        (b"IDAT", bytes(deflate.zlib_compress(filtered, 1))),
        (b"IEND", b""),
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", deflate.crc32(kind + body))
        for kind, body in chunks
    )
