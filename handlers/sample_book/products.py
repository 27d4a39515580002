"""Random products, struck near the generated market."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import ceil, exp
from random import Random
from typing import Any

from handlers.sample_book.dates import AS_OF, add_months, following, spot_date
from handlers.sample_book.market import SampleMarket
from handlers.sample_book.quotes import BASIS_POINT
from handlers.sample_book.shapes import Shape

Product = dict[str, Any]

_OVERNIGHT = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"}
_NOTIONALS = (5e6, 10e6, 10e6, 25e6, 50e6)
_HORIZON_YEARS = 30  # in every shape's model


class ProductSampler:
    def __init__(self, shape: Shape, market: SampleMarket, random: Random) -> None:
        self._shape = shape
        self._market = market
        self._random = random

    def draw(self) -> tuple[str, Product]:
        """A product, and the desk that trades it."""
        match self._pick(self._shape.products):
            case "swap":
                swap = self._swap()
                return f"rates-{swap['index'][:3].lower()}", swap
            case "xccy_swap":
                return "cross-currency", self._xccy_swap()
            case "fx_forward":
                return "fx", self._fx_forward()
            case kind:
                raise ValueError(f"products: cannot generate a {kind!r}; use swap, xccy_swap or fx_forward")

    def _swap(self) -> Product:
        index = self._pick(self._shape.swap_indices)
        start = self._start(index[:3])
        years_to_start = (start - AS_OF).days / 365
        shortest = max(1, 1 - int(years_to_start - 0.25))  # leaves at least three months to run
        longest = _HORIZON_YEARS - max(0, ceil(years_to_start + 7 / 365))  # leaves a week for the last payment
        years = self._random.randint(shortest, longest)
        return {
            "kind": "swap",
            "index": index,
            "notional": self._random.choice(_NOTIONALS),
            "side": self._random.choice(("pay_fixed", "receive_fixed")),
            "fixed_rate": self._fixed_rate(index, start, years),
            "start": start.isoformat(),
            "end": add_months(start, 12 * years).isoformat(),
        }

    def _xccy_swap(self) -> Product:
        pay, receive = self._random.sample(self._shape.currencies, 2)
        start, years = self._start(pay, receive), self._random.choice((3, 5, 7, 10))
        notional_in_eur = self._random.choice(_NOTIONALS)

        def leg(currency: str) -> Product:
            amount = {"currency": currency, "notional": round(notional_in_eur * self._market.per_eur(currency), -3)}
            if self._random.random() < 0.3:
                return amount | {"fixed_rate": self._fixed_rate(_OVERNIGHT[currency], start, years)}
            basis = self._market.quotes.get(f"XCCY/{currency}USD/5Y", 0.0)
            return amount | {"index": _OVERNIGHT[currency], "spread": round(basis, 5)}

        return {
            "kind": "xccy_swap",
            "start": start.isoformat(),
            "end": add_months(start, 12 * years).isoformat(),
            "pay": leg(pay),
            "receive": leg(receive),
        }

    def _fx_forward(self) -> Product:
        buy, sell = self._random.sample(self._shape.currencies, 2)
        months = self._random.choice((1, 3, 6, 9, 12, 18, 24, 36, 60))
        amount = self._random.choice(_NOTIONALS)

        def forward_per_eur(currency: str) -> float:
            """Up to the euro's own growth, which cancels in a cross rate."""
            years = months / 12
            return self._market.per_eur(currency) * exp(self._market.par_rate(_OVERNIGHT[currency], years) * years)

        strike = forward_per_eur(sell) / forward_per_eur(buy) * (1 + self._random.gauss(0, 0.005))
        return {
            "kind": "fx_forward",
            "buy_currency": buy,
            "buy_amount": amount,
            "sell_currency": sell,
            "sell_amount": round(amount * strike, -2),
            "settlement": following(add_months(spot_date(buy, sell), months), buy, sell).isoformat(),
        }

    def _start(self, *currencies: str) -> date:
        timing = self._pick(self._shape.swap_starts)
        if timing == "seasoned":
            return following(AS_OF - timedelta(days=self._random.randint(10, self._shape.oldest_days)), *currencies)
        months = self._random.choice((3, 6, 12, 24, 60)) if timing == "forward" else 0
        return following(add_months(spot_date(*currencies), months), *currencies)

    def _fixed_rate(self, index: str, start: date, years: int) -> float:
        """Near par; a seasoned trade was struck in another market, so it lies further off."""
        wait = max(0, (start - AS_OF).days / 365)
        to_start, to_end = (self._market.par_rate(index, term) * term for term in (wait, wait + years))
        scatter = (30 if start < AS_OF else 2) * BASIS_POINT
        return round((to_end - to_start) / years + self._random.gauss(0, scatter), 5)

    def _pick(self, frequencies: Mapping[str, float]) -> str:
        return self._random.choices(list(frequencies), list(frequencies.values()))[0]


def partly_unwound(product: Product, remaining: float) -> Product:
    """The same product with every amount scaled by `remaining`."""
    changed = dict(product)
    for field, value in product.items():
        if field in ("notional", "buy_amount", "sell_amount"):
            changed[field] = value * remaining
        elif field in ("pay", "receive"):
            changed[field] = partly_unwound(value, remaining)
    return changed
