"""Finished sums on disk, used again only for the same settings and the same files."""

import dataclasses
import hashlib
import json
import re
import shutil
import zipfile
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atlas._layers import registry
from atlas._layers.setup import Setup
from atlas._layers.sums import Sums
from atlas._sources.read.planner import Reader, Tile
from atlas._support.errors import InputError
from atlas._support.writing import replacing

CHECKPOINT_VERSION = 1
# Raise this when a correction changes any sum, so that no older sums are carried on.
_SCIENCE_REVISION = 1
_KEY = re.compile(r"[0-9a-f]{24}")
_SEGMENT = re.compile(r"(\d+)_(-?\d+)_(-?\d+)_([0-9a-f]+)\.npz")


class Segment(NamedTuple):
    """Sums for a tile's steps from `start` up to `stop`."""

    start: int
    stop: int
    path: Path


def settings_key(setup: Setup, reader: Reader) -> str:
    """Differs whenever the sums' meaning does. Titles, colours and the period are not in it."""
    science = dataclasses.asdict(setup)
    for rule in science["definitions"]:
        del rule["source"]
    for words in ("no_direction", "no_surface"):
        del science[words]
    if setup.moving_heights:  # WRF's nominal heights depend on the first time, and only pick levels
        science["heights"] = repr(setup.window_slice)
    grid = reader.layout.grid
    described = [
        _SCIENCE_REVISION,
        science,
        sorted(term.key for term in registry.terms(setup)),
        {quantity: list(levels) for quantity, levels in reader.wanted.items()},
        [grid.crs, *(f"{x:.7g}" for x in (*grid.extent, grid.dx, grid.dy))],
    ]
    digest = hashlib.blake2b(json.dumps(described, sort_keys=True).encode(), digest_size=12)
    digest.update(reader.layout.column.astype("<i8").tobytes())
    return digest.hexdigest()


class Checkpoint:
    """A folder a source and settings key: `tiles.json`, and a file for each segment."""

    def __init__(
        self, home: Path, setup: Setup, reader: Reader, tiles: list[Tile], fresh: bool
    ) -> None:
        self._folder, self._times = home / settings_key(setup, reader), reader.times
        self._reader, self._reach = reader, setup.persistence
        self._fingerprint = cache(self._fingerprint_of)
        if fresh:
            self._clear(keep=None)
        self._folder.mkdir(parents=True, exist_ok=True)
        self.tiles = self._stored_tiles(tiles)
        self.segments: dict[int, list[Segment]] = self._valid_segments()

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
        return self._reader.fingerprint(*with_reach(self._times, start, stop, self._reach))

    def _valid_segments(self) -> dict[int, list[Segment]]:
        candidates = defaultdict(list)
        for path in self._folder.iterdir():
            if match := _SEGMENT.fullmatch(path.name):
                start = int(np.searchsorted(self._times, int(match[2])))
                stop = int(np.searchsorted(self._times, int(match[3]), "right"))
                same = start < stop and self._path(int(match[1]), start, stop) == path
                if same and _is_whole(path):
                    candidates[int(match[1])].append(Segment(start, stop, path))
        valid: dict[int, list[Segment]] = {tile: [] for tile in range(len(self.tiles))}
        for tile, kept in valid.items():
            # A kill can leave a segment beside the longer one that replaces it.
            for one in sorted(candidates[tile], key=lambda s: s.start - s.stop):
                if all(one.stop <= other.start or other.stop <= one.start for other in kept):
                    kept.append(one)
            kept.sort()
        return valid

    def _path(self, tile: int, start: int, stop: int) -> Path:
        times = f"{self._times[start]}_{self._times[stop - 1]}"
        return self._folder / f"{tile}_{times}_{self._fingerprint(start, stop)}.npz"

    def missing(self, tile: int, start: int, stop: int) -> list[tuple[int, int]]:
        """The runs of steps between two that have no sums yet."""
        runs, at = [], start
        for segment in [*self.segments[tile], Segment(stop, stop, Path())]:
            if at < min(segment.start, stop):
                runs.append((at, min(segment.start, stop)))
            at = max(at, segment.stop)
        return runs

    def save(self, tile: int, start: int, sums: Sums) -> None:
        """Store sums, in place of the segments that they take in."""
        new = Segment(start, start + sums.steps, self._path(tile, start, start + sums.steps))
        with replacing(new.path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **sums.arrays)
        inside = [s for s in self.segments[tile] if new.start <= s.start and s.stop <= new.stop]
        self.segments[tile] = sorted([new, *(s for s in self.segments[tile] if s not in inside)])
        for old in inside:
            if old != new:
                old.path.unlink(missing_ok=True)

    def merged(self, segments: list[Segment], step: int) -> Sums:
        sums = Sums()
        for segment in segments:
            with np.load(segment.path) as stored:
                sums.extend(Sums(segment.stop - segment.start, dict(stored)), step)
        return sums

    def size(self) -> int:
        return sum(s.path.stat().st_size for segments in self.segments.values() for s in segments)

    def drop_stale(self) -> None:
        """Remove sums for other settings and older files, once these are complete."""
        self._clear(keep=self._folder)
        current = {s.path for segments in self.segments.values() for s in segments}
        for path in self._folder.iterdir():
            if path not in current and (_SEGMENT.fullmatch(path.name) or path.suffix == ".part"):
                path.unlink()

    def _clear(self, keep: Path | None) -> None:
        for folder in self._folder.parent.glob("*"):
            if folder != keep and _KEY.fullmatch(folder.name):
                shutil.rmtree(folder)


def with_reach(times: np.ndarray, start: int, stop: int, reach: int) -> tuple[int, int]:
    """Widen a run of steps by `reach` seconds on both sides."""
    first = np.searchsorted(times, times[start] - reach)
    return int(first), int(np.searchsorted(times, times[stop - 1] + reach, "right"))


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, OSError):
        return False
