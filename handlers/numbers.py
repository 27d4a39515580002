"""Arrays as the dicts and lists of output events."""

from itertools import compress
from math import isfinite
from typing import Any

import numpy as np

from handlers.events.outputs import Derivatives
from model_state.arrays import Floats
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES


def finite(numbers: Floats) -> Any:
    """As lists. JSON has no NaN, and a null in its place could be read as zero."""
    if not isfinite(np.vdot(numbers, numbers)):
        raise FloatingPointError("a calculation gave a number that is not finite")
    return numbers.tolist()


def by_measure(measures: Floats) -> dict[str, Any]:
    return dict(zip(MEASURES, finite(measures), strict=True))


def derivatives(first: ByQuote, rows: tuple[int] | tuple[()]) -> Any:
    """`Derivatives`, or a list of them for blocks with a leading axis of `rows`."""
    blocks = sorted(first)
    names = [name for block in blocks for name in block]
    matrix = finite(np.concatenate([np.zeros((*rows, len(MEASURES), 0)), *(first[each] for each in blocks)], axis=-1))
    return [_named(MEASURES, names, each) for each in matrix] if rows else _named(MEASURES, names, matrix)


def second_derivatives(names: list[str], matrices: Floats) -> dict[str, Derivatives]:
    """From [measure, name, name]."""
    return {measure: _named(names, names, each) for measure, each in zip(MEASURES, finite(matrices), strict=True)}


def _named(rows: list[str] | tuple[str, ...], names: list[str], matrix: list[list[float]]) -> Derivatives:
    return {name: dict(compress(zip(names, row, strict=True), row)) for name, row in zip(rows, matrix, strict=True)}
