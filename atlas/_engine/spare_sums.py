"""Sums that the last build did not use are kept for a later one, within a budget of disk."""

import os
import shutil
from pathlib import Path

from atlas._support.errors import InputError

_BUDGET_MB = 2000  # for each source


def spare_budget() -> int:
    """In bytes."""
    text = os.environ.get("ATLAS_SPARE_MB") or str(_BUDGET_MB)
    try:
        budget = int(float(text) * 1e6)
    except (ValueError, OverflowError):
        budget = -1
    if budget < 0:
        raise InputError(f"ATLAS_SPARE_MB is '{text}'. Set it to 0 or more, or unset it.")
    return budget


def trim_spare(folders: list[Path], in_use: set[Path], budget: int) -> None:
    """Keep the spare sums that were used last, up to a number of bytes, and remove the others."""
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
