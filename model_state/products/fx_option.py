"""A European call or put on an exchange rate."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from model_state.conventions.dates import day_of
from model_state.conventions.indices import IndexTable
from model_state.errors import InvalidError
from model_state.products.contingent import Flows, FxRate
from model_state.products.option_terms import OptionTerms, vanilla
from model_state.products.terms import Amount, require_date


class FxOption(OptionTerms, frozen=True, kw_only=True, tag_field="kind", tag="fx_option"):
    """On `notional` of the pair's first currency. It is settled on `expiry`, in cash of the second."""

    option: Literal["call", "put"]
    pair: str
    notional: Amount
    strike: Annotated[float, Meta(ge=1e-8, le=1e8)]
    expiry: date

    def __post_init__(self) -> None:
        require_date("expiry", self.expiry)
        if len(self.pair) != 6 or self.pair[:3] == self.pair[3:]:
            raise InvalidError(f"pair: {self.pair!r:.20} is not a pair of currencies, such as EURUSD")

    def cash_flows(self, indices: IndexTable) -> Flows:
        rate = FxRate(self.pair[:3], self.pair[3:])
        for currency in (rate.foreign, rate.currency):
            indices.overnight(currency, "pair")
        pay = np.array([day_of(self.expiry)])
        option = vanilla(rate, pay, self.strike, self.sign * self.notional, call=self.option == "call")
        return [option, *self.premium_flows(indices, rate.currency)]
