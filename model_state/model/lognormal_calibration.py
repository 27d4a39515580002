"""An FX or equity volatility from at-the-money options, one piece for each expiry.

A forward's variance takes in its currencies' rates, and is a quadratic form in all the volatilities.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor
from model_state.errors import InvalidError
from model_state.market.parameters import Volatility, chain, quoted
from model_state.market.quotes import Quotes
from model_state.model.expiries import expiry_pieces
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.timeline import standard_days
from model_state.settings import ModelSettings


class Source(NamedTuple):
    """A driver of the logarithm of a forward price."""

    driver: str
    sign: int
    mean_reversion: float | None  # Given for rates, whose effect is a bond's duration.
    breaks: tuple[int, ...]


def rates_source(settings: ModelSettings, currency: str, sign: int, volatility: Volatility) -> Source:
    return Source(f"rates.{currency}", sign, settings.rates_of(currency).mean_reversion, volatility.breaks)


def calibrate_lognormal(
    settings: ModelSettings, today: Day, quotes: Quotes, driver: str, others: list[tuple[Source, Volatility]]
) -> Volatility:
    """The volatility of `driver` that, with the `others`, gives each quoted variance."""
    by_expiry = {slot.tenors[0]: quote for slot, quote in quotes.items()}
    expiries, breaks = expiry_pieces(today, set(by_expiry))
    chosen = [by_expiry[expiry] for expiry in expiries]
    implied = quoted(*zip(*chosen, strict=True))
    days = tuple(expiry.after(today) - today for expiry in expiries)
    times = np.array(days) / DAYS_A_YEAR

    sources = (Source(driver, 1, None, breaks), *(source for source, _ in others))
    sizes, forms = [len(source.breaks) + 1 for source in sources], _variances(settings, today, days, sources)
    values = np.concatenate([0 * implied.values, *(volatility.values for _, volatility in others)])
    for piece, (form, quote) in enumerate(zip(forms, chosen, strict=True)):
        square, half_linear = form[piece, piece], form[piece] @ values
        shortfall = quote.value**2 * times[piece] - values @ form @ values
        discriminant = half_linear**2 + square * shortfall
        if discriminant.real <= 0 or np.sqrt(discriminant).real <= half_linear.real:
            drivers = ", ".join(source.driver for source in sources)
            raise InvalidError(
                f"{quote.name}: {quote.value:g} is less than the earlier expiries and the other volatilities imply; "
                f"check the quote, and the model file's correlations between {drivers}"
            )
        values[piece] = (np.sqrt(discriminant) - half_linear) / square

    own, *rest = np.split(2 * forms @ values, np.cumsum(sizes)[:-1], axis=1)  # The variances' gradients.
    inverse = np.linalg.inv(own)
    by_others = [(volatility, -inverse @ gradient) for (_, volatility), gradient in zip(others, rest, strict=True)]
    jacobian = chain([(implied, inverse * (2 * implied.values * times)), *by_others])
    return Volatility(values[: len(chosen)], jacobian, breaks)


def lognormal_volatilities(
    settings: ModelSettings, today: Day, expiries: list[Tenor], sources: list[tuple[Source, Volatility]]
) -> list[float]:
    """The model's own quotes."""
    days, values = tuple(each.after(today) - today for each in expiries), np.concatenate([v.values for _, v in sources])
    variances = _variances(settings, today, days, tuple(source for source, _ in sources)) @ values @ values
    return list(map(float, np.sqrt(variances.clip(0) * DAYS_A_YEAR / days)))


def _variances(settings: ModelSettings, today: Day, expiries: tuple[int, ...], sources: tuple[Source, ...]) -> Floats:
    """[expiry, parameter, parameter]: the forward's variance as a quadratic form."""
    sizes = [len(source.breaks) + 1 for source in sources]
    correlation = np.array(
        [[settings.correlation_of(one.driver, other.driver) for other in sources] for one in sources]
    )
    return np.asarray(_overlaps(today, expiries, sources) * correlation.repeat(sizes, axis=0).repeat(sizes, axis=1))


@lru_cache(maxsize=64)
def _overlaps(today: Day, expiries: tuple[int, ...], sources: tuple[Source, ...]) -> Floats:
    """The same, were all drivers one."""
    standard = standard_days(today)
    forms = []
    for expiry in expiries:
        edges = np.append(standard[standard < expiry], expiry)
        times, weights = quadrature(edges / DAYS_A_YEAR)
        effects = []
        for _, sign, mean_reversion, breaks in sources:
            left = expiry / DAYS_A_YEAR - times
            kernel = np.ones_like(left) if mean_reversion is None else HullWhite(mean_reversion).duration(left)
            piece = np.searchsorted(breaks, edges[1:])[:, None]
            effects += [(sign * kernel * (piece == each)).ravel() for each in range(len(breaks) + 1)]
        forms.append(np.array(effects) * weights.ravel() @ np.array(effects).T)
    return np.array(forms)
