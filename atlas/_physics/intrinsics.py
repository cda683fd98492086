"""The smallest steps of kernels, each a few LLVM instructions that are put in place.

A helper is compiled apart for each signature, and an array's slice is much code to optimise.
A pointer is indexed like a row of an array, but has no size and takes no negative index.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from atlas._physics.compiled import Typed, intrinsic
from atlas._physics.lanes import LanesType


def _pointer(context: Any, builder: Any, kind: Any, value: Any, indices: list) -> Any:
    array = context.make_array(kind)(context, builder, value)
    return cgutils.get_item_pointer(context, builder, kind, array, indices)


def _is_contiguous(array: Any, dimensions: int) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout) == (dimensions, "C")


@intrinsic
def tail(typing: Any, array: Any, start: Any) -> Typed | None:
    """A pointer to `array[start:]`."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return _pointer(context, builder, array, values[0], values[1:])

    signature = types.CPointer(array.dtype)(array, types.intp)
    return (signature, emit) if _is_contiguous(array, 1) else None


@intrinsic
def row(typing: Any, array: Any, level: Any, start: Any) -> Typed | None:
    """A pointer to `array[level, start:]`."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return _pointer(context, builder, array, values[0], values[1:])

    signature = types.CPointer(array.dtype)(array, types.intp, types.intp)
    return (signature, emit) if _is_contiguous(array, 2) else None


@intrinsic
def at_address(typing: Any, address: Any, start: Any, like: Any) -> Typed:
    """A pointer to the values from `start` on, at an address. They have the type of `like`'s."""
    result = types.CPointer(like.dtype)

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        first = builder.inttoptr(values[0], context.get_value_type(result))
        return builder.gep(first, values[1:2])

    return result(types.intp, types.intp, like), emit


def _like(example: Any, number: Any) -> Any:
    """The type `number`, as lanes if the type `example` is lanes."""
    return LanesType(number) if isinstance(example, LanesType) else number


@intrinsic
def where(typing: Any, flag: Any, when_true: Any, when_false: Any) -> Typed:
    """A choice of two values. Both are worked out first, so that it needs no branch."""
    kind = typing.unify_types(types.unliteral(when_true), types.unliteral(when_false))
    kind = kind if isinstance(kind, LanesType) else _like(flag, kind)
    signature = kind(_like(flag, types.boolean), kind, kind)
    return signature, lambda _, builder, __, values: builder.select(*values)


def _first_if(compare: Callable[..., Any], typing: Any, *kinds: Any) -> Typed:
    kind = typing.unify_types(*map(types.unliteral, kinds))

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        wins = context.get_function(compare, _like(kind, types.boolean)(kind, kind))(
            builder, values
        )
        return builder.select(wins, *values)

    return kind(kind, kind), emit


@intrinsic
def lesser(typing: Any, x: Any, so_far: Any) -> Typed:
    """The smaller of two numbers; `so_far` if `x` is NaN."""
    return _first_if(operator.lt, typing, x, so_far)


@intrinsic
def greater(typing: Any, x: Any, so_far: Any) -> Typed:
    """The larger of two numbers; `so_far` if `x` is NaN."""
    return _first_if(operator.gt, typing, x, so_far)


@intrinsic
def reinterpreted(typing: Any, value: Any, kind: Any) -> Typed:
    """A number's bits as a type of the same size, such as `np.uint32`."""
    result = _like(value, kind.dtype)

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value, kind), emit


@intrinsic
def converted(typing: Any, whole: Any, kind: Any) -> Typed:
    """A whole number as `np.int32` or `np.float32`."""
    result = _like(whole, kind.dtype)

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        is_whole = kind.dtype == types.int32
        return values[0] if is_whole else builder.sitofp(values[0], context.get_value_type(result))

    return result(_like(whole, types.int32), kind), emit


@intrinsic
def byte_swapped(typing: Any, word: Any) -> Typed:
    """An integer with its bytes in the opposite order."""
    return word(word), lambda _, builder, __, values: builder.bswap(values[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Typed:
    """The place of an integer's lowest set bit, from 0."""
    return word(word), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)
