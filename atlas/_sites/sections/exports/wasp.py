"""An observed wind climate as WAsP's .tab, which windPRO and PyWake's users read too."""

import unicodedata
from pathlib import Path

import numpy as np

from atlas._physics.compiled import TIE
from atlas._physics.directions import SECTORS


def write_tab(
    path: Path,
    title: str,
    place: tuple[float, float] | None,
    height: float,
    speed: np.ndarray,
    sector: np.ndarray,
) -> None:
    """Write a .tab file from speeds (m/s) and their sectors' numbers, at a height in m.

    Its classes of 1 m/s hold their lower edge. Without a place, the file says 0, 0.
    """
    classes = (speed + TIE).astype(int)
    counts = np.zeros((classes.max() + 1, SECTORS))
    np.add.at(counts, (classes, sector), 1)
    in_sector = counts.sum(axis=0)
    per_mille = 1000 * counts / in_sector.clip(min=1)
    lon, lat = place or (0, 0)
    # The format has no encoding, and its title must stay on one line.
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    lines = [
        " ".join(plain.split()),
        f"{lat:.5f} {lon:.5f} {height:.2f}",
        f"{SECTORS} 1.00 0.00",
        " " * 5 + "".join(f" {x:8.4f}" for x in 100 * in_sector / in_sector.sum()),
        *(f"{n:5.1f}" + "".join(f" {x:8.3f}" for x in row) for n, row in enumerate(per_mille, 1)),
    ]
    path.write_text("\n".join(lines) + "\n", "ascii", newline="\r\n")
