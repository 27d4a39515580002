"""Payoffs on a lognormal forward: caplets, and FX and equity options."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from model_state.market.claims import PAY
from model_state.numerics.arrays import Floats, Ints
from model_state.options.gaussians import Assets
from model_state.options.sheet import Entries
from model_state.options.underlyings import Underlyings
from model_state.products.contingent import FxRate, Share


@dataclass(frozen=True)
class OpenPayoffs:
    """`Payoffs` that are not yet known, with any growth so far taken into their strikes and units."""

    underlying: FxRate | Share | str  # The last is an index's name.
    currency: str
    days: Ints  # [payoff, 4], as for `Claims`
    strike: Floats
    above: bool
    units: Floats
    cash: Floats

    def assets(self, underlyings: Underlyings, payoff: Ints, seen: Ints) -> tuple[Assets, Assets]:
        """What delivers S on the day of payment, and what delivers one."""
        pay = self.days[payoff, PAY]
        if isinstance(self.underlying, FxRate):
            delivered = underlyings.bonds(self.underlying.foreign, seen, pay)
        elif isinstance(self.underlying, Share):
            delivered = underlyings.shares(self.underlying.name, self.currency, seen, pay)
        else:
            delivered = underlyings.claims(self.currency, self.underlying, seen, self.days[payoff])
        return delivered, underlyings.bonds(self.currency, seen, pay)

    def black(self, payoff: Ints, log_forward: Floats, variance: Floats) -> Floats:
        """[..., payoff, point]: the mean payoff, given S's forward and the variance [payoff, 1] still to come."""
        side, deviation = 1 if self.above else -1, np.sqrt(np.maximum(variance, 1e-30))
        moneyness = (log_forward - np.log(np.maximum(self.strike[payoff, None], 1e-300))) / deviation
        shares = self.units[payoff, None] * np.exp(log_forward) * ndtr(side * (moneyness + deviation / 2))
        return np.asarray(shares + self.cash[payoff, None] * ndtr(side * (moneyness - deviation / 2)))


class European:
    """An entry for each `payoff` on each day `seen`, which is the grid's `date`. Curves and spots enter exactly."""

    smoothing = 0.0, 1

    def __init__(self, flow: OpenPayoffs, underlyings: Underlyings, payoff: Ints, date: Ints, seen: Ints) -> None:
        self.underlyings, self._flow, self._payoff = underlyings, flow, payoff
        self._delivered, self._bonds = flow.assets(underlyings, payoff, seen)
        self.decisions: list[Entries] = []
        self._is_forward = flow.above and not flow.strike.any() and not flow.cash.any()
        if self._is_forward:
            self.entries = [Entries(date, 0 * date, self._delivered)]
            return
        delivered, bonds = flow.assets(underlyings, payoff, flow.days[payoff, PAY])
        at_expiry = delivered.y - bonds.y
        self._to_come = underlyings.covariances(at_expiry) - underlyings.covariances(self._delivered.y - self._bonds.y)
        intervals = 240 if isinstance(flow.underlying, str) else 80  # A caplet that has fixed is a bare kink.
        self.entries = [
            Entries(date, 0 * date, self._bonds, self._delivered, self._bonds, at_expiry, intervals=intervals)
        ]

    def values(self, vectors: Floats, points: list[Floats]) -> list[Floats]:
        prices = vectors[:, : self.underlyings.prices]
        delivered, bonds = ((prices @ assets.log_price.T)[..., None] for assets in (self._delivered, self._bonds))
        if self._is_forward:
            return [self._flow.units[self._payoff, None] * np.exp(delivered)]
        variance = self.underlyings.quadratic(self._to_come, vectors[0])[:, None]
        return [np.exp(bonds) * self._flow.black(self._payoff, delivered - bonds + points[0], variance)]
