"""Derivatives by measure and quote. They are most of the output, so they go from an array to JSON without dicts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress

import numpy as np
import orjson
from numpy.typing import NDArray

from model_state.measures.valuation import MEASURES
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled, inner

Bytes = NDArray[np.uint8]
_COMMA, _OPEN, _CLOSE = b",{}"


class QuoteNames:
    """With the JSON of each as a key, end to end. Any names will do."""

    def __init__(self, names: Sequence[str]) -> None:
        keys = [orjson.dumps(name) + b":" for name in names]
        self.names, self.text = names, np.frombuffer(b"".join(keys), np.uint8)
        self.starts = np.array([0, *accumulate(map(len, keys))])


_MEASURES = QuoteNames(MEASURES)


class DerivativeTable(Mapping[str, dict[str, float]]):
    """Reads as the dict that it encodes to, in which zeros are left out. `matrix` is [measure, quote], and finite."""

    def __init__(self, quotes: QuoteNames, matrix: Floats) -> None:
        self.quotes, self.matrix = quotes, matrix

    @cached_property
    def _dicts(self) -> dict[str, dict[str, float]]:
        return nested(MEASURES, self.quotes.names, self.matrix)

    def __getitem__(self, measure: str) -> dict[str, float]:
        return self._dicts[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(MEASURES)

    def __len__(self) -> int:
        return len(MEASURES)

    def __repr__(self) -> str:
        return repr(self._dicts)

    def json(self) -> bytes:
        matrix, quotes = self.matrix, self.quotes
        numbers = np.frombuffer(orjson.dumps(matrix[matrix != 0], option=orjson.OPT_SERIALIZE_NUMPY), np.uint8)
        return _interleave(matrix, numbers, _MEASURES.text, _MEASURES.starts, quotes.text, quotes.starts).tobytes()


def nested(rows: Sequence[str], columns: Sequence[str], matrix: Floats) -> dict[str, dict[str, float]]:
    return {
        name: dict(zip(compress(columns, row), filter(None, row), strict=True))
        for name, row in zip(rows, matrix.tolist(), strict=True)
    }


def summed(parts: Sequence[Mapping[str, dict[str, float]]]) -> dict[str, dict[str, float]]:
    """Tables on the same quotes are added as arrays."""
    alike: dict[QuoteNames, list[Floats]] = defaultdict(list)
    for part in parts:
        if isinstance(part, DerivativeTable):
            alike[part.quotes].append(part.matrix)
    tables = [nested(MEASURES, quotes.names, np.sum(matrices, axis=0)) for quotes, matrices in alike.items()]
    sums = tables.pop() if tables else {measure: {} for measure in MEASURES}
    for part in (*tables, *(each for each in parts if not isinstance(each, DerivativeTable))):
        for measure, derivatives in part.items():
            own = sums[measure]
            for quote, derivative in derivatives.items():
                own[quote] = own.get(quote, 0.0) + derivative
    return sums


@compiled
def _interleave(matrix: Floats, numbers: Bytes, rows: Bytes, row_starts: Ints, keys: Bytes, starts: Ints) -> Bytes:
    """The JSON object, from `numbers`, which is the JSON list of the matrix's entries that are not zero."""
    text = np.empty(len(numbers) + len(rows) + len(matrix) * (len(keys) + 3) + 2, np.uint8)
    text[0] = _OPEN
    written = read = 1
    for row in range(len(matrix)):
        written = _copy(text, written, rows, row_starts[row], row_starts[row + 1])
        text[written] = _OPEN
        written += 1
        for column in range(matrix.shape[1]):
            if matrix[row, column] != 0:
                written = _copy(text, written, keys, starts[column], starts[column + 1])
                end = read
                while end < len(numbers) - 1 and numbers[end] != _COMMA:
                    end += 1
                written, read = _copy(text, written, numbers, read, end) + 1, end + 1
                text[written - 1] = _COMMA
        if text[written - 1] == _COMMA:
            written -= 1
        text[written] = _CLOSE
        text[written + 1] = _COMMA
        written += 2
    text[written - 1] = _CLOSE
    return text[:written]


@inner
def _copy(text: Bytes, written: int, source: Bytes, start: int, end: int) -> int:
    for place in range(np.uint64(end - start)):
        text[np.uint64(written) + place] = source[np.uint64(start) + place]
    return written + end - start
