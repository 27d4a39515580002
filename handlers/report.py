"""One calculation of one netting set, as output events."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from handlers.events.inputs import Trade
from handlers.events.outputs import (
    AllocatedTrade,
    Allocation,
    Explain,
    Exposure,
    FitStatus,
    Hedge,
    Hedges,
    Sensitivities,
    Xva,
    encode,
)
from handlers.ledger import Ledger
from handlers.market_feed import MarketFeed
from handlers.numbers import by_measure, derivatives, finite, second_derivatives
from model_state.conventions.dates import date_of
from model_state.hedging import hedges
from model_state.measures.valuation import MEASURES
from model_state.model.timeline import Timeline
from model_state.second_order import SecondOrder

_NO_MARKET = "no market yet: send a market event with as_of"
_MOST_WARNINGS = 100
_TRADES_AT_ONCE = 256  # Bounds the memory of an allocation.


class Report:
    def __init__(self, ledger: Ledger, feed: MarketFeed, second: SecondOrder | None) -> None:
        self._ledger, self._second, record, state = ledger, second, ledger.record, ledger.state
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
        errors = by_measure(result.standard_errors if result else np.zeros(len(MEASURES)))
        del errors["npv"]
        return Xva(
            **self._header,
            **by_measure(result.valuation.measures if result else np.zeros(len(MEASURES))),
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
            finite, (*found.valuation.profile, found.exposure.pfe) if found else np.zeros((3, len(dates)))
        )
        pfe[:1] = epe[:1]
        return Exposure(**self._header, dates=dates, epe=epe, ene=ene, pfe=pfe)

    def sensitivities(self) -> Sensitivities:
        first = derivatives(self._result.valuation.first if self._result else {}, ())
        second = second_derivatives(self._second.names, self._second.total) if self._second else {}
        return Sensitivities(**self._header, first=first, second=second)

    def explain(self) -> Explain:
        explainer = self._ledger.explainer
        parts = {cause: by_measure(amounts) for cause, amounts in explainer.parts.items()}
        return Explain(
            **self._header, start=by_measure(explainer.start), now=by_measure(explainer.last.measures), parts=parts
        )

    def hedges(self) -> Hedges:
        found: dict[str, list[Hedge]] = {"cva": [], "total": []}
        if self._result and self._simulation:
            for measure, rows in found.items():
                each = hedges(self._simulation.market, self._result.valuation.first, MEASURES.index(measure))
                rows += (Hedge(**hedge._asdict()) for hedge in each)
        return Hedges(**self._header, hedges=found)

    def allocation(self, event_of: Callable[[str], Trade], max_bytes: int) -> list[Allocation]:
        """In parts that each encode to at most `max_bytes`, unless a single row is larger."""
        room = max_bytes - len(encode(Allocation(**self._header, part=10**9, parts=10**9, trades=[])))
        parts: list[list[AllocatedTrade]] = [[]]
        used = 0
        for row in self._rows(event_of):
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

    def _rows(self, event_of: Callable[[str], Trade]) -> Iterator[AllocatedTrade]:
        if not (self._result and self._simulation):
            return
        fits, ids = self._state.portfolio.fits, sorted(self._state.portfolio.fits)
        for first in range(0, len(ids), _TRADES_AT_ONCE):
            some, second = ids[first : first + _TRADES_AT_ONCE], self._second
            shares = self._state.shares(some, self._simulation)
            for trade_id, measures, own in zip(
                some, shares.measures, derivatives(shares.first, (len(some),)), strict=True
            ):
                yield AllocatedTrade(
                    id=trade_id,
                    desk=event_of(trade_id).desk,
                    tags=event_of(trade_id).tags,
                    **by_measure(measures),
                    fit_error=self._state.fit_error(self._simulation, fits[trade_id]),
                    first=own,
                    second=second_derivatives(second.names, second.by_trade[trade_id]) if second else {},
                )

    def _fit_status(self) -> FitStatus:
        if not (self._result and (simulation := self._simulation)):
            return FitStatus(error=0.0, distance=0.0, refits=0)
        return FitStatus(
            error=self._state.fit_error(simulation),
            distance=self._state.fit_distance(simulation),
            refits=sum(self._feed.refits[each] for each in self._ledger.fitted_on()),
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
