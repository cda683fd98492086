"""Where finished sums are kept while a pass runs."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from atlas._engine.blocks import Stretch
from atlas._engine.runners import Runner
from atlas._layers.sums import Sums
from atlas._sources.read.planner import Tile

T = TypeVar("T")


class SumStore(Protocol):
    tiles: list[Tile]

    def missing(self, tile: int, start: int, stop: int) -> list[tuple[int, int]]:
        """The runs of steps, from `start` up to `stop`, for which a tile has no sums yet."""

    def save(self, tile: int, start: int, sums: Sums) -> None:
        """Keep a tile's sums from the step `start` on, in place of any that they cover."""

    def saver(self, stretch: Stretch) -> Callable[[Sums], bool] | None:
        """A function by which a worker saves a stretch's sums itself, and says whether it could."""

    def note_saved(self, stretch: Stretch) -> None:
        """Record that a worker has saved a stretch's sums."""

    def totals(self, finish: Callable[[Sums], T], runner: Runner) -> Iterator[T]:
        """Yield `finish` of each tile's sums over the whole record, once none are missing."""


class SumsInMemory:
    """A store of sums that writes nothing. Each tile's stretches must come in order of time."""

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

    def saver(self, stretch: Stretch) -> None:
        return None

    def note_saved(self, stretch: Stretch) -> None:
        raise AssertionError("it has no saver")

    def totals(self, finish: Callable[[Sums], T], runner: Runner) -> Iterator[T]:
        self._merge_latest()
        return map(finish, self._earlier)

    def _merge_latest(self) -> None:
        self._earlier[self._latest[0]].extend(self._latest[2], self._step)
