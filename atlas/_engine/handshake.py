"""Make sure that workers run the same code as the client, and see the same files."""

import hashlib
import json
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atlas._support.errors import InputError, listing
from atlas._support.version import __version__

if TYPE_CHECKING:
    from atlas._sources.open.refs import FileRef

_FILES_TO_TRY = 16
_INSTALL = "Install the same llj-atlas on every worker, and restart them."


@cache
def code_version() -> str:
    """The version with a digest of the source, as two checkouts can share a version number."""
    digest = hashlib.blake2b(digest_size=4)
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()})"


def call(version: str, task: bytes) -> Any:
    """Run a pickled task on a worker, unless its llj-atlas differs from the client's `version`."""
    if version != code_version():
        raise InputError(f"a worker has llj-atlas {code_version()}, not {version}. {_INSTALL}")
    function, arguments = pickle.loads(task)
    return function(*arguments)


def _version_probe() -> Callable[[], str]:
    # A nested function is sent whole, so it also runs where llj-atlas is missing.
    def probe() -> str:
        import importlib

        try:
            return "llj-atlas " + importlib.import_module("atlas._engine.handshake").code_version()
        except Exception:
            return "no working llj-atlas"

    return probe


def _unseen(files: bytes) -> str:
    """Why this machine can't read one of the files, or ""."""
    from atlas._sources.open.remote.errors import explained
    from atlas._sources.open.remote.reading import filesystem

    for ref in pickle.loads(files):
        try:
            ref.check_unchanged()
            if ref.is_remote and not ref.is_zarr:
                system, path = filesystem(ref.url, json.loads(ref.options))
                system.info(path)
            elif not (ref.is_zarr or ref.payload):
                ref.open_bytes().close()
        except Exception as error:  # Each file system has errors of its own.
            why = explained(error) if ref.is_remote else getattr(error, "strerror", None) or error
            return f"{ref} ({why})"
    return ""


def check_workers(client: Any, files: Sequence["FileRef"]) -> None:
    mine = f"llj-atlas {code_version()}"
    versions = client.run(_version_probe(), on_error="ignore")
    if others := {worker: found for worker, found in versions.items() if found != mine}:
        found = listing((f"{worker} has {version}" for worker, version in others.items()), most=2)
        raise InputError(f"this is {mine}, but worker {found}. {_INSTALL}")
    some = [*files[:: len(files) // _FILES_TO_TRY + 1], *files[-1:]]
    answers = client.run(_unseen, pickle.dumps(some), on_error="ignore")
    if blind := {worker: why for worker, why in answers.items() if why}:
        raise InputError(
            f"worker {listing(blind, most=2)} can't see {next(iter(blind.values()))}. Put the data "
            "where every worker has it under the same path, or read it from a URL."
        )
