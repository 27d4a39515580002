"""A book's opening events, sorted into what ORE's files need."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from handlers.sample_book import Event


class Index(NamedTuple):
    """An index and its standard swap, in ORE's spelling. All start two days after the trade and accrue ACT/360."""

    name: str
    calendar: str
    fixed_day_count: str
    payment_lag: int
    term: str | None = None  # None: overnight

    @property
    def currency(self) -> str:
        return self.name[:3]


# Stated here, not read from xvastream's table, so that a wrong convention there shows up as a disagreement.
INDICES = {
    "EUR-ESTR": Index("EUR-ESTER", "TARGET", "A360", payment_lag=1),
    "EUR-EURIBOR-6M": Index("EUR-EURIBOR-6M", "TARGET", "30/360", payment_lag=0, term="6M"),
    "USD-SOFR": Index("USD-SOFR", "US-SOFR", "A360", payment_lag=2),
}
OVERNIGHT = {index.currency: index.name for index in INDICES.values() if index.term is None}


@dataclass(frozen=True)
class Case:
    """Swaps and options on `INDICES` and EURUSD, in a model with EUR as its base currency and fixed volatilities."""

    model: dict[str, Any]
    as_of: str
    quotes: dict[str, float]
    fixings: dict[str, dict[str, float]]
    counterparties: dict[str, str]  # by netting set
    trades: list[Event]
    scrambled: bool = False  # ORE's usual Sobol points are the same whatever the seed.

    @classmethod
    def from_events(cls, model_toml: str, events: Sequence[Event]) -> Self:
        (market,) = (event for event in events if event["type"] == "market")
        return cls(
            model=tomllib.loads(model_toml),
            as_of=market["as_of"],
            quotes=market["quotes"],
            fixings={event["index"]: event["rates"] for event in events if event["type"] == "fixings"},
            counterparties={event["id"]: event["counterparty"] for event in events if event["type"] == "netting_set"},
            trades=[event for event in events if event["type"] == "trade"],
        )

    def as_one_set(self, counterparty: str) -> Self:
        trades = [trade | {"netting_set": "ALL"} for trade in self.trades]
        return replace(self, counterparties={"ALL": counterparty}, trades=trades)

    def with_model(self, **settings: object) -> Self:
        return replace(self, model=self.model | settings)

    @property
    def credit_names(self) -> list[str]:
        return sorted(set(self.counterparties.values()))

    def curve(self, kind: str, name: str) -> dict[str, float]:
        """The quotes `kind/name/<tenor>`, by tenor."""
        prefix = f"{kind}/{name}/"
        return {quote.removeprefix(prefix): value for quote, value in self.quotes.items() if quote.startswith(prefix)}

    def pillars(self, index: str) -> list[str]:
        return [*self.curve("DEPOSIT", index), *self.curve("SWAP", index)]
