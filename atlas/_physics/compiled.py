"""How kernels are compiled, and the constants that they share."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.extending import intrinsic

# Profiles a kernel works on at once. They are the innermost axis, which LLVM vectorises.
STRIP = 512
# m/s. A speed difference this close to a threshold equals it.
TIE = np.float32(1e-4)
# m. A level this close to a height reaches it.
HEIGHT_TIE = np.float32(1e-3)
NAN = np.float32(np.nan)
INF = np.float32(np.inf)

# No fastmath: it breaks NaN tests, and would let results depend on where a block is cut.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@intrinsic
def _select(context: Any, condition: Any, when_true: Any, when_false: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        if isinstance(when_false, numba.types.Float):
            return builder.fadd(chosen, chosen.type(0.0))
        return chosen

    return when_false(numba.boolean, when_false, when_false), generate


# `a if condition else b` without a branch, in the type of b. Storing "new or old" otherwise
# becomes a conditional store, which LLVM leaves scalar or masks: 5 to 20 times slower on AMD.
# Adding zero to the choice hides that pattern from it.
select: Any = _select


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels of the same file call."""
    return numba.njit(**_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel on first use, through numba's disk cache where one is writable."""
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return helper(function)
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
def _lock(folder: str, name: str) -> FileLock:
    return FileLock(Path(folder) / f"{name}.lock", timeout=300)
