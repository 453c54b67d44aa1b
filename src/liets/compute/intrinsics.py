"""Fixed-width vectors for Numba kernels.

LLVM does not find these patterns in scalar code. They are written in its portable vector IR, so they
become AVX-512, AVX2 or NEON as the processor allows. Indices are flat and unchecked, into C-ordered arrays.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_I1, _I32 = ir.IntType(1), ir.IntType(32)


class Vector(types.Type):
    """Numba's type for `width` lanes of `dtype`."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.width))


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """The address of element `args[1]` of the array `args[0]`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, vector.dtype), _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, vector.width), None))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    prototype = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)


def _loader(width: int) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        vector = Vector(array.dtype, width)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            lanes = context.get_value_type(vector)
            return builder.load(_address(context, builder, signature, args, lanes), align=1)

        return vector(array, index), emit

    return load


load4, load8, load16, load32 = (_loader(width) for width in (4, 8, 16, 32))


@intrinsic
def load16_offset(typing: Any, array: Any, index: Any, offset: Any) -> Any:
    """16 lanes, read `offset` bytes away from `array[index]`."""
    vector = Vector(array.dtype, 16)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(_address(context, builder, signature, args, ir.IntType(8)), [args[2]])
        return builder.load(builder.bitcast(address, context.get_value_type(vector).as_pointer()), align=1)

    return vector(array, index, offset), emit


@intrinsic
def flattened(typing: Any, array: Any) -> Any:
    """`array.reshape(-1)`, which in Numba calls a library that a bare kernel lacks."""
    flat = array.copy(ndim=1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole, result = context.make_array(array)(context, builder, args[0]), context.make_array(flat)(context, builder)
        context.populate_array(
            result,
            data=whole.data,
            shape=[whole.nitems],
            strides=[whole.itemsize],
            itemsize=whole.itemsize,
            meminfo=None,
        )
        return result._getvalue()

    return (flat(array), emit) if array.layout == "C" else None


@intrinsic
def peek(typing: Any, array: Any, index: Any) -> Any:
    """One element, without Python's test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, context.get_data_type(array.dtype)))

    return array.dtype(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=1)

    return (types.void(array, index, vector), emit) if array.dtype == vector.dtype else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, ir.IntType(8))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))

    return types.void(array, index), emit


@intrinsic
def fill4(typing: Any, value: Any) -> Any:
    """Four float32 lanes of `value`."""
    vector = Vector(types.float32, 4)
    return vector(value), lambda context, builder, _, args: _as_vector(context, builder, args[0], value, vector)


@intrinsic
def as_floats(typing: Any, vector: Any) -> Any:
    """Small unsigned lanes, or float32 ones, as float32."""
    floats = Vector(types.float32, vector.width)
    if vector == floats:
        return floats(vector), lambda context, builder, _, args: args[0]
    return floats(vector), lambda context, builder, _, args: builder.uitofp(args[0], context.get_value_type(floats))


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """`vector[index]`."""
    return vector.dtype(vector, index), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def with_lane(typing: Any, vector: Any, index: Any, value: Any) -> Any:
    """`vector`, with `value` in lane `index`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], context.cast(builder, args[2], value, vector.dtype), args[1])

    return vector(vector, index, value), emit


@intrinsic
def where_nonzero(typing: Any, condition: Any, vector: Any) -> Any:
    """`vector` in the lanes where the float vector `condition` is not zero, and zero elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keep = builder.fcmp_ordered("!=", args[0], ir.Constant(args[0].type, None))
        return builder.select(keep, args[1], ir.Constant(args[1].type, None))

    return vector(condition, vector), emit


@intrinsic
def subtract_where(typing: Any, vector: Any, bits: Any, amount: Any) -> Any:
    """Take `amount` from those of 32 uint16 lanes whose bit is set, stopping at zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.bitcast(context.cast(builder, args[1], bits, types.uint32), ir.VectorType(_I1, 32))
        less = _call(builder, "llvm.usub.sat.v32i16", args[0].type, args[0], args[2])
        return builder.select(mask, less, args[0])

    return vector(vector, bits, amount), emit


@intrinsic
def min_plus(typing: Any, best: Any, vector: Any, amount: Any) -> Any:
    """The lesser of `best` and `vector + amount`, in 32 uint16 lanes that do not overflow."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        added = _as_vector(context, builder, args[2], amount, vector)
        total = _call(builder, "llvm.uadd.sat.v32i16", args[1].type, args[1], added)
        return _call(builder, "llvm.umin.v32i16", args[0].type, args[0], total)

    return best(best, vector, amount), emit


@intrinsic
def any_above(typing: Any, vector: Any, limit: Any) -> Any:
    """Whether any of 32 unsigned lanes exceeds `limit`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.icmp_unsigned(">", args[0], _as_vector(context, builder, args[1], limit, vector))
        return builder.icmp_unsigned("!=", builder.bitcast(above, _I32), _I32(0))

    return types.boolean(vector, limit), emit


@intrinsic
def zero_lanes(typing: Any, vector: Any) -> Any:
    """One bit for each of 32 lanes, set where it is zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("==", args[0], ir.Constant(args[0].type, None)), _I32)

    return types.uint32(vector), emit


@intrinsic
def append_nonzero(typing: Any, array: Any, index: Any, values: Any, condition: Any) -> Any:
    """Pack at `array[index]` those of 16 uint32 `values` whose `condition` is not zero; return how many."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keep = builder.icmp_unsigned("!=", args[3], ir.Constant(args[3].type, None))
        address = _address(context, builder, signature, args, _I32)
        _call(builder, "llvm.masked.compressstore.v16i32", ir.VoidType(), args[2], address, keep)
        return builder.zext(builder.ctpop(builder.bitcast(keep, ir.IntType(16))), ir.IntType(64))

    return types.int64(array, index, values, condition), emit


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """The number of set bits, in a whole number or a vector of them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(word, Vector):
            whole = builder.bitcast(args[0], ir.IntType(word.width * word.dtype.bitwidth))
            return builder.trunc(builder.ctpop(whole), ir.IntType(64))
        return context.cast(builder, builder.ctpop(args[0]), word, types.int64)

    return types.int64(word), emit


def _define(symbol: Any, on_integers: str, on_floats: str = "") -> None:
    """Give vectors the binary operator `symbol`. A scalar operand fills every lane."""

    @type_callable(symbol)
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) else right if isinstance(right, Vector) else None

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    @lower_builtin(symbol, types.Number, Vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, pairs = signature.return_type, zip(args, signature.args, strict=True)
        instruction = on_floats if isinstance(vector.dtype, types.Float) else on_integers
        return getattr(builder, instruction)(*(_as_vector(context, builder, *pair, vector) for pair in pairs))


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "udiv", "fdiv")
