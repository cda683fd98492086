"""Lanes: one number for each of 16 neighbouring profiles, held in the processor's vector registers.

A kernel takes the profiles 16 at a time, and is written as if for one: it loops over the levels and
keeps what it knows in plain variables. Arithmetic and comparisons work lane by lane, in float32 or
int32, and a plain number counts for every lane. `where` takes the place of `if`. A branch on
`every` may save work, but must change no lane's result.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from atlas._physics.compiled import Typed, intrinsic

LANES = 16
Lanes = Any  # for annotations
_INDEX, _WIDTH = ir.IntType(32), cgutils.intp_t(LANES)
# LLVM's instruction for float32 lanes, and for int32 or boolean ones.
_ARITHMETIC = {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", ""),
    "lshift": ("", "shl"),
    "rshift": ("", "ashr"),
    "and_": ("", "and_"),
    "or_": ("", "or_"),
}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}


class LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        kinds = {types.Boolean: types.boolean, types.Integer: types.int32}
        usual = next((x for kind, x in kinds.items() if isinstance(number, kind)), types.float32)
        self.dtype = number if number == types.uint32 else usual
        super().__init__(f"lanes({self.dtype})")

    def can_convert_from(self, typing: Any, other: Any) -> Any:
        is_whole = isinstance(other, types.Integer | types.Boolean)
        fits = is_whole or (isinstance(other, types.Float) and self.dtype == types.float32)
        return Conversion.safe if fits else None

    def unify(self, typing: Any, other: Any) -> Any:
        return self if self.can_convert_from(typing, other) else None


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, LANES))


def _in_every_lane(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, LANES)(None))


@lower_cast(types.Number, LanesType)
@lower_cast(types.Boolean, LanesType)
def _spread(context: Any, builder: Any, given: Any, wanted: LanesType, value: Any) -> Any:
    return _in_every_lane(builder, context.cast(builder, value, given, wanted.dtype))


def _define(name: str, emit: Callable[..., Any], result: Any = None) -> None:
    """Give lanes the operator of this name, also in place, and with a number on either side."""
    in_place = getattr(operator, f"i{name.rstrip('_')}", None)
    for function in filter(None, (getattr(operator, name), in_place)):

        @type_callable(function)
        def _(typing: Any) -> Any:
            def signature(a: Any, b: Any) -> Any:
                is_ours = isinstance(a, LanesType) or isinstance(b, LanesType)
                kind = typing.unify_types(a, b) if is_ours else None
                return kind and (result or kind)(kind, kind)

            return signature

        @lower_builtin(function, LanesType, LanesType)
        def _(context: Any, builder: Any, signature: Any, values: list) -> Any:
            return emit(builder, signature.args[0].dtype, *values)


def _arithmetic(names: tuple[str, str]) -> Callable[..., Any]:
    return lambda builder, dtype, a, b: getattr(builder, names[dtype != types.float32])(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    of_floats = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"  # NaN differs from all.
    names = {types.float32: of_floats, types.uint32: "icmp_unsigned"}
    return lambda builder, dtype, a, b: getattr(builder, names.get(dtype, "icmp_signed"))(
        sign, a, b
    )


for _name, _instructions in _ARITHMETIC.items():
    _define(_name, _arithmetic(_instructions))
for _name, _sign in _COMPARISONS.items():
    _define(_name, _comparison(_sign), LanesType(types.boolean))


@type_callable(abs)
def _abs_type(typing: Any) -> Any:
    return lambda x: x if x == LanesType(types.float32) else None


@lower_builtin(abs, LanesType)
def _abs(context: Any, builder: Any, signature: Any, values: list) -> Any:
    return _call(builder, f"llvm.fabs.v{LANES}f32", values[0].type, *values)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@intrinsic
def lanes(typing: Any, number: Any) -> Typed:
    """A number in every lane."""
    kind = LanesType(number)
    return kind(kind), lambda _, __, ___, values: values[0]


@intrinsic
def in_lane(typing: Any, values: Any, lane: Any) -> Typed:
    """The number in one lane."""
    signature = values.dtype(values, types.intp)
    return signature, lambda _, builder, __, given: builder.extract_element(*given)


@intrinsic
def bits(typing: Any, flags: Any) -> Typed:
    """Boolean lanes as an integer, with the first lane in its lowest bit."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), cgutils.intp_t)

    return types.intp(flags), emit


@intrinsic
def every(typing: Any, flags: Any) -> Typed:
    """Whether all lanes are true."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        return _call(builder, f"llvm.vector.reduce.and.v{LANES}i1", ir.IntType(1), *values)

    return types.boolean(flags), emit


class _Place:
    """Where the lanes at an index of an array lie. Those that a row's end cuts short go by way of
    the stack."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, index: list) -> None:
        array, (*rows, column) = context.make_array(kind)(context, builder, value), index
        width = cgutils.unpack_tuple(builder, array.shape)[-1]
        column = builder.select(builder.icmp_signed(">", width, _WIDTH), column, column.type(0))
        self.first = cgutils.get_item_pointer(context, builder, kind, array, [*rows, column])
        self.left = builder.sub(width, column)
        self.fits = builder.icmp_signed(">=", self.left, _WIDTH)
        vector = context.get_value_type(LanesType(kind.dtype))
        self.whole = builder.bitcast(self.first, vector.as_pointer())
        self.spare = cgutils.alloca_once(builder, vector)


def _holds_lanes(array: Any, index: tuple) -> bool:
    fits = isinstance(array, types.Array) and (array.ndim, array.layout) == (len(index), "C")
    return fits and array.dtype in (types.float32, types.int32)


@intrinsic
def load(typing: Any, array: Any, *index: Any) -> Typed | None:
    """The lanes at `array[level, at:]` or `array[at:]`. Past the row's end, they repeat the first.

    An array no wider than the lanes serves for every `at`, as fixed heights do.
    """

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        place = _Place(context, builder, array, values[0], cgutils.unpack_tuple(builder, values[1]))
        with cgutils.if_unlikely(builder, builder.not_(place.fits)):
            builder.store(_in_every_lane(builder, builder.load(place.first)), place.spare)
            cgutils.raw_memcpy(builder, place.spare, place.first, place.left, 4)
        return builder.load(builder.select(place.fits, place.whole, place.spare), align=4)

    if not _holds_lanes(array, index):
        return None
    return LanesType(array.dtype)(array, types.StarArgUniTuple(types.intp, len(index))), emit


@intrinsic
def store(typing: Any, value: Any, array: Any, *index: Any) -> Typed | None:
    """Put lanes at `array[level, at:]` or `array[at:]`, as far as the row goes."""

    def emit(context: Any, builder: Any, _: Any, values: list) -> None:
        place = _Place(context, builder, array, values[1], cgutils.unpack_tuple(builder, values[2]))
        builder.store(values[0], builder.select(place.fits, place.whole, place.spare), align=4)
        with cgutils.if_unlikely(builder, builder.not_(place.fits)):
            cgutils.raw_memcpy(builder, place.first, place.spare, place.left, 4)

    if not _holds_lanes(array, index):
        return None
    indices = types.StarArgUniTuple(types.intp, len(index))
    return types.void(LanesType(array.dtype), array, indices), emit


@intrinsic
def lanes_at(typing: Any, pointer: Any) -> Typed:
    """The lanes that start at a pointer. All of them must exist."""
    kind = LanesType(pointer.dtype)

    def emit(context: Any, builder: Any, _: Any, values: list) -> Any:
        whole = builder.bitcast(values[0], context.get_value_type(kind).as_pointer())
        return builder.load(whole, align=4)

    return kind(pointer), emit
