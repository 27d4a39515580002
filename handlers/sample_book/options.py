"""Random options and equity forwards, struck near the generated market's forwards."""

from datetime import date
from math import exp, sqrt
from random import Random

from handlers.sample_book.dates import AS_OF, add_months, following, spot_date
from handlers.sample_book.market import SampleMarket
from handlers.sample_book.quotes import BASIS_POINT, EQUITIES, FX_VOLATILITY, OVERNIGHT, SHORT_RATE_VOLATILITY
from handlers.sample_book.shapes import NOTIONALS, Product, Shape, pick

# An at-the-money option is worth about this many standard deviations of its underlying: 1 / √(2π).
_AT_THE_MONEY = 0.4


class OptionSampler:
    """Lives are short to medium: a live option costs work on every path at every tick."""

    def __init__(self, shape: Shape, market: SampleMarket, random: Random) -> None:
        self._shape = shape
        self._market = market
        self._random = random

    def swaption(self, *, bermudan: bool) -> Product:
        """A Bermudan can be exercised once a year, into what is left of the swap."""
        index = pick(self._shape.swap_indices, self._random)
        currency, notional = index[:3], self._random.choice(NOTIONALS)
        months, years = self._random.choice((3, 6, 12, 12, 24, 36, 60)), self._random.choice((3, 5, 5, 7, 10))
        swap = {
            "kind": "swap",
            "index": index,
            "notional": notional,
            "side": self._random.choice(("pay_fixed", "receive_fixed")),
            "fixed_rate": self._rate_strike(index, months, years),
        }
        anniversaries = range(years if bermudan else 1)
        terms = {
            "exercise_dates": [_expiry(months + 12 * year, currency).isoformat() for year in anniversaries],
            "settlement": self._random.choice(("physical", "cash")),
            "underlying": swap | _period(currency, months, years),
        }
        deviation = notional * years * SHORT_RATE_VOLATILITY[currency] * sqrt(months / 12)
        return self._option("swaption", terms, currency, deviation)

    def cap_floor(self) -> Product:
        index = pick(self._shape.cap_indices or self._shape.swap_indices, self._random)
        currency, notional = index[:3], self._random.choice(NOTIONALS)
        months, years = self._random.choice((3, 6, 12)), self._random.choice((2, 3, 5))
        terms = {
            "option": self._random.choice(("cap", "floor")),
            "index": index,
            "notional": notional,
            "strike": self._rate_strike(index, months, years),
        }
        deviation = notional * years * SHORT_RATE_VOLATILITY[currency] * sqrt(months / 12 + years / 2)
        return self._option("cap_floor", terms | _period(currency, months, years), currency, deviation)

    def fx_option(self) -> Product:
        currency = self._random.choice([each for each in self._shape.currencies if each != "EUR"])
        months, notional = self._random.choice((3, 6, 12, 18, 24, 36)), self._random.choice(NOTIONALS)
        forward = self._market.fx_forward("EUR", currency, months / 12)
        spread = FX_VOLATILITY[currency] * sqrt(months / 12)
        terms = {
            "option": self._random.choice(("call", "put")),
            "pair": f"EUR{currency}",
            "notional": notional,
            "strike": round(self._price_strike(forward, spread), 4),
            # Off the quarterly grid: engines differ on whether a payoff is still exposure on the day it is paid.
            "expiry": following(add_months(spot_date("EUR", currency), months), "EUR", currency).isoformat(),
        }
        return self._option("fx_option", terms, currency, notional * forward * spread)

    def equity_forward(self) -> Product:
        terms, _ = self._on_shares()
        return {"kind": "equity_forward", "position": self._random.choice(("long", "short"))} | terms

    def equity_option(self) -> Product:
        terms, deviation = self._on_shares()
        terms["option"] = self._random.choice(("call", "put"))
        terms["exercise"] = self._random.choice(("european", "european", "american"))
        return self._option("equity_option", terms, terms["currency"], deviation)

    def _on_shares(self) -> tuple[Product, float]:
        """The terms, and the standard deviation of the shares' value at expiry."""
        name = self._random.choice(self._shape.equities)
        equity, months = EQUITIES[name], self._random.choice((3, 6, 12, 18, 24))
        years, notional = months / 12, self._random.choice(NOTIONALS)
        carry = self._market.par_rate(OVERNIGHT[equity.currency], years) - self._market.quotes[f"DIVIDEND/{name}"]
        forward, spread = self._market.quotes[f"EQUITY/{name}"] * exp(carry * years), equity.volatility * sqrt(years)
        terms = {
            "name": name,
            "currency": equity.currency,
            "quantity": round(notional / forward),
            "strike": round(self._price_strike(forward, spread), 2),
            "expiry": _expiry(months, equity.currency).isoformat(),
        }
        return terms, notional * spread

    def _option(self, kind: str, terms: Product, currency: str, deviation: float) -> Product:
        """Mostly bought: a sold option gives the bank no exposure."""
        product = {"kind": kind, "position": self._random.choice(("long", "long", "short"))} | terms
        if self._random.random() < self._shape.premium_share:
            amount = round(_AT_THE_MONEY * deviation, -2)
            product["premium"] = {"amount": amount, "date": spot_date("EUR", currency).isoformat()}
        return product

    def _rate_strike(self, index: str, months: int, years: int) -> float:
        return round(self._market.forward_rate(index, months / 12, years) + self._random.gauss(0, 25 * BASIS_POINT), 4)

    def _price_strike(self, forward: float, spread: float) -> float:
        return forward * exp(self._random.gauss(0, spread / 3))


def _expiry(months: int, *currencies: str) -> date:
    return following(add_months(AS_OF, months), *currencies)


def _period(currency: str, months: int, years: int) -> Product:
    """From the spot date's day of the month, so that no coupon starts before the expiry in its month."""
    start = following(add_months(spot_date(currency), months), currency)
    return {"start": start.isoformat(), "end": add_months(start, 12 * years).isoformat()}
