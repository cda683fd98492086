"""A record of the local files that served a recipe, which spares asking NREL's bucket again."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from atlas._fetch.downloads import Downloads, Watcher
from atlas._recipe.loading import Recipe
from atlas._sources.origins import Origin
from atlas._support.version import __version__
from atlas._support.writing import replacing, write_json

_VERSION = 1
_WITHOUT_EFFECT = ("name", "title", "sources", "products", "style", "zones", "farm", "mask")


class Receipt:
    """A cached list of the local files that served a recipe. An unreadable one counts as none."""

    def __init__(self, folder: Path, recipe: Recipe, remote: Origin) -> None:
        keys = {k: v for k, v in recipe.resolved().items() if k not in _WITHOUT_EFFECT}
        asked = repr((keys, remote.patterns, remote.spec.fingerprint(), __version__))
        digest = hashlib.blake2b(asked.encode(), digest_size=8).hexdigest()
        self.folder, self._path = folder, folder / f".served_{digest}.json"
        # Without an end, the bucket may have gained years since.
        self._is_final = recipe.keys.period.end is not None

    def files_there(self) -> int:
        """The number of files on the receipt if all are still there, and otherwise 0."""
        try:
            stored = json.loads(self._path.read_text("utf-8"))
            names = stored["files"] if stored["version"] == _VERSION and self._is_final else []
        except (OSError, ValueError, KeyError, TypeError):
            return 0
        return len(names) if all((self.folder / name).exists() for name in names) else 0

    def write(self, paths: Iterable[Path]) -> None:
        names = [path.relative_to(self.folder).as_posix() for path in paths]
        with replacing(self._path) as temporary:
            write_json(temporary, {"version": _VERSION, "files": names})


class AllThere(Downloads):
    def __init__(self, files: int) -> None:
        self._files = files

    def survey(self) -> tuple[list, int]:
        return [], self._files

    def attend(self, piece: Any, watcher: Watcher) -> bool:
        return True
