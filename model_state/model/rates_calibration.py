"""Hull-White volatility from at-the-money swaptions, one piece for each expiry.

Each swaption fixes the short rate's variance at its expiry.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor
from model_state.conventions.indices import Index
from model_state.errors import InvalidError
from model_state.market.claims import END, PAY, START, outstanding_claims
from model_state.market.parameters import Curve, Volatility, chain, split_among
from model_state.market.quotes import Quotes, Slot
from model_state.market.rate_curves import DISCOUNT, par_swap
from model_state.market.strip import Strip, claim_terms
from model_state.model.expiries import expiry_pieces
from model_state.model.hull_white import HullWhite
from model_state.model.jamshidian import Swaptions, implied_variances, implied_volatilities
from model_state.numerics.arrays import Floats
from model_state.numerics.sparse import Csr
from model_state.settings import HIGHEST_RATES_VOLATILITY, RatesSettings

_PROJECTION = "projection"


@dataclass(frozen=True)
class _Basket:
    strip: Strip  # The underlying payer swaps.
    swaptions: Swaptions
    variance: Floats  # [swaption, piece]: the short rate's variance at expiry, for a volatility of one

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.variance))

    def weights(self, discount: Curve, projection: Curve) -> Csr:
        return self.strip.sparse_weights(((DISCOUNT, discount.pillars), (_PROJECTION, projection.pillars)))


def calibrate_rates(
    name: str, index: Index, settings: RatesSettings, today: Day, quotes: Quotes, discount: Curve, projection: Curve
) -> Volatility:
    slots, breaks = _chosen(today, frozenset(quotes), settings.swaption_tenor)
    basket = _basket(name, index, settings.mean_reversion, today, slots, breaks)
    names, normal = zip(*[quotes[slot] for slot in slots], strict=True)
    inputs = np.concatenate([normal, discount.values, projection.values])
    variances, by_input = implied_variances(basket.swaptions, basket.weights(discount, projection), inputs)
    squares = basket.inverse @ variances
    for piece, square in enumerate(squares.real.tolist()):
        if not 0 < square <= HIGHEST_RATES_VOLATILITY**2:
            cause = "a negative variance" if square <= 0 else f"a volatility above {HIGHEST_RATES_VOLATILITY:g}"
            since = f" since {names[piece - 1]}" if piece else ""
            raise InvalidError(f"{names[piece]}: {normal[piece]:g} implies {cause}{since}")
    values, count = np.sqrt(squares), len(names)
    jacobian = basket.inverse @ by_input / (2 * values[:, None])
    by_curves = split_among((discount, projection), jacobian, count)
    return Volatility(values, chain(by_curves, onto={names: jacobian[:, :count]}), breaks)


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
    logs = np.concatenate([discount.values, projection.values])
    deviations = np.sqrt(basket.variance @ volatility.values**2) + 1e-12
    return list(
        map(float, implied_volatilities(basket.swaptions, basket.weights(discount, projection), logs, deviations))
    )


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
    strip = Strip(instruments)
    return _Basket(
        strip, Swaptions(times, strip.starts, strip.base, strip.per_quote, np.concatenate(durations)), variance
    )
