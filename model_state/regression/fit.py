"""A trade's coefficients, and their sum over a netting set."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from model_state.arrays import Floats, Ints
from model_state.market.claims import Claims
from model_state.regression.band import Band
from model_state.regression.basis import Basis, Fitted


class Row(NamedTuple):
    """A trade's coefficients in one band, in the band's currency."""

    instruments: Ints  # Distinct.
    coefficients: Floats
    error: float


@dataclass(frozen=True)
class Fit:
    """No rows: all is paid."""

    rows: Mapping[Band, Row]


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


def stack(rows: Sequence[Row], band: Band) -> sparse.csr_array:
    """[trade, instrument]."""
    starts = np.cumsum([0, *(len(row.instruments) for row in rows)])
    entries = np.concatenate([row.coefficients for row in rows]), np.concatenate([row.instruments for row in rows])
    return sparse.csr_array((*entries, starts), shape=(len(rows), band.size))


class Total:
    """The sum of a netting set's rows in one band. Its size does not depend on how many there are."""

    def __init__(self) -> None:
        self.coefficients, self._users = np.zeros(0), np.zeros(0, dtype=np.int32)
        self.error, self.trades = 0.0, 0
        self._dates: int | None = None

    def add(self, row: Row, sign: int) -> None:
        if (shortfall := row.instruments[-1] + 1 - len(self.coefficients)) > 0:
            self.coefficients = np.concatenate([self.coefficients, np.zeros(shortfall)])
            self._users = np.concatenate([self._users, np.zeros(shortfall, dtype=np.int32)])
        self._users[row.instruments] += sign
        # An instrument that nobody uses is exactly zero, not what rounding leaves of a cancelled trade.
        summed = self.coefficients[row.instruments] + sign * row.coefficients
        self.coefficients[row.instruments] = np.where(self._users[row.instruments], summed, 0.0)
        self.error = max(self.error + sign * row.error, 0.0)
        self.trades += sign
        self._dates = None

    def dates(self, band: Band) -> int:
        """On how many dates of the grid something is still unpaid."""
        if self._dates is None:
            self._dates = int(band.instruments.last_date[: len(self._users)][self._users > 0].max()) + 1
        return self._dates
