"""Normal numbers: those of NumPy's `default_rng(seed).standard_normal`, to rounding, in under half the time.

That is Marsaglia and Tsang's ziggurat on O'Neill's PCG64. Here the two are one loop, with no branch on the sign.
"""

from collections.abc import Sequence
from math import erfc, exp, log, pi, sqrt
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled

_State: TypeAlias = tuple[Any, Any, Any, Any]  # The high and low 64 bits of PCG64's state, then of its increment.

_MULTIPLIER = np.uint64(2549297995355413924), np.uint64(4865540595714422341)
_LAYERS, _TAIL = 256, 3.6541528853610088


def _widths() -> Floats:
    """Of layers of equal area under the density: first the base with the tail, then the others from the top down."""
    area, widths = _TAIL * exp(-(_TAIL**2) / 2) + sqrt(pi / 2) * erfc(_TAIL / sqrt(2)), [_TAIL]
    while len(widths) < _LAYERS - 1:
        widths.append(sqrt(-2 * log(area / widths[-1] + exp(-(widths[-1] ** 2) / 2))))
    return np.array([area / exp(-(_TAIL**2) / 2), *widths[::-1]])


_WIDTH = _widths()
_CLEAR = np.array([_TAIL, 0, *_WIDTH[1:-1]])  # Up to here, a layer is wholly under the density.
_FLOOR = np.array([1, *np.exp(-(_WIDTH[1:] ** 2) / 2)])  # Each is the ceiling of the next layer.


def centred_normals(seed: Sequence[int], normals: Floats) -> Floats:
    """Fills and returns `normals` [row, path], and takes off each row's mean."""
    start = np.random.PCG64(seed).state["state"]
    high, low, step_high, step_low = map(np.uint64, (*divmod(start["state"], 2**64), *divmod(start["inc"], 2**64)))
    _draw(normals, (high, low, step_high, step_low))
    return normals


@compiled
def _draw(normals: Floats, state: _State) -> None:
    for row in range(len(normals)):
        drawn, path, total = normals[row], 0, 0.0
        while path < len(drawn):
            state, bits = _next(state)
            layer, place = bits & 0xFF, (bits >> 9) & (2**52 - 1)
            size, negative = place / 2**52 * _WIDTH[layer], (bits >> 8) & 1
            if size >= _CLEAR[layer]:
                if layer == 0:
                    state, size = _in_the_tail(state)
                    negative = (place >> 8) & 1
                else:
                    state, height = _uniform(state)
                    if _FLOOR[layer] + (_FLOOR[layer - 1] - _FLOOR[layer]) * height >= np.exp(-size * size / 2):
                        continue
            drawn[path] = size * (1 - 2 * negative)
            total += drawn[path]
            path += 1
        for path in range(len(drawn)):
            drawn[path] -= total / len(drawn)


@compiled
def _in_the_tail(state: _State) -> tuple[_State, float]:
    while True:
        state, first = _uniform(state)
        state, second = _uniform(state)
        beyond = -np.log1p(-first) / _TAIL
        if -2 * np.log1p(-second) > beyond * beyond:
            return state, _TAIL + beyond


@compiled
def _uniform(state: _State) -> tuple[_State, float]:
    state, bits = _next(state)
    return state, ((bits >> 11) & (2**53 - 1)) / 2**53


@compiled
def _next(state: _State) -> tuple[_State, Any]:
    high, low, step_high, step_low = state
    high = high * _MULTIPLIER[1] + low * _MULTIPLIER[0] + _high_product(low, _MULTIPLIER[1]) + step_high
    low = low * _MULTIPLIER[1] + step_low
    high += np.uint64(low < step_low)
    mixed, turn = high ^ low, high >> np.uint64(58)
    return (high, low, step_high, step_low), np.int64(mixed >> turn | mixed << (-turn & np.uint64(63)))


def _typed_high_product(_: Any, first: Any, second: Any) -> Any:
    """The upper half of a 128-bit product."""

    def generate(_context: Any, builder: Any, _signature: Any, factors: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in factors))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(first, second), generate


_high_product: Any = intrinsic(_typed_high_product)
