"""Files of sums, which workers write and merge themselves where they see the folder."""

import os
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atlas._layers.sums import Sums
from atlas._support.writing import replacing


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
    """`marker` is a file that only this build's folder has: another disk may have the same path."""
    with suppress(OSError):  # The client then saves them, or says why it can't.
        if marker.exists():
            file.write(sums)
            return True
    return False


class Merge(NamedTuple):
    """A tile's files in order of time. Those in `settled` are merged into `compact`, if given."""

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
