"""A strip of calls or puts on an index's rate."""

from datetime import date
from typing import Literal

import numpy as np

from model_state.conventions.dates import advance_all, day_of, schedule, year_fractions
from model_state.conventions.indices import IndexTable
from model_state.products.cash_flows import Coupons
from model_state.products.contingent import Flows
from model_state.products.option_terms import OptionTerms, vanilla
from model_state.products.terms import Amount, require_period, require_rate


class CapFloor(OptionTerms, frozen=True, kw_only=True, tag_field="kind", tag="cap_floor"):
    """On the periods of the index's floating leg, the first included. An overnight rate is compounded in arrears."""

    option: Literal["cap", "floor"]
    index: str
    notional: Amount
    strike: float
    start: date
    end: date

    def __post_init__(self) -> None:
        require_rate("strike", self.strike)
        require_period(self.start, self.end)

    def cash_flows(self, indices: IndexTable) -> Flows:
        index = indices.index(self.index)
        edges = schedule(index.calendar, day_of(self.start), day_of(self.end), index.tenor or "1Y")
        pay = advance_all(index.calendar, edges[1:], index.payment_lag)
        coupons = Coupons(self.index, index, edges[:-1], edges[1:], pay, np.ones(len(pay)))
        growth = 1 + self.strike * year_fractions(index.day_count, edges)
        options = vanilla(coupons, pay, growth, self.sign * self.notional, call=self.option == "cap")
        return [options, *self.premium_flows(indices, index.currency)]
