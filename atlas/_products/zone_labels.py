"""Zones' names on a map, each beside its zone and clear of the others."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

_SIZE = 7  # points
_LONGEST = 24  # letters
_MOST = 80  # More zones than this would hide the map under their names.
# Where a name is tried, in its own heights from the zone's middle: nearest first, and right first.
_OFFSETS = [
    (reach * np.cos(angle), reach * np.sin(angle))
    for reach in (1.5, 3, 5, 7.5)
    for angle in np.radians([0, -30, 30, -60, 60, 180, -150, 150, -100, 100])
]


def zone_labels(axes: Any, names: list[str], points: np.ndarray, colour: str) -> list[Any]:
    """The artists that write zones' names on a map. A name that finds no room is left out.

    The letters are one path, as text would be laid out again for every figure.
    """
    frame, line = axes.bbox, _SIZE * axes.figure.dpi / 72
    middles = axes.transData.transform(points)
    shown = [(name, xy) for name, xy in zip(names, middles, strict=True) if frame.contains(*xy)]
    if not 0 < len(shown) <= _MOST:
        return []
    taken = [Bbox([xy - line / 3, xy + line / 3]) for _, xy in shown]
    letters, leaders = [], []
    for name, middle in shown:
        words = " ".join(name.split())
        words = words if len(words) <= _LONGEST else words[: _LONGEST - 1] + "…"
        if not words:
            continue
        path = TextPath((0, 0), words.replace("$", r"\$"), line, FontProperties())
        width = path.vertices[:, 0].max()
        for offset in _OFFSETS:
            end = middle + line * np.array(offset)
            corner = end - (width * (offset[0] < 0), 0.4 * line)
            box = Bbox([corner, corner + np.array([width, 0.8 * line])]).padded(0.25 * line)
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                letters.append(path.transformed(Affine2D().translate(*corner)))
                leaders.append([middle, end - (np.sign(offset[0]) * 0.2 * line, 0)])
                break
    style = {"transform": IdentityTransform(), "figure": axes.figure}
    outline = Path.make_compound_path(*letters)
    return [
        LineCollection(leaders, colors="white", linewidths=1.1, **style),
        LineCollection(leaders, colors=colour, linewidths=0.4, **style),
        PathPatch(outline, color="white", linewidth=1.8, joinstyle="round", **style),
        PathPatch(outline, color="#10231d", linewidth=0.15, snap=False, **style),
    ]
