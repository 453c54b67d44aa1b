"""The compiled forms of the vector operations in `liets.jit.simd`, which documents each of them.

LLVM does not find these patterns in scalar code. They are written in LLVM's portable vector IR, so they become AVX-512,
AVX2 or NEON instructions as the processor allows. Each function is a Numba intrinsic: it takes the types of the
arguments, and returns a signature and a function that emits the IR.
"""

import operator
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_I1 = ir.IntType(1)
_I8 = ir.IntType(8)
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


class Vector(types.Type):
    """The Numba type of a SIMD vector with `width` lanes of `dtype`."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.width))


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """Emit the address of flat element `args[1]` of the array `args[0]`, as a pointer to the LLVM type `pointee`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """Emit a vector with the scalar `value`, of Numba type `kind`, in every lane. A vector is returned unchanged."""
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, vector.dtype), _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, vector.width), None))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Emit a call to the LLVM intrinsic `name`, whose return type is `result`."""
    prototype = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)


def _loader(width: int) -> Any:
    """Make the Numba intrinsic that loads `width` consecutive elements of an array as a vector."""

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        vector = Vector(array.dtype, width)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            lanes = context.get_value_type(vector)
            return builder.load(_address(context, builder, signature, args, lanes), align=1)

        return vector(array, index), emit

    return load


load4 = _loader(4)
load8 = _loader(8)
load16 = _loader(16)
load32 = _loader(32)


@intrinsic
def load16_offset(typing: Any, array: Any, index: Any, offset: Any) -> Any:
    vector = Vector(array.dtype, 16)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(_address(context, builder, signature, args, ir.IntType(8)), [args[2]])
        return builder.load(builder.bitcast(address, context.get_value_type(vector).as_pointer()), align=1)

    return vector(array, index, offset), emit


@intrinsic
def flattened(typing: Any, array: Any) -> Any:
    flat = array.copy(ndim=1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.make_array(array)(context, builder, args[0])
        result = context.make_array(flat)(context, builder)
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
def borrowed(typing: Any, arguments: Any) -> Any:
    """Return a tuple of a kernel's arguments in which no array has an owner, so that no reference to it is counted.

    The caller must keep the arrays alive. This has no form in `simd`: only `compiler.dispatcher` uses it.
    """

    def without_owners(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        if isinstance(kind, types.BaseTuple):
            for index, member_kind in enumerate(kind):
                member = without_owners(context, builder, builder.extract_value(value, index), member_kind)
                value = builder.insert_value(value, member, index)
        return value

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = without_owners(context, builder, args[0], arguments)
        # Numba releases what an intrinsic returns. That does nothing to an array without an owner, but it would free
        # any other argument, such as a random generator, unless a reference is added here.
        context.nrt.incref(builder, arguments, result)
        return result

    return arguments(arguments), emit


@intrinsic
def peek(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, context.get_data_type(array.dtype)))

    return array.dtype(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=1)

    return (types.void(array, index, vector), emit) if array.dtype == vector.dtype else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, ir.IntType(8))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))

    return types.void(array, index), emit


@intrinsic
def fill4(typing: Any, value: Any) -> Any:
    vector = Vector(types.float32, 4)
    return vector(value), lambda context, builder, _, args: _as_vector(context, builder, args[0], value, vector)


@intrinsic
def as_floats(typing: Any, vector: Any) -> Any:
    floats = Vector(types.float32, vector.width)
    if vector == floats:
        return floats(vector), lambda context, builder, _, args: args[0]
    return floats(vector), lambda context, builder, _, args: builder.uitofp(args[0], context.get_value_type(floats))


@intrinsic
def shortened(typing: Any, vector: Any) -> Any:
    halves = Vector(types.uint16, vector.width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.add(
            builder.bitcast(args[0], ir.VectorType(_I32, vector.width)), _numbers(_I32, [0x8000] * vector.width)
        )
        return builder.trunc(builder.lshr(bits, _numbers(_I32, [16] * vector.width)), context.get_value_type(halves))

    return halves(vector), emit


@intrinsic
def lengthened(typing: Any, vector: Any) -> Any:
    floats = Vector(types.float32, vector.width)
    if vector == floats:
        return floats(vector), lambda context, builder, _, args: args[0]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.shl(
            builder.zext(args[0], ir.VectorType(_I32, vector.width)), _numbers(_I32, [16] * vector.width)
        )
        return builder.bitcast(bits, context.get_value_type(floats))

    return floats(vector), emit


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    return vector.dtype(vector, index), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def with_lane(typing: Any, vector: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], context.cast(builder, args[2], value, vector.dtype), args[1])

    return vector(vector, index, value), emit


@intrinsic
def shifted_up(typing: Any, vector: Any, before: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.shuffle_vector(args[1], args[0], _numbers(_I32, range(vector.width - 1, 2 * vector.width - 1)))

    return vector(vector, before), emit


@intrinsic
def where_nonzero(typing: Any, condition: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keep = builder.fcmp_ordered("!=", args[0], ir.Constant(args[0].type, None))
        return builder.select(keep, args[1], ir.Constant(args[1].type, None))

    return vector(condition, vector), emit


def _subtract_where(builder: Any, vector: Any, word: Any, amount: Any) -> Any:
    less = _call(builder, "llvm.usub.sat.v32i16", vector.type, vector, amount)
    return builder.select(builder.bitcast(word, ir.VectorType(_I1, 32)), less, vector)


@intrinsic
def subtract_where(typing: Any, vector: Any, bits: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _subtract_where(builder, args[0], context.cast(builder, args[1], bits, types.uint32), args[2])

    return vector(vector, bits, amount), emit


@intrinsic
def min_plus(typing: Any, best: Any, vector: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        added = _as_vector(context, builder, args[2], amount, vector)
        total = _call(builder, "llvm.uadd.sat.v32i16", args[1].type, args[1], added)
        return _call(builder, "llvm.umin.v32i16", args[0].type, args[0], total)

    return best(best, vector, amount), emit


@intrinsic
def maximum(typing: Any, one: Any, two: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(one.dtype, types.Float) else builder.icmp_unsigned
        return builder.select(compare(">", *args), *args)

    return one(one, two), emit


@intrinsic
def above(typing: Any, vector: Any, limit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_above = builder.icmp_unsigned(">", args[0], _as_vector(context, builder, args[1], limit, vector))
        return builder.sext(is_above, args[0].type)

    return vector(vector, limit), emit


@intrinsic
def any_above(typing: Any, vector: Any, limit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.icmp_unsigned(">", args[0], _as_vector(context, builder, args[1], limit, vector))
        return builder.icmp_unsigned("!=", builder.bitcast(above, _I32), _I32(0))

    return types.boolean(vector, limit), emit


@intrinsic
def zero_lanes(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(vector.dtype, types.Float) else builder.icmp_unsigned
        is_zero = compare("==", args[0], ir.Constant(args[0].type, None))
        return builder.zext(builder.bitcast(is_zero, ir.IntType(vector.width)), _I32)

    return types.uint32(vector), emit


def _has_masks() -> bool:
    """Tell whether the target processor has AVX-512's mask registers. LLVM's emulation of them elsewhere is slow."""
    if config.CPU_FEATURES is not None:  # the user has chosen another target, with NUMBA_CPU_FEATURES
        return "+avx512bw" in config.CPU_FEATURES
    try:
        return bool(config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512bw"))
    except RuntimeError:  # LLVM cannot list the features of every processor
        return False


def _numbers(lane_type: Any, values: Any) -> Any:
    """Make a constant LLVM vector of `values`."""
    values = list(values)
    return ir.Constant(ir.VectorType(lane_type, len(values)), values)


def _positions_of_set_bits(byte: int) -> int:
    """Pack the positions of a byte's set bits into the bytes of a 64-bit integer, lowest first."""
    positions = [bit for bit in range(8) if byte >> bit & 1]
    return int.from_bytes(bytes(positions), "little")


@intrinsic
def append_nonzero(typing: Any, array: Any, index: Any, first: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keep = builder.icmp_unsigned("!=", args[3], ir.Constant(args[3].type, None))
        bits = builder.zext(builder.bitcast(keep, ir.IntType(16)), _I64)
        address = _address(context, builder, signature, args, _I32)
        if _has_masks():
            numbers = builder.add(_as_vector(context, builder, args[2], first, condition), _numbers(_I32, range(16)))
            _call(builder, "llvm.masked.compressstore.v16i32", ir.VoidType(), numbers, address, keep)
            return builder.ctpop(bits)
        # Without masks, look up the positions of the set bits for eight lanes at a time.
        places = [_positions_of_set_bits(byte) for byte in range(256)]
        table = cgutils.global_constant(builder.module, "set_bits", ir.Constant(ir.ArrayType(_I64, 256), places))
        base = _as_vector(context, builder, args[2], first, Vector(types.uint32, 8))
        eight = ir.VectorType(_I32, 8)
        for half in 0, 8:
            byte = builder.and_(builder.lshr(bits, _I64(half)), _I64(255))
            found = builder.bitcast(builder.load(builder.gep(table, [_I64(0), byte])), ir.VectorType(_I8, 8))
            numbers = builder.add(builder.add(base, _numbers(_I32, [half] * 8)), builder.zext(found, eight))
            builder.store(numbers, builder.bitcast(address, eight.as_pointer()), align=1)
            address = builder.gep(address, [builder.ctpop(byte)])
        return builder.ctpop(bits)

    return types.int64(array, index, first, condition), emit


@intrinsic
def subtract_counted(typing: Any, vector: Any, planes: Any, amounts: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = args[0]
        words = cgutils.unpack_tuple(builder, args[1])
        rates = cgutils.unpack_tuple(builder, args[2])
        if _has_masks():
            for word, rate in zip(words, rates, strict=True):
                found = _subtract_where(builder, found, word, rate)
            return found
        # Lane x takes bit x of each byte of a word, so its own four bytes come to hold four counts.
        counts = _numbers(_I32, [0] * 8)
        for word in reversed(words):
            spread = _as_vector(context, builder, word, types.uint32, Vector(types.uint32, 8))
            bits = builder.and_(builder.lshr(spread, _numbers(_I32, range(8))), _numbers(_I32, [0x01010101] * 8))
            counts = builder.add(builder.add(counts, counts), bits)
        counts = builder.bitcast(counts, ir.VectorType(_I8, 32))
        counts = builder.shuffle_vector(counts, counts, _numbers(_I32, (4 * (at % 8) + at // 8 for at in range(32))))
        return _call(
            builder, "llvm.usub.sat.v32i16", found.type, found, builder.mul(builder.zext(counts, found.type), rates[0])
        )

    return vector(vector, planes, amounts), emit


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(word, Vector):
            whole = builder.bitcast(args[0], ir.IntType(word.width * word.dtype.bitwidth))
            return builder.trunc(builder.ctpop(whole), ir.IntType(64))
        return context.cast(builder, builder.ctpop(args[0]), word, types.int64)

    return types.int64(word), emit


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(context.cast(builder, args[0], word, types.int64), _I1(0))

    return types.int64(word), emit


def _define(symbol: Any, on_integers: str, on_floats: str = "") -> None:
    """Define a binary operator on vectors, by the names of its LLVM instructions. A scalar operand fills every lane."""

    @type_callable(symbol)
    def result_type(context: Any) -> Any:
        def vector_operand(left: Any, right: Any) -> Any:
            if isinstance(left, Vector):
                return left
            return right if isinstance(right, Vector) else None

        return vector_operand

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    @lower_builtin(symbol, types.Number, Vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.return_type
        pairs = zip(args, signature.args, strict=True)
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
