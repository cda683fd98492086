"""The recipes and catalogs that ship with the package."""

import shutil
from pathlib import Path


def _folder(kind: str) -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled" / kind
    return installed if installed.is_dir() else package.parent / kind


def shipped(kind: str) -> dict[str, Path]:
    """The shipped "recipes" or "catalogs", by name."""
    return {path.stem: path for path in sorted(_folder(kind).glob("*.yaml"))}


def copy_shipped(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy them into a folder. Returns the files written, and those left alone as they exist."""
    written: list[Path] = []
    kept: list[Path] = []
    for kind in ("recipes", "catalogs"):
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for original in shipped(kind).values():
            copy = folder / kind / original.name
            if copy.exists():
                kept.append(copy)
            else:
                shutil.copyfile(original, copy)
                written.append(copy)
    return written, kept
