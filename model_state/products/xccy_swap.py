"""A cross-currency swap with constant notionals."""

from datetime import date

import numpy as np

from model_state.conventions.dates import day_of, schedule
from model_state.conventions.indices import Currency, IndexTable
from model_state.errors import InvalidError
from model_state.products.cash_flows import CashFlows, Payments, fixed_leg, floating_leg
from model_state.products.terms import Amount, Terms, require_period, require_rate


class XccyLeg(Terms, frozen=True):
    """Interest at `fixed_rate` (annual, ACT/360), or on `index` plus `spread`."""

    currency: Currency
    notional: Amount
    fixed_rate: float | None = None
    index: str | None = None
    spread: float = 0.0

    def __post_init__(self) -> None:
        if (self.fixed_rate is None) == (self.index is None):
            raise InvalidError("fixed_rate: a leg takes either a fixed_rate or an index")
        if self.spread and self.index is None:
            raise InvalidError("spread: only a leg with an index takes a spread")
        require_rate("fixed_rate", self.fixed_rate or 0.0)
        require_rate("spread", self.spread)

    def cash_flows(self, indices: IndexTable, start: date, end: date, side: str) -> list[CashFlows]:
        """The interest, and the notional lent at the start and returned at the end. `side` is pay or receive."""
        name = self.index or indices.overnight(self.currency, f"{side}.currency")
        index = indices.index(name, f"{side}.index")
        if index.currency != self.currency:
            raise InvalidError(f"{side}.index: {name} is not an index of {self.currency}")
        notional = self.notional if side == "receive" else -self.notional
        edges = schedule(index.calendar, day_of(start), day_of(end), index.tenor or "1Y")
        exchanges = Payments(self.currency, edges[[0, -1]], np.array([-notional, notional]))
        if self.fixed_rate is None:
            return [*floating_leg(name, index, edges, notional, self.spread), exchanges]
        return [fixed_leg(index, edges, notional, self.fixed_rate, "ACT/360", payment_lag=0), exchanges]


class XccySwap(Terms, frozen=True, tag_field="kind", tag="xccy_swap"):
    """The bank pays interest on one leg and receives it on the other. Notionals are exchanged at both ends."""

    start: date
    end: date
    pay: XccyLeg
    receive: XccyLeg

    def __post_init__(self) -> None:
        require_period(self.start, self.end)
        if self.pay.currency == self.receive.currency:
            raise InvalidError(f"receive.currency: both legs are in {self.pay.currency}; book it as a swap")

    def cash_flows(self, indices: IndexTable) -> list[CashFlows]:
        return [
            *self.pay.cash_flows(indices, self.start, self.end, "pay"),
            *self.receive.cash_flows(indices, self.start, self.end, "receive"),
        ]

    def running_leg(self, indices: IndexTable) -> CashFlows:
        """What the bank gets from a spread of one on the leg that is not in USD, or else on the one it receives."""
        leg = self.pay if self.receive.currency == "USD" else self.receive
        index = indices.index(leg.index or indices.overnight(leg.currency))
        edges = schedule(index.calendar, day_of(self.start), day_of(self.end), index.tenor or "1Y")
        day_count, lag = (index.day_count, index.payment_lag) if leg.index else ("ACT/360", 0)
        return fixed_leg(index, edges, leg.notional, 1.0, day_count, lag)
