"""One calculation of one netting set, as output events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache, reduce
from operator import add
from typing import Any

import numpy as np

from handlers.events.inputs import Trade
from handlers.events.outputs import (
    AllocatedTrade,
    Allocation,
    Derivatives,
    Explain,
    Exposure,
    FitStatus,
    Hedge,
    Hedges,
    MarginStatus,
    Sensitivities,
    Xva,
    encode,
)
from handlers.explaining import CAUSES
from handlers.ledger import Ledger
from handlers.market_feed import MarketFeed
from handlers.numbers import by_measure, derivatives, finite, second_derivatives
from model_state.arrays import Floats
from model_state.conventions.dates import date_of
from model_state.hedging import hedges
from model_state.measures.valuation import MEASURES, Valuation
from model_state.model.timeline import Timeline
from model_state.second_order import SecondOrder

_NO_MARKET = "no market yet: send a market event with as_of"
_MOST_WARNINGS = 100
_TRADES_AT_ONCE = 256  # Bounds the memory of an allocation.


class Report:
    def __init__(self, ledger: Ledger, feed: MarketFeed, seconds: Sequence[SecondOrder]) -> None:
        """Each number is the sum of those of the ledger's accounts."""
        self._ledger, self._seconds, record, state = ledger, seconds, ledger.record, ledger.exposure.state
        self._valued = [each.state for each in ledger.accounts if each.state.result and state.result]
        self._results = [each.result for each in self._valued if each.result]
        self._state, self._feed, self._simulation, self._result = state, feed, feed.simulation, state.result
        nothing = Valuation(np.zeros(len(MEASURES)), {}, np.zeros(0))
        # After a roll, a margin that lags is on other dates.
        parts = [replace(each.valuation, profile=nothing.profile) for each in self._results]
        self._valuation = reduce(add, parts or [nothing])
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
        errors = by_measure(sum((each.standard_errors for each in self._results), np.zeros(len(MEASURES))))
        del errors["npv"]
        margin = self._margin_status()
        return Xva(
            **self._header,
            **by_measure(self._valuation.measures),
            counterparty=self._state.terms.counterparty,
            currency=self._feed.settings.base_currency,
            standard_error=errors,
            trades=len(portfolio.fits) if result else 0,
            matured=len(portfolio.matured),
            complete=not pending and not (margin and not margin.current and self._margin_omits_trades()),
            pending=pending,
            warnings=list(self._warnings()),
            fit=self._fit_status(),
            margin=margin,
        )

    def exposure(self) -> Exposure:
        dates = _dates(self._simulation.timeline) if self._simulation else []
        found = self._result
        epe, ene, pfe = map(
            finite,
            (*found.valuation.profile, found.exposure.pfe) if found and found.exposure else np.zeros((3, len(dates))),
        )
        pfe[:1] = epe[:1]
        margin = [finite(each.valuation.profile[0].clip(0)) for each in self._results[1:] if self._is_of_today()]
        return Exposure(**self._header, dates=dates, epe=epe, ene=ene, pfe=pfe, margin=margin[0] if margin else [])

    def sensitivities(self) -> Sensitivities:
        first = derivatives(self._valuation.first, ())
        return Sensitivities(**self._header, first=first, second=self._second([each.total for each in self._seconds]))

    def explain(self) -> Explain:
        explainers = [each.explainer for each in self._ledger.accounts]
        start, now = np.sum([(each.start, each.last.measures) for each in explainers], axis=0)
        parts = {cause: by_measure(np.sum([each.parts[cause] for each in explainers], axis=0)) for cause in CAUSES}
        return Explain(**self._header, start=by_measure(start), now=by_measure(now), parts=parts)

    def hedges(self) -> Hedges:
        found: dict[str, list[Hedge]] = {"cva": [], "total": []}
        if self._result and self._simulation:
            for measure, rows in found.items():
                each = hedges(self._simulation.market, self._valuation.first, MEASURES.index(measure))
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
            some = ids[first : first + _TRADES_AT_ONCE]
            shares = reduce(add, (each.shares(some, self._simulation) for each in self._valued))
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
                    second=self._second([each.by_trade[trade_id] for each in self._seconds if each.by_trade]),
                )

    def _second(self, parts: list[Floats]) -> dict[str, Derivatives]:
        return second_derivatives(self._seconds[0].names, np.sum(parts, axis=0)) if parts else {}

    def _margin_status(self) -> MarginStatus | None:
        ledger, posted = self._ledger, [each.valuation.profile[0, :1].clip(0) for each in self._results[1:]]
        if not (posted or ledger.record.terms.posted):
            return None
        market_seq, bookings = ledger.margin_at or (None, None)
        today, current = finite(posted[0])[0] if posted else 0.0, not ledger.margin_lags(self._feed)
        return MarginStatus(today=today, current=current, market_seq=market_seq, bookings=bookings)

    def _margin_omits_trades(self) -> bool:
        """Or counts some that have gone, or is on other terms."""
        margin, at = self._ledger.margin, self._ledger.margin_at
        assert margin
        same_trades = margin.state.portfolio.fits.keys() == self._state.portfolio.fits.keys()
        return not (same_trades and at and at[1] == self._ledger.record.bookings and len(self._results) > 1)

    def _is_of_today(self) -> bool:
        margin = self._ledger.margin
        return bool(margin and (market := margin.explainer.last.market) and date_of(market.today) == self._feed.as_of)

    def _fit_status(self) -> FitStatus:
        if not (self._result and (simulation := self._simulation)):
            return FitStatus(error=0.0, distance=0.0, refits=0)
        return FitStatus(
            error=self._state.fit_error(simulation),
            distance=self._state.fit_distance(simulation),
            refits=sum(self._feed.refits[each] for each in self._ledger.exposure.fitted_on()),
        )

    def _warnings(self) -> Iterator[str]:
        assumptions = self._state.portfolio.assumptions
        for trade_id in sorted(assumptions)[:_MOST_WARNINGS]:
            yield f"{trade_id}: {assumptions[trade_id]}, since no amendment records otherwise"
        if len(assumptions) > _MOST_WARNINGS:
            yield f"{len(assumptions) - _MOST_WARNINGS} more options have passed an exercise date with no record"
        for driver in sorted({driver for each in self._results for driver in each.unshocked}):
            yield f"shocks: no column moves {driver}, so the initial margin leaves that risk out"
        if self._result and self._result.exposure and self._simulation:
            dates = _dates(self._simulation.timeline)
            if self._result.exposure.dates == 1:
                yield f"grid: all is paid by its first date, {dates[1]}, so no exposure is measured"
            if self._result.exposure.dates == len(dates):
                yield f"horizon: payments after {dates[-1]} count in npv, but exposure after that date is not measured"


@lru_cache(maxsize=2)
def _dates(timeline: Timeline) -> list[date]:
    return [date_of(timeline.today + day) for day in timeline.grid.tolist()]
