"""What a further section of the site report gets to work with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atlas._sites.column import Column
from atlas._sites.gallery import Gallery
from atlas._sites.request import Request, place_of


@dataclass
class Site:
    request: Request
    column: Column
    definition: str | None  # the jet definition that the figures show; None without jet layers
    subject: str  # the data, place and period, in words
    folder: Path
    gallery: Gallery
    files: list[str]  # those that the page links to. A section adds its own.

    @property
    def place(self) -> tuple[float, float] | None:
        """Longitude and latitude: the source's own, else those asked for."""
        return place_of(self.column.job.source) or self.request.at


# A section draws and writes what it has, and returns its entries for summary.json.
Section = Callable[[Site], dict[str, Any]]
