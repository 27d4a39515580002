"""A generated market that wanders around its opening quotes."""

from collections.abc import Sequence
from datetime import timedelta
from math import exp, sin, sqrt, tanh
from random import Random

import numpy as np

from handlers.sample_book import quotes
from handlers.sample_book.dates import AS_OF, is_business_day
from handlers.sample_book.quotes import BASIS_POINT, OVERNIGHT, SWAP_TENORS, QuoteGroup
from handlers.sample_book.shapes import Shape

_PERSISTENCE = 0.999  # the share of a factor that survives one move
_STEP = 0.5 * sqrt(1 - _PERSISTENCE**2)  # gives each factor a long-run standard deviation of 0.5


class _Walk:
    """A group of quotes driven by two mean-reverting factors, level and slope."""

    def __init__(self, group: QuoteGroup) -> None:
        self.group = group
        self._level = self._slope = 0.0

    def move(self, random: Random) -> dict[str, float]:
        self._level = _PERSISTENCE * self._level + random.gauss(0, _STEP)
        self._slope = _PERSISTENCE * self._slope + random.gauss(0, _STEP)
        return self.quotes()

    def quotes(self) -> dict[str, float]:
        # tanh holds each quote inside its range, so no run of ticks, however long, can break a curve.
        level, slope = tanh(self._level), tanh(self._slope)
        return {
            name: round(quote.opening + level * quote.level_range + slope * quote.slope_range, 10)
            for name, quote in self.group.quotes.items()
        }


class SampleMarket:
    """The latest `quotes` for a shape's currencies and equities, the bank and the counterparties."""

    def __init__(self, shape: Shape, counterparties: Sequence[str], random: Random) -> None:
        self._shape = shape
        self._random = random
        self._rates = [
            _Walk(quotes.rates(index for index in shape.swap_indices if index.startswith(currency)))
            for currency in shape.currencies
        ]
        foreign = [currency for currency in shape.currencies if currency != "EUR"]
        groups = [*map(quotes.fx_rate, foreign), quotes.credit("BANK", 55 * BASIS_POINT, tick_frequency=1)]
        for name in counterparties:
            spread = random.randint(40, 260) * BASIS_POINT
            groups.append(quotes.credit(name, spread, tick_frequency=8 / len(counterparties)))
        if shape.quotes_basis_and_volatility:
            groups += [quotes.cross_currency_basis(currency) for currency in shape.currencies if currency != "USD"]
            groups += [*map(quotes.swaption_volatilities, shape.currencies), *map(quotes.fx_volatilities, foreign)]
        for name in shape.equities:
            groups += [quotes.equity_price(name), quotes.dividend_yield(name), quotes.equity_volatilities(name)]
        self._walks = self._rates + [_Walk(group) for group in groups]
        self.quotes = {name: value for walk in self._walks for name, value in walk.quotes().items()}
        self.quotes |= {f"RECOVERY/{name}": 0.4 for name in ("BANK", *counterparties)}

    def move(self) -> dict[str, float]:
        """Takes one step, and returns the quotes that moved."""
        if self._shape.ticks_every_rate:
            walks = self._rates
        else:
            walks = self._random.choices(self._walks, [walk.group.tick_frequency for walk in self._walks], k=2)
        moved = {name: value for walk in walks for name, value in walk.move(self._random).items()}
        self.quotes |= moved
        return moved

    def par_rate(self, index: str, years: float) -> float:
        """Linear between the quoted swaps: close enough to strike a trade near the market."""
        tenors = [tenor for tenor in SWAP_TENORS if f"SWAP/{index}/{tenor}" in self.quotes]
        rates = [self.quotes[f"SWAP/{index}/{tenor}"] for tenor in tenors]
        return float(np.interp(years, [SWAP_TENORS[tenor] for tenor in tenors], rates))

    def forward_rate(self, index: str, wait: float, years: float) -> float:
        """Roughly, of the swap that starts in `wait` years and runs for `years`."""
        to_start, to_end = (self.par_rate(index, term) * term for term in (wait, wait + years))
        return (to_end - to_start) / years

    def fx_forward(self, bought: str, sold: str, years: float) -> float:
        """Roughly, the amount of `sold` for one of `bought`."""
        carry = self.par_rate(OVERNIGHT[sold], years) - self.par_rate(OVERNIGHT[bought], years)
        return self.per_eur(sold) / self.per_eur(bought) * exp(carry * years)

    def per_eur(self, currency: str) -> float:
        return 1.0 if currency == "EUR" else self.quotes[f"FX/EUR{currency}"]

    def fixings(self, index: str) -> dict[str, float]:
        """One for each business day before today, back to the first that the oldest trade can need."""
        today = quotes.opening_par_rate(index, years=0.5 if "EURIBOR" in index else 0)
        ages = range(self._shape.oldest_days + 10, 0, -1)  # a term rate fixes some days before its period starts
        return {
            day.isoformat(): round(today + 25 * BASIS_POINT * sin(age / 250), 5)
            for age in ages
            if is_business_day(day := AS_OF - timedelta(days=age), index[:3])
        }
