"""The scans of a source's files, kept so that a rebuild opens only new or changed ones.

It is a cache: one that is damaged, or was written by other code or for other keys, is ignored.
"""

import hashlib
import io
import json
import pickle
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from atlas._sources.open.refs import FileRef
from atlas._sources.scan_task import Scans

INDEX_VERSION = 3
# An atlas may come from someone else, so loading its index must run nothing but these.
_ALLOWED = {
    "atlas._geo.grid": {"Grid"},
    "atlas._sources.open.container": {"Variable"},
    "atlas._sources.open.grib_index": {"GribIndex"},
    "atlas._sources.open.refs": {"FileRef"},
    "atlas._sources.place.placement": {"Placement"},
    "atlas._sources.read.fields": {"Field", "Packing"},
    "atlas._sources.recognise.scan_result": {"Scan"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
}


class _DataOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if name not in _ALLOWED.get(module, ()):
            raise pickle.UnpicklingError(name)
        return super().find_class(module, name)


def index_bytes(scans: dict[FileRef, Scans], keys: str) -> bytes:
    """The index of the local files' scans. URLs may hold secrets, and change unannounced."""
    local = {ref: found for ref, found in scans.items() if ref.is_local and ref.options == "{}"}
    return _heading(keys) + zlib.compress(pickle.dumps(local, protocol=4), 1)


def read_index(path: Path, keys: str) -> dict[FileRef, Scans]:
    with suppress(Exception):  # Damage can surface as anything, and only costs a new scan.
        return dict(_DataOnly(io.BytesIO(zlib.decompress(_body(path, keys)))).load())
    return {}


def findings_bytes(findings: dict[str, str]) -> bytes:
    """The stored form of findings about files' values, keyed by digests of those files."""
    return _heading("findings") + json.dumps(findings).encode()


def read_findings(path: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, AttributeError):
        return {key: str(found) for key, found in json.loads(_body(path, "findings")).items()}
    return {}


def _body(path: Path, keys: str) -> bytes:
    """A stored file's content under its heading; empty if that is for other code or keys."""
    heading, _, body = path.read_bytes().partition(b"\n")
    return body if heading + b"\n" == _heading(keys) else b""


def _heading(keys: str) -> bytes:
    digest = hashlib.blake2b(_readers_code() + keys.encode(), digest_size=12).hexdigest()
    return f"llj-atlas scan index {INDEX_VERSION} {digest}\n".encode()


@cache
def _readers_code() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
