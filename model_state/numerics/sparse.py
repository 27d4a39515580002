"""Sparse matrices as compiled code takes them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled


class Csr(NamedTuple):
    """Compressed rows. Unsigned indices spare the compiled loops a test for negative ones."""

    starts: NDArray[Any]
    columns: NDArray[Any]
    values: Floats


def from_entries(count: int, rows: Ints, columns: Ints, values: Floats) -> Csr:
    """With `count` rows."""
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(count + 1))
    return Csr(starts.astype(np.uint32), columns[order].astype(np.uint32), values[order])


def from_dense(matrix: Floats) -> Csr:
    rows, columns = matrix.nonzero()
    return from_entries(len(matrix), rows, columns, matrix[rows, columns])


@compiled
def row_times(matrix: Csr, row: int, vector: Floats) -> Any:
    product = 0 * vector[0]
    for link in range(matrix.starts[row], matrix.starts[row + 1]):
        product += matrix.values[link] * vector[matrix.columns[link]]
    return product


@compiled
def exp_product(matrix: Csr, vector: Floats, first: int) -> Floats:
    """exp(matrix × vector), from row `first` on."""
    product = np.empty(len(matrix.starts) - 1 - first, vector.dtype)
    for row in range(len(product)):
        product[row] = np.exp(row_times(matrix, first + row, vector))
    return product


class Growing:
    """An array that is appended to in amortised constant time."""

    def __init__(self, dtype: type, *first: int) -> None:
        self._buffer: NDArray[Any] = np.array(first, dtype=dtype)
        self._length = len(first)

    def extended(self, more: NDArray[Any]) -> NDArray[Any]:
        """All of it, with `more`."""
        start, self._length = self._length, self._length + len(more)
        if self._length > len(self._buffer):
            self._buffer = np.concatenate([self._buffer[:start], np.empty(self._length, self._buffer.dtype)])
        self._buffer[start : self._length] = more
        return self._buffer[: self._length]


class GrowingCsr:
    def __init__(self) -> None:
        self._starts, self._columns, self._values = Growing(np.uint32, 0), Growing(np.uint32), Growing(np.float64)

    def extended(self, more: Csr) -> Csr:
        columns, values = self._columns.extended(more.columns), self._values.extended(more.values)
        return Csr(self._starts.extended(more.starts[1:] + (len(values) - len(more.values))), columns, values)
