"""Files of sums: how they are written and merged, and how spare ones are kept within a budget."""

import os
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atlas._layers.sums import Sums
from atlas._support.errors import InputError
from atlas._support.writing import replacing

_BUDGET_MB = 2000  # for each source


class SumFile(NamedTuple):
    path: Path
    steps: int

    def write(self, sums: Sums) -> None:
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **sums.arrays)

    def read(self) -> Sums:
        with np.load(self.path) as stored:
            return Sums(self.steps, dict(stored))

    def is_whole(self) -> bool:
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.testzip() is None
        except (zipfile.BadZipFile, OSError):
            return False


def save_if_seen(marker: Path, file: SumFile, sums: Sums) -> bool:
    """Save sums from a worker that sees the build's `marker` file, and return whether it did.

    The folder's path alone proves nothing: another disk may have the same one.
    """
    with suppress(OSError):  # The client then saves them, or says why it can't.
        if marker.exists():
            file.write(sums)
            return True
    return False


class Merge(NamedTuple):
    """A task that merges a tile's files, in order of time. Those in `settled` are also saved as the
    one file `compact`, if that is given."""

    files: list[SumFile]
    step: int
    settled: slice
    compact: SumFile | None

    def __call__(self) -> Sums:
        files = list(self.files)
        if self.compact:
            self.compact.write(self._merged(files[self.settled]))
            for part in files[self.settled]:
                with suppress(OSError):
                    os.utime(part.path, (0, 0))  # Its work is in the merged sums, so it goes first.
            files[self.settled] = [self.compact]
        return self._merged(files)

    def _merged(self, files: list[SumFile]) -> Sums:
        sums = Sums()
        for file in files:
            sums.extend(file.read(), self.step)
        return sums


def spare_budget() -> int:
    """The bytes of disk that each source's unused sums may take."""
    text = os.environ.get("ATLAS_SPARE_MB") or str(_BUDGET_MB)
    try:
        budget = int(float(text) * 1e6)
    except (ValueError, OverflowError):
        budget = -1
    if budget < 0:
        raise InputError(f"ATLAS_SPARE_MB is '{text}'. Set it to 0 or more, or unset it.")
    return budget


def trim_spare(folders: list[Path], in_use: set[Path], budget: int) -> None:
    """Remove the sums that are not in use, but for the latest ones that fit in `budget` bytes."""
    spare = {p: p.stat() for folder in folders for p in folder.glob("*.npz") if p not in in_use}
    for path in sorted(spare, key=lambda path: spare[path].st_mtime_ns, reverse=True):
        budget -= spare[path].st_size
        if budget < 0:
            path.unlink()
    for folder in folders:
        for unfinished in folder.glob(".*.part"):
            unfinished.unlink()
        if not any(folder.glob("*.npz")):
            shutil.rmtree(folder)
