"""The smallest steps of kernels, each a few LLVM instructions that are put in place.

A helper is compiled apart for each signature, and an array's slice is much code to optimise.
A pointer is indexed like a row of an array, but has no size and takes no negative index.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

STRIP = 512  # profiles, whose rows of state stay in the nearest cache
LINE = 64  # bytes in a cache line
ROW = STRIP + LINE // 4  # Rows a power of two apart would fight for the cache's sets.

intrinsic: Callable[[Callable[..., Any]], Any] = _intrinsic
_Typed = tuple[Any, Callable[..., Any]]  # a signature, and the function that emits the code


def _pointer(context: Any, builder: Any, kind: Any, value: Any, indices: list) -> Any:
    array = context.make_array(kind)(context, builder, value)
    return cgutils.get_item_pointer(context, builder, kind, array, indices)


def _is_contiguous(array: Any, dimensions: int) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout) == (dimensions, "C")


@intrinsic
def tail(typing: Any, array: Any, start: Any) -> _Typed | None:
    """A pointer to `array[start:]`."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return _pointer(context, builder, array, values[0], values[1:])

    signature = types.CPointer(array.dtype)(array, types.intp)
    return (signature, emit) if _is_contiguous(array, 1) else None


@intrinsic
def row(typing: Any, array: Any, level: Any, start: Any) -> _Typed | None:
    """A pointer to `array[level, start:]`; or, for an array of one value a level, that value."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        pointer = _pointer(context, builder, array, values[0], values[1 : 1 + array.ndim])
        return pointer if array.ndim == 2 else builder.load(pointer)

    result = types.CPointer(array.dtype) if array.ndim == 2 else array.dtype
    signature = result(array, types.intp, types.intp)
    return (signature, emit) if _is_contiguous(array, array.ndim) and array.ndim < 3 else None


@intrinsic
def item(typing: Any, values: Any, i: Any) -> _Typed:
    """The value for profile `i`, from a pointer or a single value that `row` gave."""
    varies = isinstance(values, types.CPointer)

    def emit(context: Any, builder: Any, _: Any, given: list) -> Any:
        return builder.load(builder.gep(given[0], given[1:])) if varies else given[0]

    return (values.dtype if varies else values)(values, types.intp), emit


@intrinsic
def at_address(typing: Any, address: Any, start: Any, like: Any) -> _Typed:
    """A pointer to the values from `start` on, at an address. They have the type of `like`'s."""
    result = types.CPointer(like.dtype)

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        first = builder.inttoptr(values[0], context.get_value_type(result))
        return builder.gep(first, values[1:2])

    return result(types.intp, types.intp, like), emit


@intrinsic
def scratch(typing: Any, kind: Any) -> _Typed:
    """A pointer to room on the stack for a strip of `np.float32` or `np.int32`."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), size=ROW)
        pointer.align = LINE
        return pointer

    return types.CPointer(kind.dtype)(kind), emit


@intrinsic
def where(typing: Any, flag: Any, when_true: Any, when_false: Any) -> _Typed:
    """A choice of two values. Both are worked out first, so that it needs no branch."""
    kind = typing.unify_types(types.unliteral(when_true), types.unliteral(when_false))
    return kind(types.boolean, kind, kind), lambda _, builder, __, values: builder.select(*values)


def _first_if(compare: Callable[..., Any], typing: Any, *kinds: Any) -> _Typed:
    kind = typing.unify_types(*map(types.unliteral, kinds))

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        wins = context.get_function(compare, types.boolean(kind, kind))(builder, values)
        return builder.select(wins, *values)

    return kind(kind, kind), emit


@intrinsic
def lesser(typing: Any, x: Any, so_far: Any) -> _Typed:
    """The smaller of two numbers; `so_far` if `x` is NaN."""
    return _first_if(operator.lt, typing, x, so_far)


@intrinsic
def greater(typing: Any, x: Any, so_far: Any) -> _Typed:
    """The larger of two numbers; `so_far` if `x` is NaN."""
    return _first_if(operator.gt, typing, x, so_far)


@intrinsic
def update(typing: Any, state: Any, i: Any, value: Any) -> _Typed:
    """`state[i] = value`, for a float32 that may be `state[i]` itself, as `where` may give.

    LLVM would make that a masked store, which takes ten cycles on AMD's cores before Zen 4.
    Adding zero hides the pattern.
    """

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        first, index, given = values
        if isinstance(state, types.Array):
            first = context.make_array(state)(context, builder, first).data
        builder.store(builder.fadd(given, given.type(0)), builder.gep(first, [index]))

    return types.void(state, types.intp, types.float32), emit


@intrinsic
def reinterpreted(typing: Any, value: Any, kind: Any) -> _Typed:
    """A number's bits as a type of the same size, such as `np.uint32`."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind.dtype))

    return kind.dtype(value, kind), emit


@intrinsic
def byte_swapped(typing: Any, word: Any) -> _Typed:
    """An integer with its bytes in the opposite order."""
    return word(word), lambda _, builder, __, values: builder.bswap(values[0])
