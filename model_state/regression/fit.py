"""A trade's coefficients, and their sum over a netting set."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.market.claims import Claims
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled
from model_state.numerics.sparse import Csr
from model_state.options.fitting import OptionFit
from model_state.regression.band import Band
from model_state.regression.basis import Basis, Fitted


class Row(NamedTuple):
    """A trade's or a netting set's coefficients in one band, in the band's currency."""

    instruments: NDArray[np.int32]  # Distinct, and rising.
    coefficients: Floats
    error: float


@dataclass(frozen=True, slots=True)
class Fit:
    rows: Mapping[Band, Row]
    options: Sequence[OptionFit] = ()
    earlier: "Fit | None" = None  # The same on the dates that a CSA looks back to.


def fit_trades(trades: Sequence[list[Claims]], bases: Mapping[str, Basis]) -> list[Fit]:
    """The claims of all `trades` that share an index are the right-hand sides of one back-substitution."""
    alike: dict[tuple[str, str | None], list[tuple[Claims, int]]] = defaultdict(list)
    for trade, all_claims in enumerate(trades):
        for claims in all_claims:
            alike[claims.currency, claims.index_name].append((claims, trade))
    by_band: dict[Band, list[Fitted]] = defaultdict(list)
    for (currency, index_name), members in alike.items():
        for fitted in bases[currency].fit(index_name, *zip(*members, strict=True)):
            by_band[fitted.band].append(fitted)

    rows: list[dict[Band, Row]] = [{} for _ in trades]
    for band, parts in by_band.items():
        owner = np.concatenate([part.trade for part in parts])
        first = np.concatenate([part.first for part in parts])
        width = np.array([part.coefficients.shape[1] for part in parts]).repeat([len(part.trade) for part in parts])
        coefficients = np.concatenate([part.coefficients.ravel() for part in parts])
        order = (owner * band.size + first).argsort(kind="stable")
        starts, instruments, summed = _summed(order, owner, first, width, coefficients, len(trades))
        errors = np.bincount(owner, np.concatenate([part.error for part in parts])).tolist()
        for trade, (start, stop) in enumerate(pairwise(starts.tolist())):
            if start < stop:  # Copies, so that one trade does not keep the others' memory.
                rows[trade][band] = Row(instruments[start:stop].copy(), summed[start:stop].copy(), errors[trade])
    return list(map(Fit, rows))


@compiled
def _summed(
    order: Ints, owner: Ints, first: Ints, width: Ints, coefficients: Floats, trades: int
) -> tuple[Ints, NDArray[np.int32], Floats]:
    """[trade, instrument], as for `Csr`. The claims' `coefficients` lie end to end; `order` is by trade, then cell."""
    offsets, starts = np.zeros(len(order) + 1, np.int64), np.zeros(trades + 1, np.int64)
    for claim in range(len(order)):
        offsets[claim + 1] = offsets[claim] + width[claim]
    instruments, summed = np.empty(len(coefficients), np.int32), np.zeros(len(coefficients))
    count, last = 0, -1
    for claim in order:
        if last < 0 or owner[claim] != owner[last] or first[claim] != first[last]:
            count += width[claim]
        for place in range(width[claim]):
            instruments[count - width[claim] + place] = first[claim] + place
            summed[count - width[claim] + place] += coefficients[offsets[claim] + place]
        starts[owner[claim] + 1], last = count, claim
    for trade in range(trades):
        starts[trade + 1] = max(starts[trade + 1], starts[trade])
    return starts, instruments, summed


def stack(rows: Sequence[Row]) -> Csr:
    """[row, instrument]."""
    starts = np.array([0, *accumulate(len(row.instruments) for row in rows)])
    if len(rows) == 1:
        return Csr(starts, *rows[0][:2])
    return Csr(
        starts, np.concatenate([row.instruments for row in rows]), np.concatenate([row.coefficients for row in rows])
    )


class Total:
    """The sum of a netting set's rows in one band. Its size does not depend on how many there are."""

    def __init__(self) -> None:
        self._coefficients, self._users = np.zeros(0), np.zeros(0, dtype=np.int32)
        self._error, self.trades = 0.0, 0
        self._row: Row | None = None

    def copy(self) -> "Total":
        twin = copy(self)
        twin._coefficients, twin._users = self._coefficients.copy(), self._users.copy()
        return twin

    def add(self, row: Row, sign: int) -> None:
        if (shortfall := row.instruments.item(-1) + 1 - len(self._coefficients)) > 0:
            shortfall += len(self._coefficients) // 16
            self._coefficients = np.concatenate([self._coefficients, np.zeros(shortfall)])
            self._users = np.concatenate([self._users, np.zeros(shortfall, dtype=np.int32)])
        _add(self._coefficients, self._users, row.instruments, row.coefficients, sign)
        self._error = max(self._error + sign * row.error, 0.0)
        self.trades += sign
        self._row = None

    @property
    def row(self) -> Row:
        if self._row is None:
            used = (self._users != 0).nonzero()[0]
            self._row = Row(used.astype(np.int32), self._coefficients[used], self._error)
        return self._row


@compiled
def _add(
    total: Floats, users: NDArray[np.int32], instruments: NDArray[np.int32], coefficients: Floats, sign: int
) -> None:
    for entry, instrument in enumerate(instruments):
        users[instrument] += sign
        # An instrument that nobody uses is exactly zero, not what rounding leaves of a cancelled trade.
        total[instrument] = total[instrument] + sign * coefficients[entry] if users[instrument] else 0.0
