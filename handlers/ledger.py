"""All that a book holds for one netting set that it owns."""

from handlers.account import Account
from handlers.explaining import Explainer
from handlers.margin import Margin
from handlers.market_feed import MarketFeed
from handlers.records import NettingSetRecord
from model_state.netting_set import NettingSetState
from model_state.terms import Terms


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

    def agree(self, terms: Terms) -> None:
        if terms.posted and not self.margin:
            self.margin = Margin.opened(self.record.terms, self.account.products, None)
        self.record.counterparty, self.record.csa, self.record.initial_margin = self.account.terms = terms

    def restore_margin(self) -> None:
        if self.record.terms.posted or self.record.margin_explain:
            self.margin = Margin.opened(self.record.terms, self.account.products, self.record.margin_explain)

    def take_margin(self, margin: Margin) -> None:
        last = self.margin
        assert last
        if (margin.market_seq or 0, margin.bookings or 0) < (last.market_seq or 0, last.bookings or 0):
            return  # A what-if has brought it further in the meantime.
        if self.published_a_lag or margin.result is not last.result or margin.second is not last.second:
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
        return bool(lacks_second_order) or self.margin_lags(feed)

    def store_explains(self) -> None:
        self.record.explain = self.account.explainer.record()
        self.record.margin_explain = self.margin.account.explainer.record() if self.margin else None
