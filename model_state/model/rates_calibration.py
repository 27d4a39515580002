"""Hull-White volatility from at-the-money swaptions, one piece for each expiry.

Prices are exact, by Jamshidian's decomposition. Each swaption fixes the short rate's variance at its expiry.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from model_state.arrays import Floats
from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor
from model_state.conventions.indices import Index
from model_state.errors import InvalidError
from model_state.market.claims import END, PAY, START, outstanding_claims
from model_state.market.parameters import Curve, Volatility, chain, quoted
from model_state.market.quotes import Quotes, Slot
from model_state.market.rate_curves import DISCOUNT, par_swap
from model_state.market.strip import Strip, claim_terms
from model_state.model.expiries import expiry_pieces
from model_state.model.hull_white import HullWhite
from model_state.settings import HIGHEST_RATES_VOLATILITY, RatesSettings

_PROJECTION = "projection"
_ITERATIONS = 30
_LAST_STEP = 1e-7


@dataclass(frozen=True)
class _Basket:
    expiry: Floats  # [swaption], in years
    strip: Strip  # The underlying payer swaps.
    duration: Floats  # [term]: its sensitivity to the short rate at expiry
    variance: Floats  # [swaption, piece]: the short rate's variance at expiry, for a volatility of one


class _AtTheMoney:
    """A basket on today's curves."""

    def __init__(self, basket: _Basket, discount: Curve, projection: Curve) -> None:
        self.strip, self._duration = basket.strip, basket.duration
        self.curves, sums = {DISCOUNT: discount, _PROJECTION: projection}, basket.strip.sums
        factor = np.exp(self.strip.log_factor(self.curves))
        self.accruals = -self.strip.per_quote * factor
        self.annuity = sums @ self.accruals
        strike = sums @ (self.strip.base * factor) / self.annuity
        self.worth = self.strip.base * factor - strike[self.strip.instrument] * self.accruals  # [term]
        self.bachelier = self.annuity * np.sqrt(basket.expiry / (2 * np.pi))  # The price for a volatility of one.
        self._boundary = 0 * self.annuity  # Where exercise starts, in standard deviations of the short rate.

    def priced(self, deviation: Floats) -> tuple[Floats, Floats, Floats]:
        """For the short rate's standard deviations: the prices, their slopes, and each term's chance of exercise."""
        sums, of_term = self.strip.sums, self.strip.instrument
        shift = self._duration * deviation[of_term]
        for _ in range(_ITERATIONS):
            at_boundary = self.worth * np.exp(-shift * (self._boundary[of_term] + shift / 2))
            moved = (sums @ at_boundary) / (sums @ (at_boundary * shift))
            self._boundary = self._boundary + moved
            if np.abs(moved).max() < _LAST_STEP:
                break
        beyond = self._boundary[of_term] + shift
        exercised, density = ndtr(-beyond), np.exp(-(beyond**2) / 2) / np.sqrt(2 * np.pi)
        return sums @ (self.worth * exercised), -(sums @ (self.worth * self._duration * density)), exercised

    def deviation_for(self, price: Floats) -> Floats:
        """Roughly."""
        return np.asarray(price * np.sqrt(2 * np.pi) / -(self.strip.sums @ (self.worth * self._duration)))


def calibrate_rates(
    name: str, index: Index, settings: RatesSettings, today: Day, quotes: Quotes, discount: Curve, projection: Curve
) -> Volatility:
    slots, breaks = _chosen(today, frozenset(quotes), settings.swaption_tenor)
    basket, chosen = (
        _basket(name, index, settings.mean_reversion, today, slots, breaks),
        [quotes[slot] for slot in slots],
    )
    swaptions, volatilities = _AtTheMoney(basket, discount, projection), quoted(*zip(*chosen, strict=True))
    price = swaptions.bachelier * volatilities.values
    deviation = swaptions.deviation_for(price)
    with np.errstate(all="ignore"):  # An impossible quote gives NaN, which is caught below.
        for _ in range(_ITERATIONS):
            found, slope, exercised = swaptions.priced(deviation)
            step = (found - price) / slope
            deviation = deviation - step
            # A price's rounding does not shrink with the volatility, so a tiny one's steps never do either.
            if (settled := np.abs(step) < 1e-11 * np.maximum(np.abs(deviation), 0.005)).all():
                break

    inverse = np.linalg.inv(basket.variance)
    squares = inverse @ np.where(settled, deviation**2, 1.0)
    for piece in np.flatnonzero((squares.real <= 0) | (squares.real > HIGHEST_RATES_VOLATILITY**2)):
        cause = "a negative variance" if squares[piece] <= 0 else f"a volatility above {HIGHEST_RATES_VOLATILITY:g}"
        since = f" since {chosen[piece - 1].name}" if piece else ""
        raise InvalidError(f"{chosen[piece].name}: {chosen[piece].value:g} implies {cause}{since}")
    values = np.sqrt(squares)

    # The boundary is optimal, so its own movement changes no price.
    strip, of_term, annuity = basket.strip, basket.strip.instrument, swaptions.annuity
    by_price = inverse * (deviation / slope) / values[:, None]  # [piece, swaption]
    by_strike = -(strip.sums @ (swaptions.accruals * exercised)) / annuity
    overpricing = swaptions.worth * (exercised + by_strike[of_term]) - swaptions.accruals * (price / annuity)[of_term]
    by_term = -by_price[:, of_term] * overpricing  # By the logarithm of each.
    by_curves = [(curve, by_term @ strip.weights(role, curve.pillars)) for role, curve in swaptions.curves.items()]
    return Volatility(values, chain([(volatilities, by_price * swaptions.bachelier), *by_curves]), breaks)


def normal_volatilities(
    name: str,
    index: Index,
    mean_reversion: float,
    today: Day,
    slots: tuple[Slot, ...],
    discount: Curve,
    projection: Curve,
    volatility: Volatility,
) -> list[float]:
    """The model's own quotes for any swaptions."""
    basket = _basket(name, index, mean_reversion, today, slots, volatility.breaks)
    swaptions = _AtTheMoney(basket, discount, projection)
    price, _, _ = swaptions.priced(np.sqrt(basket.variance @ volatility.values**2) + 1e-12)
    return list(map(float, price / swaptions.bachelier))


@lru_cache(maxsize=64)
def _chosen(today: Day, quoted_slots: frozenset[Slot], tenor: str) -> tuple[tuple[Slot, ...], tuple[int, ...]]:
    """At each expiry the swaption with the nearest tenor, and the breaks between their pieces."""
    expiries, breaks = expiry_pieces(today, {slot.tenors[0] for slot in quoted_slots})
    by_nearness = sorted(quoted_slots, key=lambda slot: (abs(slot.tenors[1].years - Tenor.parse(tenor).years), slot))
    return tuple(next(slot for slot in by_nearness if slot.tenors[0] == expiry) for expiry in expiries), breaks


@lru_cache(maxsize=64)
def _basket(
    name: str, index: Index, mean_reversion: float, today: Day, slots: tuple[Slot, ...], breaks: tuple[int, ...]
) -> _Basket:
    model, instruments, durations = HullWhite(mean_reversion), [], []
    times = np.array([slot.tenors[0].after(today) - today for slot in slots]) / DAYS_A_YEAR
    for slot, time in zip(slots, times, strict=True):
        swap = par_swap(name, index, slot.tenors[0].after(today), slot.tenors[1])
        terms = []
        for flows, per_quote in ((swap.floating, False), (swap.fixed, True)):
            for claims in outstanding_claims(flows, today, {}):
                terms.append(claim_terms(claims, per_quote=per_quote, discount=DISCOUNT, projection=_PROJECTION))
                each = model.duration(claims.days / DAYS_A_YEAR - time)
                durations.append(each[:, START] - each[:, END] + each[:, PAY])
        instruments.append(terms)

    edges = np.minimum(np.array([0, *breaks, np.inf]) / DAYS_A_YEAR, times[:, None])
    variance = np.diff(model.z_variance(edges), axis=1) / model.z_kernel(times)[:, None] ** 2
    return _Basket(times, Strip(instruments), np.concatenate(durations), variance)
