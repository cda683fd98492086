"""How kernels are compiled, and the constants that they share."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import extending

from atlas._physics.kernel_cache import cache_on_disk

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

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
Typed = tuple[Any, Callable[..., Any]]  # an intrinsic's signature, and what emits its code


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function for kernels to call. It is in their own file, or in this package."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel on first use, or load it from disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    cache_on_disk(dispatcher)
    return dispatcher
