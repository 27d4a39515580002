"""One owned netting set: its bookings as they wait to be calculated, and the account of what each changed."""

from collections.abc import Sequence

import numpy as np

from handlers.explaining import TRADE_CAUSES, Explainer, Standing
from handlers.market_feed import MarketFeed
from handlers.records import ExplainRecord, NettingSetRecord
from model_state.measures.valuation import MEASURES
from model_state.netting_set import NettingSetState, calculate
from model_state.products import Product


class Account:
    """Some of a set's measures, as far as they have been calculated."""

    def __init__(self, record: NettingSetRecord, state: NettingSetState, explain: ExplainRecord | None) -> None:
        self._record, self.state, self.explainer = record, state, Explainer(explain)
        self.state.agree(record.terms)
        self.waiting: dict[str, Product | None] = {}  # None takes a trade off.

    def take(self, cause: str) -> bool:
        """Applies the waiting changes of one sort, and says whether there were any."""
        portfolio = self.state.portfolio
        if cause == "terms":
            changed = self.state.terms != self._record.terms
            self.state.agree(self._record.terms)
            return changed
        taken = [
            name
            for name, product in self.waiting.items()
            if cause == ("cancelled" if product is None else "amended" if name in portfolio.products else "new")
        ]
        for name in taken:
            product = self.waiting.pop(name)
            portfolio.put(name, product) if product else portfolio.remove(name)
        return bool(taken)

    def fitted_on(self) -> set[str]:
        """The names under which the feed counts the refits of what the set holds."""
        portfolio = self.state.portfolio
        anchors = {"/".join(key) for each in portfolio.positions for key in each.underlyings.anchors}
        return anchors | {band.currency for band in portfolio.totals}

    def standing(self, feed: MarketFeed) -> Standing:
        result, portfolio, simulation = self.state.result, self.state.portfolio, feed.simulation
        market, refits = simulation.market if simulation else None, sum(feed.refits[each] for each in self.fitted_on())
        if result is None:
            return Standing(np.zeros(len(MEASURES)), {}, market, len(portfolio.products), refits)
        return Standing(result.valuation.measures, result.valuation.first, market, len(portfolio.pending), refits)


class Ledger:
    """MVA is far slower than the other measures, so it has an account of its own, which may lag."""

    def __init__(self, record: NettingSetRecord) -> None:
        self.record, self.exposure = record, Account(record, NettingSetState(), record.explain)
        self.margin: Account | None = None
        self.margin_at: tuple[int, int] | None = None
        """The market's `seq` and the set's `bookings` when the margin was last brought up to date."""
        self.published: object = None
        """The result that the last outputs came from."""
        self.open_margin()

    @property
    def accounts(self) -> list[Account]:
        return [self.exposure, self.margin] if self.margin else [self.exposure]

    def open_margin(self) -> None:
        """Once the terms have asked for one. It then stays, to explain the day on which they cease to."""
        if not self.margin and (self.record.terms.posted or self.record.margin_explain):
            self.margin = Account(self.record, NettingSetState(funds_margin=True), self.record.margin_explain)
            self.margin.waiting = dict(self.exposure.waiting)
            if products := self.exposure.state.portfolio.products:
                self.margin.state.agree(self.exposure.state.terms)
                for trade_id, product in products.items():
                    self.margin.state.portfolio.put(trade_id, product)

    def book(self, trade_id: str, product: Product | None) -> None:
        for account in self.accounts:
            account.waiting[trade_id] = product

    def margin_lags(self, feed: MarketFeed) -> bool:
        if not (self.margin and feed.simulation):
            return False
        state = self.margin.state
        if not (state.terms.posted or self.record.terms.posted):
            return False
        return bool(self.margin.waiting) or state.terms != self.record.terms or not state.is_fresh(feed.simulation)

    def store_explains(self) -> None:
        self.record.explain = self.exposure.explainer.record()
        self.record.margin_explain = self.margin.explainer.record() if self.margin else None


def advance(accounts: Sequence[Account], feed: MarketFeed) -> None:
    """Brings them up to date, the market first and then one sort of booking at a time, to tell them apart."""
    simulation = feed.simulation
    moved = [each for each in accounts if simulation and not each.state.is_fresh(simulation)]
    for cause in (None, *TRADE_CAUSES[::-1]):
        changed = [each for each in accounts if each.take(cause)] if cause else moved
        if changed and simulation:
            calculate([each.state for each in changed], simulation, to_allocate=False)
        for each in changed:
            if cause:
                each.explainer.after_bookings(cause, each.standing(feed))
            else:
                each.explainer.after_market(each.standing(feed))
