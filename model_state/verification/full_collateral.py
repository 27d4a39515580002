"""A netting set's exposure under its CSA, from two full revaluations: now, and a margin period before."""

from collections.abc import Iterator

import numpy as np

from model_state.market.market import Market
from model_state.netting.portfolio import Portfolio
from model_state.netting.terms import Csa
from model_state.numerics.arrays import Floats
from model_state.simulation import Simulation
from model_state.verification.revaluation import Revaluation


class Collateralised:
    """Each array is [date, path], and deflated. With no CSA, exposure is value."""

    def __init__(self, simulation: Simulation, portfolio: Portfolio, csa: Csa | None) -> None:
        """`simulation` is under the CSA's margin period."""
        self._csa, self.now = csa, Revaluation(simulation, portfolio)
        earlier = simulation.earlier
        self._before = self.now.earlier(earlier, portfolio.earlier) if earlier and portfolio.earlier else self.now

    def exposure(self, market: Market, *, smooth: bool = False) -> tuple[Floats, Floats]:
        """The value, and the value less the collateral."""
        values = self.now.values(market, smooth=smooth)
        if not self._csa:
            return values, values
        before = values if self._before is self.now else self._before.values(market, smooth=smooth)
        called = _called(self._csa, before / _cash(self._before, market))
        return values, values - called * _cash(self.now, market) - self.independent(market)

    def independent(self, market: Market) -> Floats:
        """It goes back with the last of the collateral."""
        held = (self._csa.independent_amount if self._csa else 0.0) * _cash(self.now, market)
        held[self._before.dates :] = 0
        return held

    def by_trade(self, market: Market) -> Iterator[tuple[str, Floats, Floats]]:
        """Its value, and its part of the exposure but for the independent amount.

        By Pykhtin and Rosen's rule, each trade is collateralised in the same proportion as the set.
        """
        if not self._csa:
            yield from ((name, values, values) for name, values in self.now.by_trade(market))
            return
        before = self._before.values(market)
        held = _called(self._csa, before / _cash(self._before, market)) * _cash(self.now, market)
        proportion = held / np.where(before == 0, 1, before)
        for (name, values), (_, then) in zip(self.now.by_trade(market), self._before.by_trade(market), strict=True):
            yield name, values, values - proportion * then


def _called(csa: Csa, money: Floats) -> Floats:
    receive, pay = csa.thresholds
    return np.asarray(np.maximum(money - receive, 0) - np.maximum(-money - pay, 0))


def _cash(revaluation: Revaluation, market: Market) -> Floats:
    """One unit of the base currency."""
    grid = revaluation.timeline.grid
    return revaluation.currencies(market)(market.settings.base_currency).prices(grid, grid)
