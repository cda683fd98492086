"""Finished sums on disk, used again only for the same settings and the same files."""

import json
import re
import shutil
import uuid
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from atlas._engine.blocks import Limits, Stretch, cut_tiles, settled_steps
from atlas._engine.runners import Runner
from atlas._engine.settings_key import settings_key
from atlas._engine.spare_sums import spare_budget, trim_spare
from atlas._engine.store import T
from atlas._engine.sum_files import Merge, SumFile, save_if_seen
from atlas._layers.plan import Plan
from atlas._layers.sums import Sums
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.read.schedule import with_reach
from atlas._support.errors import InputError
from atlas._support.writing import replacing

CHECKPOINT_VERSION = 1
_KEY = re.compile(r"[0-9a-f]{24}")
_STRETCH_FILE = re.compile(r"(\d+)_(-?\d+)_(-?\d+)_([0-9a-f]+)\.npz")


class Checkpoint:
    """A folder for one source and settings: `tiles.json`, and a file of sums for each stretch."""

    def __init__(
        self, home: Path, plan: Plan, planner: ReadPlanner, limits: Limits, fresh: bool
    ) -> None:
        self._folder, self._times = home / settings_key(plan, planner), planner.times
        self._planner, self._setup, self._limits = planner, plan.setup, limits
        self._fingerprint = cache(self._fingerprint_of)
        self._spare_bytes = spare_budget()
        self._is_shared = False  # whether workers have been seen to write here
        for folder in self._all_folders() if fresh else ():
            shutil.rmtree(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self.tiles = self._stored_tiles(cut_tiles(planner, limits))
        self._saved = self._valid_stretches()

    def _stored_tiles(self, tiles: list[Tile]) -> list[Tile]:
        """The first run's tiles, though files added since may be chunked otherwise."""
        index = self._folder / "tiles.json"
        try:
            stored = json.loads(index.read_text())
            version, kept = stored["version"], [Tile(*tile) for tile in stored["tiles"]]
        except (OSError, ValueError, KeyError, TypeError):
            version, kept = 0, []
        if version > CHECKPOINT_VERSION:
            raise InputError(f"{self._folder} is from a newer llj-atlas. Upgrade, or use --fresh.")
        if kept and any(self._folder.glob("*.npz")):
            return kept
        for orphan in self._folder.glob("*.npz"):
            orphan.unlink()
        with replacing(index) as temporary:
            temporary.write_text(json.dumps({"version": CHECKPOINT_VERSION, "tiles": tiles}))
        return tiles

    def _fingerprint_of(self, start: int, stop: int) -> str:
        widened = with_reach(self._times, start, stop, self._setup.reading.persistence)
        return self._planner.fingerprint(*widened)

    def _valid_stretches(self) -> dict[int, list[Stretch]]:
        candidates = defaultdict(list)
        for path in self._folder.iterdir():
            if match := _STRETCH_FILE.fullmatch(path.name):
                start = int(np.searchsorted(self._times, int(match[2])))
                stop = int(np.searchsorted(self._times, int(match[3]), "right"))
                stretch = Stretch(int(match[1]), start, stop)
                if start < stop and self._path(stretch) == path:
                    candidates[stretch.tile].append(stretch)
        return {tile: self._whole_cover(candidates[tile]) for tile in range(len(self.tiles))}

    def _whole_cover(self, candidates: list[Stretch]) -> list[Stretch]:
        chosen = _best_cover(candidates)
        damaged = [one for one in chosen if not self._file(one).is_whole()]
        for one in damaged:
            self._path(one).unlink()
        return self._whole_cover([s for s in candidates if s not in damaged]) if damaged else chosen

    def _path(self, stretch: Stretch) -> Path:
        tile, start, stop = stretch
        times = f"{self._times[start]}_{self._times[stop - 1]}"
        return self._folder / f"{tile}_{times}_{self._fingerprint(start, stop)}.npz"

    def missing(self, tile: int, start: int, stop: int) -> list[tuple[int, int]]:
        runs, at = [], start
        for saved in [*self._saved[tile], Stretch(tile, stop, stop)]:
            if at < min(saved.start, stop):
                runs.append((at, min(saved.start, stop)))
            at = max(at, saved.stop)
        return runs

    def _file(self, stretch: Stretch) -> SumFile:
        return SumFile(self._path(stretch), stretch.stop - stretch.start)

    def save(self, tile: int, start: int, sums: Sums) -> None:
        new = Stretch(tile, start, start + sums.steps)
        self._file(new).write(sums)
        for old in self._take_in(new):
            self._path(old).unlink(missing_ok=True)

    def saver(self, stretch: Stretch) -> Callable[[Sums], bool]:
        return partial(save_if_seen, self._marker, self._file(stretch))

    def note_saved(self, stretch: Stretch) -> None:
        self._take_in(stretch)
        self._is_shared = True

    @cached_property
    def _marker(self) -> Path:
        """Named as unfinished files are, and removed with them."""
        marker = self._folder / f".{uuid.uuid4().hex}.part"
        marker.touch()
        return marker

    def _take_in(self, new: Stretch) -> list[Stretch]:
        """Put a stretch in place of those inside it, and return them."""
        saved = self._saved[new.tile]
        inside = [s for s in saved if new.start <= s.start and s.stop <= new.stop]
        self._saved[new.tile] = sorted([new, *(s for s in saved if s not in inside)])
        return [old for old in inside if old != new]

    def totals(self, finish: Callable[[Sums], T], runner: Runner) -> Iterator[T]:
        """On the way, a large checkpoint is merged, and spare sums are cut to their budget."""
        in_use = self._in_use()
        compact = sum(path.stat().st_size for path in in_use) > self._limits.compact_bytes
        for path in in_use:
            with suppress(OSError):  # It may be a colleague's file.
                path.touch()
        merges = [self._merge(tile, compact) for tile in range(len(self.tiles))]
        if self._is_shared and len(merges) > 1:
            tasks = ((self._marker, merge, finish) for merge in merges)
            with closing(runner.map(_finish_if_seen, tasks)) as results:
                for merge, result in zip(merges, results, strict=True):
                    yield finish(merge()) if result is None else result
        else:
            yield from (finish(merge()) for merge in merges)
        trim_spare(self._all_folders(), self._in_use(), self._spare_bytes)

    def _merge(self, tile: int, compact: bool) -> Merge:
        saved, whole = self._saved[tile], None
        first, last = settled_steps(self._times, self._setup.reading.persistence)
        settled = slice(sum(s.start < first for s in saved), sum(s.stop <= last for s in saved))
        if compact and len(parts := saved[settled]) > 1:
            whole = Stretch(tile, parts[0].start, parts[-1].stop)
            self._take_in(whole)
        files = list(map(self._file, saved))
        return Merge(files, self._setup.step, settled, whole and self._file(whole))

    def _in_use(self) -> set[Path]:
        return {self._path(one) for saved in self._saved.values() for one in saved}

    def _all_folders(self) -> list[Path]:
        """The source's checkpoints, for any settings."""
        return [folder for folder in self._folder.parent.glob("*") if _KEY.fullmatch(folder.name)]


def _best_cover(candidates: list[Stretch]) -> list[Stretch]:
    """Stretches that don't overlap and hold the most steps, in the fewest files.

    Builds of other periods cut the record elsewhere, so the longest may not fit the others.
    """
    ordered = sorted(candidates, key=lambda one: one.stop)
    stops = [one.stop for one in ordered]
    best: list[tuple[int, list[Stretch]]] = [(0, [])]  # steps and choice, among the first n
    for one in ordered:
        steps, earlier = best[bisect_right(stops, one.start)]
        with_it = steps + one.stop - one.start, [*earlier, one]
        best.append(max(best[-1], with_it, key=lambda cover: (cover[0], -len(cover[1]))))
    return best[-1][1]


def _finish_if_seen(marker: Path, merge: Merge, finish: Callable[[Sums], T]) -> T | None:
    with suppress(OSError):  # The client then does it, or says why it can't.
        if marker.exists():
            return finish(merge())
    return None
