"""Full revaluation: every cash flow priced on every path and date, with coupons fixed along each path."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from model_state.arrays import Floats
from model_state.devices.device import Device
from model_state.market.claims import END, FIXING
from model_state.market.market import Market
from model_state.measures.weights import ADJUSTMENTS, SIDE, Weights
from model_state.measures.wrong_way import PathWeights
from model_state.options.bermudan import OpenRight
from model_state.options.european import OpenPayoffs
from model_state.options.outstanding import outstanding
from model_state.portfolio import Portfolio
from model_state.simulation import Simulation
from model_state.verification.full_options import option_values
from model_state.verification.full_paths import CurrencyOnPaths, FullPaths


class Revaluation:
    """Of a portfolio's fitted trades. It shares the engine's random numbers and curves, and none of its regression."""

    def __init__(self, simulation: Simulation, portfolio: Portfolio) -> None:
        self._simulation = simulation
        market, self._timeline, self._fits = simulation.market, simulation.timeline, dict(portfolio.fits)
        indices = market.settings.index_table
        self._left = {
            name: outstanding(list(portfolio.products[name].cash_flows(indices)), market) for name in self._fits
        }
        claims, days = [each for left in self._left.values() for each in left.claims], [np.zeros(1, np.int64)]
        for option in (option for left in self._left.values() for option in left.options):
            if isinstance(option, OpenRight):
                claims += [each for tranche in option.tranches for each in tranche]
                days.append(option.exercises)
            elif isinstance(option, OpenPayoffs):
                days.append(option.days[:, [FIXING, END]].ravel())
        days += [each.days[:, [FIXING, END]].ravel() for each in claims if each.index_name]
        self._paths = FullPaths(simulation, np.concatenate(days))

    def by_trade(self, market: Market, *, smooth: bool = False) -> Iterator[tuple[str, Floats]]:
        """Each [date, path]: deflated, in the base currency, on any market of the same day.

        A small bump moves no path across an exercise boundary, so to be bumped, exercise must be `smooth`.
        """
        currencies, grid = cache(partial(CurrencyOnPaths, self._paths, market)), self._timeline.grid
        for name, left in self._left.items():
            values = np.zeros((len(grid), market.settings.paths))
            for claims in left.claims:
                values += currencies(claims.currency).values(claims, grid)
            for option, fit in zip(left.options, self._fits[name].options, strict=True):
                values += option_values(option, market, self._timeline, currencies, fit.choice if smooth else None)
            yield name, values

    def values(self, market: Market, *, smooth: bool = False) -> Floats:
        start = np.zeros((len(self._timeline.grid), market.settings.paths))
        return sum((values for _, values in self.by_trade(market, smooth=smooth)), start)

    def measures(
        self, market: Market, counterparty: str, values: Floats, owed: np.ndarray | None = None
    ) -> dict[str, float]:
        """Of `values`; or their share of the netting set that is `owed` on those paths."""
        owed, bank = values > 0 if owed is None else owed, market.settings.bank
        parties = market.credit(counterparty), market.credit(bank) if bank else None
        if counterparty in market.settings.credit:
            simulation = self._simulation.scenario(market, self._simulation.regions, self._simulation.anchors)
            dependence, device = simulation.dependence(counterparty), simulation.device
            on_paths = PathWeights(dependence, len(values), self._timeline, *parties, simulation.numeraire(), Device())
            weights = device.download(on_paths.values)
        else:
            weights = Weights(self._timeline, [parties[0]], parties[1]).values[0, ..., None]
        adjustments = (weights * values * np.stack([owed, ~owed])[SIDE]).mean(axis=2).sum(axis=1)
        return {"npv": float(values[0, 0]), **dict(zip(ADJUSTMENTS, adjustments.tolist(), strict=True))}
