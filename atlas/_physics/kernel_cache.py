"""Compiled kernels on disk, for any number of processes and machines at once.

Numba's own cache has one index for all of a kernel's versions. Writers that race can leave it
pointing at code for other types or another processor, and locks don't hold on every shared file
system. Here each version is one file, named for all that it depends on and written in one step.
"""

import hashlib
import os
import pickle
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from atlas._support.writing import replacing

_SETTINGS: Any = numba.config
_HERE = Path(__file__).parent
_BESIDE_THE_CODE = _HERE / "__pycache__"
_SECONDS_TO_WAIT = 60  # for another process's compiler, before compiling too
_CHECKSUM_BYTES = 32
# Calls that need kernels soon. A process makes the last of them instead of waiting for another.
spare_work: list[Callable[[], object]] = []


def cache_on_disk(dispatcher: Any) -> None:
    """Have a numba dispatcher load and save its compiled code through a `_KernelCache`."""
    disk = dispatcher._cache = _KernelCache(dispatcher.py_func)
    compile_at_once = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, disk.turn(signature, dispatcher.targetctx.codegen()):
            return compile_at_once(signature)

    dispatcher.compile = compile_in_turn


class _KernelCache(NullCache):
    """One kernel's files. A file that can't be read or written only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        # Taken at import, so that it stands for the code that runs, whatever is edited later.
        self._subfolder = f"kernels-{_physics_digest()}"
        enclosed = (cell.cell_contents for cell in function.__closure__ or ())
        self._identity = (
            (function.__qualname__, function.__code__.co_firstlineno),
            _file_digest(Path(function.__code__.co_filename)),
            [getattr(x, "__name__", x) for x in enclosed],
            (sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__),
            _SETTINGS.BOUNDSCHECK,
        )

    def _file_name(self, signature: Any, codegen: Any) -> str:
        types = [
            (one.name, getattr(one, "fields", ())) for one in normalize_signature(signature)[0]
        ]
        key = repr((self._identity, types, codegen.magic_tuple()))  # The last names the processor.
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def _stored(self, name: str) -> bytes | None:
        for folder in _folders():
            with suppress(OSError):
                content = (folder / self._subfolder / name).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
        return None

    @contextmanager
    def turn(self, signature: Any, codegen: Any) -> Iterator[None]:
        """While another process of this machine compiles the same, do `spare_work`, or wait. That
        only saves time."""
        name = self._file_name(signature, codegen)
        with ExitStack() as stack:
            if self._stored(name) is None and (folder := _private_folder()):
                with suppress(OSError, NotImplementedError):  # A timeout is an OSError too.
                    lock = FileLock(folder / f"{name}.lock", _SECONDS_TO_WAIT)
                    while spare_work and _is_taken(lock):
                        spare_work.pop()()
                    stack.enter_context(lock)
                if self._stored(name) is not None:
                    stack.close()  # All who waited can load it at once.
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        code = self._stored(self._file_name(sig, target_context.codegen()))
        return code and CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        name, code = self._file_name(sig, cres.codegen), dumps(cres._reduce())
        for folder in _folders():
            with suppress(OSError):
                (folder / self._subfolder).mkdir(parents=True, exist_ok=True)
                with replacing(folder / self._subfolder / name) as temporary:
                    temporary.write_bytes(hashlib.sha256(code).digest() + code)
                self._remove_outdated()
                return

    def _remove_outdated(self) -> None:
        """Remove older kernels from beside the code. Other folders may serve other installations
        too."""
        for old in _BESIDE_THE_CODE.glob("kernels-*"):
            if old.name != self._subfolder:
                shutil.rmtree(old, ignore_errors=True)


def _is_taken(lock: Any) -> bool:
    with suppress(TimeoutError), lock.acquire(blocking=False):
        return False
    return True


def _folders() -> Iterator[Path]:
    """Where kernels are looked for, in order. They are saved in the first that takes them."""
    if _SETTINGS.CACHE_DIR:
        yield Path(_SETTINGS.CACHE_DIR)
    else:
        yield _BESIDE_THE_CODE
        yield Path(os.environ.get("ATLAS_CACHE") or platformdirs.user_cache_path("llj-atlas"))
    if folder := _private_folder():
        yield folder


def _private_folder() -> Path | None:
    """This user's folder among the machine's temporary files.

    None if another could write to it, as what is loaded from there is run.
    """
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user their own.
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"llj-atlas-kernels-{user}")
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        is_ours = stat.S_ISDIR(found.st_mode) and found.st_uid == user
        if user is None or (is_ours and not found.st_mode & 0o022):
            return folder
    return None


@cache
def _physics_digest() -> str:
    """A digest of this package's source, any of which a kernel may call."""
    digests = "".join(map(_file_digest, sorted(_HERE.rglob("*.py"))))
    return hashlib.sha256(digests.encode()).hexdigest()[:12]


@cache
def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
