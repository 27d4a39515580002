"""What options have in common: a position, a premium, and a call's or a put's payoff."""

import datetime
from typing import Literal

import numpy as np

from model_state.conventions.indices import Currency, IndexTable
from model_state.numerics.arrays import Floats, Ints
from model_state.products.cash_flows import Coupons, payment
from model_state.products.contingent import Flows, FxRate, Payoffs, Share
from model_state.products.terms import Amount, Terms, require_date


class Premium(Terms, frozen=True):
    """The buyer pays it. Without a `currency`, it is in that of the option's payoff."""

    amount: Amount
    date: datetime.date
    currency: Currency | None = None

    def __post_init__(self) -> None:
        require_date("date", self.date)


class OptionTerms(Terms, frozen=True, kw_only=True):
    """`position` is the bank's."""

    position: Literal["long", "short"]
    premium: Premium | None = None

    @property
    def sign(self) -> int:
        return 1 if self.position == "long" else -1

    def premium_flows(self, indices: IndexTable, currency: str) -> Flows:
        if self.premium is None:
            return []
        currency = self.premium.currency or currency
        indices.overnight(currency, "premium.currency")
        return [payment(currency, self.premium.date, -self.sign * self.premium.amount)]


def vanilla(
    underlying: FxRate | Share | Coupons, pay: Ints, strike: Floats | float, quantity: float, *, call: bool
) -> Payoffs:
    strikes, units = np.full(len(pay), strike), np.full(len(pay), quantity if call else -quantity)
    return Payoffs(underlying, pay, strikes, call, units, -units * strikes)
