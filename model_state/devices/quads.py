"""A numba type for four double-precision numbers, real or complex, held in one vector.

An index counts fours in a C-contiguous array, read flat: so it is a row of an array whose last axis has four places.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

_INDEX = ir.IntType(32)
_QuadType: Any = type("_QuadType", (types.Type,), {"__module__": __name__})
_QUADS = {types.float64: _QuadType("Quad"), types.complex128: _QuadType("ComplexQuad")}
_VECTORS = {quad: ir.VectorType(ir.DoubleType(), number.bitwidth // 16) for number, quad in _QUADS.items()}
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS[kind]))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTORS[_QUADS[kind.dtype]].as_pointer()), [index])


def _spread(builder: Any, vector: Any, *repeated: Any) -> Any:
    lanes = vector(ir.Undefined)
    for lane in range(vector.count):
        lanes = builder.insert_element(lanes, repeated[lane % len(repeated)], _INDEX(lane))
    return lanes


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _QUADS[array.dtype](array, types.int64), emit


def _store(_: Any, array: Any, index: Any, quad: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _QUADS[array.dtype]), emit


def _add(_: Any, one: Any, other: Any) -> Any:
    return one(one, one), lambda _context, builder, _signature, both: builder.fadd(*both, flags=("contract",))


def _scale(_: Any, quad: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (lanes, number), vector = arguments, _VECTORS[quad]
        if factor == _QUADS[types.float64]:
            return builder.fmul(lanes, number, flags=("contract",))
        if factor != types.complex128:
            return builder.fmul(lanes, _spread(builder, vector, number), flags=("contract",))
        real, imaginary = (builder.extract_value(number, part) for part in (0, 1))
        swapped = builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, 8)([lane ^ 1 for lane in range(8)]))
        across = builder.fmul(swapped, _spread(builder, vector, builder.fneg(imaginary), imaginary))
        return builder.fadd(builder.fmul(lanes, _spread(builder, vector, real)), across)

    return quad(quad, factor if factor in (types.complex128, _QUADS[types.float64]) else types.float64), emit


load_four = intrinsic(_load)
"""(array, index)."""
store_four = intrinsic(_store)
"""(array, index, quad)."""


def _define(instruction: Any, symbol: Any) -> None:
    overload(symbol, inline="always")(lambda a, b: (lambda a, b: instruction(a, b)) if a in _VECTORS else None)


_define(intrinsic(_add), operator.add)
_define(intrinsic(_scale), operator.mul)
