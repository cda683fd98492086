"""What the scan of one file finds, and what the scans of a source's files share."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from atlas._geo.grid import Bounds
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.ledger import Topic
from atlas._sources.open.container import Variable
from atlas._sources.read.fields import WINDS, Field

# The products that can be told by their signature, and their lines of credit.
ERA5, WRF, NREL, OTHER = "ERA5", "WRF", "NREL HDF5", "height levels"
CREDITS = {
    ERA5: "Contains modified Copernicus Climate Change Service information",
    WRF: "WRF model output",
    NREL: "Wind data in the format of the US National Renewable Energy Laboratory",
    OTHER: "",
}


@dataclass(slots=True)
class Scan:
    product: str
    fields: list[Field] = field(default_factory=list)
    # Dicts serve as ordered sets. Evidence is a topic, words, and whether it is a mere convention.
    evidence: dict[tuple[Topic, str, bool], None] = field(default_factory=dict)
    # By variable, or "" for the file: why, and whether using it could change a result.
    passed_over: dict[str, tuple[str, bool]] = field(default_factory=dict)
    unusable: str = ""  # the refusal, should the source have no better wind than this file's
    no_heights: str = ""  # the refusal, should no file give the heights of its numbered levels
    # Each hybrid level's a (Pa) and b, by the value that tells the level apart.
    hybrid_terms: dict[float, tuple[float, float]] = field(default_factory=dict)
    names: tuple[str, ...] = ()  # of its variables, if it has no wind
    final_until: int | None = None  # s since 1970: from then on, its data are preliminary
    reach: tuple[int, ...] = ()  # its winds' first and last time
    synthetic: bool = False
    credit: str = ""  # if the file states its own

    @property
    def winds(self) -> list[Field]:
        return [one for one in self.fields if one.quantity in WINDS]

    @property
    def could_be_used(self) -> bool:
        """Whether the scan passes over something that could change a result."""
        return any(matters for _, matters in self.passed_over.values())

    def cannot_use(self, name: str, why: str, matters: bool = True) -> None:
        if not self.unusable or (matters and not self.could_be_used):
            self.unusable = f"'{name}' can't be used: {why}"
        self.passed_over[name] = why, matters

    def rests_on(self, topic: Topic, words: str, assumed: bool = False) -> None:
        self.evidence[topic, words, assumed] = None


class Context:
    """What the files of one source share while they are scanned."""

    def __init__(self, spec: SourceSpec, region: Bounds | None) -> None:
        self.spec, self.region, self.named = spec, region, spec.variables
        self.variables: dict[tuple, Variable] = {}
        self._made: dict[bytes, Any] = {}

    def once(self, make: Callable[[], Any], *key: np.ndarray | str) -> Any:
        """The result of `make()`, which is called only once for all files with the same key."""
        digest = hashlib.blake2b()
        for part in key:
            text = part if isinstance(part, str) else str(part.shape)
            digest.update(text.encode() + (b"" if isinstance(part, str) else part.tobytes()))
        name = digest.digest()
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]
