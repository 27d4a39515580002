"""One owned netting set: its bookings as they wait to be calculated, and the account of what each changed."""

from collections.abc import Sequence

import numpy as np

from handlers.explaining import TRADE_CAUSES, Explainer, Standing
from handlers.market_feed import MarketFeed
from handlers.records import NettingSetRecord
from model_state.measures.valuation import MEASURES
from model_state.netting_set import NettingSetState, calculate
from model_state.products import Product


class Ledger:
    def __init__(self, record: NettingSetRecord) -> None:
        self.record, self.state, self.explainer = record, NettingSetState(), Explainer(record.explain)
        self.state.counterparty = record.counterparty
        self.published: object = None
        """The result that the last outputs came from."""
        self._waiting: dict[str, Product | None] = {}  # None takes a trade off.

    def book(self, trade_id: str, product: Product | None) -> None:
        self._waiting[trade_id] = product

    def take(self, cause: str) -> bool:
        """Applies the waiting changes of one sort, and says whether there were any."""
        portfolio = self.state.portfolio
        if cause == "terms":
            changed, self.state.counterparty = (
                self.state.counterparty != self.record.counterparty,
                self.record.counterparty,
            )
            return changed
        taken = [
            name
            for name, product in self._waiting.items()
            if cause == ("cancelled" if product is None else "amended" if name in portfolio.products else "new")
        ]
        for name in taken:
            product = self._waiting.pop(name)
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


def advance(ledgers: Sequence[Ledger], feed: MarketFeed) -> None:
    """Brings the sets up to date, the market first and then one sort of booking at a time, to tell them apart."""
    simulation = feed.simulation
    moved = [each for each in ledgers if simulation and not each.state.is_fresh(simulation)]
    for cause in (None, *TRADE_CAUSES[::-1]):
        changed = [each for each in ledgers if each.take(cause)] if cause else moved
        if changed and simulation:
            calculate([each.state for each in changed], simulation, to_allocate=False)
        for each in changed:
            if cause:
                each.explainer.after_bookings(cause, each.standing(feed))
            else:
                each.explainer.after_market(each.standing(feed))
