"""Finished sums on disk, used again only for the same settings and the same files."""

import hashlib
import json
import re
import shutil
import uuid
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from atlas._engine.blocks import Limits, Stretch, cut_tiles, settled_steps
from atlas._engine.cases import Case
from atlas._engine.runners import Runner
from atlas._engine.settings_key import settings_key
from atlas._engine.store import T
from atlas._engine.sum_files import Merge, SumFile, save_if_seen, spare_budget, trim_spare
from atlas._layers.sums import Sums
from atlas._sources.read.planner import ReadPlanner, Tile
from atlas._sources.read.schedule import with_reach
from atlas._support.errors import InputError
from atlas._support.writing import replacing

CHECKPOINT_VERSION = 1
_KEY = re.compile(r"[0-9a-f]{24}")
_STRETCH_FILE = re.compile(r"(\d+)_(-?\d+)_(-?\d+)_([0-9a-f]+)\.npz")


class Checkpoints:
    """One source's checkpoints, for any settings: a folder each, named by its `settings_key`."""

    def __init__(self, home: Path, limits: Limits, fresh: bool) -> None:
        self._home, self._limits, self._spare_bytes = home, limits, spare_budget()
        self._opened: dict[str, Checkpoint] = {}
        for folder in self._folders() if fresh else ():
            shutil.rmtree(folder)

    def open(self, cases: Sequence[tuple[Case, ReadPlanner, str]]) -> list["Checkpoint"]:
        """The checkpoint of each case, given with its planner and the source that it is paired
        with.

        Cases with the same sums get the same one. New checkpoints take the tiles of an earlier one,
        so that one read can serve them all.
        """
        keys = [settings_key(case.plan, planner, other) for case, planner, other in cases]
        stored = [_stored_tiles(self._home / key) for key in keys]
        usual = next(filter(None, stored), None) or cut_tiles(cases[0][1], self._limits)
        for key, tiles, (case, planner, _) in zip(keys, stored, cases, strict=True):
            if key not in self._opened:
                folder = self._home / key
                tiles = tiles or _start(folder, usual)
                self._opened[key] = Checkpoint(folder, case, planner, tiles, self._limits)
        return [self._opened[key] for key in keys]

    def trim(self) -> None:
        """Cut the sums that this build did not use to their budget of disk."""
        in_use = {path for one in self._opened.values() for path in one.in_use()}
        trim_spare(self._folders(), in_use, self._spare_bytes)

    def _folders(self) -> list[Path]:
        return [folder for folder in self._home.glob("*") if _KEY.fullmatch(folder.name)]


def _stored_tiles(folder: Path) -> list[Tile]:
    """The tiles of a folder's sums, if it has any. Files added since may be chunked otherwise."""
    try:
        stored = json.loads((folder / "tiles.json").read_text())
        version, tiles = stored["version"], [Tile(*tile) for tile in stored["tiles"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if version > CHECKPOINT_VERSION:
        raise InputError(f"{folder} is from a newer llj-atlas. Upgrade, or use --fresh.")
    return tiles if any(folder.glob("*.npz")) else []


def _start(folder: Path, tiles: list[Tile]) -> list[Tile]:
    folder.mkdir(parents=True, exist_ok=True)
    for orphan in folder.glob("*.npz"):
        orphan.unlink()
    with replacing(folder / "tiles.json") as temporary:
        temporary.write_text(json.dumps({"version": CHECKPOINT_VERSION, "tiles": tiles}))
    return tiles


class Checkpoint:
    """A folder for one source and case: `tiles.json`, and a file of sums for each stretch."""

    def __init__(
        self, folder: Path, case: Case, planner: ReadPlanner, tiles: list[Tile], limits: Limits
    ) -> None:
        self._folder, self._times, self.tiles = folder, planner.times, tiles
        self._planner, self._case, self._setup = planner, case, case.plan.setup
        self._limits, self._fingerprint = limits, cache(self._fingerprint_of)
        self._is_shared = False  # whether workers have been seen to write here
        self._saved = self._valid_stretches()

    def _fingerprint_of(self, start: int, stop: int) -> str:
        widened = with_reach(self._times, start, stop, self._setup.reading.persistence)
        of_files = self._planner.fingerprint(*widened)
        chosen = self._case.between(self._times[start], self._times[stop - 1]).times
        if chosen is None:
            return of_files
        return hashlib.blake2b(of_files.encode() + chosen.tobytes(), digest_size=16).hexdigest()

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
        """A file that only this build's folder has, by which workers know that they see the
        folder."""
        marker = self._folder / f".{uuid.uuid4().hex}.part"
        marker.touch()
        return marker

    def _take_in(self, new: Stretch) -> list[Stretch]:
        """Record a new stretch in place of the saved ones inside it, and return those."""
        saved = self._saved[new.tile]
        inside = [s for s in saved if new.start <= s.start and s.stop <= new.stop]
        self._saved[new.tile] = sorted([new, *(s for s in saved if s not in inside)])
        return [old for old in inside if old != new]

    def totals(self, finish: Callable[[Sums], T], runner: Runner) -> Iterator[T]:
        """Yield `finish` of each tile's sums. On the way, a large checkpoint's files are merged."""
        in_use = self.in_use()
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

    def _merge(self, tile: int, compact: bool) -> Merge:
        saved, whole = self._saved[tile], None
        first, last = settled_steps(self._times, self._setup.reading.persistence)
        settled = slice(sum(s.start < first for s in saved), sum(s.stop <= last for s in saved))
        if compact and len(parts := saved[settled]) > 1:
            whole = Stretch(tile, parts[0].start, parts[-1].stop)
            self._take_in(whole)
        files = list(map(self._file, saved))
        return Merge(files, self._setup.step, settled, whole and self._file(whole))

    def in_use(self) -> set[Path]:
        return {self._path(one) for saved in self._saved.values() for one in saved}


def _best_cover(candidates: list[Stretch]) -> list[Stretch]:
    """Choose saved stretches that don't overlap and hold the most steps, in the fewest files.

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
