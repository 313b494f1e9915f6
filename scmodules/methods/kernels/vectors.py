"""Short vectors for the kernels: a few numbers, or lanes, that one instruction works on together.

A recursive filter cannot be spread over time, but it can over bands and components, and the compiler does not find that
by itself. These are LLVM's own vector types, so they work on any processor. Arithmetic and comparisons go lane by lane,
and a plain number stands for itself in every lane. An index counts an array's elements as they lie in memory, so the
array must be contiguous. Bounds are checked only with `NUMBA_BOUNDSCHECK=1`.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import config, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from scmodules.methods.compiled import inlined

Vector = Any
"""It exists only in compiled code."""
unsigned = cast(Callable[[Any], int], uint64)
"""An index of this type spares the test for one that counts from the end."""
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{count} x {dtype}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _shuffled(builder: Any, value: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes)))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if given == wanted or not isinstance(wanted, _VectorType):
        return context.cast(builder, value, given, wanted)
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), _INDEX(0))
    return _shuffled(builder, first, [0] * wanted.count)


def _common(*kinds: Any) -> _VectorType | None:
    """Return the one type of vector among them, if the others are numbers."""
    first, *others = {kind for kind in kinds if not isinstance(kind, types.Number)} or {None}
    return first if isinstance(first, _VectorType) and not others else None


def _define(operation: Any, build: Callable[..., Any], compares: bool = False) -> None:
    def typer(left: Any, right: Any) -> _VectorType | None:
        kind = _common(left, right)
        return _VectorType(types.boolean, kind.count) if kind and compares else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        assert kind
        return build(builder, *(_as_vector(context, builder, *each, kind) for each in zip(values, signature.args)))

    type_callable(operation)(lambda context: typer)
    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *operands)(lower)


def _define_all() -> None:
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for prefix in ("", "i"):
            _define(
                getattr(operator, prefix + name), lambda b, x, y, i=instruction: getattr(b, i)(x, y, flags=["contract"])
            )
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(getattr(operator, name), lambda b, x, y, sign=sign: b.fcmp_ordered(sign, x, y), compares=True)
    _define(operator.ne, lambda b, x, y: b.fcmp_unordered("!=", x, y), compares=True)
    _define(operator.and_, lambda b, x, y: b.and_(x, y))
    _define(operator.or_, lambda b, x, y: b.or_(x, y))


_define_all()


def _address(context: Any, builder: Any, kind: Any, values: Any, count: int) -> Any:
    array = context.make_array(kind)(context, builder, values[0])
    index = values[1]
    if config.BOUNDSCHECK:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    first = builder.gep(array.data, [index])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _converted(builder: Any, value: Any, element: Any) -> Any:
    """Convert a vector between single and double precision."""
    if value.type.element == element:
        return value
    convert = builder.fpext if element == ir.DoubleType() else builder.fptrunc
    return convert(value, ir.VectorType(element, value.type.count))


def _loader(count: int, lanes: Sequence[int]) -> Any:
    def load(_: Any, array: Any, index: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _shuffled(builder, builder.load(_address(context, builder, array, values, count), align=1), lanes)

        return (_VectorType(array.dtype, len(lanes))(array, types.intp), lower) if array.layout == "C" else None

    return intrinsic(load)


def _storer(count: int) -> Any:
    def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            value = _converted(builder, _shuffled(builder, values[2], range(count)), context.get_data_type(array.dtype))
            builder.store(value, _address(context, builder, array, values, count), align=1)

        return (types.void(array, types.intp, vector), lower) if array.layout == "C" else None

    return intrinsic(store)


load3, load4, load8 = _loader(3, (0, 1, 2, 2)), _loader(4, range(4)), _loader(8, range(8))
"""(array, index). Three components fill four lanes, with the last one twice."""
store3, store4, store8 = map(_storer, (3, 4, 8))
"""(array, index, vector). The first lanes are stored, in the array's precision."""


def _lane_by_lane(name: str) -> Any:
    def apply(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            suffix = (
                f"v{value.count}f{value.dtype.bitwidth}" if isinstance(value, _VectorType) else f"f{value.bitwidth}"
            )
            kind = ir.FunctionType(values[0].type, [values[0].type])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), values)

        return value(value), lower

    return intrinsic(apply)


absolute, floor = map(_lane_by_lane, ("fabs", "floor"))


def _repeater(count: int) -> Any:
    def repeat(_: Any, number: Any) -> Any:
        kind = _VectorType(number, count)
        return kind(number), lambda context, builder, _, values: _as_vector(context, builder, values[0], number, kind)

    return intrinsic(repeat)


four, eight = map(_repeater, (4, 8))
"""(number). A vector with it in every lane."""


@intrinsic
def vector_of(_: Any, numbers: Any) -> Any:
    """Make a vector of a tuple of numbers."""
    kind = _VectorType(numbers.dtype, numbers.count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(context.get_value_type(kind), ir.Undefined)
        for place, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            vector = builder.insert_element(vector, number, _INDEX(place))
        return vector

    return kind(numbers), lower


@intrinsic
def single(_: Any, vector: Any) -> Any:
    """Convert a vector to single precision."""
    kind = _VectorType(types.float32, vector.count)
    return kind(vector), lambda _, builder, __, values: _converted(builder, values[0], ir.FloatType())


@intrinsic
def double(_: Any, vector: Any) -> Any:
    """Convert a vector to double precision."""
    kind = _VectorType(types.float64, vector.count)
    return kind(vector), lambda _, builder, __, values: _converted(builder, values[0], ir.DoubleType())


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    return vector.dtype(vector, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), lower


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Choose lane by lane, as `np.where` does. One of the two choices must be a vector."""
    kind = _common(chosen, other) if isinstance(mask, _VectorType) else types.float64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, other))
        return builder.select(values[0], *(_as_vector(context, builder, value, given, kind) for value, given in pairs))

    return kind and (kind(mask, chosen, other), lower)


@intrinsic
def mantissa_and_exponent(_: Any, vector: Any) -> Any:
    """Split positive numbers into a mantissa from 1 to 2, and a power of two."""
    width = vector.dtype.bitwidth
    digits, bias = (52, 1023) if width == 64 else (23, 127)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, whole = values[0].type, ir.VectorType(ir.IntType(width), vector.count)
        bits = builder.bitcast(values[0], whole)

        def constant(number: int) -> Any:
            return ir.Constant(whole, [number] * vector.count)

        mantissa = builder.or_(builder.and_(bits, constant((1 << digits) - 1)), constant(bias << digits))
        # Its exponent's bits, as the last of a number's mantissa, add their value to that number.
        raised = builder.or_(builder.lshr(bits, constant(digits)), constant((bias + digits) << digits))
        exponent = builder.fsub(builder.bitcast(raised, kind), ir.Constant(kind, [2.0**digits + bias] * vector.count))
        return context.make_tuple(builder, signature.return_type, (builder.bitcast(mantissa, kind), exponent))

    return types.UniTuple(vector, 2)(vector), lower


@inlined
def larger(one: Vector, other: Vector) -> Vector:
    """Compare lane by lane. Where the first is NaN, return the other."""
    return where(one > other, one, other)


@inlined
def smaller(one: Vector, other: Vector) -> Vector:
    """Compare lane by lane. Where the first is NaN, return the other."""
    return where(one < other, one, other)
