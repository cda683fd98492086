"""What a format finds in one file, and the interface that every format has."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from atlas._geo.grid import Bounds
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.container import Container
from atlas._sources.read.fields import Field, Vertical
from atlas._sources.read.inventory import Inventory


@dataclass
class Scan:
    fields: list[Field]
    unusable: str = ""  # why winds in the file are of no use, and what to get instead


class Context:
    """What the files of one source share while they are scanned."""

    def __init__(self, spec: SourceSpec, region: Bounds | None) -> None:
        self.spec, self.region = spec, region
        self._made: dict[bytes, Any] = {}

    def once(self, make: Callable[[], Any], *key: np.ndarray | str) -> Any:
        """Make something once for all files that have the same key."""
        digest = hashlib.blake2b()
        for part in key:
            text = part if isinstance(part, str) else str(part.shape)
            digest.update(text.encode() + (b"" if isinstance(part, str) else part.tobytes()))
        name = digest.digest()
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]


class Format(Protocol):
    """A module that `formats.py` lists."""

    NAME: str
    CREDIT: str
    WIND: Any  # the quantities that make a file one of this format's wind files

    def recognises(self, file: Container, context: Context) -> bool: ...

    def scan(self, file: Container, context: Context) -> Scan: ...

    def vertical(self, inventory: Inventory) -> Vertical: ...
