"""A trade's coefficients, and their sum over a netting set."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats, Ints
from model_state.market.claims import Claims
from model_state.options.fitting import OptionFit
from model_state.regression.band import Band
from model_state.regression.basis import Basis, Fitted
from model_state.sparse import Csr


class Row(NamedTuple):
    """A trade's or a netting set's coefficients in one band, in the band's currency."""

    instruments: Ints  # Distinct, and rising.
    coefficients: Floats
    error: float


@dataclass(frozen=True)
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
        keys = np.concatenate([(part.trade[:, None] * band.size + part.instruments).ravel() for part in parts])
        keys, position = np.unique(keys, return_inverse=True)
        summed = np.bincount(position, np.concatenate([part.coefficients.ravel() for part in parts])).astype(float)
        errors = sum((np.bincount(part.trade, part.error, len(trades)) for part in parts), np.zeros(len(trades)))
        starts = np.searchsorted(keys, np.arange(len(trades) + 1) * band.size)
        for trade in np.flatnonzero(np.diff(starts)).tolist():
            own = slice(starts[trade], starts[trade + 1])
            rows[trade][band] = Row(keys[own] % band.size, summed[own].copy(), float(errors[trade]))
    return list(map(Fit, rows))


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
        if (shortfall := row.instruments[-1] + 1 - len(self._coefficients)) > 0:
            self._coefficients = np.concatenate([self._coefficients, np.zeros(shortfall)])
            self._users = np.concatenate([self._users, np.zeros(shortfall, dtype=np.int32)])
        self._users[row.instruments] += sign
        # An instrument that nobody uses is exactly zero, not what rounding leaves of a cancelled trade.
        summed = self._coefficients[row.instruments] + sign * row.coefficients
        self._coefficients[row.instruments] = np.where(self._users[row.instruments], summed, 0.0)
        self._error = max(self._error + sign * row.error, 0.0)
        self.trades += sign
        self._row = None

    @property
    def row(self) -> Row:
        if self._row is None:
            used = np.flatnonzero(self._users)
            self._row = Row(used, self._coefficients[used], self._error)
        return self._row
