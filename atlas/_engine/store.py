"""Where finished sums are kept while a pass runs."""

from collections.abc import Iterator
from typing import Protocol

from atlas._layers.sums import Sums
from atlas._sources.read.planner import Tile


class SumStore(Protocol):
    tiles: list[Tile]

    def missing(self, tile: int, start: int, stop: int) -> list[tuple[int, int]]:
        """The runs of steps between two that have no sums yet."""

    def save(self, tile: int, start: int, sums: Sums) -> None:
        """Keep sums from a step on, in place of any that they take in."""

    def totals(self) -> Iterator[Sums]:
        """Each tile's sums over the whole record, once none are missing."""


class SumsInMemory:
    """Writes nothing. Each tile's stretches must come in order of time."""

    def __init__(self, tiles: list[Tile], step: int) -> None:
        self.tiles, self._step = tiles, step
        self._earlier = [Sums() for _ in tiles]
        self._latest = (0, 0, Sums())  # a tile, a start, and sums that may still grow

    def missing(self, tile: int, start: int, stop: int) -> list[tuple[int, int]]:
        return [(start, stop)]

    def save(self, tile: int, start: int, sums: Sums) -> None:
        if (tile, start) != self._latest[:2]:
            self._merge_latest()
        self._latest = tile, start, sums

    def totals(self) -> Iterator[Sums]:
        self._merge_latest()
        return iter(self._earlier)

    def _merge_latest(self) -> None:
        self._earlier[self._latest[0]].extend(self._latest[2], self._step)
