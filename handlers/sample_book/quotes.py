"""The opening quotes: smooth, invented curves at plausible levels, in groups that move together."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import exp, sqrt
from typing import NamedTuple

BASIS_POINT = 1e-4

SWAP_TENORS = {"6M": 0.5} | {f"{years}Y": years for years in (1, 2, 3, 4, 5, 7, 10, 12, 15, 20, 25, 30)}
OVERNIGHT = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"}

_SHORT_AND_LONG_RATE = {
    "EUR-ESTR": (0.0195, 0.0305),
    "EUR-EURIBOR-6M": (0.0215, 0.0318),
    "USD-SOFR": (0.0345, 0.0420),
    "GBP-SONIA": (0.0365, 0.0455),
}
_PER_EUR = {"USD": 1.16, "GBP": 0.87}
SHORT_RATE_VOLATILITY = {"EUR": 0.0080, "USD": 0.0105, "GBP": 0.0095}
FX_VOLATILITY = {"USD": 0.074, "GBP": 0.056}
_LONG_BASIS = {"EUR": -12 * BASIS_POINT, "GBP": -4 * BASIS_POINT}


class Equity(NamedTuple):
    currency: str
    spot: float
    dividend_yield: float
    volatility: float


EQUITIES = {"SAMPLE-EU": Equity("EUR", 520.0, 0.028, 0.17), "SAMPLE-US": Equity("USD", 640.0, 0.013, 0.19)}


class Quote(NamedTuple):
    """A quote's opening value, and the most that its group's level and slope can each add to it."""

    opening: float
    level_range: float
    slope_range: float = 0.0


@dataclass(frozen=True)
class QuoteGroup:
    quotes: dict[str, Quote]
    tick_frequency: float  # relative to other groups


def opening_par_rate(index: str, years: float) -> float:
    short, long = _SHORT_AND_LONG_RATE[index]
    return short + (long - short) * _long_end_weight(years)


def rates(indices: Iterable[str]) -> QuoteGroup:
    """All the curves of one currency, so that the spreads between them hold."""
    quotes = {}
    for index in indices:
        for tenor, years in SWAP_TENORS.items():
            kind = "DEPOSIT" if index.endswith(f"-{tenor}") else "SWAP"
            twist = 16 * BASIS_POINT * (_long_end_weight(years) - 0.5)
            quotes[f"{kind}/{index}/{tenor}"] = Quote(opening_par_rate(index, years), 20 * BASIS_POINT, twist)
    return QuoteGroup(quotes, tick_frequency=10)


def fx_rate(currency: str) -> QuoteGroup:
    spot = _PER_EUR[currency]
    return QuoteGroup({f"FX/EUR{currency}": Quote(spot, 0.015 * spot)}, tick_frequency=8)


def credit(name: str, five_year_spread: float, tick_frequency: float) -> QuoteGroup:
    spreads = {years: five_year_spread * (years / 5) ** 0.35 for years in (1, 3, 5, 7, 10)}
    quotes = {f"CDS/{name}/{years}Y": Quote(spread, 0.15 * spread) for years, spread in spreads.items()}
    return QuoteGroup(quotes, tick_frequency)


def cross_currency_basis(currency: str) -> QuoteGroup:
    spreads = {years: _LONG_BASIS[currency] * (1 + _long_end_weight(years)) / 2 for years in (1, 2, 5, 10, 20, 30)}
    quotes = {f"XCCY/{currency}USD/{years}Y": Quote(spread, 2 * BASIS_POINT) for years, spread in spreads.items()}
    return QuoteGroup(quotes, tick_frequency=1)


def swaption_volatilities(currency: str) -> QuoteGroup:
    """Into ten years, falling with expiry about as Hull-White's do, so that a calibration always exists."""
    reversion, tenor = 0.03, 10
    quotes = {}
    for expiry in (1, 2, 5, 10, 15, 20):
        damping = _mean_decay(reversion * tenor) * sqrt(_mean_decay(2 * reversion * expiry))
        volatility = SHORT_RATE_VOLATILITY[currency] * damping * (1 + 0.06 * exp(-expiry / 5))
        quotes[f"SWAPTION/{currency}/{expiry}Y/{tenor}Y"] = Quote(volatility, 0.04 * volatility)
    return QuoteGroup(quotes, tick_frequency=0.5)


def fx_volatilities(currency: str) -> QuoteGroup:
    """Rising with expiry, which leaves room for the variance that the two short rates add."""
    volatilities = {expiry: FX_VOLATILITY[currency] + 0.002 * expiry for expiry in (1, 2, 5, 10)}
    quotes = {f"FXVOL/EUR{currency}/{expiry}Y": Quote(value, 0.04 * value) for expiry, value in volatilities.items()}
    return QuoteGroup(quotes, tick_frequency=0.5)


def equity_price(name: str) -> QuoteGroup:
    spot = EQUITIES[name].spot
    return QuoteGroup({f"EQUITY/{name}": Quote(spot, 0.03 * spot)}, tick_frequency=4)


def dividend_yield(name: str) -> QuoteGroup:
    opening = EQUITIES[name].dividend_yield
    return QuoteGroup({f"DIVIDEND/{name}": Quote(opening, 0.05 * opening)}, tick_frequency=0.25)


def equity_volatilities(name: str) -> QuoteGroup:
    """Rising with expiry, which leaves room for the variance that the short rate adds."""
    expiries = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5}
    volatilities = {expiry: EQUITIES[name].volatility + 0.004 * years for expiry, years in expiries.items()}
    quotes = {f"EQVOL/{name}/{expiry}": Quote(value, 0.05 * value) for expiry, value in volatilities.items()}
    return QuoteGroup(quotes, tick_frequency=0.5)


def _long_end_weight(years: float) -> float:
    """From 0 at the short end of a curve to 1 at the long end."""
    return 1 - exp(-years / 7)


def _mean_decay(x: float) -> float:
    """The mean of exp(−u) over [0, x]."""
    return (1 - exp(-x)) / x
