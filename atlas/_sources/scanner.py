"""Scan all files of a source: from an index where it has them, and on workers if they are many."""

import hashlib
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from atlas._geo.grid import Bounds
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.open.refs import FileRef
from atlas._sources.place.placement import Placement
from atlas._sources.scan_index import findings_bytes, index_bytes, read_findings, read_index
from atlas._sources.scan_task import Scans, overlaps, scan_files
from atlas._sources.source import Period
from atlas._support.progress import progress
from atlas._support.writing import replacing

_MANY_FILES = 100  # about a second of scanning
_FILES_A_TASK = 50, 500


@dataclass
class Scanner:
    name: str = "files"
    index: Path | None = None  # of an earlier build
    # Given some files and arguments of `scan_files`, it yields the results in order.
    spread: Callable[[Sequence[FileRef], list[tuple]], Iterable[list[Scans]]] | None = None
    shows_progress: bool = False
    keeps_index: bool = False
    looks_at_winds: bool = True  # whether a few may be read, to see if the levels were made up
    call: Callable[..., Any] = operator.call  # runs the function that reads them
    _new_index: bytes | None = None
    _new_findings: dict[str, str] = field(default_factory=dict)

    def scan(
        self, refs: Sequence[FileRef], spec: SourceSpec, region: Bounds | None, period: Period
    ) -> Scans:
        keys = repr((spec.variables, spec.group, spec.every, spec.utc_offset is None, region))
        stored = read_index(self.index, keys) if self.index else {}
        known = {ref: stored[ref] for ref in refs if ref in stored and _serves(stored[ref], period)}
        new = [ref for ref in refs if ref not in known]
        known.update(zip(new, self._scan_anew(new, spec, region, period), strict=True))
        _share_placements(known.values())
        if self.keeps_index and any(ref.is_local for ref in new):
            self._new_index = index_bytes(known, keys)
        return {member: scan for ref in refs for member, scan in known[ref].items()}

    def recall(self, key: str) -> str | None:
        """The finding that was kept under a key, in this run or by the earlier build."""
        earlier = read_findings(_findings_path(self.index)) if self.index else {}
        return (earlier | self._new_findings).get(key)

    def keep(self, key: str, finding: str) -> None:
        self._new_findings[key] = finding

    def save_index(self, path: Path) -> None:
        """Write the new scans and findings. A build calls this once it holds its folder."""
        findings = self._new_findings and findings_bytes(self._new_findings)
        for target, content in ((path, self._new_index), (_findings_path(path), findings)):
            if content:
                target.parent.mkdir(parents=True, exist_ok=True)
                with replacing(target) as temporary:
                    temporary.write_bytes(content)
        self._new_index = None

    def _scan_anew(
        self, refs: list[FileRef], spec: SourceSpec, region: Bounds | None, period: Period
    ) -> Iterator[Scans]:
        if len(refs) < _MANY_FILES:
            yield from scan_files(refs, spec, region, period)
            return
        size = int(np.clip(len(refs) // 40, *_FILES_A_TASK))
        spec = spec.model_copy(update={"files": None})  # which may list them all
        tasks = [(refs[n : n + size], spec, region, period) for n in range(0, len(refs), size)]
        batches = self.spread(refs, tasks) if self.spread else (scan_files(*one) for one in tasks)
        with progress(self.name, len(refs), self.shows_progress, unit="files") as advance:
            for batch in batches:
                advance(len(batch))
                yield from batch


def _findings_path(index: Path) -> Path:
    return index.parent.with_name("findings") / index.name


def _serves(scans: Scans, period: Period) -> bool:
    """Whether stored scans do for a period: a file outside an earlier one has no fields."""
    return all(
        one.fields or not (one.reach and overlaps(one.reach, period)) for one in scans.values()
    )


def _share_placements(every_file: Iterable[Scans]) -> None:
    """Make equal placements from different tasks one object, to be cut and compared once."""
    by_content: dict[bytes, Placement] = {}
    shared: dict[Placement, Placement] = {}
    for one in (f for scans in every_file for scan in scans.values() for f in scan.fields):
        if (own := one.placement) not in shared:
            digest = hashlib.blake2b(repr((own.grid, own.is_list, own.note, own.every)).encode())
            for array in (own.rows, own.cols, own.column, own.turn, own.sea):
                digest.update(b"none" if array is None else array.tobytes())
            shared[own] = by_content.setdefault(digest.digest(), own)
        one.placement = shared[own]
