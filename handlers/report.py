"""One calculation of one netting set, as output events."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from itertools import compress
from math import isfinite
from typing import Any

import numpy as np

from handlers.events.outputs import (
    AllocatedTrade,
    Allocation,
    Derivatives,
    Exposure,
    FitStatus,
    Sensitivities,
    Xva,
    encode,
)
from handlers.market_feed import MarketFeed
from handlers.records import NettingSetRecord
from model_state.arrays import Floats
from model_state.conventions.dates import date_of
from model_state.market.parameters import ByQuote
from model_state.measures.valuation import MEASURES, allocate
from model_state.measures.weights import Weights
from model_state.model.timeline import Timeline
from model_state.netting_set import NettingSetState

_NO_MARKET = "no market yet: send a market event with as_of"
_MOST_WARNINGS = 100
_TRADES_AT_ONCE = 256  # Bounds the memory of an allocation.


class Report:
    def __init__(self, record: NettingSetRecord, state: NettingSetState, feed: MarketFeed) -> None:
        self._state, self._feed, self._simulation, self._result = state, feed, feed.simulation, state.result
        self._header: dict[str, Any] = {
            "netting_set": record.id,
            "as_of": feed.as_of,
            "seq": record.seq,
            "market_seq": feed.seq,
            "market_id": feed.market_id,
            "bookings": record.bookings,
            "last_booking": record.last_booking,
        }

    def xva(self) -> Xva:
        portfolio, result = self._state.portfolio, self._result
        pending = dict(portfolio.pending)
        if not result:
            unpaid = (each for each in portfolio.products if each not in portfolio.matured)
            pending = dict.fromkeys(unpaid, self._state.obstacle or _NO_MARKET)
        errors = _by_measure(result.standard_errors if result else np.zeros(len(MEASURES)))
        del errors["npv"]
        return Xva(
            **self._header,
            **_by_measure(result.valuation.measures if result else np.zeros(len(MEASURES))),
            counterparty=self._state.counterparty,
            currency=self._feed.settings.base_currency,
            standard_error=errors,
            trades=len(portfolio.fits) if result else 0,
            matured=len(portfolio.matured),
            complete=not pending,
            pending=pending,
            warnings=list(self._warnings()),
            fit=self._fit_status(),
        )

    def exposure(self) -> Exposure:
        dates = _dates(self._simulation.timeline) if self._simulation else []
        found = self._result
        epe, ene, pfe = map(
            _finite, (*found.valuation.profile, found.exposure.pfe) if found else np.zeros((3, len(dates)))
        )
        pfe[:1] = epe[:1]
        return Exposure(**self._header, dates=dates, epe=epe, ene=ene, pfe=pfe)

    def sensitivities(self) -> Sensitivities:
        names, matrix = _joined(self._result.valuation.first if self._result else {}, (len(MEASURES),))
        return Sensitivities(**self._header, first=_derivatives(names, matrix), second={})

    def allocation(self, desk_of: Callable[[str], str | None], max_bytes: int) -> list[Allocation]:
        """In parts that each encode to at most `max_bytes`, unless a single row is larger."""
        room = max_bytes - len(encode(Allocation(**self._header, part=10**9, parts=10**9, trades=[])))
        parts: list[list[AllocatedTrade]] = [[]]
        used = 0
        for row in self._rows(desk_of):
            size = len(encode(row)) + 1
            if parts[-1] and used + size > room:
                parts.append([])
                used = 0
            parts[-1].append(row)
            used += size
        return [
            Allocation(**self._header, part=number, parts=len(parts), trades=rows)
            for number, rows in enumerate(parts, start=1)
        ]

    def _rows(self, desk_of: Callable[[str], str | None]) -> Iterator[AllocatedTrade]:
        if not (self._result and self._simulation):
            return
        fits, ids = self._state.portfolio.fits, sorted(self._state.portfolio.fits)
        weights = Weights(self._simulation.timeline, [self._result.counterparty], self._result.bank)
        by_trade = self._result.option_shares or {}
        for first in range(0, len(ids), _TRADES_AT_ONCE):
            some = ids[first : first + _TRADES_AT_ONCE]
            options = [[by_trade[each]] if each in by_trade else [] for each in some]
            shares = allocate(self._result.exposure, weights, [fits[each] for each in some], options)
            names, matrices = _joined(shares.first, shares.measures.shape)
            for trade_id, measures, matrix in zip(some, shares.measures, matrices, strict=True):
                yield AllocatedTrade(
                    id=trade_id,
                    desk=desk_of(trade_id),
                    **_by_measure(measures),
                    fit_error=self._state.fit_error(self._simulation, fits[trade_id]),
                    first=_derivatives(names, matrix),
                )

    def _fit_status(self) -> FitStatus:
        if not (self._result and (simulation := self._simulation)):
            return FitStatus(error=0.0, distance=0.0, refits=0)
        portfolio = self._state.portfolio
        fitted_on = {band.currency for band in portfolio.totals}
        fitted_on |= {"/".join(key) for each in portfolio.positions for key in each.underlyings.anchors}
        return FitStatus(
            error=self._state.fit_error(simulation),
            distance=self._state.fit_distance(simulation),
            refits=sum(self._feed.refits[each] for each in fitted_on),
        )

    def _warnings(self) -> Iterator[str]:
        assumptions = self._state.portfolio.assumptions
        for trade_id in sorted(assumptions)[:_MOST_WARNINGS]:
            yield f"{trade_id}: {assumptions[trade_id]}, since no amendment records otherwise"
        if len(assumptions) > _MOST_WARNINGS:
            yield f"{len(assumptions) - _MOST_WARNINGS} more options have passed an exercise date with no record"
        if self._result and self._simulation:
            dates = _dates(self._simulation.timeline)
            if self._result.exposure.dates == 1:
                yield f"grid: all is paid by its first date, {dates[1]}, so no exposure is measured"
            if self._result.exposure.dates == len(dates):
                yield f"horizon: payments after {dates[-1]} count in npv, but exposure after that date is not measured"


@lru_cache(maxsize=2)
def _dates(timeline: Timeline) -> list[date]:
    return [date_of(timeline.today + day) for day in timeline.grid.tolist()]


def _finite(numbers: Floats) -> Any:
    """As lists. JSON has no NaN, and a null in its place could be read as zero."""
    if not isfinite(np.vdot(numbers, numbers)):
        raise FloatingPointError("a calculation gave a number that is not finite")
    return numbers.tolist()


def _by_measure(measures: Floats) -> dict[str, Any]:
    return dict(zip(MEASURES, _finite(measures), strict=True))


def _joined(first: ByQuote, leading: tuple[int, ...]) -> tuple[list[str], Any]:
    """The quotes' names, and lists [..., quote]."""
    blocks = sorted(first)
    matrix = np.concatenate([np.zeros((*leading, 0)), *(first[names] for names in blocks)], axis=-1)
    return [name for names in blocks for name in names], _finite(matrix)


def _derivatives(names: list[str], matrix: list[list[float]]) -> Derivatives:
    return {
        measure: dict(compress(zip(names, row, strict=True), row))
        for measure, row in zip(MEASURES, matrix, strict=True)
    }
