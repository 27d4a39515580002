"""The instructions on `lanes` that splines need. They use no hardware gather or scatter, which is slow or absent."""

from math import factorial, log
from typing import Any

from llvmlite import ir
from numba import types

from model_state.devices.cpu.lanes import _FLOATS, _INDEX, _LANES, WIDTH, _at, _instruction, _lanes

_FOUR = ir.VectorType(ir.FloatType(), 4)
_INTEGERS = ir.VectorType(_INDEX, WIDTH)
_FUSED = ("contract",)  # And never reordered.


def _shuffled(builder: Any, a: Any, b: Any, places: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(places))(list(places)))


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffled(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return parts[0]


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Four vectors, with each run of four lanes transposed as a square."""
    count = rows[0].type.count

    def mixed(a: Any, b: Any, pattern: tuple[int, ...]) -> Any:
        return _shuffled(builder, a, b, [run + each for run in range(0, count, 4) for each in pattern])

    low, high = ([mixed(rows[k], rows[k + 1], (n, count + n, n + 1, count + n + 1)) for k in (0, 2)] for n in (0, 2))
    return [mixed(a, b, (n, n + 1, count + n, count + n + 1)) for a, b in (low, high) for n in (0, 2)]


def _horner(builder: Any, coefficients: list[Any], x: Any) -> Any:
    value = coefficients[-1]
    for each in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x, flags=_FUSED), each, flags=_FUSED)
    return value


def _clip(builder: Any, x: Any, low: Any, high: Any) -> Any:
    low, high = _lanes(builder, low), _lanes(builder, high)
    x = builder.select(builder.fcmp_ordered("<", x, low), low, x)
    return builder.select(builder.fcmp_ordered(">", x, high), high, x)


def _exp(builder: Any, x: Any) -> Any:
    def same(value: float) -> Any:
        return _FLOATS([value] * WIDTH)

    x, rounder = _clip(builder, x, same(-88.0), same(88.7)), 1.5 * 2**23 + 127
    biased = _horner(builder, [same(rounder), same(1 / log(2))], x)  # Its last bits are the power of two's exponent.
    twos = builder.fsub(biased, same(rounder), flags=_FUSED)
    for part in (0.693359375, log(2) - 0.693359375):
        x = _horner(builder, [x, same(-part)], twos)
    power = builder.bitcast(builder.shl(builder.bitcast(biased, _INTEGERS), _INTEGERS([23] * WIDTH)), _FLOATS)
    return builder.fmul(_horner(builder, [same(1 / factorial(n)) for n in range(8)], x), power, flags=_FUSED)


def _locate(builder: Any, cells: Any, index: Any, place: Any, last: Any) -> Any:
    zero, last = _FLOATS(None), _lanes(builder, last)
    inside = builder.select(builder.fcmp_ordered(">", place, zero), place, zero)  # Even NaN stays in the table.
    interval = builder.fptosi(builder.select(builder.fcmp_ordered("<", inside, last), inside, last), _INTEGERS)
    builder.store(builder.shl(interval, _INTEGERS([2] * WIDTH)), _at(builder, cells, index, _INTEGERS), align=4)
    return builder.fsub(place, builder.sitofp(interval, _FLOATS), flags=_FUSED)


def _cell(builder: Any, cells: Any, index: Any, lane: int) -> Any:
    return builder.zext(builder.load(builder.gep(cells, [builder.add(index, index.type(lane))])), index.type)


def _cubic(builder: Any, cubics: Any, cells: Any, index: Any, x: Any) -> Any:
    def four(lane: int) -> Any:
        return builder.load(_at(builder, cubics, _cell(builder, cells, index, lane), _FOUR), align=4)

    values, step = [], WIDTH // 4
    for first in range(0, WIDTH, step):
        rows = [_joined(builder, [four(lane) for lane in range(first + n, first + step, 4)]) for n in range(4)]
        own = _shuffled(builder, x, x, range(first, first + step))
        values.append(_horner(builder, _transposed(builder, rows), own))
    return _joined(builder, values)


def _store_fours(builder: Any, data: Any, *rows: Any) -> None:
    for number, each in enumerate(_transposed(builder, [_lanes(builder, row) for row in rows])):
        builder.store(each, _at(builder, data, _INDEX(number * WIDTH), _FLOATS), align=4)


def _add_fours(builder: Any, bins: Any, cells: Any, fours: Any) -> None:
    for lane in range(WIDTH):
        four = builder.load(_at(builder, fours, _INDEX(lane % 4 * WIDTH + lane // 4 * 4), _FOUR), align=4)
        address = _at(builder, bins, _cell(builder, cells, ir.IntType(64)(0), lane), _FOUR)
        builder.store(builder.fadd(builder.load(address, align=4), four, flags=_FUSED), address, align=4)


def _move_cells(builder: Any, moved: Any, cells: Any, index: Any, by: Any) -> None:
    found = builder.add(builder.load(_at(builder, cells, index, _INTEGERS), align=4), builder.fptosi(by, _INTEGERS))
    builder.store(found, _at(builder, moved, _INDEX(0), _INTEGERS), align=4)


clip = _instruction(_LANES, 3, _clip)
exp = _instruction(_LANES, 1, _exp)
locate = _instruction(_LANES, 4, _locate)
"""(cells, index, places, last interval). Stores where each place's cubic starts, and gives how far into it that is."""
cubic = _instruction(_LANES, 4, _cubic)
"""(cubics [interval, power], cells, index, how far in)."""
store_fours = _instruction(types.none, 5, _store_fours)
"""(array, four lanes). Each lane's four numbers go side by side, for `add_fours`."""
move_cells = _instruction(types.none, 4, _move_cells)
"""(one for each lane, cells, index, by how much)."""
add_fours = _instruction(types.none, 3, _add_fours)
"""(bins, a cell for each lane, fours). Lanes may share a cell."""
