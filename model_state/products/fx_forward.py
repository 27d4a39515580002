"""An exchange of two currencies on one date."""

from datetime import date

from model_state.conventions.indices import Currency, IndexTable
from model_state.errors import InvalidError
from model_state.products.cash_flows import CashFlows, payment
from model_state.products.terms import Amount, Terms, require_date


class FxForward(Terms, frozen=True, tag_field="kind", tag="fx_forward"):
    """On `settlement`, taken as given, the bank gets `buy_amount` and gives `sell_amount`."""

    buy_currency: Currency
    buy_amount: Amount
    sell_currency: Currency
    sell_amount: Amount
    settlement: date

    def __post_init__(self) -> None:
        require_date("settlement", self.settlement)
        if self.buy_currency == self.sell_currency:
            raise InvalidError(f"sell_currency: {self.sell_currency} is also the currency bought")

    def cash_flows(self, indices: IndexTable) -> list[CashFlows]:
        indices.overnight(self.buy_currency, "buy_currency")
        indices.overnight(self.sell_currency, "sell_currency")
        return [
            payment(self.buy_currency, self.settlement, self.buy_amount),
            payment(self.sell_currency, self.settlement, -self.sell_amount),
        ]
