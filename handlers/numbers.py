"""Arrays as the dicts and lists of output events."""

from functools import lru_cache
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
    lists = numbers.tolist()
    if not isfinite(sum(lists) if numbers.ndim == 1 else sum(map(sum, lists)) if numbers.ndim == 2 else numbers.sum()):
        raise FloatingPointError("a calculation gave a number that is not finite")
    return lists


def by_measure(measures: Floats) -> dict[str, Any]:
    return dict(zip(MEASURES, finite(measures), strict=True))


def derivatives(first: ByQuote) -> Derivatives:
    names, matrix = side_by_side(first, ())
    return by_quote(names, finite(matrix))


def side_by_side(first: ByQuote, rows: tuple[int] | tuple[()]) -> tuple[list[str], Floats]:
    """The quotes in order, and [..., measure, quote] for blocks with a leading axis of `rows`."""
    blocks, names = _in_order(tuple(first))
    return names, np.concatenate([first[each] for each in blocks] or [np.zeros((*rows, len(MEASURES), 0))], axis=-1)


def by_quote(names: list[str], matrix: list[list[float]]) -> Derivatives:
    return _named(MEASURES, names, matrix)


@lru_cache(maxsize=1 << 14)
def _in_order(blocks: tuple[tuple[str, ...], ...]) -> tuple[list[tuple[str, ...]], list[str]]:
    return sorted(blocks), [name for block in sorted(blocks) for name in block]


def second_derivatives(names: list[str], matrices: Floats) -> dict[str, Derivatives]:
    """From [measure, name, name]."""
    return {measure: _named(names, names, each) for measure, each in zip(MEASURES, finite(matrices), strict=True)}


def _named(rows: list[str] | tuple[str, ...], names: list[str], matrix: list[list[float]]) -> Derivatives:
    return {
        name: dict(
            zip(names, row, strict=True) if all(row) else zip(compress(names, row), filter(None, row), strict=True)
        )
        for name, row in zip(rows, matrix, strict=True)
    }
