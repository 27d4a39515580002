"""An FX or equity volatility from at-the-money options, one piece for each expiry.

A forward's variance takes in its currencies' rates, and is a quadratic form in all the volatilities.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor
from model_state.errors import InvalidError
from model_state.market.parameters import Volatility, chain, split_among
from model_state.market.quotes import Quotes, Slot
from model_state.model.expiries import expiry_pieces
from model_state.model.hull_white import HullWhite, quadrature
from model_state.model.timeline import standard_days
from model_state.numerics.arrays import Floats
from model_state.numerics.compiled import compiled
from model_state.settings import ModelSettings


class Source(NamedTuple):
    """A driver of the logarithm of a forward price."""

    driver: str
    sign: int
    mean_reversion: float | None  # Given for rates, whose effect is a bond's duration.
    breaks: tuple[int, ...]


def rates_source(settings: ModelSettings, currency: str, sign: int, volatility: Volatility) -> Source:
    return Source(f"rates.{currency}", sign, settings.rates_of(currency).mean_reversion, volatility.breaks)


class OptionBasket(NamedTuple):
    """The options that one volatility is calibrated to. It depends on no quote's value."""

    slots: list[Slot]  # [expiry]
    times: Floats  # [expiry], in years
    sources: tuple[Source, ...]  # The volatility's own first.
    forms: Floats  # [expiry, parameter, parameter]


def option_basket(
    settings: ModelSettings, today: Day, quoted: Iterable[Slot], driver: str, others: Sequence[Source]
) -> OptionBasket:
    by_expiry = {slot.tenors[0]: slot for slot in quoted}
    expiries, breaks = expiry_pieces(today, set(by_expiry))
    days, sources = tuple(each.after(today) - today for each in expiries), (Source(driver, 1, None, breaks), *others)
    forms = _variances(settings, today, days, sources)
    return OptionBasket([by_expiry[each] for each in expiries], np.array(days) / DAYS_A_YEAR, sources, forms)


def calibrate_lognormal(basket: OptionBasket, quotes: Quotes, others: Sequence[Volatility]) -> Volatility:
    """The volatility that, with those of the basket's other sources, gives each quoted variance."""
    names, implied = zip(*[quotes[slot] for slot in basket.slots], strict=True)
    count, values = len(names), np.concatenate([implied, *[each.values for each in others]])
    jacobian = np.zeros((count, len(values)), values.dtype)
    if (piece := _solve(values, jacobian, basket.times, basket.forms)) >= 0:
        drivers = ", ".join(source.driver for source in basket.sources)
        raise InvalidError(
            f"{names[piece]}: {implied[piece]:g} is less than the earlier expiries and the other volatilities imply; "
            f"check the quote, and the model file's correlations between {drivers}"
        )
    by_quote = chain(split_among(others, jacobian, count), onto={names: jacobian[:, :count]})
    return Volatility(values[:count], by_quote, basket.sources[0].breaks)


@compiled
def _solve(values: Floats, jacobian: Floats, times: Floats, forms: Floats) -> int:
    """`values` holds the quotes, then the other volatilities. Each quote gives way to its piece, a quadratic's root.

    Fills `jacobian` [piece, input]. Returns the piece that has no positive root, or −1. No expiry reads a later piece.
    """
    count, size = jacobian.shape
    half_gradient = np.empty_like(values)
    for piece in range(count):
        form, implied, row = forms[piece], values[piece], jacobian[piece]
        values[piece], shortfall = 0, implied * implied * times[piece]
        for one in range(size):
            product = 0 * implied
            for other in range(size):
                product += form[one, other] * values[other]
            half_gradient[one] = product
            shortfall -= values[one] * product
        discriminant = half_gradient[piece] * half_gradient[piece] + form[piece, piece] * shortfall
        root = np.sqrt(discriminant)
        if discriminant.real <= 0 or root.real <= half_gradient[piece].real:
            return piece
        values[piece] = (root - half_gradient[piece]) / form[piece, piece]

        row[piece] = implied * times[piece] / root
        for one in range(size):
            by_one = -(half_gradient[one] + form[one, piece] * values[piece]) / root
            if one >= count:
                row[one] += by_one
            elif one < piece:
                for place in range(size):
                    row[place] += by_one * jacobian[one, place]
    return -1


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
