"""A netting set's MVA as last calculated. It is far slower than the other measures, so it may lag behind them."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from handlers.booking.account import Account, advance
from handlers.booking.explain import Explainer
from handlers.faults import Fault, reason_for
from handlers.market.feed import MarketFeed
from handlers.stored.records import ExplainRecord, NettingSetRecord
from model_state.measures.valuation import MEASURES, Valuation
from model_state.netting.results import Result
from model_state.netting.second_order import SecondOrder, second_orders
from model_state.netting.state import NettingSetState
from model_state.netting.terms import Terms
from model_state.products import Product


@dataclass(frozen=True)
class Margin:
    account: Account
    as_of: date | None = None
    market_seq: int | None = None
    bookings: int | None = None
    second: SecondOrder | None = None
    fault: Fault | None = None  # Of the last attempt at a successor.

    @classmethod
    def opened(cls, terms: Terms, products: Mapping[str, Product], explain: ExplainRecord | None) -> "Margin":
        """With nothing calculated. The explain will show what has changed since these `terms` and `products`."""
        state = NettingSetState(funds_margin=True)
        state.agree(terms)
        for name, product in products.items():
            state.portfolio.put(name, product)
        return cls(Account(state, Explainer(explain)))

    @property
    def result(self) -> Result | None:
        return self.account.state.result

    @property
    def rows(self) -> Mapping[str, int]:
        """The trades that have a share."""
        return self.result.by_trade[0] if self.result and self.result.by_trade else {}

    def shares(self, trades: Sequence[str]) -> Valuation:
        """Zero for a trade booked since. There is no profile, as the dates may be yesterday's."""
        known = np.array([name in self.rows for name in trades], float)
        if not (self.result and self.result.by_trade):
            return Valuation(np.zeros((len(trades), len(MEASURES))), {}, np.zeros(1))
        found = self.result.by_trade[1].rows([self.rows.get(name, 0) for name in trades]).times(known)
        return Valuation(found.measures, found.first, np.zeros(1))

    def update(
        self, record: NettingSetRecord, products: Mapping[str, Product], feed: MarketFeed, *, second_order: bool
    ) -> Callable[[], "Margin"]:
        """The work that gives its successor. That is on copies, so events may be applied while it goes on."""
        market_seq, bookings = feed.seq, record.bookings

        def failed(error: Exception) -> Margin:
            reason = reason_for(error, f"the MVA of {record.id}", self.fault)
            return replace(self, fault=Fault(reason, market_seq, bookings))

        def guarded() -> Margin:
            try:
                return work()
            except Exception as error:
                return failed(error)

        try:
            work = self._work(record, products, feed, second_order)
        except Exception as error:
            return partial(failed, error)
        return guarded

    def _work(
        self, record: NettingSetRecord, products: Mapping[str, Product], feed: MarketFeed, second_order: bool
    ) -> Callable[[], "Margin"]:
        state, bookings = copy(self.account.state), record.bookings
        if feed.simulation:
            state.is_fresh(feed.simulation)  # So the copy shares what it is priced on, and can tell an idle tick.
        feed, held = feed.frozen(), state.portfolio.products
        state.portfolio = state.portfolio.copy()
        account = Account(state, self.account.explainer.copy())
        account.terms = record.terms
        account.waiting = {
            name: products.get(name) for name in (*held, *products) if held.get(name) is not products.get(name)
        }

        def work() -> Margin:
            advance([account], feed)
            second, simulation = self.second if state.result is self.result else None, feed.simulation
            if second_order and second is None and state.result and simulation and simulation.settings.second_order:
                (second,) = second_orders([state], simulation)
            return Margin(account, feed.as_of, feed.seq, bookings, second)

        return work
