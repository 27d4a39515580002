"""All that a book holds for one netting set that it owns."""

from collections.abc import Mapping

import numpy as np

from handlers.booking.account import Account
from handlers.booking.explain import Explainer, Standing
from handlers.booking.margin import Margin
from handlers.faults import Fault
from handlers.market.feed import MarketFeed
from handlers.stored.records import NettingSetRecord
from model_state.measures.valuation import MEASURES
from model_state.netting.state import NettingSetState
from model_state.netting.terms import Terms
from model_state.products import Product
from model_state.simulation import Simulation


class Ledger:
    def __init__(self, record: NettingSetRecord) -> None:
        state = NettingSetState()
        state.agree(record.terms)
        self.record, self.account = record, Account(state, Explainer(record.explain))
        self.margin: Margin | None = None
        """Once the terms have asked for one. It then stays, to explain the day on which they cease to."""
        self.published: object = None
        """The result that the last outputs came from."""
        self.published_a_lag = False
        self.fault: Fault | None = None
        """Why the last calculation failed. There is then no result."""

    def rebuilt(self, products: Mapping[str, Product]) -> "Ledger":
        """From what is stored, since a fault may have left any of the rest half changed."""
        self.store_explains()
        ledger = Ledger(self.record)
        ledger.fault = self.fault
        for name, product in products.items():
            ledger.account.state.portfolio.put(name, product)
        ledger.restore_margin()
        return ledger

    def fail(self, reason: str, feed: MarketFeed) -> None:
        """For one that has just been rebuilt. All its trades are then pending."""
        self.fault, account = Fault(reason, feed.seq, self.record.bookings), self.account
        account.state.obstacle = reason
        waiting = len(account.state.portfolio.products)
        for each in (account, self.margin.account) if self.margin else (account,):
            each.explainer.after_bookings("pending", Standing(np.zeros(len(MEASURES)), {}, None, waiting, None))

    def is_stale(self, simulation: Simulation) -> bool:
        if self.published is not self.account.explainer.last:
            return True
        try:
            return not self.fault and not self.account.state.is_fresh(simulation)
        except Exception:  # Its calculation will meet the same fault, and report it.
            return True

    def agree(self, terms: Terms) -> None:
        if terms.posted and not self.margin:
            self.margin = Margin.opened(self.record.terms, self.account.products, None)
        self.record.counterparty, self.record.csa, self.record.initial_margin = self.account.terms = terms

    def restore_margin(self) -> None:
        if self.record.terms.posted or self.record.margin_explain:
            self.margin = Margin.opened(self.record.terms, self.account.products, self.record.margin_explain)

    def take_margin(self, margin: Margin) -> None:
        last = self.margin
        if self.fault or not last:
            return  # The set has failed, or has been rebuilt, in the meantime.
        if (margin.market_seq or 0, margin.bookings or 0) < (last.market_seq or 0, last.bookings or 0):
            return  # A what-if has brought it further in the meantime.
        if (
            self.published_a_lag
            or margin.result is not last.result
            or margin.second is not last.second
            or (margin.fault != last.fault)
        ):
            self.published = None
        self.margin = margin

    def margin_lags(self, feed: MarketFeed) -> bool:
        """Whether an event has come since its MVA was calculated."""
        margin = self.margin
        return bool(margin and (margin.market_seq, margin.bookings) != (feed.seq, self.record.bookings))

    def margin_is_due(self, feed: MarketFeed) -> bool:
        lacks_second_order = (
            self.margin and self.margin.result and not self.margin.second and feed.settings.second_order
        )
        return (bool(lacks_second_order) or self.margin_lags(feed)) and not self.margin_has_failed(feed)

    def margin_has_failed(self, feed: MarketFeed) -> bool:
        """On this very book and market; or else the rest of the set has, and there is nothing to add it to."""
        fault = self.margin.fault if self.margin else None
        return bool(self.fault or (fault and (fault.market_seq, fault.bookings) == (feed.seq, self.record.bookings)))

    def store_explains(self) -> None:
        """One that a fault has spoilt leaves the last good one in place."""
        self.record.explain = self.account.explainer.record() or self.record.explain
        if self.margin:
            self.record.margin_explain = self.margin.account.explainer.record() or self.record.margin_explain
