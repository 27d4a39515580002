"""Random products, struck near the generated market."""

from datetime import date, timedelta
from math import ceil
from random import Random

from handlers.sample_book.dates import AS_OF, add_months, following, spot_date
from handlers.sample_book.market import SampleMarket
from handlers.sample_book.options import OptionSampler
from handlers.sample_book.quotes import BASIS_POINT, OVERNIGHT
from handlers.sample_book.shapes import NOTIONALS, Product, Shape, pick

_HORIZON_YEARS = 30  # in every shape's model


class ProductSampler:
    def __init__(self, shape: Shape, market: SampleMarket, random: Random) -> None:
        self._shape = shape
        self._market = market
        self._random = random
        self._options = OptionSampler(shape, market, random)

    def draw(self, kind: str | None = None) -> tuple[str, Product]:
        """The desk that trades a product, and the product. By default its kind is one of the shape's."""
        match kind or pick(self._shape.products, self._random):
            case "swap":
                swap = self._swap()
                return f"rates-{swap['index'][:3].lower()}", swap
            case "xccy_swap":
                return "cross-currency", self._xccy_swap()
            case "fx_forward":
                return "fx", self._fx_forward()
            case "european_swaption":
                return "rates-options", self._options.swaption(bermudan=False)
            case "bermudan_swaption":
                return "rates-options", self._options.swaption(bermudan=True)
            case "cap_floor":
                return "rates-options", self._options.cap_floor()
            case "fx_option":
                return "fx", self._options.fx_option()
            case "equity_forward":
                return "equity", self._options.equity_forward()
            case "equity_option":
                return "equity", self._options.equity_option()
            case unknown:
                raise ValueError(f"products: cannot generate a {unknown!r}")

    def _swap(self) -> Product:
        index = pick(self._shape.swap_indices, self._random)
        start = self._start(index[:3])
        years_to_start = (start - AS_OF).days / 365
        shortest = max(1, 1 - int(years_to_start - 0.25))  # leaves at least three months to run
        longest = _HORIZON_YEARS - max(0, ceil(years_to_start + 7 / 365))  # leaves a week for the last payment
        years = self._random.randint(shortest, longest)
        return {
            "kind": "swap",
            "index": index,
            "notional": self._random.choice(NOTIONALS),
            "side": self._random.choice(("pay_fixed", "receive_fixed")),
            "fixed_rate": self._fixed_rate(index, start, years),
            "start": start.isoformat(),
            "end": add_months(start, 12 * years).isoformat(),
        }

    def _xccy_swap(self) -> Product:
        pay, receive = self._random.sample(self._shape.currencies, 2)
        start, years = self._start(pay, receive), self._random.choice((3, 5, 7, 10))
        notional_in_eur = self._random.choice(NOTIONALS)

        def leg(currency: str) -> Product:
            amount = {"currency": currency, "notional": round(notional_in_eur * self._market.per_eur(currency), -3)}
            if self._random.random() < 0.3:
                return amount | {"fixed_rate": self._fixed_rate(OVERNIGHT[currency], start, years)}
            basis = self._market.quotes.get(f"XCCY/{currency}USD/5Y", 0.0)
            return amount | {"index": OVERNIGHT[currency], "spread": round(basis, 5)}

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
        amount = self._random.choice(NOTIONALS)
        strike = self._market.fx_forward(buy, sell, months / 12) * (1 + self._random.gauss(0, 0.005))
        return {
            "kind": "fx_forward",
            "buy_currency": buy,
            "buy_amount": amount,
            "sell_currency": sell,
            "sell_amount": round(amount * strike, -2),
            "settlement": following(add_months(spot_date(buy, sell), months), buy, sell).isoformat(),
        }

    def _start(self, *currencies: str) -> date:
        timing = pick(self._shape.swap_starts, self._random)
        if timing == "seasoned":
            return following(AS_OF - timedelta(days=self._random.randint(10, self._shape.oldest_days)), *currencies)
        months = self._random.choice((3, 6, 12, 24, 60)) if timing == "forward" else 0
        return following(add_months(spot_date(*currencies), months), *currencies)

    def _fixed_rate(self, index: str, start: date, years: int) -> float:
        """Near par; a seasoned trade was struck in another market, so it lies further off."""
        wait = max(0, (start - AS_OF).days / 365)
        scatter = (30 if start < AS_OF else 2) * BASIS_POINT
        return round(self._market.forward_rate(index, wait, years) + self._random.gauss(0, scatter), 5)


def partly_unwound(product: Product, remaining: float) -> Product:
    """The same product with every amount scaled by `remaining`."""
    changed = dict(product)
    for field, value in product.items():
        if field in ("notional", "buy_amount", "sell_amount", "quantity", "amount"):
            changed[field] = value * remaining
        elif field in ("pay", "receive", "underlying", "premium"):
            changed[field] = partly_unwound(value, remaining)
    return changed
