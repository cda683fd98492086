"""Eight float32 values that a kernel treats as one: a lane for each profile.

A kernel reads as if it took one profile at a time, with `where` in place of `if`. Its state stays
in vector registers, where LLVM's own vectoriser would keep it in memory. The operators + - * / and
`abs` give lanes, comparisons give flags, and flags take & | ~. A plain number stands for itself in
every lane. All of this works only inside kernels.
"""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from atlas._physics.compiled import kernel

LANES = 8
Lanes = Any
ByProfile = Annotated[np.ndarray, "contiguous float32 or int32, with profiles on the last axis"]

_FLOATS, _WORDS, _BITS = (
    ir.VectorType(item, LANES) for item in (ir.FloatType(), ir.IntType(32), ir.IntType(1))
)
_MANTISSA_BITS, _BIAS = 23, 127


class _Vector(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_LANES, _FLAGS = _Vector("lanes"), _Vector("flags")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _LANES else _BITS)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    number, zero = context.cast(builder, value, kind, types.float32), ir.IntType(32)(0)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, zero)
    return builder.shuffle_vector(first, first, _WORDS(None))


def _define(function: Any, count: int, result: Any, emit: Callable[..., Any]) -> Any:
    """Teach numba a function of `count` vectors or numbers. `emit` takes a builder and vectors."""
    # Operators on plain numbers remain numba's own.
    needs_vector = function.__module__ != __name__

    def result_of(*kinds: Any) -> Any:
        fit = all(isinstance(kind, _Vector | types.Number) for kind in kinds)
        has_vector = any(isinstance(kind, _Vector) for kind in kinds)
        return result if fit and (has_vector or not needs_vector) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    # numba reads the number of arguments off the function that gives the type.
    typers = (
        lambda a: result_of(a),
        lambda a, b: result_of(a, b),
        lambda a, b, c: result_of(a, b, c),
    )
    type_callable(function)(lambda context: typers[count - 1])
    mixes = [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]
    for kinds in mixes if count == 2 else [(_Vector if needs_vector else types.Any,) * count]:
        lower_builtin(function, *kinds)(lower)
    return function


def _primitive(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Kernels call the decorated function without its first argument, LLVM's builder."""
    return lambda emit: _define(emit, emit.__code__.co_argcount - 1, result, emit)


def _absolute(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f32")
    return builder.call(declared, [value])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _result, _emit in (
    ("add", _LANES, ir.IRBuilder.fadd),
    ("sub", _LANES, ir.IRBuilder.fsub),
    ("mul", _LANES, ir.IRBuilder.fmul),
    ("truediv", _LANES, ir.IRBuilder.fdiv),
    ("and", _FLAGS, ir.IRBuilder.and_),
    ("or", _FLAGS, ir.IRBuilder.or_),
):
    for _in_place in ("", "i"):
        _define(getattr(operator, f"__{_in_place}{_name}__"), 2, _result, _emit)
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define(getattr(operator, _name), 2, _FLAGS, _comparison(_sign))
_define(operator.invert, 1, _FLAGS, ir.IRBuilder.not_)
_define(abs, 1, _LANES, _absolute)


@_primitive(_LANES)
def full(builder: Any, number: Any) -> Any:
    return number


@_primitive(_LANES)
def where(builder: Any, flags: Any, when_true: Any, when_false: Any) -> Any:
    return builder.select(flags, when_true, when_false)


@_primitive(_FLAGS)
def present(builder: Any, x: Any) -> Any:
    """Where it is not NaN."""
    return builder.fcmp_ordered("ord", x, x)


@_primitive(types.boolean)
def any_of(builder: Any, flags: Any) -> Any:
    return cgutils.is_not_null(builder, builder.bitcast(flags, ir.IntType(LANES)))


@_primitive(_LANES)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one step where the processor has one."""
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")
    return builder.call(declared, [a, b, c])


@_primitive(_LANES)
def next_lanes(builder: Any, x: Any, following: Any) -> Any:
    """Each lane's neighbour. The last one's is the first lane of `following`."""
    return builder.shuffle_vector(x, following, _WORDS(list(range(1, LANES + 1))))


@_primitive(types.float32)
def spread(builder: Any, least: Any, most: Any) -> Any:
    """The greatest lane of one less the least lane of the other."""
    ends = []
    for sign, x in ((">", most), ("<", least)):
        for apart in (4, 2, 1):
            other = builder.shuffle_vector(x, x, _WORDS([n ^ apart for n in range(LANES)]))
            x = builder.select(builder.fcmp_ordered(sign, x, other), x, other)
        ends.append(builder.extract_element(x, ir.IntType(32)(0)))
    return builder.fsub(*ends)


@_primitive(_LANES)
def binary_exponent(builder: Any, x: Any) -> Any:
    """The floor of log2, for positive normal numbers."""
    stored = builder.lshr(builder.bitcast(x, _WORDS), _WORDS(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(stored, _WORDS(_BIAS)), _FLOATS)


@_primitive(_LANES)
def two_to_the(builder: Any, whole: Any) -> Any:
    """For whole numbers from −126 to 127, and never NaN."""
    stored = builder.add(builder.fptosi(whole, _WORDS), _WORDS(_BIAS))
    return builder.bitcast(builder.shl(stored, _WORDS(_MANTISSA_BITS)), _FLOATS)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    kind, array = kinds[0], context.make_array(kinds[0])(context, builder, values[0])
    *outer, at = (
        context.cast(builder, value, own, types.intp)
        for value, own in zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    )
    last = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], at.type(LANES))
    at = builder.select(builder.icmp_signed("<", at, last), at, last)
    first = cgutils.get_item_pointer(context, builder, kind, array, [*outer, at])
    vector = _FLOATS if kind.dtype == types.float32 else _WORDS
    return builder.bitcast(first, vector.as_pointer())


def _fits(array: Any, index: Any) -> bool:
    known = isinstance(array, types.Array) and array.dtype in (types.float32, types.int32)
    return known and array.layout == "C" and len(index) == array.ndim


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.load(_address(context, builder, signature.args, values), align=4)
        return stored if array.dtype == types.float32 else builder.sitofp(stored, _FLOATS)

    return (_LANES(array, index), emit) if _fits(array, index) else None


@intrinsic
def _store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = values[2] if array.dtype == types.float32 else builder.fptosi(values[2], _WORDS)
        builder.store(stored, _address(context, builder, signature.args, values), align=4)

    return (types.void(array, index, _LANES), emit) if _fits(array, index) else None


@intrinsic
def _load_nth(typing: Any, array: Any, nth: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        vectors = builder.bitcast(data, _FLOATS.as_pointer())
        return builder.load(builder.gep(vectors, [values[1]], inbounds=True), align=4)

    fits = isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"
    return (_LANES(array, types.intp), emit) if fits else None


# The nth run of lanes in a whole float32 array, with no care for its axes or its end.
load_nth: Any = _load_nth
# load(array, index) and store(array, index, lanes) take the items from that index on along the last
# axis. At its end they move back to fit, so the last few profiles are worked out twice: a kernel
# must not load what it has stored there.
load: Any = _load
store: Any = _store


def lanewise(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a kernel on lanes. Its `ByProfile` arrays are padded where they are too short."""
    compiled, kinds = kernel(function), function.__annotations__.values()
    by_profile = [n for n, kind in enumerate(kinds) if kind is ByProfile]

    @wraps(function)
    def call(*arguments: Any) -> None:
        short = [n for n in by_profile if arguments[n].shape[-1] < LANES]
        padded = list(arguments)
        for n in short:
            padded[n] = np.zeros((*arguments[n].shape[:-1], LANES), arguments[n].dtype)
            padded[n][..., : arguments[n].shape[-1]] = arguments[n]
        compiled(*padded)
        for n in short:
            arguments[n][...] = padded[n][..., : arguments[n].shape[-1]]

    return call
