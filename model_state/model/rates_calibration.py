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


@dataclass(frozen=True)
class _Basket:
    slots: list[Slot]
    breaks: tuple[int, ...]
    expiry: Floats  # [swaption], in years
    strip: Strip  # The underlying payer swaps.
    duration: Floats  # [term]: its sensitivity to the short rate at expiry
    variance: Floats  # [swaption, piece]: the short rate's variance at expiry, for a volatility of one


def calibrate_rates(
    name: str, index: Index, settings: RatesSettings, today: Day, quotes: Quotes, discount: Curve, projection: Curve
) -> Volatility:
    basket = _basket(name, index, settings, today, frozenset(quotes))
    strip, duration, of_term = basket.strip, basket.duration, basket.strip.instrument
    chosen = [quotes[slot] for slot in basket.slots]
    volatilities = quoted(*zip(*chosen, strict=True))

    curves = {DISCOUNT: discount, _PROJECTION: projection}
    factor = np.exp(strip.log_factor(curves))
    accruals = -strip.per_quote * factor
    annuity = strip.sums @ accruals
    strike = strip.sums @ (strip.base * factor) / annuity
    worth = strip.base * factor - strike[of_term] * accruals  # [term]
    bachelier = np.sqrt(basket.expiry / (2 * np.pi))  # The price, for each unit of annuity and volatility.
    price = annuity * volatilities.values * bachelier

    # Newton's method for the short rate's standard deviation, and for where exercise starts in units of it.
    deviation = price * np.sqrt(2 * np.pi) / -(strip.sums @ (worth * duration))
    boundary = np.zeros(len(chosen))
    with np.errstate(all="ignore"):  # An impossible quote gives NaN, which is caught below.
        for _ in range(_ITERATIONS):
            shift = duration * deviation[of_term]
            at_boundary = worth * np.exp(-shift * (boundary[of_term] + shift / 2))
            moved = (strip.sums @ at_boundary) / (strip.sums @ (at_boundary * shift))
            boundary = boundary + moved
            exercised = ndtr(-boundary[of_term] - shift)
            density = np.exp(-((boundary[of_term] + shift) ** 2) / 2) / np.sqrt(2 * np.pi)
            slope = -(strip.sums @ (worth * duration * density))
            step = (strip.sums @ (worth * exercised) - price) / slope
            deviation = deviation - step
            if (settled := np.abs(step / deviation) + np.abs(moved) < 1e-10).all():
                break

    inverse = np.linalg.inv(basket.variance)
    squares = inverse @ np.where(settled, deviation**2, 1.0)
    for piece in np.flatnonzero((squares <= 0) | (squares > HIGHEST_RATES_VOLATILITY**2)):
        cause = "a negative variance" if squares[piece] <= 0 else f"a volatility above {HIGHEST_RATES_VOLATILITY:g}"
        since = f" since {chosen[piece - 1].name}" if piece else ""
        raise InvalidError(f"{chosen[piece].name}: {chosen[piece].value:g} implies {cause}{since}")
    values = np.sqrt(squares)

    # The boundary is optimal, so its own movement changes no price.
    by_price = inverse * (deviation / slope) / values[:, None]  # [piece, swaption]
    by_strike = -(strip.sums @ (accruals * exercised)) / annuity
    overpricing = worth * (exercised + by_strike[of_term]) - accruals * (price / annuity)[of_term]  # By ln(term).
    by_term = -by_price[:, of_term] * overpricing
    by_curves = [(curve, by_term @ strip.weights(role, curve.pillars)) for role, curve in curves.items()]
    return Volatility(values, chain([(volatilities, by_price * annuity * bachelier), *by_curves]), basket.breaks)


@lru_cache(maxsize=64)
def _basket(name: str, index: Index, settings: RatesSettings, today: Day, quoted_slots: frozenset[Slot]) -> _Basket:
    model, wanted = HullWhite(settings.mean_reversion), Tenor.parse(settings.swaption_tenor).years
    expiries, breaks = expiry_pieces(today, {slot.tenors[0] for slot in quoted_slots})
    by_nearness = sorted(quoted_slots, key=lambda slot: (abs(slot.tenors[1].years - wanted), slot))
    slots = [next(slot for slot in by_nearness if slot.tenors[0] == expiry) for expiry in expiries]
    times = np.array([expiry.after(today) - today for expiry in expiries]) / DAYS_A_YEAR

    instruments, durations = [], []
    for slot, time in zip(slots, times, strict=True):
        if slot.tenors[0].years + slot.tenors[1].years > 101:
            raise InvalidError("SWAPTION: an expiry and its tenor must add up to at most 100Y")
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
    return _Basket(slots, breaks, times, Strip(instruments), np.concatenate(durations), variance)
