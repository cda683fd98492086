"""How kernels are compiled, and the constants that they share."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock

# m/s. A speed difference this close to a threshold equals it.
TIE = np.float32(1e-4)
# m. A level this close to a height reaches it.
HEIGHT_TIE = np.float32(1e-3)
NAN = np.float32(np.nan)
INF = np.float32(np.inf)

# No fastmath: it breaks NaN tests, and would let results depend on where a block is cut.
# Without numba's runtime, kernels allocate nothing, count no references, and compile sooner.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_SHARED_CODE = (
    "compiled", "interpolation", "intrinsics", "logarithm", "packing", "strips"
)  # fmt: skip


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function for kernels to call. It is in their own file, or in `_SHARED_CODE`."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel on first use, through numba's disk cache where one is writable."""
    # The cache goes by name, and notices changes only in the kernel's own file.
    function.__qualname__ += f"_{_shared_digest()}"
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
    compile_unguarded = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        # Processes that write the cache together corrupt it. The one that waits finds it filled.
        with ExitStack() as stack:
            with suppress(OSError):
                stack.enter_context(_lock(dispatcher.stats.cache_path, function.__name__))
            return compile_unguarded(signature)

    dispatcher.compile = compile_alone
    return dispatcher


@cache
def _shared_digest() -> str:
    code = b"".join(Path(__file__).with_stem(name).read_bytes() for name in _SHARED_CODE)
    return hashlib.blake2b(code, digest_size=4).hexdigest()


@cache
def _lock(folder: str, name: str) -> FileLock:
    return FileLock(Path(folder) / f"{name}.lock", timeout=300)
