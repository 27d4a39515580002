"""Forwards and options on a share or an index, settled in cash of its own currency."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from model_state import limits
from model_state.conventions.dates import day_of
from model_state.conventions.indices import Currency, IndexTable
from model_state.errors import InvalidError
from model_state.products.cash_flows import payment
from model_state.products.contingent import American, Flows, Payoffs, Settled, Share
from model_state.products.option_terms import OptionTerms, vanilla
from model_state.products.terms import Amount, require_date


class _OnShares(OptionTerms, frozen=True, kw_only=True):
    name: Annotated[str, Meta(pattern=r"^[^/,]+\Z", max_length=limits.NAME_CHARACTERS)]
    currency: Currency
    quantity: Amount
    strike: Annotated[float, Meta(ge=0, le=1e12)]
    expiry: date

    def __post_init__(self) -> None:
        require_date("expiry", self.expiry)

    def _share(self, indices: IndexTable) -> Share:
        indices.overnight(self.currency)
        return Share(self.name, self.currency)


class EquityForward(_OnShares, frozen=True, tag_field="kind", tag="equity_forward"):
    """The long side gets the price less the `strike`, on `quantity` shares."""

    def cash_flows(self, indices: IndexTable) -> Flows:
        quantity, nothing = self.sign * self.quantity, np.zeros(1)
        shares = Payoffs(
            self._share(indices), np.array([day_of(self.expiry)]), nothing, True, nothing + quantity, nothing
        )
        price = payment(self.currency, self.expiry, -quantity * self.strike)
        return [shares, price, *self.premium_flows(indices, self.currency)]


class EquityOption(_OnShares, frozen=True, kw_only=True, tag_field="kind", tag="equity_option"):
    """An amendment records an American option's early exercise, as `exercised_on`."""

    option: Literal["call", "put"]
    exercise: Literal["european", "american"]
    exercised_on: date | None = None

    def __post_init__(self) -> None:
        require_date("expiry", self.expiry)
        if not self.strike:
            raise InvalidError("strike: an option's must be positive")
        if self.exercised_on and self.exercised_on != self.expiry:
            require_date("exercised_on", self.exercised_on)
            if self.exercise == "european" or self.exercised_on > self.expiry:
                raise InvalidError(f"exercised_on: a {self.exercise} option expiring {self.expiry} does not allow it")

    def cash_flows(self, indices: IndexTable) -> Flows:
        share, quantity, call = self._share(indices), self.sign * self.quantity, self.option == "call"
        flows = self.premium_flows(indices, self.currency)
        if self.exercised_on:
            flows.append(Settled(day_of(self.exercised_on)))
        elif self.exercise == "american":
            flows.append(American(share, day_of(self.expiry), self.strike, call, quantity))
        else:
            flows.append(vanilla(share, np.array([day_of(self.expiry)]), self.strike, quantity, call=call))
        return flows
