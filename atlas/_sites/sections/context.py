"""What the code of every section of a site report is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from atlas._sites.column import Column
from atlas._sites.page import Page
from atlas._sites.request import Request, place_of


@dataclass
class Site:
    request: Request
    column: Column
    definition: str | None  # the jet definition that the report shows; None without jet layers
    page: Page

    @property
    def place(self) -> tuple[float, float] | None:
        """The site's longitude and latitude: the source's own, else those asked for."""
        return place_of(self.column.job.source) or self.request.at


# It draws and writes on one subject, and returns its entries for summary.json.
SectionWriter = Callable[[Site], dict[str, Any]]
