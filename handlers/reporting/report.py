"""One calculation of one netting set, as output events."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache, reduce
from operator import add
from typing import Any

import numpy as np

from handlers.booking.explain import CAUSES
from handlers.booking.ledger import Ledger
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
from handlers.market.feed import MarketFeed
from handlers.reporting.derivative_table import DerivativeTable
from handlers.reporting.numbers import by_measure, derivatives, finite, second_derivatives, side_by_side
from handlers.reporting.omissions import listed, omissions
from model_state.conventions.dates import date_of, day_of
from model_state.measures.valuation import MEASURES, Valuation
from model_state.model.timeline import Timeline
from model_state.netting.hedging import hedges
from model_state.netting.second_order import SecondOrder

_NO_MARKET = "no market yet: send a market event with as_of"
_MOST_WARNINGS = 100
_NUMBER_BYTES, _ROW_BYTES = 26, 400  # At most: a number with its punctuation, and the fields that every row has.
_TRADES_AT_ONCE = 256  # Bounds the memory of an allocation.


class Report:
    def __init__(self, ledger: Ledger, feed: MarketFeed, second: SecondOrder | None) -> None:
        self._ledger, record, state = ledger, ledger.record, ledger.account.state
        self._state, self._feed, self._result = state, feed, state.result
        self._simulation = None if ledger.fault else feed.simulation
        self._margin = margin = ledger.margin if state.result and ledger.margin and ledger.margin.result else None
        self._results = list(filter(None, (state.result, margin.result if margin else None)))
        self._valuation = (
            state.result.valuation if state.result else Valuation(np.zeros(len(MEASURES)), {}, np.zeros(1))
        )
        self._seconds = [second] if second else []
        if margin and margin.result:
            self._valuation += replace(margin.result.valuation, profile=np.zeros(1))
            self._seconds += [margin.second] if second and margin.second else []
        self._header: dict[str, Any] = {
            "netting_set": record.id,
            "as_of": feed.as_of,
            "seq": record.seq,
            "market_seq": feed.seq,
            "market_id": feed.market_id,
            "bookings": record.bookings,
            "last_booking": record.last_booking,
            "model": feed.model,
        }

    def xva(self, *, allocated: bool) -> Xva:
        portfolio, result = self._state.portfolio, self._result
        pending = dict(portfolio.pending)
        if not result:
            unpaid = (each for each in portfolio.products if each not in portfolio.matured)
            pending = dict.fromkeys(unpaid, self._state.obstacle or _NO_MARKET)
        errors = by_measure(reduce(add, [each.standard_errors for each in self._results] or [np.zeros(len(MEASURES))]))
        del errors["npv"]
        fault = self._fault()
        return Xva(
            **self._header,
            **by_measure(self._valuation.measures),
            counterparty=self._state.terms.counterparty,
            currency=self._feed.settings.base_currency,
            standard_error=errors,
            trades=len(portfolio.fits) if result else 0,
            matured=len(portfolio.matured),
            complete=not pending and not fault and self._mva_is_of_this_book(),
            pending=listed(pending),
            pending_count=len(pending),
            fault=fault,
            warnings=list(self._warnings()),
            fit=self._fit_status(),
            margin=self._margin_status(),
            allocated=allocated,
        )

    def exposure(self) -> Exposure:
        dates = _dates(self._simulation.timeline) if self._simulation else []
        found = self._result
        epe, ene, pfe = map(
            finite,
            (*found.valuation.profile, found.exposure.pfe) if found and found.exposure else np.zeros((3, len(dates))),
        )
        pfe[:1] = epe[:1]
        posted = self._margin.result if self._margin and self._margin.as_of == self._feed.as_of else None
        margin = finite(posted.valuation.profile[0].clip(0)) if posted else []
        return Exposure(**self._header, dates=dates, epe=epe, ene=ene, pfe=pfe, margin=margin)

    def sensitivities(self) -> Sensitivities:
        first = derivatives(self._valuation.first)
        return Sensitivities(**self._header, first=first, second=self._second())

    def explain(self) -> Explain:
        margin = self._ledger.margin
        explainers = [self._ledger.account.explainer, *([margin.account.explainer] if margin else [])]
        if as_of := self._feed.as_of:  # MVA meets a new day later than the other measures.
            explainers = [each.on(day_of(as_of)) for each in explainers]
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

    def allocation(self, event_of: Callable[[str], Trade | None], max_bytes: int) -> list[Allocation]:
        """In parts that each encode to at most `max_bytes`, unless a single row is larger."""
        room = max_bytes - len(encode(Allocation(**self._header, part=10**9, parts=10**9, trades=[])))
        parts: list[list[AllocatedTrade]] = [[]]
        used = 0
        for row, size in self._rows(event_of):
            if parts[-1] and used + size > room:
                parts.append([])
                used = 0
            parts[-1].append(row)
            used += size
        return [
            Allocation(**self._header, part=number, parts=len(parts), trades=rows)
            for number, rows in enumerate(parts, start=1)
        ]

    def _rows(self, event_of: Callable[[str], Trade | None]) -> Iterator[tuple[AllocatedTrade, int]]:
        """Each with the most bytes that it can take.

        A trade that has gone keeps a row for as long as it is in an MVA that lags, so that the rows add up.
        """
        if not (self._result and (simulation := self._simulation)):
            return
        fits, margin = self._state.portfolio.fits, self._margin
        for ids, gone in ((sorted(fits), False), (sorted(margin.rows.keys() - fits.keys()) if margin else [], True)):
            for first in range(0, len(ids), _TRADES_AT_ONCE):
                some = ids[first : first + _TRADES_AT_ONCE]
                parts = [] if gone else [self._state.shares(some, simulation)]
                shares = reduce(add, [*parts, margin.shares(some)] if margin else parts)
                quotes, matrices = side_by_side(shares.first, (len(some),))
                sizes = (matrices != 0).sum(axis=1) @ (np.diff(quotes.starts) + _NUMBER_BYTES)
                for name, measures, own, size in zip(some, shares.measures, matrices, sizes, strict=True):
                    event, second = event_of(name), self._second(name)
                    desk, tags = (event.desk, event.tags) if event else (None, {})
                    row = AllocatedTrade(
                        id=name,
                        desk=desk,
                        tags=tags,
                        **by_measure(measures),
                        fit_error=0.0 if gone else self._state.fit_error(simulation, fits[name]),
                        first=DerivativeTable(quotes, own),
                        second=second,
                    )
                    yield row, int(size) + len(encode((name, desk, tags, second))) + _ROW_BYTES

    def _second(self, trade_id: str | None = None) -> dict[str, Derivatives]:
        if not self._seconds:
            return {}
        names = list(dict.fromkeys(name for each in self._seconds for name in each.names))
        total = np.zeros((len(MEASURES), len(names), len(names)))
        for each in self._seconds:
            places = np.array([names.index(name) for name in each.names], dtype=int)
            total[:, places[:, None], places] += each.total if trade_id is None else each.by_trade.get(trade_id, 0.0)
        return second_derivatives(names, total)

    def _fault(self) -> str | None:
        own, margin = self._ledger.fault, self._ledger.margin
        return own.reason if own else f"mva: {margin.fault.reason}" if margin and margin.fault else None

    def _margin_status(self) -> MarginStatus | None:
        margin = self._ledger.margin
        if not (margin and (margin.result or self._ledger.record.terms.posted)):
            return None
        return MarginStatus(
            today=finite(margin.result.valuation.profile[0].clip(0))[0] if margin.result else 0.0,
            current=not self._ledger.margin_lags(self._feed),
            market_seq=margin.market_seq,
            bookings=margin.bookings,
        )

    def _mva_is_of_this_book(self) -> bool:
        ledger, margin = self._ledger, self._ledger.margin
        if not (margin and self._result and (margin.result or ledger.record.terms.posted)):
            return True
        return margin.bookings == ledger.record.bookings and margin.rows.keys() == self._state.portfolio.fits.keys()

    def _fit_status(self) -> FitStatus:
        if not (self._result and (simulation := self._simulation)):
            return FitStatus(error=0.0, distance=0.0, refits=0)
        return FitStatus(
            error=self._state.fit_error(simulation),
            distance=self._state.fit_distance(simulation),
            refits=self._ledger.account.refits(self._feed),
        )

    def _warnings(self) -> Iterator[str]:
        assumptions = self._state.portfolio.assumptions
        for trade_id in sorted(assumptions)[:_MOST_WARNINGS]:
            yield f"{trade_id}: {assumptions[trade_id]}, since no amendment records otherwise"
        if len(assumptions) > _MOST_WARNINGS:
            yield f"{len(assumptions) - _MOST_WARNINGS} more options have passed an exercise date with no record"
        if not self._mva_is_of_this_book() and not self._fault():
            yield "mva: it does not yet reflect the latest bookings; a result that does will follow"
        if self._simulation:
            yield from omissions(self._results, self._simulation.timeline)


@lru_cache(maxsize=2)
def _dates(timeline: Timeline) -> list[date]:
    return [date_of(timeline.today + day) for day in timeline.grid.tolist()]
