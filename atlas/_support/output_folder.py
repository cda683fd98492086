"""An output folder that one command at a time writes, and that holds the old result or the new.

Products are written aside, then swapped in. The manifest lists them, so that a later run replaces
those files and no others.
"""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from atlas._support.errors import InputError, listing
from atlas._support.version import __version__
from atlas._support.writing import replacing, write_json, writing_to

MANIFEST = "manifest.json"
OUTPUT_VERSION = 1
_STATE = ".atlas"


class Output:
    """An output folder, locked within a `with` block. Write into `staging`, then `publish`."""

    def __init__(self, folder: Path, kind: str, inputs: Iterable[str] = ()) -> None:
        self.folder, self._kind = folder.expanduser().resolve(), kind
        self.state = self.folder / _STATE
        self.staging = self.state / "staging"
        self._journal = self.state / "publishing.json"
        self._beside = self.folder.with_name(f".{self.folder.name or 'root'}.atlas-swap")
        self._holds_inputs = any(Path(p).resolve().is_relative_to(self.folder) for p in inputs)
        self._lock = FileLock(self.state / "lock")

    def __enter__(self) -> "Output":
        self._refuse_to_overwrite([MANIFEST, "index.html"])
        try:
            with writing_to(self.folder, "--out"):
                self.state.mkdir(parents=True, exist_ok=True)
                self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another command is writing to {self.folder}. Wait for it, or choose another "
                "--out."
            ) from None
        self._clear_leftovers()
        self.staging.mkdir()
        return self

    def __exit__(self, *error: object) -> None:
        self._clear_leftovers()
        self._lock.release()

    def _clear_leftovers(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        # It holds products and hard links to the user's files, never a file's only name.
        shutil.rmtree(self._beside, ignore_errors=True)

    def earlier_inputs(self) -> dict[str, list[str]]:
        """The input files of the result that is in the folder now, by source."""
        try:
            sources = json.loads((self.folder / MANIFEST).read_text("utf-8"))["sources"]
            return {name: [x["file"] for x in one["inputs"]] for name, one in sources.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _ours(self) -> set[str]:
        """The names of the files in the folder that an earlier run wrote."""
        names: set[str] = set()
        for record in (self.folder / MANIFEST, self._journal):
            try:
                stored = json.loads(record.read_text("utf-8"))
                kind, version, files = stored["kind"], stored["format_version"], stored["files"]
            except (OSError, ValueError, KeyError, TypeError):
                continue
            if kind != self._kind:
                raise InputError(
                    f"{self.folder} holds the result of `atlas {kind}`. Choose another --out."
                )
            if version > OUTPUT_VERSION:
                raise InputError(
                    f"{self.folder} is from a newer llj-atlas. Upgrade, or choose another --out."
                )
            names.update(files)
        return names

    def _refuse_to_overwrite(self, names: Iterable[str]) -> None:
        ours, clashes = self._ours(), set()
        for name in names:
            if name not in ours and os.path.lexists(self.folder / name):
                clashes.add(name)
            for parent in Path(name).parents[:-1]:
                path = self.folder / parent
                if parent.as_posix() not in ours and (path.is_symlink() or path.is_file()):
                    clashes.add(parent.as_posix())
        if clashes:
            raise InputError(
                f"{self.folder} already holds {listing(sorted(clashes))}, which llj-atlas did not "
                "write and won't replace. Move that away, or choose another --out."
            )

    def publish(self, manifest: dict[str, Any]) -> None:
        """Add the manifest, and put the staged files in the place of the earlier ones."""
        new = sorted([*_files_in(self.staging), MANIFEST])
        stamp = {"kind": self._kind, "format_version": OUTPUT_VERSION, "llj_atlas": __version__}
        write_json(self.staging / MANIFEST, stamp | manifest | {"files": new})
        self._refuse_to_overwrite(new)
        old = self._ours()
        if not self._swap_folders(old):
            with replacing(self._journal) as temporary:
                write_json(temporary, stamp | {"files": sorted(old | set(new))})
            self._replace_files(old, new)
        self._journal.unlink(missing_ok=True)

    def _swap_folders(self, old: set[str]) -> bool:
        """Swap in the staged folder at once, with the user's files linked in. False if it can't."""
        # A shell would be left in the old folder, and linking an input would change its stamp.
        if Path.cwd().is_relative_to(self.folder) or self._holds_inputs:
            return False
        try:
            self.staging.rename(self._beside)
        except OSError:
            return False
        linked: list[Path] = []
        try:
            for folder, subfolders, names in os.walk(self.folder):
                inside = Path(folder).relative_to(self.folder)
                links = [name for name in subfolders if Path(folder, name).is_symlink()]
                theirs = [n for n in names + links if (inside / n).as_posix() not in old]
                if theirs or not (names or subfolders):
                    (self._beside / inside).mkdir(parents=True, exist_ok=True)
                    shutil.copymode(folder, self._beside / inside)
                for name in theirs:
                    os.link(Path(folder, name), self._beside / inside / name, follow_symlinks=False)
                    linked.append(self._beside / inside / name)
            shutil.copymode(self.folder, self._beside)
            _exchange(self._beside, self.folder)
        except (OSError, NotImplementedError):
            for path in linked:
                path.unlink()
            self._beside.rename(self.staging)
            return False
        for name in _files_in(self._beside):  # Anything saved there in the last moments.
            if name not in old and not os.path.lexists(self.folder / name):
                _move(self._beside / name, self.folder / name)
        return True

    def _replace_files(self, old: set[str], new: list[str]) -> None:
        """Remove all the old files, then move the new ones in.

        The manifest goes first and comes last, so that it never describes a mixture.
        """

        def entry_first(name: str) -> tuple[bool, bool]:
            return name != MANIFEST, name != "index.html"

        for name in sorted(old, key=entry_first):
            path = self.folder / name
            if ".." in Path(name).parts or not path.parent.resolve().is_relative_to(self.folder):
                continue
            path.unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (self.folder / parent).rmdir()
        for name in sorted(new, key=entry_first, reverse=True):
            _move(self.staging / name, self.folder / name)


def _files_in(folder: Path) -> list[str]:
    return [
        Path(parent, name).relative_to(folder).as_posix()
        for parent, _, names in os.walk(folder)
        for name in names
    ]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _exchange(one: Path, other: Path) -> None:
    """Swap two names atomically, where the system and the file system can."""
    swap, here = 2, -100  # RENAME_EXCHANGE or RENAME_SWAP, and AT_FDCWD
    library = ctypes.CDLL(None, use_errno=True) if sys.platform != "win32" else None
    if library is not None and hasattr(library, "renameat2"):
        failed = library.renameat2(here, bytes(one), here, bytes(other), swap)
    elif library is not None and hasattr(library, "renamex_np"):
        failed = library.renamex_np(bytes(one), bytes(other), swap)
    else:
        raise NotImplementedError
    if failed:
        raise OSError(ctypes.get_errno(), "can't exchange folders")
