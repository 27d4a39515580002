"""A numba type for `WIDTH` single-precision numbers held in vector registers.

Left to itself, LLVM vectorises one loop at a time and keeps running sums in memory. With this type the kernels choose
what stays in registers, which doubles their speed. An index is an element's place in a C-contiguous array, read flat.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 64 if binding.get_host_cpu_features().get("avx512f") else 32  # Four registers' worth.
REGISTER = WIDTH // 4
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_INDEX = ir.IntType(32)

_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_LANES = _LanesType("Lanes")
_REGISTER, _ONE_REGISTER = _LanesType("Register"), ir.VectorType(ir.FloatType(), REGISTER)
_VECTORS = {_LANES: _FLOATS, _REGISTER: _ONE_REGISTER}
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS[kind]))


def _instruction(result: Any, arity: int, emit: Callable[..., Any]) -> Any:
    """A function for compiled code. `emit` takes a builder and the arguments, with each array as its data's address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            return context.cast(builder, value, kind, types.float32) if isinstance(kind, types.Float) else value

        emitted = emit(builder, *map(plain, signature.args, arguments))
        return context.get_dummy_value() if result is types.none else emitted

    typers = (
        lambda _, a: (result(a), generate),
        lambda _, a, b: (result(a, b), generate),
        lambda _, a, b, c: (result(a, b, c), generate),
        lambda _, a, b, c, d: (result(a, b, c, d), generate),
        lambda _, a, b, c, d, e: (result(a, b, c, d, e), generate),
    )
    return intrinsic(typers[arity - 1])


def _at(builder: Any, data: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _lanes(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _load(builder: Any, data: Any, index: Any) -> Any:
    if data.type.pointee == ir.FloatType():
        return builder.load(_at(builder, data, index, _FLOATS), align=4)
    return builder.uitofp(builder.load(_at(builder, data, index, _BYTES), align=1), _FLOATS)


def _store(builder: Any, data: Any, index: Any, value: Any) -> Any:
    if data.type.pointee == ir.FloatType():
        return builder.store(value, _at(builder, data, index, _FLOATS), align=4)
    positive = builder.zext(builder.fcmp_ordered(">", value, _FLOATS(None)), _BYTES)
    return builder.store(positive, _at(builder, data, index, _BYTES), align=1)


def _prefetch(builder: Any, data: Any, index: Any) -> None:
    byte = ir.IntType(8)
    signature = ir.FunctionType(ir.VoidType(), [byte.as_pointer(), _INDEX, _INDEX, _INDEX])
    hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for line in range(0, WIDTH, 16):
        address = _at(builder, data, builder.add(index, index.type(line)), byte)
        builder.call(hint, [address, _INDEX(0), _INDEX(2), _INDEX(1)])  # To read, into the second-level cache.


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folded(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    while (half := value.type.count // 2) >= 1:
        halves = (ir.VectorType(_INDEX, half)(list(range(first, first + half))) for first in (0, half))
        value = combine(*(builder.shuffle_vector(value, value, each) for each in halves))
    return builder.extract_element(value, _INDEX(0))


def _count_above(builder: Any, value: Any, level: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", value, _lanes(builder, level)), ir.IntType(WIDTH))
    count = builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(bits.type, [bits.type]), f"llvm.ctpop.i{WIDTH}"),
        [bits],
    )
    return builder.zext(count, ir.IntType(64))


def _zero_above(builder: Any, value: Any, level: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", value, _lanes(builder, level)), _FLOATS(None), value)


def _least_above(builder: Any, least: Any, value: Any, level: Any) -> Any:
    smaller = builder.select(builder.fcmp_ordered("<", value, least), value, least)
    return builder.select(builder.fcmp_ordered(">", value, _lanes(builder, level)), smaller, least)


def _bits_at(builder: Any, data: Any, index: Any, count: int) -> Any:
    return _at(builder, data, builder.lshr(index, index.type(3)), ir.IntType(count))


def _store_signs(builder: Any, data: Any, index: Any, value: Any) -> Any:
    signs = builder.bitcast(builder.fcmp_ordered(">", value, _FLOATS(None)), ir.IntType(WIDTH))
    builder.store(signs, _bits_at(builder, data, index, WIDTH), align=1)
    return _count_above(builder, value, _FLOATS(None))


def _add_where(builder: Any, running: Any, value: Any, data: Any, index: Any) -> Any:
    # Register by register, or LLVM joins the four masks only to split them again.
    size, first, parts = WIDTH // 4, _bits_at(builder, data, index, WIDTH // 4), []
    for register in range(4):
        own = ir.VectorType(_INDEX, size)(list(range(register * size, (register + 1) * size)))
        before, more = (builder.shuffle_vector(each, each, own) for each in (running, value))
        bits = builder.load(builder.gep(first, [_INDEX(register)]), align=1)
        mask = builder.bitcast(bits, ir.VectorType(ir.IntType(1), size))
        parts.append(builder.select(mask, builder.fadd(before, more), before))
    while len(parts) > 1:
        both = ir.VectorType(_INDEX, 2 * parts[0].type.count)(list(range(2 * parts[0].type.count)))
        parts = [builder.shuffle_vector(*pair, both) for pair in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


at = _instruction(types.CPointer(types.float32), 1, lambda builder, a: builder.inttoptr(a, ir.FloatType().as_pointer()))
"""(address): the numbers there, in place of an array."""
store_signs = _instruction(types.int64, 3, _store_signs)
"""(bytes, index of a bit, lanes): stores whether each is positive, and says how many are."""
add_where = _instruction(_LANES, 4, _add_where)
"""(sum, lanes, bytes, index of a bit)."""
least_above = _instruction(_LANES, 3, _least_above)
"""(least so far, lanes, level)."""
load = _instruction(_LANES, 2, _load)
"""(array, index). True and false become one and zero."""
store = _instruction(types.none, 3, _store)
"""(array, index, lanes). An array of truths gets whether each is positive."""
prefetch = _instruction(types.none, 2, _prefetch)
"""(array, index). The index may lie past the end."""
spread = _instruction(_LANES, 1, _lanes)
maximum = _instruction(_LANES, 2, lambda builder, a, b: _greater(builder, a, _lanes(builder, b)))
zero_above = _instruction(_LANES, 2, _zero_above)
count_above = _instruction(types.int64, 2, _count_above)
total = _instruction(types.float32, 1, lambda builder, a: _folded(builder, a, builder.fadd))
highest = _instruction(types.float32, 1, lambda builder, a: _folded(builder, a, lambda x, y: _greater(builder, x, y)))

# A single register's worth, for loops that keep many sums at once. `total` takes these too.
zero_register = _instruction(_REGISTER, 1, lambda *_: _ONE_REGISTER(None))
load_register = _instruction(
    _REGISTER, 2, lambda builder, data, index: builder.load(_at(builder, data, index, _ONE_REGISTER), align=4)
)
add_product = _instruction(
    _REGISTER, 3, lambda builder, c, a, b: builder.fadd(c, builder.fmul(a, b, flags=("contract",)), flags=("contract",))
)
"""(sum, one factor, the other)."""


def _arithmetic(name: str, *operators: Any) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, name)(_lanes(builder, a), _lanes(builder, b), flags=("contract",))

    instruction = _instruction(_LANES, 2, emit)
    for each in operators:
        overload(each, inline="always")(lambda a, b: (lambda a, b: instruction(a, b)) if _LANES in (a, b) else None)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
