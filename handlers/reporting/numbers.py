"""Arrays as the dicts and lists of output events."""

from functools import lru_cache
from math import isfinite
from typing import Any, SupportsFloat

import numpy as np

from handlers.events.outputs import Derivatives
from handlers.reporting.derivative_table import DerivativeTable, QuoteNames, nested
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES
from model_state.numerics.arrays import Floats


def finite(numbers: Floats) -> Any:
    """As a list."""
    _require_finite(sum(listed := numbers.tolist()))
    return listed


def _require_finite(total: SupportsFloat) -> None:
    """JSON has no NaN, and a null in its place could be read as zero."""
    if not isfinite(total):
        raise FloatingPointError("a calculation gave a number that is not finite")


def by_measure(measures: Floats) -> dict[str, Any]:
    return dict(zip(MEASURES, finite(measures), strict=True))


def derivatives(first: ByQuote) -> DerivativeTable:
    quotes, matrix = side_by_side(first, ())
    return DerivativeTable(quotes, matrix)


def side_by_side(first: ByQuote, rows: tuple[int] | tuple[()]) -> tuple[QuoteNames, Floats]:
    """The quotes in order, and [..., measure, quote] for blocks with a leading axis of `rows`."""
    blocks, quotes = _in_order(tuple(first))
    matrix = np.concatenate([first[each] for each in blocks] or [np.zeros((*rows, len(MEASURES), 0))], axis=-1)
    _require_finite(np.vdot(matrix, matrix))
    return quotes, np.ascontiguousarray(matrix)


@lru_cache(maxsize=1 << 14)
def _in_order(blocks: tuple[tuple[str, ...], ...]) -> tuple[list[tuple[str, ...]], QuoteNames]:
    return sorted(blocks), QuoteNames([name for block in sorted(blocks) for name in block])


def second_derivatives(names: list[str], matrices: Floats) -> dict[str, Derivatives]:
    """From [measure, name, name]."""
    _require_finite(np.vdot(matrices, matrices))
    return {measure: nested(names, names, each) for measure, each in zip(MEASURES, matrices, strict=True)}
