"""Some of a netting set's measures: the bookings that wait to be calculated, and what each has changed."""

from collections.abc import Sequence

import numpy as np

from handlers.booking.explain import TRADE_CAUSES, Explainer, Standing
from handlers.market.feed import MarketFeed
from handlers.reporting.numbers import finite
from model_state.measures.valuation import MEASURES
from model_state.netting.state import NettingSetState, calculate
from model_state.products import Product


class Account:
    def __init__(self, state: NettingSetState, explainer: Explainer) -> None:
        self.state, self.explainer, self.terms = state, explainer, state.terms
        self.waiting: dict[str, Product | None] = {}  # None takes a trade off.

    @property
    def products(self) -> dict[str, Product]:
        """With the waiting changes applied."""
        return {name: each for name, each in (self.state.portfolio.products | self.waiting).items() if each}

    def take(self, cause: str) -> bool:
        """Applies the waiting changes of one sort, and says whether there were any."""
        portfolio = self.state.portfolio
        if cause == "terms":
            changed = self.state.terms != self.terms
            self.state.agree(self.terms)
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

    def refits(self, feed: MarketFeed) -> int:
        """How often the market has left the regions that the set's trades were fitted on."""
        if not feed.refits:
            return 0
        portfolio = self.state.portfolio
        anchors = {"/".join(key) for each in portfolio.positions for key in each.underlyings.anchors}
        return sum(feed.refits[each] for each in anchors | {band.currency for band in portfolio.totals})

    def standing(self, feed: MarketFeed) -> Standing:
        result, portfolio, simulation = self.state.result, self.state.portfolio, feed.simulation
        market, refits = simulation.market if simulation else None, self.refits(feed)
        if result is None:
            return Standing(np.zeros(len(MEASURES)), {}, market, len(portfolio.products), refits)
        finite(result.valuation.measures)
        return Standing(result.valuation.measures, result.valuation.first, market, len(portfolio.pending), refits)


def advance(accounts: Sequence[Account], feed: MarketFeed) -> None:
    """Brings them up to date, the market first and then one sort of booking at a time, to tell them apart."""
    simulation = feed.simulation
    moved = [each for each in accounts if simulation and not each.state.is_fresh(simulation)]
    booked = [each for each in accounts if each.waiting or each.terms != each.state.terms]
    for cause in (None, *TRADE_CAUSES[::-1]):
        changed = [each for each in booked if each.take(cause)] if cause else moved
        if changed and simulation:
            calculate([each.state for each in changed], simulation, to_allocate=False)
        for each in changed:
            if cause:
                each.explainer.after_bookings(cause, each.standing(feed))
            else:
                each.explainer.after_market(each.standing(feed))
